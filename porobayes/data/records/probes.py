"""Saturation at the receivers, from probes elsewhere. Barrière et al. (2012), eq. 20."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist


def saturation_along(
    offsets: Sequence[float],
    positions: Sequence[Sequence[float]],
    readings: Sequence[Sequence[float]],
) -> tuple[float, float]:
    """The mean over these receivers, and the spread of the readings under the same weights.

    Receivers lie on the x axis. Each row of `readings` is one round of all probes, such as before
    and after the shots, so the spread holds the change in time as well as that in space.
    """
    receivers = np.outer(offsets, [1, 0, 0])
    # A probe at a receiver takes all the weight.
    weights = 1 / np.maximum(cdist(receivers, positions, "sqeuclidean"), 1e-18)
    weights = np.mean(weights / weights.sum(axis=1, keepdims=True), axis=0)
    values = np.array(readings)
    mean = float(np.clip(np.mean(values @ weights), values.min(), values.max()))
    return mean, float(np.sqrt(np.mean((values - mean) ** 2 @ weights)))

"""Straight-ray tomography as a linear Gaussian inversion. After Li et al. (2001)."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, sparse, stats
from scipy.spatial.distance import cdist

from porobayes.data.records.rays import Survey
from porobayes.errors import InputError

_LENGTH_SHARES = (0.1, 0.3, 1.0)  # correlation lengths to try, over the size of the map


@dataclass(frozen=True)
class Section:
    quantity: str
    edges: tuple[np.ndarray, np.ndarray]
    inside: np.ndarray  # which cells of the grid, x first, are mapped
    centres: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    ray_length: np.ndarray
    noise: float
    correlation_length: float
    simulated: bool
    warnings: list[str]


def _ray_lengths(
    survey: Survey, edges: tuple[np.ndarray, np.ndarray], diameter: float | None
) -> sparse.csr_array:
    """The exact length of each ray in each cell, within the sample."""
    start, way = survey.sources, survey.receivers - survey.sources
    length = np.linalg.norm(way, axis=1, keepdims=True)
    enter, leave = np.zeros_like(length), np.ones_like(length)
    if diameter:
        nearest = -np.sum(start * way, axis=1, keepdims=True) / length**2
        miss = np.sum((start + nearest * way) ** 2, axis=1, keepdims=True)
        half = np.sqrt(np.maximum(diameter**2 / 4 - miss, 0)) / length
        enter, leave = np.clip(nearest - half, 0, 1), np.clip(nearest + half, 0, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = [(edges[axis] - start[:, [axis]]) / way[:, [axis]] for axis in (0, 1)]
    cuts = np.sort(np.clip(np.nan_to_num(np.hstack([enter, leave, *crossings])), enter, leave))
    middles = (cuts[:, 1:] + cuts[:, :-1]) / 2
    i, j = (
        np.searchsorted(edges[axis][1:-1], start[:, [axis]] + middles * way[:, [axis]])
        for axis in (0, 1)
    )
    rows = np.repeat(np.arange(len(start)), middles.shape[1])
    nx, ny = len(edges[0]) - 1, len(edges[1]) - 1
    entries = (np.diff(cuts) * length).ravel(), (rows, (i * ny + j).ravel())
    return sparse.csr_array(entries, shape=(len(start), nx * ny))


def _evidence(
    log_ratio: float, gains: np.ndarray, loads: np.ndarray, total: float, count: int
) -> tuple[float, float]:
    """Twice the negative log evidence, and the noise variance, for prior over noise variance."""
    ratio = np.exp(log_ratio)
    variance = max(total - np.sum(loads**2 * ratio / (1 + ratio * gains)), 1e-12 * total) / count
    return count * np.log(variance) + np.log1p(ratio * gains).sum(), variance


def invert(survey: Survey, cells: int, diameter: float | None, length: float | None) -> Section:
    """The noise and the prior's size and correlation length are those of the greatest evidence."""
    ends = np.vstack([survey.sources, survey.receivers])
    low, high = ends.min(axis=0), ends.max(axis=0)
    if diameter:
        low, high = np.full(2, -diameter / 2), np.full(2, diameter / 2)
    size = float(np.max(high - low))
    counts = np.maximum(np.round(cells * (high - low) / size).astype(int), 1)
    x, y = (np.linspace(low[axis], high[axis], counts[axis] + 1) for axis in (0, 1))
    grid = np.meshgrid((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, indexing="ij")
    centres = np.column_stack([axis.ravel() for axis in grid])
    rays = _ray_lengths(survey, (x, y), diameter)
    covered = rays.sum(axis=0)
    inside = (covered > 0) | (np.linalg.norm(centres, axis=1) < (diameter or np.inf) / 2)
    if (covered > 0).mean() < 0.2 or np.min(high - low) == 0:
        raise InputError(
            "the rays cross too little of the map. Check their positions and the diameter; the"
            " sample is centred on x = y = 0."
        )
    rays, centres, covered = rays[:, np.flatnonzero(inside)], centres[inside], covered[inside]
    # A change of gain or trigger shifts all rays alike. Taking out the means leaves it free.
    count = len(survey.changes)
    data = survey.changes - survey.changes.mean()
    normal = (rays.T @ rays).toarray() - np.outer(covered, covered) / count
    distances = cdist(centres, centres)
    fits = []
    for trial in [length] if length else [share * size for share in _LENGTH_SHARES]:
        # The exponential kernel is rough enough for inclusions with edges.
        root = linalg.cholesky(np.exp(-distances / trial) + 1e-9 * np.eye(len(centres)), lower=True)
        gains, modes = linalg.eigh(root.T @ normal @ root, driver="evd")
        gains, modes = np.maximum(gains, 0), root @ modes
        terms = (gains, modes.T @ (rays.T @ data), float(data @ data), count - 1)
        scale = -np.log(gains.max())
        best = optimize.minimize_scalar(
            lambda v, *rest: _evidence(v, *rest)[0], bounds=(scale, scale + 25), args=terms
        )
        fits.append((best.fun, trial, best.x, modes, terms))
    _, chosen, log_ratio, modes, terms = min(fits, key=lambda fit: fit[0])
    variance = _evidence(log_ratio, *terms)[1]
    spread = 1 / (np.exp(-log_ratio) + terms[0])
    mean = modes @ (spread * terms[1])
    sd = np.sqrt(variance * (modes**2 @ spread))
    warnings = _warnings(survey, data - rays @ mean)
    return Section(
        survey.quantity,
        (x, y),
        inside,
        centres,
        mean,
        sd,
        covered,
        variance**0.5,
        chosen,
        survey.simulated,
        warnings,
    )


def _warnings(survey: Survey, residuals: np.ndarray) -> list[str]:
    warnings = [f"{survey.blank} incomplete rays were left out."] if survey.blank else []
    for end, places in (("source", survey.sources), ("receiver", survey.receivers)):
        labels = np.unique(places.round(6), axis=0, return_inverse=True)[1].ravel()
        groups = [residuals[labels == label] for label in np.flatnonzero(np.bincount(labels) > 2)]
        if len(groups) > 2 and stats.f_oneway(*groups).pvalue < 1e-4:
            warnings.append(
                f"the misfit depends on the {end}, as when its coupling changed between the"
                " surveys. The map may show streaks, and its uncertainty is too small."
            )
    return warnings

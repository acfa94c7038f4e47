"""Faults of a single trace: dead, clipped, drifting."""

import numpy as np
from scipy import ndimage

_DRIFT_DEGREE = 4


def is_dead(trace: np.ndarray) -> bool:
    """Constant, or flickering in its last bit."""
    return len(np.unique(trace)) <= 3


def clipped_samples(trace: np.ndarray) -> np.ndarray:
    """Where the trace rests at an extreme, which it leaves too steeply for a rounded peak."""
    step = max(np.diff(np.unique(trace)).min(), 1e-4 * np.ptp(trace))
    centred = trace - np.median(trace)
    clipped = np.zeros(len(trace), dtype=bool)
    for signed in (centred, -centred):
        top = signed.max()
        if top < 0.2 * np.abs(centred).max():  # the flat baseline of a one-sided pulse
            continue
        for (run,) in ndimage.find_objects(ndimage.label(signed > top - step / 2)[0]):
            length = run.stop - run.start
            beside = np.clip([run.start - length // 2, run.stop - 1 + length // 2], 0, None)
            if length >= 3 and top - signed.take(beside, mode="clip").max() > 16 * step:
                clipped[run] = True
    return np.flatnonzero(clipped)


def drift(trace: np.ndarray) -> np.ndarray | None:
    """The baseline, if it wanders by more than the waves on it can explain."""
    samples = np.arange(len(trace))
    baseline = np.polynomial.Polynomial.fit(samples, trace, _DRIFT_DEGREE)(samples)
    rest = trace - baseline
    return baseline if np.ptp(baseline) > max(3 * rest.std(), 0.1 * np.abs(rest).max()) else None

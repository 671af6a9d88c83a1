"""Gaps where a recording was too loud. No held-out sample is like them, but they have a bound."""

import numpy as np
from scipy import ndimage

from unsketch.sensing.images.data_fit import DataFit
from unsketch.sensing.solvers.span import energy

_PAST, _SHORT = 0.65, 1.6  # The error, for each of those two. Measured on clipped speech.
_FEWEST_PEAKS = 8
_CROWDED = 0.35  # How much more of the largest samples than of all must lie beside a gap.


def is_clipped(fit: DataFit) -> bool:
    """Whether the largest known samples of a line crowd beside its gaps."""
    planar = fit.planar
    if not planar.has_gaps or len(planar.sides) > 1 or planar.is_complex or fit.samples is None:
        return False
    beside = ndimage.maximum_filter1d(~fit.known.reshape(planar.stack), 3).ravel()[fit.known]
    samples = fit.samples[fit.known]
    count = max(int(beside.sum()) // 4, _FEWEST_PEAKS)
    largest = np.argsort(np.abs(samples - np.median(samples)))[-count:]
    return bool(beside[largest].mean() > beside.mean() + _CROWDED)


def past_the_limits(x: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, float]:
    """``x`` with each gap at least as far out as any known sample, and the squared error there.

    That grows with how far x reaches past the limits, and with how far it fell short of them.
    """
    low, middle, high = np.quantile(x[known], [0, 0.5, 1])
    limits = np.where(known, x, np.where(x > middle, high, low))
    bounded = np.where(x > middle, np.maximum(x, limits), np.minimum(x, limits))
    return bounded, energy(_PAST * (bounded - limits)) + energy(_SHORT * (bounded - x))

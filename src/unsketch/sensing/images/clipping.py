"""Gaps where a recording was too loud. No held-out sample is like them, but they have a bound."""

import numpy as np
from scipy import ndimage

from unsketch.sensing.images.data_fit import DataFit
from unsketch.sensing.solvers.span import energy

_PAST, _SHORT = 0.65, 1.6  # The error, for each of those two. Measured on clipped speech.
_FEWEST_PEAKS = 8
_NEAR_LIMIT = 0.1  # Of the known samples' range. A marker for "missing" lies further out.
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


def past_the_limits(x: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, float, bool]:
    """``x`` with each gap at least as far out as any known sample, and the squared error there.

    That grows with how far x reaches past the limits, and with how far it fell short of them.
    The flag says that it fell short by more than it reached past, so that the peaks are a guess.
    """
    low, middle, high = np.quantile(x[known], [0, 0.5, 1])
    limits = np.where(known, x, np.where(x > middle, high, low))
    bounded = np.where(x > middle, np.maximum(x, limits), np.minimum(x, limits))
    past, short = energy(bounded - limits), energy(bounded - x)
    return bounded, _PAST**2 * past + _SHORT**2 * short, short > past


def on_the_recorded_side(x: np.ndarray, recording: np.ndarray, known: np.ndarray) -> np.ndarray:
    """``x`` with each peak on the side where ``recording`` was cut, if its gaps hold the limits.

    They do if they all lie just past the ends of the known samples, and some at either end.
    """
    low, high = recording[known].min(), recording[known].max()
    reach = _NEAR_LIMIT * (high - low)
    above = ~known & (high <= recording) & (recording < high + reach)
    below = ~known & (low >= recording) & (recording > low - reach)
    if not (above.any() and below.any() and (known | above | below).all()):
        return x
    return np.where((above & (x < recording)) | (below & (x > recording)), recording, x)

"""Fitting keys to the counters by weighted least squares, while searching for more of them."""

import numpy as np

from unsketch.kernels.arrays import frozen
from unsketch.streaming.topk.buckets import BITS
from unsketch.streaming.topk.peel import MOST_SPELLED, Peeling, refit, take
from unsketch.streaming.topk.scatter import scatter
from unsketch.streaming.topk.sign_words import SIGN_WORDS, find_sign_words

_MOST_ROUNDS = 200
_LARGEST = np.nextafter(2.0**63, 0)
# Of refitting: before the first search, which recorded keys may leave no need for, and after each.
_FIRST_SWEEPS, _SWEEPS = 60, 3
_RESOLUTION = 2.0**-40  # Of the largest counter: anything smaller may be rounding in the decoder.


def fitted(
    totals: np.ndarray, drift: float, secret: np.ndarray, words: np.ndarray, kinds: np.ndarray
) -> tuple[Peeling, float]:
    """Take out the recorded keys with these ids, and all that the counters spell.

    Returns the fit, whose values are of the type of ``totals``, and the least size that counts.
    """
    fit = _nothing_taken(totals, words, kinds)
    count, smallest, is_exact = fit.recorded, np.inf, totals.dtype == np.int64
    exact, left = np.zeros(len(fit.words), np.int64), totals.copy()
    while True:
        np.einsum("ij,ij->i", fit.residual, fit.residual, out=fit.powers)
        fit.powers[:] /= BITS
        resolution = float(np.sqrt(fit.powers.max())) * _RESOLUTION
        finer = max(resolution, 0.5 if is_exact else 2 * drift, 1e-150)
        if finer > smallest / 2:
            return fit._replace(values=exact), smallest
        smallest = finer
        count = _search(fit, count, secret, smallest)
        if not is_exact:
            return fit, smallest
        # Exact totals come off in integers, so a huge key leaves no rounding over a small one.
        rows = np.flatnonzero(fit.taken)
        steps = np.rint(fit.values[rows].clip(-_LARGEST, _LARGEST)).astype(np.int64)
        exact[rows] += steps
        ids = frozen(fit.words[rows]), frozen(fit.kinds[rows])
        scatter(left, *ids, frozen(-steps), secret)
        fit.residual[:], fit.values[rows] = left, 0


def _nothing_taken(totals: np.ndarray, words: np.ndarray, kinds: np.ndarray) -> Peeling:
    places, order = len(totals), np.argsort(words)
    spare = places // 2 * MOST_SPELLED
    return Peeling(
        residual=totals.astype(np.float64),
        powers=np.empty(places),
        crowds=np.zeros(places, np.int64),
        changed=np.empty(places, bool),
        members=np.full((places // 2, MOST_SPELLED), -1, np.int32),
        words=np.append(words[order], np.zeros(spare, np.uint64)),
        kinds=np.append(kinds[order], np.zeros(spare, np.uint8)),
        values=np.zeros(len(words) + spare),
        taken=np.zeros(len(words) + spare, bool),
        recorded=len(words),
    )


def _search(fit: Peeling, count: int, secret: np.ndarray, smallest: float) -> int:
    """Refit, search and take until no bucket changes enough to search it again."""
    sign_words = np.empty((len(fit.residual), SIGN_WORDS), np.uint64)
    word_counts = np.zeros(len(fit.residual), np.uint8)
    fit.changed[:] = True
    moved = fit.changed.copy()
    for rounds in range(_MOST_ROUNDS):
        for _ in range(_SWEEPS if rounds else _FIRST_SWEEPS):
            if not moved.any():
                break
            earlier, moved = moved, np.zeros_like(moved)
            refit(fit, count, earlier, moved, secret, smallest)
        if not fit.changed.any() and not moved.any():
            break
        searched = fit.changed.copy()
        fit.changed[:] = word_counts[searched] = 0
        if len(wanted := np.flatnonzero(searched & (fit.powers > smallest**2))):
            find_sign_words(fit.residual, wanted, secret, sign_words, word_counts)
        if word_counts.any():
            count = take(fit, count, searched, sign_words, word_counts, secret, smallest)
        moved |= fit.changed
    return count

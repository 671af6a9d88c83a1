"""Finding the few measurements that no image explains, such as those of a dead or a hot pixel."""

import numpy as np
from scipy import ndimage

from unsketch.sensing.images.data_fit import DataFit
from unsketch.sensing.images.planar import Planar
from unsketch.sensing.images.selection import Contest
from unsketch.sensing.images.trial import Referee
from unsketch.sensing.readings.outliers import Outliers

_MOST_WILD = 0.08  # Of the rows.
_MODEL_ERROR = 0.1  # Of a reading. Coil maps miss the centre of k-space by about half as much.
_SLIGHT = 0.02  # Of the readings' spread. Smaller misses do no harm.
_FAR = 5.0  # Times the noise and the model's error.
LEAST_WILD = _FAR * _SLIGHT  # Of the readings' spread: the least miss that can stand out.
_ALONE = 25.0  # The same for a held row, if none of the others is wild.
_SPARSE_BELOW = 0.5  # Rows within a factor of two below the wild ones, for each of those.
_NO_DETAIL, _FALL, _ROUNDS = (
    8,
    0.55,
    7,
)  # The level of the search: its start, and each round's share.
_EDGE = 0.15  # Of the readings' spread: how far a coarse x misses an edge.
_HOT = 0.4  # Of the signal's range: how far a wild sample stands out from its neighbours.


def stand_out(
    planar: Planar, x: np.ndarray, rows: np.ndarray, apart: bool = True, far: float = _FAR
) -> np.ndarray:
    """Mark the real rows that ``x`` misses by far more than it does the rest of ``rows``.

    Edges and the centre of a spectrum are missed by much too, but with every size in between.
    So with ``apart``, the marked rows must lie clear of the others.
    """
    if not rows.any():
        return rows
    usable = planar.given_rows(1.0 * rows) != 0
    y, predicted = (planar.given_rows(v)[usable] for v in (planar.y, planar.forward(x)))
    readings, marks = Outliers(), np.zeros(len(usable), bool)
    suspects = readings.wild(y, predicted)
    usual = readings.deviation(y, predicted) + _SLIGHT * predicted.std()
    if np.iscomplexobj(y):
        usual = usual + _MODEL_ERROR * np.abs(predicted) + 2 * _SLIGHT * predicted.std()
    sizes, most = np.abs(y - predicted) / usual, int(_MOST_WILD * len(y))
    bar = (
        _apart(sizes, far, most)
        if apart or np.iscomplexobj(y)
        else max(far, np.sort(sizes)[-most - 1])
    )
    marks[np.flatnonzero(usable)[suspects[sizes[suspects] >= bar]]] = True
    return planar.real_marks(marks) & rows


def _apart(sizes: np.ndarray, least: float, most: int) -> float:
    """The bar of at least ``least`` that ``most`` or fewer reach, with the fewest just below it."""
    ordered = np.sort(sizes)
    bars = ordered[len(ordered) - most :]
    above = np.arange(most, 0, -1)
    below = len(ordered) - above - np.searchsorted(ordered, bars / 2)
    clear = (bars >= least) & (below <= _SPARSE_BELOW * above)
    return float(bars[clear][np.argmin(((below + 1) / above)[clear])]) if clear.any() else np.inf


def wild_rows(contest: Contest) -> np.ndarray:
    """Mark the rows to leave out of the trials. A coarse image shows them, since it fits none."""
    planar, rows = contest.planar, contest.rows
    if planar.coverage is not None:
        return _hot_samples(planar, rows)

    def suspects(x: np.ndarray, apart: bool) -> np.ndarray:  # Rows not seen are missed by more.
        seen = stand_out(planar, x, contest.fit.rows, apart)
        return seen | stand_out(planar, x, contest.held, apart, _FAR if seen.any() else _ALONE)

    if not (wild := suspects(contest.coarse.x, apart=False)).any():
        return wild
    # Wild rows hide by pulling x to them. Reweighting, from an x with no detail, prevents that.
    iterate, fit = contest.coarse.descending(contest.fit), contest.fit
    iterate.level *= _NO_DETAIL
    usable, y = planar.given_rows(1.0 * fit.rows) != 0, planar.given_rows(planar.y)
    for _ in range(_ROUNDS):
        Referee(fit, contest.held, contest.spread, patient=False).play(iterate)
        weights = np.zeros(len(y))
        predicted = planar.given_rows(planar.forward(iterate.x))[usable]
        # An edge that x has not yet reached must keep its weight, or x never would.
        edge = _EDGE * predicted.std() or 1.0
        least = (edge / np.maximum(np.abs(y[usable] - predicted), edge)) ** 2
        weights[usable] = np.maximum(Outliers().weights(y[usable], predicted), least)
        fit = DataFit(planar, contest.fit.rows, rough=True, weights=planar.real_marks(weights))
        iterate = iterate.descending(fit, iterate.x, level=iterate.level * _FALL)
    return suspects(iterate.x, apart=True)


def _hot_samples(planar: Planar, rows: np.ndarray) -> np.ndarray:
    """Single samples can all be fitted, so a wild one shows only beside its neighbours."""
    fit = DataFit(planar, rows)
    assert fit.samples is not None
    samples, known = fit.samples.reshape(planar.stack), fit.known.reshape(planar.stack)
    axes = len(planar.sides)
    around = np.ones((1, *[5 if axes < 3 else 3] * axes), bool)
    around.flat[around.size // 2] = False
    excess = np.full(samples.shape, -np.inf)
    for signed in (samples, -samples):  # In an image, one of the neighbours may be wild too.
        others = ndimage.rank_filter(
            np.where(known, signed, -np.inf), -min(axes, 2), footprint=around, mode="mirror"
        )
        excess = np.maximum(excess, signed - others)
    neighbours = ndimage.correlate(1 * known, around, mode="mirror")
    judged = known & (neighbours >= 4)
    if not judged.any() or not (extent := np.ptp(np.quantile(samples[known], [0.05, 0.95]))):
        return np.zeros_like(rows)
    bar = _apart(excess[judged], _HOT * extent, int(_MOST_WILD * judged.sum()))
    hot = judged & (excess >= bar)
    # A thin bright line has lone samples too, but many more of that brightness are not alone.
    sound, values = np.sort(samples[known & ~hot]), samples[hot]
    brighter = len(sound) - np.searchsorted(sound, values - _SLIGHT * extent)
    darker = np.searchsorted(sound, values + _SLIGHT * extent)
    hot[hot] = np.minimum(brighter, darker) <= _SPARSE_BELOW * len(values)
    marks = planar.given_rows(planar.forward(1.0 * hot.ravel())) != 0
    return planar.real_marks(marks) & rows

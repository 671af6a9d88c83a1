"""What to tell the user about a support that the data does not settle."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from unsketch.sensing.solvers.accuracy import listed
from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.selection.evidence import least_entry
from unsketch.sensing.solvers.selection.local_search import RIVAL
from unsketch.sensing.solvers.selection.subset import Subset
from unsketch.sensing.solvers.span import energy

FADING = (
    "the support is in doubt, since many entries are near the noise: the signal is only roughly "
    "sparse, y is very noisy, or there are too few measurements"
)
NOTHING = (
    "the support is in doubt, since no entry stands above the noise: the signal is not sparse, "
    "y is very noisy, or there are too few measurements"
)
_TIE = 2.0  # Between scores: odds of less than 3 to 1.
NEAR_NOISE = 4  # Times the least entry. A signal with entries this small may have smaller ones.
_LISTED = 6
_PLAUSIBLE = 8.0  # Between scores: odds of about 50 to 1.
# Of x. Where two close spikes were taken for one, the expected error was above this.
_RISKY = 0.022
# A margin, and a share of x. Under pulses and blurs, a rival so likely and so unlike x came with
# two in three of the bad answers that ``error`` missed, and one in six of the good ones.
_THREATENING, _FAR = 7.5, 0.35
_WIDESPREAD = 0.5  # Of the entries. Past this, the best support had more error than the Lasso.


@dataclass(frozen=True)
class Rival:
    """Another support that is nearly as probable.

    Attributes
    ----------
    lacks
        The entries of the best support that it does without.
    margin
        How much worse it scores.
    ties
        Whether it is about as probable, and not just by leaving out a faint entry.
    changed, changes
        The indices at which its signal differs, and the squares of the differences.
    """

    lacks: frozenset[int]
    margin: float
    ties: bool
    changed: np.ndarray
    changes: np.ndarray

    @property
    def indices(self) -> np.ndarray:
        """Its support."""
        return np.setdiff1d(self.changed, list(self.lacks))


def close_rivals(subset: Subset, supports: set[frozenset[int]]) -> list[Rival]:
    """Those of ``supports`` that are rivals of ``subset`` worth telling of."""
    others = map(subset.on_members, sorted(supports, key=sorted))
    return rivals_among(subset.signal, ((one.signal, one.score - subset.score) for one in others))


def rivals_among(best: np.ndarray, others: Iterable[tuple[np.ndarray, float]]) -> list[Rival]:
    """Of some signals with their margins, those that lack an entry of ``best`` and matter.

    They are plausible, or else so unlike it that they add much to its expected error.
    """
    rivals, risks = [], []
    for other, margin in others:
        lacks = frozenset(np.flatnonzero((best != 0) & (other == 0)).tolist())
        if lacks and margin < RIVAL:
            changed = np.flatnonzero((best != 0) | (other != 0))
            changes = np.abs(other - best)[changed] ** 2
            ties = margin < _TIE and np.count_nonzero(other) >= np.count_nonzero(best)
            rivals.append(Rival(lacks, margin, bool(ties), changed, changes))
            risks.append(math.exp(-max(margin, 0) / 2) * changes.sum())
    risky = sum(risks) > _RISKY**2 * energy(best)
    return [
        rival
        for rival, risk in zip(rivals, risks, strict=True)
        if rival.margin < _PLAUSIBLE or (risky and risk > max(risks) / _LISTED)
    ]


def worst_error(rivals: Sequence[Rival], x: np.ndarray) -> float:
    """The relative distance from ``x`` of the farthest likely rival, or 0 if none is far."""
    likely = (rival for rival in rivals if rival.margin < _THREATENING)
    farthest = max((rival.changes[rival.changed < len(x)].sum() for rival in likely), default=0)
    size = energy(x)
    return math.sqrt(farthest / size) if farthest > _FAR**2 * size > 0 else 0.0


def is_widespread(subset: Subset, rivals: list[Rival]) -> bool:
    """Whether so many entries are in doubt that the signal seems only roughly sparse."""
    plausible = [rival for rival in rivals if rival.margin < _PLAUSIBLE]
    return len(_doubtful(plausible)) > max(_LISTED, _WIDESPREAD * len(subset))


def _doubtful(rivals: Sequence[Rival]) -> np.ndarray:
    """The entries that some rival lacks, the most doubtful first."""
    ranked = sorted(rivals, key=lambda rival: rival.margin)
    return np.array([*dict.fromkeys(at for rival in ranked for at in sorted(rival.lacks))], np.intp)


def about_rivals(rivals: Sequence[Rival], n: int) -> str:
    """Name the entries that may be misplaced, among the user's ``n``."""
    if not rivals:
        return ""
    how = "as well" if any(rival.ties for rival in rivals) else "nearly as well"
    plausible = min(rival.margin for rival in rivals) < _PLAUSIBLE
    other = "another sparse signal" if plausible else "a less likely signal"
    places = listed(_doubtful(rivals) % n)
    return f"the support is in doubt at index {places}: {other} fits y {how}"


def about_resolution(rivals: Sequence[Rival], n: int) -> str:
    """The same, for rivals too unlikely to add much to the error."""
    if not rivals:
        return ""
    return f"at index {listed(_doubtful(rivals) % n)}, two close entries would look much like one"


def about_faint_entries(fit: Fit, above: float = 0.0) -> str:
    """Say so if some entries are near those that the noise hides.

    As many again may be hidden. There is no note unless they would be ``above`` this share of x.
    """
    least = least_entry(fit.problem, len(fit), fit.residual_norm**2)
    faint = np.count_nonzero(np.abs(fit.x) <= NEAR_NOISE * least)
    if least * math.sqrt(faint) <= above * np.linalg.norm(fit.x):
        return ""
    size = least * fit.problem.size / np.median(fit.problem.matrix.norms[fit.span.indices])
    return f"the support is in doubt for entries of about {size:.2g} or less, which the noise hides"

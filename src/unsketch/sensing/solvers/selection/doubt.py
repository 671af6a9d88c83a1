"""What to tell the user about a support that the data does not settle."""

import math
from dataclasses import dataclass

import numpy as np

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
_NEAR_NOISE = 4  # Times the least entry. A signal with entries this small may have smaller ones.
_LISTED = 6
_PLAUSIBLE = 8.0  # Between scores: odds of about 50 to 1.
_RISKY = (
    0.022  # Of x. Where two close spikes were taken for one, the expected error was above this.
)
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
    """

    lacks: frozenset[int]
    margin: float
    ties: bool


def close_rivals(subset: Subset, supports: set[frozenset[int]]) -> list[Rival]:
    """Those of ``supports`` that lack an entry of ``subset``, and are worth telling of.

    They are plausible, or else so unlike it that they add much to its expected error.
    """
    rivals, risks = [], []
    for other in map(subset.on_members, sorted(supports, key=sorted)):
        lacks, margin = subset.members - other.members, other.score - subset.score
        if lacks and margin < RIVAL:
            rivals.append(Rival(lacks, margin, margin < _TIE and len(other) >= len(subset)))
            risks.append(math.exp(-max(margin, 0) / 2) * energy(other.signal - subset.signal))
    risky = sum(risks) > _RISKY**2 * energy(subset.x)
    return [
        rival
        for rival, risk in zip(rivals, risks, strict=True)
        if rival.margin < _PLAUSIBLE or (risky and risk > max(risks) / _LISTED)
    ]


def is_widespread(subset: Subset, rivals: list[Rival]) -> bool:
    """Whether so many entries are in doubt that the signal seems only roughly sparse."""
    plausible = [rival for rival in rivals if rival.margin < _PLAUSIBLE]
    return len(_doubtful(plausible)) > max(_LISTED, _WIDESPREAD * len(subset))


def _doubtful(rivals: list[Rival]) -> np.ndarray:
    return np.unique([index for rival in rivals for index in rival.lacks])


def about_rivals(fit: Fit, rivals: list[Rival]) -> str:
    """Name the entries that may be misplaced, the most doubtful first."""
    if not rivals:
        return ""
    doubtful = _doubtful(rivals)
    margins = [min(rival.margin for rival in rivals if at in rival.lacks) for at in doubtful]
    named = doubtful[np.argsort(margins, kind="stable")][:_LISTED]
    places = ", ".join(map(str, np.sort(named % fit.problem.matrix.given_shape[1])))
    more = f" and {len(doubtful) - _LISTED} more" if len(doubtful) > _LISTED else ""
    how = "as well" if any(rival.ties for rival in rivals) else "nearly as well"
    other = "another sparse signal" if min(margins) < _PLAUSIBLE else "a less likely signal"
    return f"the support is in doubt at index {places}{more}: {other} fits y {how}"


def about_faint_entries(fit: Fit, above: float = 0.0) -> str:
    """Say so if some entries are near those that the noise hides.

    As many again may be hidden. There is no note unless they would be ``above`` this share of x.
    """
    least = least_entry(fit.problem, len(fit), fit.residual_norm**2)
    faint = np.count_nonzero(np.abs(fit.x) <= _NEAR_NOISE * least)
    if least * math.sqrt(faint) <= above * np.linalg.norm(fit.x):
        return ""
    size = least * fit.problem.size / np.median(fit.problem.matrix.norms[fit.span.indices])
    return f"the support is in doubt for entries of about {size:.2g} or less, which the noise hides"

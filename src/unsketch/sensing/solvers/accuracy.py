"""From the variances of the entries to what the user is told: errors, and a warning if need be."""

import dataclasses
import math

import numpy as np
from scipy.linalg import norm

from unsketch.display.wording import for_caller
from unsketch.sensing.readings.outliers import Outliers
from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers.problem import Problem, joined_notes
from unsketch.sensing.solvers.span import energy
from unsketch.sensing.warning import WARNED, warning_about

_NOTED = 0.06  # The estimated error from which a doubt is worth a note.
_NOISY = "y is too noisy, or there are too few measurements"
_WILD_SHARE = 0.3  # Of the squared residual. White noise puts far less in its few largest entries.
_LISTED = 6


def with_errors(
    solution: Solution,
    deviations: np.ndarray | None,
    doubt: str = "",
    aside: str = "",
    worst: float = 0.0,
) -> Solution:
    """``solution`` with these standard errors, or with a warning if there can be none.

    ``doubt`` is what may be wrong with it, and is told only if the error is large enough to matter.
    Otherwise the note has the harmless ``aside``. ``worst`` is the error should a plausible rival
    be the truth. The warning goes by that too, since a mean hides a small chance of a large error.
    """
    if not solution.converged:
        return solution
    error = None if deviations is None else relative_error(solution.x, deviations)
    feared = error if error is None or error >= WARNED else max(error, worst)
    if feared is not None and feared < WARNED:
        note = joined_notes(solution.note, for_caller(aside if feared < _NOTED else doubt))
        warning = solution.warning
    else:
        cause, note = (for_caller(doubt), solution.note) if doubt else (solution.note or _NOISY, "")
        warning = warning_about(feared, cause)
    return dataclasses.replace(
        solution, error=error, standard_errors=deviations, note=note, warning=warning
    )


def relative_error(x: np.ndarray, deviations: np.ndarray) -> float:
    """Against the truth, which also holds what is missing where x is zero."""
    present = x != 0
    own, total = (
        norm(part, check_finite=False) for part in (deviations[present], deviations.ravel())
    )
    missing = total * math.sqrt(max(1 - (own / total) ** 2, 0)) if total else 0.0
    return (
        float(total / math.hypot(norm(x[present], check_finite=False), missing)) if total else 0.0
    )


def deviations_of(problem: Problem, variances: np.ndarray) -> np.ndarray:
    """Standard errors in the user's units."""
    return np.sqrt(variances) * (problem.size / problem.matrix.norms)


def of_exact_fit(problem: Problem, solution: Solution) -> np.ndarray:
    """The standard errors of a signal that only rounding keeps from fitting y."""
    errors, support = np.zeros(len(solution.x)), np.flatnonzero(solution.x)
    spare = max(problem.matrix.shape[0] - len(support), 1)
    misfit = max(solution.residual, problem.size * problem.precision)
    errors[support] = misfit / math.sqrt(spare) / problem.matrix.norms[support]
    return errors


def about_wild_readings(problem: Problem, x: np.ndarray) -> str:
    """Say so if a few readings make up much of what ``x`` leaves of y."""
    predicted = problem.matrix.forward(x)
    residual, wild = problem.y - predicted, Outliers().wild(problem.y, predicted)
    if not len(wild) or energy(residual[wild]) < _WILD_SHARE * energy(residual):
        return ""
    rows = wild[np.argsort(-np.abs(residual[wild]))] % problem.matrix.given_shape[0]
    return f"y seems to have outliers, at index {listed(rows)}; try --outliers"


def listed(indices: np.ndarray) -> str:
    """The first few in ascending order, and how many more there are."""
    more = f" and {len(indices) - _LISTED:,} more" if len(indices) > _LISTED else ""
    return ", ".join(map(str, np.unique(indices[:_LISTED]))) + more

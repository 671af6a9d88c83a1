"""A greedy fit as a `Solution`: whether it counts, and what is doubtful about it."""

from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers.fit import Fit
from unsketch.sensing.solvers.judging import COHERENT, likeness, loosest_approximation
from unsketch.sensing.solvers.problem import joined_notes
from unsketch.sensing.solvers.ties import about_ties

WEIGHTIEST = 3  # The entries whose columns must have no lookalike, in a fit that is not exact.


def greedy_solution(fit: Fit, method: str, k: int | None, approximate: bool = False) -> Solution:
    """``fit`` as a `Solution`. Given k and no noise bound, it need not fit exactly."""
    problem, fit = fit.problem, fit.tidied()
    failure = why_it_fails(fit, method, k, approximate)
    note = "" if fit.fits else about_residual(problem.size, fit.residual_norm, k, approximate)
    tie = "" if failure or approximate else about_ties(fit)
    unique = False if tie else None
    return problem.solution(fit.signal, method, failure, joined_notes(tie, note), unique=unique)


def why_it_fails(fit: Fit, method: str, k: int | None, approximate: bool = False) -> str:
    """Why a tidied fit is no answer, or nothing if it is one."""
    problem, (m, n) = fit.problem, fit.problem.matrix.shape
    if fit.fits:
        return about_any_fit(method, len(fit)) if 1 < m <= len(fit) < n and not approximate else ""
    may_leave_some = k and not problem.spent
    if may_leave_some and (approximate or (not problem.noise_given and _is_approximation(fit))):
        return ""
    return about_no_fit(
        method, len(fit), problem.size, fit.residual_norm, k, problem.noise_given, problem.spent
    )


def _is_approximation(fit: Fit) -> bool:
    """Whether a fit that leaves a residual is that of a roughly sparse signal, and not chance."""
    (m, n), k = fit.problem.matrix.shape, max(len(fit), 1)
    close = fit.residual_norm <= loosest_approximation(m, n, k)
    return k == n or (close and likeness(fit, WEIGHTIEST) <= COHERENT)


def _residual(size: float, share: float) -> str:
    return f"a residual of {size * share:.3g}, {100 * share:.2g}% of y"


def about_residual(size: float, share: float, k: int | None, approximate: bool) -> str:
    """The note on k entries that leave ``share`` of a y whose norm is ``size``."""
    causes = "" if approximate else f", so y is noisy or x has more than {k}"
    return f"these entries leave {_residual(size, share)}{causes}"


def about_any_fit(method: str, count: int) -> str:
    """Why a fit on as many columns as there are rows is no answer."""
    return (
        f"{method} fits y only with {count} columns, which would fit any y; "
        "give --noise or a smaller -k if y is not exact, or use recover with --noise auto"
    )


def about_no_fit(
    method: str, count: int, size: float, share: float, k: int | None, bounded: bool, spent: bool
) -> str:
    """Why ``count`` entries that leave ``share`` of y are no answer, and what to try."""
    remedies = ["raise --max-iterations"] * spent + ["raise -k"] * bool(k)
    remedies += ["raise --noise" if bounded else "give --noise if y is not exact"]
    if k and method == "omp":
        remedies.append(f"pass --approximate for the best {k} terms")
    return (
        f"{method} found no sparse fit: {count} entries leave {_residual(size, share)}; "
        f"{', '.join(remedies)}, or use recover with --noise auto"
    )

"""Hash into groups, locate what dominates each, remove it, and repeat."""

import math

import numpy as np

from unsketch.errors import ConvergenceError, InputError
from unsketch.runtime.checks import number_between, whole_number
from unsketch.sensing.adaptive import checking
from unsketch.sensing.adaptive.goal import Goal
from unsketch.sensing.adaptive.meter import BudgetSpent, Measure, MeasureError, Meter
from unsketch.sensing.adaptive.partition import Partition
from unsketch.sensing.sparse_result import SparseResult

LONGEST = 2**30  # A pass lists every index, at about 25 bytes each.
_FEWEST_GROUPS = 8  # 16 measurements put the residual's norm within a third, 19 times in 20.
_GROUPS_PER_ENTRY = 2  # Leaves 3 in 5 large entries alone in their group.
_CALLS_PER_GROUP = 5  # Two to measure it, and about three on what it holds, over a first pass.
_HEADROOM = 1.2  # The groups needed are estimated, so this much play saves repeating a pass.
# Measured on clear entries, k = 1 to 400 and n = 2^12 to 2^22: calls per entry for each doubling
# of log(n / k), and those of the last pass.
_CALLS_PER_DOUBLING, _CLOSING_CALLS = 2.9, 20
_MOST_PASSES = 100  # Ten is rare. Only a measure that is not linear in one fixed x gets here.


def adaptive_recover(
    measure: Measure,
    n: int,
    k: int,
    eps: float = 0.5,
    seed: int = 0,
    *,
    norm: int = 2,
    budget: int | None = None,
    strict: bool = True,
) -> SparseResult:
    """Find the ``k`` largest entries of a real vector x from few, adaptively chosen sums.

    Use it when each measurement is costly and the next may depend on the last. The error is
    within ``1 + eps`` of that of the best k-sparse answer, for nearly every seed. The last three
    calls check the answer, which has a ``warning`` if ``measure`` turns out not to be linear.

    Parameters
    ----------
    measure
        ``measure(indices, coefficients)`` returns ``coefficients @ x[indices]``. The indices are
        distinct and ascending, and the coefficients lie in [-1, 1].
    n
        The length of x, up to 2^30.
    k
        The most entries to return.
    eps
        The share by which the error may exceed the least. Lower it to find smaller entries.
    seed
        Chooses the sums.
    norm
        2 or 1: the norm in which both errors are taken.
    budget
        The most calls of ``measure`` to make.
    strict
        If False, a search that is cut short returns its answer with ``converged=False``.

    Raises
    ------
    ConvergenceError
        If the budget runs out first. Its ``solution`` holds the entries found.
    InputError
        If ``measure`` raises or returns anything but a finite real number. It has a ``solution``
        too, so measurements already paid for are not lost.

    Examples
    --------
    >>> x = np.zeros(10_000)
    >>> x[[7, 8000]] = 2, -1
    >>> found = us.sensing.adaptive_recover(lambda at, weights: weights @ x[at], len(x), k=2)
    >>> found.indices.tolist(), found.measurements < 100
    ([7, 8000], True)
    """
    if not callable(measure):
        raise InputError(
            f"measure must be a function, not of type {type(measure).__name__}; "
            "for an array x, pass lambda indices, coefficients: coefficients @ x[indices]"
        )
    n = whole_number("n", n, high=LONGEST)
    goal = Goal(
        whole_number("k", k, high=n),
        number_between("eps", eps, 0),
        whole_number("norm", norm, 1, 2),
    )
    meter = Meter(measure, math.inf if budget is None else whole_number("budget", budget))
    search = _Passes(meter, n, goal, np.random.default_rng(whole_number("seed", seed, 0)))
    try:
        if search.run():
            return search.checked_result()
        cause = f"the search did not settle in {_MOST_PASSES} passes"
        remedy = "check that measure is linear and that x does not change"
    except BudgetSpent:
        cause = f"the budget of {meter.calls} measurements ran out before the bound was reached"
        remedy = "raise budget or eps"
    except MeasureError as error:
        error.solution = search.result("measure failed")
        raise
    if strict:
        raise ConvergenceError(
            f"{cause}; {remedy}, or pass strict=False for the entries found", search.result(cause)
        )
    return search.result(cause)


def usual_measurements(n: int, k: int) -> int:
    """Return the calls that k entries well clear of the rest usually take."""
    calls = _CLOSING_CALLS + _CALLS_PER_DOUBLING * k * math.log2(math.log2(2 * n / k))
    return n if n <= _CALLS_PER_GROUP * _first_groups(k) else min(n, round(calls))


def _first_groups(k: int) -> int:
    return max(_GROUPS_PER_ENTRY * k, _FEWEST_GROUPS)


class _Passes:
    def __init__(self, meter: Meter, n: int, goal: Goal, rng: np.random.Generator) -> None:
        self._meter, self._n, self._goal, self._rng = meter, n, goal, rng
        self._magnitudes = np.array([math.inf])  # Of the groups of the last whole pass.

    def run(self) -> bool:
        """Search until a fine enough pass shows nothing that matters. Return whether one did."""
        meter = self._meter
        count = _first_groups(self._goal.k)
        usual = usual_measurements(self._n, self._goal.k)
        for _ in range(_MOST_PASSES):
            unread = np.delete(np.arange(self._n, dtype=np.int32), list(meter.known))
            ahead = max(_CALLS_PER_GROUP * count, usual - meter.calls, meter.calls)
            if len(unread) <= min(ahead, meter.left):
                for index in unread.tolist():
                    meter.read(index)
                self._magnitudes = np.zeros(1)
                return True
            # Measuring groups finds nothing in itself, so part of a budget is kept to follow them.
            # A later pass may be the one that ends the search, and is shrunk only if it must be.
            if not meter.calls or 2 * count > meter.left:
                count = int(min(count, max(meter.left / _CALLS_PER_GROUP, 2)))
            partition = Partition(unread, count, meter, self._rng)
            try:
                found = partition.follow(self._goal)
            finally:
                self._magnitudes = partition.magnitudes
            matters, needed = self._goal.assess(meter.known.values(), self._magnitudes)
            suspect = max(matters, partition.alarm)
            unexplained = int(np.count_nonzero(self._magnitudes > suspect))
            large = [size for size in found if size > matters]
            if not large and not unexplained and _HEADROOM * count >= needed:
                return True
            if large:  # More of these sizes may be left, and a coarser pass finds them.
                needed = min(needed, count, self._groups_for(min(large), matters, needed))
            elif unexplained:
                needed = max(needed, count)
            # A group that could not be followed holds two large entries or more.
            crowded = 2 * _GROUPS_PER_ENTRY * unexplained
            count = max(math.ceil(_HEADROOM * needed), crowded, _FEWEST_GROUPS)
        return False

    def _groups_for(self, size: float, matters: float, needed: int) -> int:
        """Return the groups that find the rest of the k entries, if they are of this ``size``."""
        missing = self._goal.k - sum(abs(value) > matters for value in self._meter.known.values())
        clear = math.ceil(needed * (matters / size) ** self._goal.norm)
        return max(clear, _GROUPS_PER_ENTRY * missing)

    def checked_result(self) -> SparseResult:
        """The answer, checked if the budget allows and any sum was relied on."""
        meter = self._meter
        if meter.left < checking.CALLS or meter.calls == len(meter.known):
            return self.result()
        return checking.checked(self.result(), meter, self._rng)

    def result(self, failure: str = "") -> SparseResult:
        known, k = self._meter.known, self._goal.k
        ranked = sorted((i for i in known if known[i]), key=lambda i: (-abs(known[i]), i))
        full = len(known) == self._n
        return SparseResult(
            indices=np.array(ranked[:k], np.int64),
            values=np.array([known[i] for i in ranked[:k]], np.float64),
            errors=np.zeros(len(ranked[:k])),
            n=self._n,
            measurements=self._meter.calls,
            residual=math.hypot(*self._magnitudes, *(known[i] for i in ranked[k:])),
            method="full" if full else "sparse",
            converged=not failure,
            note=failure or ("read every entry: n is small for this k and eps" if full else ""),
        )

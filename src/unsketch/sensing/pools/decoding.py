"""Who is positive, and how sure that is."""

import math

import numpy as np
from scipy import sparse
from scipy.special import softmax

from unsketch.errors import InputError
from unsketch.sensing.matrix import Matrix
from unsketch.sensing.pools.beliefs import propagate
from unsketch.sensing.readings.pools import Pools
from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers.accuracy import listed
from unsketch.sensing.solvers.problem import Problem, joined_notes
from unsketch.sensing.warning import warning_about

# Tests whose errors are not given, and how likely each is before the readings are seen.
_USUAL_TESTS = {
    Pools(): 0.7,
    Pools(0.01, 0.01): 0.12,
    Pools(0.002, 0.06): 0.05,
    Pools(0.05, 0.005): 0.05,
    Pools(0.04, 0.04): 0.05,
    Pools(0.12, 0.12): 0.03,
}
_PLAUSIBLE = 0.2  # The least chance with which an item is called, to explain a pool.
_UNSURE = 0.05  # The chance of a wrong call from which an item is worth a test of its own.
_WARNED = 0.2  # Wrong calls expected.


def membership(matrix: Matrix) -> sparse.coo_array:
    """Which items each pool holds: those with a positive entry, of any size."""
    matrix.write_out()
    members = sparse.coo_array(matrix.stored)
    if matrix.is_complex or members.data.min(initial=0) < 0:
        raise InputError(
            "A has negative or complex entries, but a pool either holds an item or does not; "
            "give a matrix of 1 and 0, such as that of sensing.pooling_design"
        )
    return sparse.coo_array(members > 0)


def positives(problem: Problem, members: sparse.coo_array, test: Pools) -> Solution:
    """Call each item positive or negative."""
    tests, y = {test: 1.0} if test.known else _USUAL_TESTS, problem.given_y
    beliefs = [
        propagate(members, y, each, lambda: problem.step("weighing the pools", 0, None))
        for each in tests
    ]
    shares = softmax(np.log(list(tests.values())) + [each.evidence for each in beliefs])
    chances = shares @ [each.positive for each in beliefs]
    believed = shares @ [each.wrong for each in beliefs] < 0.5
    x = _called(members, chances, believed & (y > 0))
    risks, contrary = np.abs(x - chances), np.flatnonzero((members @ x > 0) != (y > 0))
    wrong = contrary[~believed[contrary]]
    error: float | None = math.sqrt(risks.sum() / max(chances.sum(), x.sum(), 1))

    unsure = np.argsort(-risks, kind="stable")[: np.count_nonzero(risks > _UNSURE)]
    retest = f"test the items at index {listed(unsure)} on their own" if len(unsure) else ""
    note, warning = f"the tests at index {listed(wrong)} seem wrong" if len(wrong) else "", ""
    if shares @ [each.settled for each in beliefs] < 0.5:
        error = None
        warning = warning_about(None, "no set of positives explains the tests well; add pools")
    elif len(untested := np.flatnonzero(members.sum(axis=0) == 0)):
        cause = f"no pool holds the items at index {listed(untested)}; test them on their own"
        warning = warning_about(None, cause)
        error = None
    elif risks.sum() > _WARNED:
        cause = f"the tests leave about {risks.sum():,.1f} wrong calls; {retest or 'add pools'}"
        warning = warning_about(error, cause)
    elif retest:
        note = joined_notes(note, f"to be sure, {retest}")
    return Solution(
        x, not problem.stopped, math.sqrt(len(contrary)), problem.iterations, "belief_propagation",
        note=problem.stopped or note, error=error, outliers=wrong, warning=warning,
        standard_errors=np.sqrt(risks), probabilities=chances,
    )  # fmt: skip


def _called(members: sparse.coo_array, chances: np.ndarray, positive: np.ndarray) -> np.ndarray:
    """The likely items, mended so that of two that explain the same ``positive`` pool, one does."""
    x, pools = (chances > 0.5).astype(float), sparse.csc_array(members)
    holders = pools @ x
    unsure = np.flatnonzero((chances > _PLAUSIBLE) & (chances < 1 - _PLAUSIBLE))
    unsure = unsure[np.argsort(chances[unsure], kind="stable")]
    for item in (*unsure[x[unsure] > 0], *unsure[::-1]):
        own = pools.indices[pools.indptr[item] : pools.indptr[item + 1]]
        needed = float(np.any(positive[own] & (holders[own] == x[item])))
        holders[own] += needed - x[item]
        x[item] = needed
    return x

"""The vectors that a matrix cannot see."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, lsmr

from unsketch.errors import InputError
from unsketch.runtime.checks import whole_number
from unsketch.sensing.diagnostics.result import (
    Diagnostic,
    entries_of,
    is_small,
    placed,
    sign_patterns,
    subsets,
)
from unsketch.sensing.matrix import Matrix, column_norms, dense
from unsketch.sensing.operators.base import random_stream
from unsketch.sensing.solvers.span import largest

_PROGRAM_WORK = 1e7  # Entries of all linear programs, plus their overhead: a few seconds.
_FACTOR_WORK = 2e10  # Multiplications for a basis of the rows: a few seconds.
_SEARCH_WORK, _MOST_STARTS, _REWEIGHTS = 3e10, 16, 40
_TRIED_COLUMNS = 4


def _row_basis(array: Any) -> np.ndarray:
    """Orthonormal rows with the null space of ``array``."""
    array = dense(array)
    lengths = column_norms(array.T)  # Scaling the rows keeps a faint one from passing for rounding.
    return linalg.orth((array / np.where(lengths > 0, lengths, 1)[:, None]).conj().T).conj().T


def _unseen(rows: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return vector - rows.conj().T @ (rows @ vector)


def _share(vector: np.ndarray, k: int) -> float:
    sizes = np.sort(np.abs(vector))
    return float(sizes[-k:].sum() / sizes.sum()) if sizes[-1] > 1e-10 else 0.0


def null_space_constant(A: Any, k: int, seed: int = 0) -> Diagnostic:
    """Return the largest share of its l1 norm that a null vector of A has on k entries.

    Basis pursuit recovers every signal with k non-zeros if and only if this is below 1/2. The
    witness is such a vector, of unit l1 norm. For a real matrix the value is exact up to a few
    thousand choices of k columns and their signs.

    Parameters
    ----------
    A
        An array, a sparse matrix or an operator.
    k
        The number of non-zeros.
    seed
        Starts the search, where not every case can be tried.

    Examples
    --------
    >>> us.sensing.null_space_constant([[1, 0, 1], [0, 1, 1]], 1)
    <null-space constant at 1: 0.333333, exact>
    """
    array = entries_of(A)
    (m, n), k = array.shape, whole_number("k", k, high=array.shape[1])
    name = f"null-space constant at {k}"
    if m * n * min(m, n) > _FACTOR_WORK:
        raise InputError(
            f"a {m} x {n} matrix is too large to search its null space; "
            "study a smaller one of the same kind, or use blind_spot"
        )
    rows = _row_basis(array)
    if len(rows) == n:
        return Diagnostic(name, 0.0, True, np.zeros(n))
    cost = 2.0 ** min(k - 1, 99) * (rows.size + 3000)
    exact = rows.dtype.kind != "c" and is_small(n, k, cost, _PROGRAM_WORK)
    if exact:
        aims = (
            placed(n, support, signs)
            for sets in subsets(n, k, k)
            for support in sets
            for signs in sign_patterns(k)
        )
        found: Iterator[np.ndarray] = map(_linear_program(rows), aims)
    else:
        count = int(np.clip(_SEARCH_WORK / (_REWEIGHTS * rows.size * m + 1), 1, _MOST_STARTS))
        least_seen = np.argsort(column_norms(rows))[: (count + 1) // 2]
        starts = [*least_seen, *random_stream("null space", seed).permutation(n)[: count // 2]]
        found = (_reweighted(rows, start, k) for start in starts)
    witness = max((_unseen(rows, vector) for vector in found), key=lambda v: _share(v, k))
    return Diagnostic(name, _share(witness, k), exact, witness / np.abs(witness).sum())


def _linear_program(rows: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """The map from ``aim`` to the null vector in the l1 ball that goes furthest along it."""
    from scipy import optimize  # It is slow to load.

    matrix = np.vstack([np.hstack([rows, -rows]), np.ones(2 * rows.shape[1])])
    sides = np.append(np.zeros(len(rows)), 1)
    constraint = optimize.LinearConstraint(matrix, sides, sides)

    def furthest(aim: np.ndarray) -> np.ndarray:
        parts = optimize.milp(np.append(-aim, aim), constraints=constraint).x
        return np.subtract(*np.split(parts, 2))

    return furthest


def _reweighted(rows: np.ndarray, start: int, k: int) -> np.ndarray:
    """Alternate between the k largest entries and the null vector that leans on them the most."""
    best = vector = _unseen(rows, placed(rows.shape[1], start, 1.0))
    for step in range(_REWEIGHTS if _share(best, k) else 0):
        sizes = np.abs(vector) / np.abs(vector).sum()
        top = largest(sizes, min(k, 1 + int(1.3**step)))
        # Weights of |v| make the weighted l2 norm equal the l1 norm at the present vector.
        weights = sizes + 0.8**step / len(sizes) / 4
        aim = weights * placed(len(sizes), top, np.sign(vector[top]))
        weighted = rows.conj().T * weights[:, None]
        vector = _unseen(rows, aim - weighted @ np.linalg.solve(rows @ weighted, rows @ aim))
        best = max(best, vector, key=lambda v: _share(v, k))
    return best


def blind_spot(A: Any, seed: int = 0) -> Diagnostic:
    """Return the almost 1-sparse unit vector that A measures as zero, as the witness.

    The value is the share of its energy in the largest entry, at least 1 - m / n when exact. So no
    fixed matrix finds the largest entry of every vector to within the l2 norm of the rest. It is
    0 if A has no null space. Large operators are searched by products alone.

    Parameters
    ----------
    A
        An array, a sparse matrix or an operator.
    seed
        Chooses the columns to try, for a large operator.

    Examples
    --------
    >>> A = us.sensing.gaussian(10, 200)
    >>> spot = us.sensing.blind_spot(A)
    >>> spot.value > 0.95, np.allclose(A @ spot.witness, 0)
    (True, True)
    """
    matrix = Matrix(A)
    m, n = matrix.shape
    exact = m * n * min(m, n) <= _FACTOR_WORK
    if exact:
        matrix.write_out()
        rows = _row_basis(matrix.stored)
        found = [_unseen(rows, placed(n, column_norms(rows).argmin(), 1.0))]
    else:
        columns = random_stream("blind spot", seed).permutation(n)[: _TRIED_COLUMNS - 1]
        found = [_unseen_by_products(matrix, int(at)) for at in (matrix.norms.argmin(), *columns)]
    # A projection of a spike has its own squared norm at the spike's place: longer is better.
    witness = max(found, key=linalg.norm)
    if (length := linalg.norm(witness)) < 1e-6:
        return Diagnostic("blind spot", 0.0, exact, np.zeros(n))
    witness = witness / length
    return Diagnostic("blind spot", float(np.abs(witness).max()) ** 2, exact, witness)


def _unseen_by_products(matrix: Matrix, column: int) -> np.ndarray:
    norms, kind = matrix.norms / matrix.norms.max(), complex if matrix.is_complex else float
    products = lambda x: matrix.forward(norms * x), lambda y: norms * matrix.adjoint(y)
    operator = LinearOperator(matrix.shape, *products, dtype=kind)
    spike = placed(len(norms), column, kind(1))
    vector = spike - lsmr(operator, operator @ spike, 0, 1e-14, 1e-14, 0, 1000)[0]
    return vector if linalg.norm(operator @ vector) <= 1e-9 else 0 * vector

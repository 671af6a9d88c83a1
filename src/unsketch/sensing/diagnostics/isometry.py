"""How well a matrix keeps the l2 norm of sparse vectors."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from unsketch.runtime.checks import whole_number
from unsketch.sensing.diagnostics.result import Diagnostic, entries_of, is_small, placed, subsets
from unsketch.sensing.matrix import adjoint_product, column_norms, dense, scaled
from unsketch.sensing.operators.base import random_stream
from unsketch.sensing.solvers.span import largest

_BLOCK_ENTRIES = 2**22
_PAIR_WORK = 1e11  # Multiplications for all pairs of columns: a few seconds.
_SUBSET_WORK = 2e7  # Entries of all the k x k Gram matrices, plus their overhead: a few seconds.
_STARTS, _SWAPS = 8, 30  # Four times as many raised the bound by about 1%.


def coherence(A: Any, seed: int = 0) -> Diagnostic:
    """Return the largest cosine between two columns. The witness marks the pair.

    Basis pursuit and `omp` recover every signal with fewer than (1 + 1 / coherence) / 2 non-zeros
    when columns have equal norms. Past some 10^11 multiplications, only a sample of the columns is
    held against the rest. Zero columns are left out.

    Parameters
    ----------
    A
        An array, a sparse matrix or an operator.
    seed
        Chooses that sample.

    Examples
    --------
    >>> us.sensing.coherence([[1, 0, 3], [0, 1, 4]])
    <coherence: 0.8, exact>
    """
    array = entries_of(A)
    (m, n), norms = array.shape, column_norms(array)
    array = scaled(array, 1 / np.where(norms > 0, norms, 1))
    # A sparse product does about 100 times less arithmetic a second.
    work = 100 * array.nnz**2 / m if sparse.issparse(array) else m * n * n
    count = max(1, min(n, int(n * _PAIR_WORK / max(work, 1))))
    chosen = random_stream("coherence", seed).permutation(n)[:count]
    step, best, pair = max(1, int(_BLOCK_ENTRIES / min(n, work / n + 1))), 0.0, [0, min(1, n - 1)]
    adjoint = array.conj().T.tocsr() if sparse.issparse(array) else array.conj().T
    rows = array.tocsr() if sparse.issparse(array) else array
    for block in np.split(chosen, range(step, count, step)):
        cosines = sparse.coo_array(abs(adjoint[block] @ rows))
        others = cosines.data * (block[cosines.row] != cosines.col)
        if others.max(initial=0) > best:
            at = others.argmax()
            best, pair = float(others[at]), [block[cosines.row[at]], cosines.col[at]]
    return Diagnostic("coherence", min(best, 1.0), count == n, placed(n, pair, 1.0))


def rip_constant(A: Any, k: int, seed: int = 0) -> Diagnostic:
    """Return the least d with ``| |A v|^2 - 1 | <= d`` for all unit v with k non-zeros.

    A is taken as it is, so scale its columns to about unit norm first. The witness is such a v.
    The value is exact up to some hundred thousand sets of k columns.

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
    >>> us.sensing.rip_constant([[1, 0, 0.6], [0, 1, 0.8]], 2)
    <RIP constant at 2: 0.8, exact>
    """
    array = entries_of(A)
    n = array.shape[1]
    k = whole_number("k", k, high=n)
    exact = k == 1 or is_small(n, k, k * k + 32, _SUBSET_WORK)
    supports = [_worst_support(array, k)] if exact else _searched_supports(array, k, seed)
    found = [(*_extreme(array, support, side), support) for support in supports for side in (0, -1)]
    square, vector, support = max(found, key=lambda each: abs(each[0] - 1))
    return Diagnostic(f"RIP constant at {k}", abs(square - 1), exact, placed(n, support, vector))


def _extreme(array: Any, support: np.ndarray, side: int) -> tuple[float, np.ndarray]:
    """The least (side 0) or greatest (side -1) ``|A v|^2`` on a support, and that unit v."""
    block = array[:, support]
    values, vectors = np.linalg.eigh(dense(block.conj().T @ block))
    return float(values[side]), vectors[:, side]


def _worst_support(array: Any, k: int) -> np.ndarray:
    if k == 1:
        return np.abs(column_norms(array) ** 2 - 1).argmax(keepdims=True)
    gram, worst, support = dense(array.conj().T @ array), -1.0, np.arange(k)
    for sets in subsets(len(gram), k, k * k):
        values = np.linalg.eigvalsh(gram[sets[:, :, None], sets[:, None, :]])
        distortions = np.abs(values - 1).max(axis=1)
        if distortions.max() > worst:
            worst, support = distortions.max(), sets[distortions.argmax()]
    return support


def _searched_supports(array: Any, k: int, seed: int) -> Iterator[np.ndarray]:
    """Grow a support by the columns that lean most towards its extreme vector, then trade some."""
    squares = column_norms(array) ** 2
    starts = random_stream("RIP", seed).permutation(len(squares))[:_STARTS]
    for side, own in ((0, squares.argmin()), (-1, squares.argmax())):
        for start in (own, *starts):
            support = np.array([start])
            while len(support) < k:
                count = min(len(support) // 8 + 1, k - len(support))
                support = _grown(array, squares, support, side, count)
            for _ in range(_SWAPS if k < len(squares) else 0):
                wider = _grown(array, squares, support, side, 1)
                weakest = np.abs(_extreme(array, wider, side)[1]).argmin()
                if weakest == k:
                    break
                support = np.delete(wider, weakest)
            yield support


def _grown(
    array: Any, squares: np.ndarray, support: np.ndarray, side: int, count: int
) -> np.ndarray:
    value, vector = _extreme(array, support, side)
    coupling = np.abs(adjoint_product(array, array[:, support] @ vector))
    # The eigenvalue of the 2 x 2 problem on the vector and one column moves out by this much.
    lead = (squares - value) / 2 * (1 if side else -1)
    gains = lead + np.hypot(lead, coupling)
    gains[support] = -1
    return np.append(support, largest(gains, count, above=-1))

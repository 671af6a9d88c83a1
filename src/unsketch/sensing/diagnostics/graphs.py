"""Expansion, and how well a matrix keeps the l1 norm of sparse vectors."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from unsketch.errors import InputError
from unsketch.runtime.checks import whole_number
from unsketch.sensing.diagnostics.result import Diagnostic, entries_of, is_small, placed, subsets
from unsketch.sensing.matrix import dense
from unsketch.sensing.operators.base import random_stream

_SUBSET_WORK = 1e8  # Entries of the columns of all sets: a few seconds.
_SEARCH_WORK, _MOST_STARTS = 1e9, 64
_MOST_CORNERS = 500_000  # Small singular value decompositions, plus overhead: a few seconds.
_DESCENTS = 20


def expansion(A: Any, k: int, seed: int = 0) -> Diagnostic:
    """Return the least e such that any s <= k columns touch at least ``(1 - e) d s`` rows.

    d is the most non-zeros in a column. Below e = 1/6 at 2k, basis pursuit recovers every signal
    with k non-zeros from a 0/1 matrix. The witness marks the worst set of columns.

    Parameters
    ----------
    A
        An array, a sparse matrix or an operator.
    k
        The most columns in a set.
    seed
        Starts the search, where not every case can be tried.

    Examples
    --------
    >>> us.sensing.expansion([[1, 0, 1], [1, 1, 0], [0, 1, 1]], 2)
    <expansion loss at 2: 0.25, exact>
    """
    graph = sparse.csc_array(entries_of(A) != 0, dtype=float)
    m, n = graph.shape
    k, degree = whole_number("k", k, high=n), max(np.diff(graph.indptr).max(), 1)
    exact = k == 1 or is_small(n, min(k, n // 2), k * k * degree, _SUBSET_WORK)
    if exact:
        table = np.full((n, degree), m)  # The rows of each column, padded with a row that is none.
        table[np.arange(degree) < np.diff(graph.indptr)[:, None]] = graph.indices
        candidates = (_tightest(table, m, size) for size in range(1, k + 1))
        touched, support = min(candidates, key=_rows_each)
    else:
        touched, support = min(_clusters(graph, k, seed), key=_rows_each)
    value = float(1 - touched / len(support) / degree)
    return Diagnostic(f"expansion loss at {k}", value, exact, placed(n, support, 1.0))


def _rows_each(found: tuple[int, np.ndarray]) -> float:
    return found[0] / len(found[1])


def _tightest(table: np.ndarray, m: int, size: int) -> tuple[int, np.ndarray]:
    best = m + 1, np.arange(size)
    for sets in subsets(len(table), size, size * table.shape[1]):
        rows = np.sort(table[sets].reshape(len(sets), -1))
        counts = 1 + np.count_nonzero(np.diff(rows), axis=1) - (rows[:, -1] == m)
        best = min(best, (counts.min(), sets[counts.argmin()]), key=_rows_each)
    return best


def _clusters(graph: Any, k: int, seed: int) -> Iterator[tuple[int, np.ndarray]]:
    """From some starts, keep adding the column with the fewest new rows. Yield each best prefix."""
    (m, n), by_row, degrees = graph.shape, graph.tocsr(), np.diff(graph.indptr)
    count = int(np.clip(_SEARCH_WORK / (k * n), 1, _MOST_STARTS))
    for start in (degrees.argmin(), *random_stream("expansion", seed).permutation(n)[:count]):
        fresh, touched, column = degrees.astype(np.int32), np.zeros(m, bool), start
        chosen, totals = [], [0]
        for _ in range(k):
            rows = graph.indices[graph.indptr[column] : graph.indptr[column + 1]]
            for row in (rows := rows[~touched[rows]]):
                fresh[by_row.indices[by_row.indptr[row] : by_row.indptr[row + 1]]] -= 1
            touched[rows], fresh[column] = True, m + 1
            chosen.append(column)
            totals.append(totals[-1] + len(rows))
            column = fresh.argmin()
        size = 1 + int(np.argmin(np.array(totals[1:]) / np.arange(1, k + 1)))
        yield totals[size], np.array(chosen[:size])


def rip1_constant(A: Any, k: int, seed: int = 0) -> Diagnostic:
    """Return the least r with ``|A v|_1 >= (1 - r) d |v|_1`` for all real v with k non-zeros.

    d is the largest l1 norm of a column, so ``|A v|_1 <= d |v|_1`` always. For a 0/1 matrix, r is
    at most twice the `expansion` loss. The witness is such a v, of unit l1 norm.

    Parameters
    ----------
    A
        A real array, sparse matrix or operator.
    k
        The number of non-zeros.
    seed
        Starts the search, where not every case can be tried.

    Examples
    --------
    >>> us.sensing.rip1_constant([[1, 0, 1], [1, 1, 0], [0, 1, 1]], 2)
    <RIP-1 constant at 2: 0.5, exact>
    """
    array = sparse.csc_array(entries_of(A))
    if array.dtype.kind == "c":
        raise InputError("the RIP-1 constant needs a real matrix; use rip_constant")
    n, sums = array.shape[1], abs(array).sum(axis=0)
    k = whole_number("k", k, high=n)
    rows = min(array.shape[0], k * np.diff(array.indptr).max())
    exact = k == 1 or is_small(n, k, math.comb(int(rows) + k, k - 1) + 50, _MOST_CORNERS)
    found = [(float(sums.min()), np.ones(1), sums.argmin(keepdims=True))]
    if k > 1 and exact:
        supports = (support for sets in subsets(n, k, k) for support in sets)
        found += [(*_best_corner(_rows_used(array, support)), support) for support in supports]
    elif k > 1:
        graph = sparse.csc_array(array != 0, dtype=float)
        stream = random_stream("RIP-1", seed)
        for size in {2, k}:
            for _, support in sorted(_clusters(graph, size, seed), key=_rows_each)[:8]:
                others = np.setdiff1d(stream.permutation(n)[: 2 * size], support)
                support = np.append(support, stream.permutation(others))[:size]
                found.append((*_descend(sparse.csc_array(_rows_used(array, support))), support))
    least, vector, support = min(found, key=lambda each: each[0])
    value = float(1 - least / sums.max()) if sums.any() else 1.0
    return Diagnostic(f"RIP-1 constant at {k}", value, exact, placed(n, support, vector))


def _rows_used(array: Any, support: np.ndarray) -> np.ndarray:
    block = array[:, support]
    return dense(block[np.unique(block.indices)])


def _best_corner(block: np.ndarray) -> tuple[float, np.ndarray]:
    """Both norms are linear between the planes where an entry of v or of A v is zero.

    So their ratio is least on a line where k - 1 of those planes meet.
    """
    k = block.shape[1]
    planes = np.unique(np.vstack([block, np.eye(k)]), axis=0)
    meeting = np.array(list(itertools.combinations(range(len(planes)), k - 1)))
    lines = np.linalg.svd(planes[meeting])[2][:, -1]
    return _least(block, lines / np.abs(lines).sum(axis=1, keepdims=True))


def _descend(block: Any) -> tuple[float, np.ndarray]:
    """Reweighted least squares for ``min |A v|_1 / |v|_1``, from the weakest singular vector."""
    unit, k = block / (abs(block).max() if block.nnz else 1), block.shape[1]
    vector, tried = np.linalg.eigh(dense(unit.T @ unit))[1][:, 0], []
    for step in range(_DESCENTS):
        signs, vector = np.where(vector < 0, -1.0, 1.0), vector / np.abs(vector).sum()
        tried += [signs / k, vector]
        weights = sparse.diags_array(1 / np.maximum(np.abs(unit @ vector), 0.5**step / k))
        vector = np.linalg.solve(dense(unit.T @ weights @ unit) + 1e-6 * np.eye(k), signs)
    return _least(block, np.array(tried))


def _least(block: Any, vectors: np.ndarray) -> tuple[float, np.ndarray]:
    norms = np.abs(block @ vectors.T).sum(axis=0)
    return float(norms.min()), vectors[norms.argmin()]

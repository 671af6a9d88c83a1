"""Any matrix or operator behind one interface, with its columns scaled to unit norm.

Solvers see only the scaled matrix, so no method depends on the units of A or of its columns.
"""

import functools
import math
from typing import Any

import numpy as np
from scipy import sparse

from unsketch.sensing import inputs
from unsketch.sensing.operators.base import Operator, random_signs, random_stream, real_product
from unsketch.sensing.operators.dense import Dense
from unsketch.sensing.operators.sparse import Graph

_SMALL_ENTRIES = 2**17  # Writing out an operator this small costs less than solving with it.
_SAFE_NORMS = 1e-140, 1e140  # Outside, squares underflow or overflow.
_FIRST_PROBES, _ALL_PROBES = 4, 128  # 128 probes give each column's norm to about 6%.


class Matrix:
    """``A / norms``. A zero column stays zero, and its norm counts as that of the largest.

    Attributes
    ----------
    stored
        A as a dense or CSC array, or None if it is known only by ``operator``.
    precision
        The relative rounding error of A's entries, as the user holds them.
    """

    def __init__(self, A: Any) -> None:
        self.stored: Any = None
        self.operator: Any = None
        self.precision = inputs.precision_of(A)
        if isinstance(A, Dense):
            self.stored = A.matrix
        elif isinstance(A, Operator):
            self.operator = A
        elif inputs.is_operator(A):
            self.operator = inputs.ForeignOperator(A)
            self.precision = self.operator.precision
        else:
            self.stored = _stored(A)
        source = self.operator if self.stored is None else self.stored
        self.shape: tuple[int, int] = source.shape
        self.is_complex = source.dtype.kind == "c"
        self.is_sparse = isinstance(source, Graph) or sparse.issparse(source)
        if self.stored is None and math.prod(self.shape) <= _SMALL_ENTRIES:
            self.write_out()
        norms = _probed_norms(source) if self.stored is None else column_norms(self.stored)
        self.norms = np.where(norms > 0, norms, norms.max() or 1.0)
        self._inverse_norms = 1 / self.norms

    @property
    def has_columns(self) -> bool:
        """Whether `columns` is available."""
        return self.stored is not None or self.is_sparse

    def write_out(self) -> None:
        """Make ``stored`` available."""
        if self.stored is None:
            self.stored = self.operator.tosparse() if self.is_sparse else self.operator.toarray()

    def forward(self, x: np.ndarray) -> np.ndarray:
        """The product with a vector of length n."""
        x = x * self._inverse_norms
        return self.operator.matvec(x) if self.stored is None else real_product(self.stored, x)

    def adjoint(self, y: np.ndarray) -> np.ndarray:
        """The inner product of each column with a vector of length m."""
        if self.stored is None:
            return self.operator.rmatvec(y) * self._inverse_norms
        return adjoint_product(self.stored, y) * self._inverse_norms

    def columns(self, indices: Any) -> Any:
        """Some columns as a new array, dense or CSC."""
        if self.stored is None:
            return scaled(self.operator.tosparse(indices), self._inverse_norms[indices])
        return scaled(self.stored[:, indices], self._inverse_norms[indices])

    @functools.cached_property
    def entries(self) -> int:
        """How many numbers `write_out` stores."""
        if isinstance(self.operator, Graph):
            return self.operator.neighbours.size
        return self.stored.nnz if self.is_sparse else math.prod(self.shape)


def adjoint_product(array: Any, y: np.ndarray) -> np.ndarray:
    """``array^H y`` for a dense or sparse array, without a conjugated copy of it."""
    return (array.T @ y.conj()).conj() if array.dtype.kind == "c" else real_product(array.T, y)


def scaled(array: Any, factors: np.ndarray) -> Any:
    """A dense or CSC array with each column multiplied by its factor."""
    if not sparse.issparse(array):
        return array * factors
    data = array.data * np.repeat(factors, np.diff(array.indptr))
    return sparse.csc_array((data, array.indices, array.indptr), array.shape)


def dense(array: Any) -> np.ndarray:
    """A dense or sparse array as a dense one."""
    return array.toarray() if sparse.issparse(array) else array


def real_rows(values: Any) -> Any:
    """The real parts of a vector or of a matrix's rows, followed by the imaginary parts."""
    join = sparse.vstack if sparse.issparse(values) else np.concatenate
    return join([values.real, values.imag])


def _stored(A: Any) -> Any:
    if not sparse.issparse(A):
        array = inputs.numbers("A", A)
        inputs.check_matrix_shape(array.shape)
        return array if array.flags.forc else np.asfortranarray(array)
    inputs.check_matrix_shape(A.shape)
    array = sparse.csc_array(A, dtype=complex if A.dtype.kind == "c" else float)
    if not array.has_canonical_format:
        array = array.copy()  # It may share its entries with the user's.
        array.sum_duplicates()
    return array


def column_norms(array: Any) -> np.ndarray:
    """The l2 norm of each column of a dense or CSC array. Refuses entries that are not finite."""
    with np.errstate(all="ignore"):
        if sparse.issparse(array):
            filled, squares = np.diff(array.indptr) > 0, np.zeros(array.shape[1])
            terms = (array.data * array.data.conj()).real[: array.nnz]
            squares[filled] = np.add.reduceat(terms, array.indptr[:-1][filled])
        else:
            parts = (array.real, array.imag) if array.dtype.kind == "c" else (array,)
            squares = np.sum([np.einsum("ij,ij->j", part, part) for part in parts], axis=0)
    norms = np.sqrt(squares)
    if not array.size or _SAFE_NORMS[0] < norms.max() < _SAFE_NORMS[1]:
        return norms
    inputs.check_finite("A", array)
    peak = abs(array).max()
    return peak * column_norms(array / peak) if peak else norms


def _probed_norms(operator: Operator) -> np.ndarray:
    """Column norms from products with random signs: one norm for all, unless they plainly vary."""
    m, n = operator.shape
    if operator.even_columns:
        return np.full(n, operator.column_norm if isinstance(operator, Graph) else 1.0)
    stream, squares, peak = random_stream("column norms", 0), np.zeros(n), 0.0
    for count in range(1, _ALL_PROBES + 1):
        probe = np.abs(operator.rmatvec(random_signs(stream, m)))
        peak = peak or probe.max() or 1.0
        squares += (probe / peak) ** 2
        if count == _FIRST_PROBES:
            # Equal norms make the squares chi-squared, with a relative variance of 2 / count.
            mean = squares.mean()
            if squares.var() <= 1.5 * (2 / count) * mean**2:
                return np.full(n, peak * math.sqrt(mean / count))
    squares[squares < inputs.DOUBLE * squares.max()] = 0  # A transform's rounding, not a column.
    return peak * np.sqrt(squares / _ALL_PROBES)

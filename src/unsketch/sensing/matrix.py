"""Any matrix or operator behind one interface, with its columns scaled to unit norm.

Solvers see only the scaled matrix, so no method depends on the units of A or of its columns.
"""

import dataclasses
import functools
import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import norm

from unsketch.runtime.checks import whole_number
from unsketch.sensing import inputs
from unsketch.sensing.operators.base import (
    Operator,
    random_signs,
    random_stream,
    real_product,
)
from unsketch.sensing.operators.bases import Basis
from unsketch.sensing.operators.dense import Dense
from unsketch.sensing.operators.foreign import ForeignOperator
from unsketch.sensing.operators.foreign_products import is_operator
from unsketch.sensing.operators.instrument import Instrument
from unsketch.sensing.operators.real_linear import Mirrored, Stacked, complex_rows, real_rows
from unsketch.sensing.operators.sparse import Graph
from unsketch.sensing.operators.transforms import PartialTransform
from unsketch.sensing.solution import Answer, with_rounding
from unsketch.sensing.transform_gram import TransformGram

_SMALL_ENTRIES = 2**17  # Writing out an operator this small costs less than solving with it.
_SAFE_NORMS = 1e-140, 1e140  # Outside, squares underflow or overflow.
_FIRST_PROBES, _ALL_PROBES = 4, 128  # 128 probes give each column's norm to about 6%.


class Matrix:
    """``A / norms``. A zero column stays zero, and its norm counts as that of the largest.

    With ``scale`` off, as an image needs, all columns are divided by one number.

    With ``real``, the unknown is real, so complex rows of A or ``y`` become twice as many real
    ones. Solvers never see that: `measurements` and `restored` translate on the way in and out.

    Attributes
    ----------
    stored
        A as a dense or CSC array, or None if it is known only by ``operator``.
    precision
        The relative rounding error of A's entries, as the user holds them.
    stacked
        Whether each of the user's rows has become two, by `real_rows`.
    given_shape
        The shape of A as the user holds it.
    """

    def __init__(self, A: Any, real: bool = False, y: Any = None, scale: bool = True) -> None:
        self.stored: Any = None
        self.operator: Any = None
        self.precision = inputs.precision_of(A)
        if isinstance(A, Dense):
            self.stored = A.matrix
        elif isinstance(A, Graph | PartialTransform | Basis | Instrument):
            self.operator, self.precision = A, A.precision
        elif is_operator(A):
            self.operator = ForeignOperator(A).checked()
            self.precision = self.operator.precision
        else:
            self.stored = _stored(A)
        self._rewrite(real, y)
        source = self.operator if self.stored is None else self.stored
        self.shape: tuple[int, int] = source.shape
        self.is_complex = source.dtype.kind == "c"
        self.is_sparse = isinstance(source, Graph) or sparse.issparse(source)
        if self.stored is None and math.prod(self.shape) <= _SMALL_ENTRIES:
            self.write_out()
        norms = np.ones(self.shape[1])
        if self.stored is not None:
            measured = column_norms(self.stored)
            norms = measured if scale else norms * measured.max()
        elif scale:
            norms = _probed_norms(source)
        self.norms = np.where(norms > 0, norms, norms.max() or 1.0)
        self._inverse_norms = 1 / self.norms

    def _rewrite(self, real: bool, y: Any) -> None:
        """Make a map that is linear over the reals only into a real or a complex matrix."""
        source = self.operator if self.stored is None else self.stored
        foreign = source if isinstance(source, ForeignOperator) else None
        self.given_shape: tuple[int, int] = source.shape
        self._output_shape = foreign.output_shape if foreign else source.shape[:1]
        self.stacked = self._mirrored = False
        if foreign and not foreign.complex_linear and not real:
            complex_y = y is not None and bool(inputs.numbers("y", y).imag.any())
            self.stacked, self._mirrored = complex_y or not foreign.real_output, True
            self.operator = Mirrored(Stacked(source, keep_complex=True) if self.stacked else source)
        elif real or (foreign and foreign.real_input):
            complex_y = y is not None and inputs.numbers("y", y).dtype.kind == "c"
            self.stacked = source.dtype.kind == "c" or complex_y
            if self.stacked and (self.stored is not None or isinstance(source, Graph)):
                entries = source.tosparse() if self.stored is None else source
                self.stored, self.operator = _stored(real_rows(entries)), None
            elif self.stacked:
                self.operator = Stacked(source)

    def measurements(self, y: Any) -> np.ndarray:
        """Check the user's ``y``, and give it one entry for each row of this matrix."""
        array = inputs.numbers("y", y)
        if array.shape == self._output_shape and len(array) != self.given_shape[0]:
            array = array.ravel()  # SigPy and PyLops give products the shape of an image.
        array = inputs.measurements(array, self.given_shape)
        return real_rows(array) if self.stacked else array

    def sparsity(self, k: Any) -> int:
        """Check the user's number of non-zeros, and return how many columns they take."""
        return whole_number("k", k, high=self.given_shape[1]) * (1 + self._mirrored)

    def per_column(self, values: np.ndarray) -> np.ndarray:
        """Spread a value for each of the user's unknowns over the columns of this matrix."""
        return np.tile(values, 2) if self._mirrored else values

    def restored(self, solution: Answer) -> Answer:
        """A solution for this matrix as one for the user's A."""
        x, dual, rounding = solution.x, solution.dual, solution.rounding
        errors = solution.standard_errors
        if self._mirrored:
            if errors is not None:  # The halves estimate x and its conjugate.
                ratio = norm(Mirrored.unknown(x)) / (norm(x) or 1)
                errors = ratio * np.hypot(*np.split(errors, 2))
            x, dual = Mirrored.unknown(x), None if dual is None else dual.real / 2
            if isinstance(rounding, np.ndarray) and len(rounding) > len(x):
                rounding = np.maximum(*np.split(rounding, 2))
        if self.stacked and dual is not None:
            dual = complex_rows(dual)
        outliers = solution.outliers
        if self.stacked:
            outliers = np.unique(outliers % (self.given_shape[0] * math.prod(x.shape[1:])))
        solution = dataclasses.replace(
            solution, x=x, dual=dual, standard_errors=errors, outliers=outliers
        )
        return with_rounding(solution, rounding)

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

    def adjoint_of_each(self, vectors: np.ndarray) -> np.ndarray:
        """The `adjoint` of each column of ``vectors``."""
        if self.stored is None:
            products = [self.adjoint(vector) for vector in vectors.T]
            return np.reshape(products, (len(products), self.shape[1])).T
        return adjoint_product(self.stored, vectors) * self._inverse_norms[:, None]

    def dense_columns(self, indices: np.ndarray) -> np.ndarray:
        """Some columns as a dense array, at a product each if they are not available."""
        if self.has_columns:
            return dense(self.columns(indices))
        products = [self.forward(np.eye(1, self.shape[1], index)[0]) for index in indices]
        return np.reshape(products, (len(products), self.shape[0])).T

    def columns(self, indices: Any) -> Any:
        """Some columns as a new array, dense or CSC."""
        if self.stored is None:
            return scaled(self.operator.tosparse(indices), self._inverse_norms[indices])
        return scaled(self.stored[:, indices], self._inverse_norms[indices])

    @functools.cached_property
    def gram(self) -> TransformGram | None:
        """The inner products of columns that are not stored, where a formula gives them."""
        return TransformGram.of(self.operator) if self.stored is None else None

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

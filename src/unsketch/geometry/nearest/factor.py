"""A small matrix F with |F x| = |A x| for every x, and as many rows as A has rank."""

import functools

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from unsketch.errors import InputError
from unsketch.geometry import arrays

# A column this close to the span of the others, relative to its own length, counts as dependent.
# Columns that are dependent but for rounding come to 1e-15 or so.
DEPENDENT = 1e-13
_GRAM_PIVOT = 1e-10  # The Gram matrix squares lengths, so its pivots keep 6 digits at this size.
_SQUARES = (1e-280, 1e280)  # Squared lengths that neither underflow nor overflow in a sum.


class Factor:
    """A pivoted triangular factor of a matrix whose columns are first scaled to unit length.

    It comes from the Gram matrix where that is accurate, and from the slower QR elsewhere.
    """

    def __init__(self, A: arrays.Matrix) -> None:
        if A.shape[0] < A.shape[1] or not self._from_gram(A):
            self._from_qr(A)

    def _keep(self, upper: np.ndarray, order: np.ndarray, rank: int) -> None:
        self.rank, self._order = rank, order
        self._square = np.asfortranarray(np.triu(upper[:rank, :rank]))
        self._beyond = upper[:rank, rank:]

    def _from_gram(self, A: arrays.Matrix) -> bool:
        d = A.shape[1]
        gram = np.zeros((d, d))
        with np.errstate(over="ignore", invalid="ignore"):
            for _, block in arrays.product_blocks(A, least=4 * d):
                gram += arrays.dense(block.T @ block)
        squares = gram.diagonal()
        tiny = np.flatnonzero(squares < _SQUARES[0])
        if not squares.max() < _SQUARES[1] or (len(tiny) and abs(A[:, tiny]).max() > 0):
            return False
        self.lengths = np.sqrt(squares)
        gram /= self._scales
        gram /= self._scales[:, None]
        upper, pivots, rank, _ = lapack.dpstrf(gram.T, tol=_GRAM_PIVOT, overwrite_a=True)
        self._keep(upper, pivots - 1, rank)
        if rank == d:
            return True
        # The dropped columns may be only nearly dependent. A mixture of them tells, on A itself.
        mixture = np.zeros(d)
        mixture[self._order[rank:]] = weights = np.random.default_rng(0).standard_normal(d - rank)
        null = mixture / self._scales - self.solve(self._beyond @ weights)
        missed = [arrays.length(block @ null) for _, block in arrays.product_blocks(A)]
        return arrays.length(np.array(missed)) <= DEPENDENT * arrays.length(weights)

    def _from_qr(self, A: arrays.Matrix) -> None:
        arrays.check_finite("A", A)
        upper = np.empty((0, A.shape[1]))
        for _, block in arrays.row_blocks(A, least=4 * A.shape[1]):
            stacked = np.concatenate([upper, arrays.dense(block)])
            _, upper = scipy.linalg.qr(stacked, overwrite_a=True, mode="raw", check_finite=False)
        self.lengths = np.hypot.reduce(upper, axis=0, initial=0)
        if not np.isfinite(self.lengths).all():
            raise InputError("A has columns too long for float64; scale it down")
        upper, order = scipy.linalg.qr(upper / self._scales, mode="r", pivoting=True)
        self._keep(upper, order, int(np.count_nonzero(np.abs(upper.diagonal()) > DEPENDENT)))

    @property
    def _scales(self) -> np.ndarray:
        return np.where(self.lengths > 0, self.lengths, 1)

    @functools.cached_property
    def matrix(self) -> np.ndarray:
        """F, with its columns in the order of A's."""
        return np.hstack([self._square, self._beyond])[:, np.argsort(self._order)] * self.lengths

    def whiten(self, products: np.ndarray) -> np.ndarray:
        """Given A^T v, return the c with F^T c = A^T v: v's projection, in orthonormal terms."""
        kept = (products.T / self._scales).T[self._order[: self.rank]]
        return scipy.linalg.solve_triangular(self._square, kept, trans="T", check_finite=False)

    def solve(self, target: np.ndarray) -> np.ndarray:
        """Return an x with F x = ``target``. It is zero on the dependent columns."""
        x = np.zeros(len(self._order))
        x[self._order[: self.rank]] = scipy.linalg.solve_triangular(
            self._square, target, check_finite=False
        )
        return x / self._scales

    def unexplained(self, products: np.ndarray) -> float:
        """Given A^T v, return what the dependent columns see of v that the others do not."""
        if products[self.lengths == 0].any():
            return np.inf
        seen = (products / self._scales)[self._order[self.rank :]]
        return float(np.abs(seen - self._beyond.T @ self.whiten(products)).max(initial=0))

"""Least squares on a changing set of columns.

Where the columns can be had and are not too many, their Gram matrix is kept with its Cholesky
factor. Otherwise conjugate gradients do the same work with products alone.
"""

from typing import Any

import numpy as np
from scipy import linalg, sparse

from unsketch.sensing.matrix import Matrix, dense
from unsketch.sensing.operators.base import real_product

# Past these sizes a factorisation was slower than conjugate gradients, for dense and sparse A.
_MOST_FACTORED = {False: 3000, True: 1200}
_DEPENDENT = 1e-11  # A column this near the others' span, in squared distance, adds only rounding.
_WELL_APART = 1e-4  # The same, from which an unpivoted factor is sure to be sound.
_NEARLY_ORTHOGONAL = 0.7  # And from which one solve is exact to rounding.
_FEW_BY_FORMULA = 100  # Columns. More are added only by a search, which needs no exact fit.
_WORTH_KEEPING = 200  # Columns at the start of a factor. Fewer are quick to factor again.
_MOST_STEPS = 300  # Enough for 13 digits at a condition number of 20.
_SAMPLED_FROM, _STRIDE = 10_000, 31


class Span:
    """The columns ``indices`` of a matrix. Coefficients are in that order."""

    def __init__(self, matrix: Matrix, factored: bool = True) -> None:
        self._matrix, self.indices = matrix, np.empty(0, np.intp)
        self.factored = factored and matrix.has_columns
        self._hold(matrix.columns(self.indices) if matrix.has_columns else None)
        self._gram = self._factor = np.empty((0, 0), complex if matrix.is_complex else float)

    @classmethod
    def of(cls, matrix: Matrix, indices: np.ndarray) -> "Span":
        """All of the columns ``indices``, independent or not."""
        span = cls(matrix, factored=False)
        span.add(indices)
        return span

    def _hold(self, block: Any) -> None:
        self._block = block
        self._transpose = None if block is None else block.T  # SciPy takes long to make this view.

    def __len__(self) -> int:
        return len(self.indices)

    def add(self, indices: np.ndarray) -> np.ndarray:
        """Append columns, and return the positions in ``indices`` of the ones that were taken.

        A factored span takes only columns that keep it linearly independent.
        """
        self.factored &= len(self) + len(indices) <= _MOST_FACTORED[self._matrix.is_sparse]
        self.factored &= self._block is not None or len(indices) <= _FEW_BY_FORMULA
        taken = np.arange(len(indices))
        if self._block is None and self.factored and len(indices):
            taken = self._extend_factor(
                *(self._by_formula(indices, at) for at in (self.indices, indices))
            )
        elif self._block is not None and len(indices):
            block = self._matrix.columns(indices)
            if self.factored:
                adjoint = block.conj().T
                taken = self._extend_factor(dense(adjoint @ self._block), dense(adjoint @ block))
                block = block[:, taken]
            if sparse.issparse(block):
                self._hold(sparse.hstack([self._block, block], format="csc"))
            else:
                self._hold(np.vstack([self._block.T, block.T]).T)
        self.indices = np.concatenate([self.indices, indices[taken]])
        return taken

    def _by_formula(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        gram, norms = self._matrix.gram, self._matrix.norms
        assert gram is not None
        block = gram.block(rows, columns)
        return block if np.all(norms == 1) else block / np.outer(norms[rows], norms[columns])

    def factor(self) -> None:
        """Stop iterating, if a formula gives the Gram matrix and the columns are independent.

        That pays only for fits to full precision.
        """
        formula = self._matrix.gram
        if (
            self.factored
            or self._block is not None
            or not formula
            or not 0 < len(self) <= formula.most
        ):
            return
        gram = self._by_formula(self.indices, self.indices).T.conj()  # The same, as LAPACK lays it.
        factor, failed = linalg.get_lapack_funcs("potrf", (gram,))(gram, lower=True)
        if not failed and factor.diagonal().real.min() ** 2 > _WELL_APART:
            self._gram, self._factor, self.factored = gram, factor, True

    def _extend_factor(self, across: np.ndarray, own: np.ndarray) -> np.ndarray:
        """From the new columns' inner products with the old ones, and with each other."""
        below = half_solve(self._factor, across.conj().T).conj().T
        rest = own - below @ below.conj().T
        if rest.diagonal().real.max() <= _DEPENDENT:
            return np.empty(0, np.intp)
        pivoted_cholesky = linalg.get_lapack_funcs("pstrf", (rest,))
        corner, order, rank, _ = pivoted_cholesky(rest, _DEPENDENT, lower=True)
        taken = order[:rank] - 1
        self._gram = _bordered(self._gram, across[taken], own[np.ix_(taken, taken)])
        self._factor = _bordered(self._factor, below[taken], corner[:rank, :rank])
        return taken

    def keep(self, mask: np.ndarray) -> None:
        """Drop the columns where ``mask`` is False."""
        if mask.all():
            return
        kept = np.flatnonzero(mask)
        self.indices = self.indices[kept]
        if self._block is not None:
            self._hold(self._block[:, kept])
        if self.factored and (first := int(mask.argmin())) >= _WORTH_KEEPING:
            self._keep_tail(first, kept[first:])
        elif self.factored:
            self._gram = self._gram.T[kept].T[kept]
            factor, failed = linalg.get_lapack_funcs("potrf", (self._gram,))(self._gram, lower=True)
            self._factor, self.factored = factor, not failed

    def _keep_tail(self, first: int, tail: np.ndarray) -> None:
        """Refactor only the columns ``tail``, which follow the ``first`` ones that stay."""
        below, corner = self._factor[tail, :first], self._gram[np.ix_(tail, tail)]
        self._gram = _bordered(self._gram[:first, :first], self._gram[tail, :first], corner)
        if len(tail):
            rest = corner - below @ below.conj().T
            corner, failed = linalg.get_lapack_funcs("potrf", (rest,))(rest, lower=True)
            self.factored = not failed
        self._factor = _bordered(self._factor[:first, :first], below, corner)

    def scatter(self, coefficients: np.ndarray) -> np.ndarray:
        """The signal of length n that has these coefficients."""
        x = np.zeros(self._matrix.shape[1], coefficients.dtype)
        x[self.indices] = coefficients
        return x

    def forward(self, coefficients: np.ndarray) -> np.ndarray:
        """The combination of the columns."""
        if self._block is None:
            return self._matrix.forward(self.scatter(coefficients))
        return real_product(self._block, coefficients)

    def adjoint(self, y: np.ndarray) -> np.ndarray:
        """The inner product of each column with ``y``."""
        if self._block is None:
            return self._matrix.adjoint(y)[self.indices]
        return real_product(self._transpose, y.conj()).conj()

    def solve(self, values: np.ndarray) -> np.ndarray:
        """Apply the inverse of the Gram matrix. Only for a factored span."""
        return half_solve(self._factor, half_solve(self._factor, values), adjoint=True)

    @property
    def _needs_refining(self) -> bool:
        """Whether a second solve is worth its products. Those with stored columns are cheap."""
        pivots = self._factor.diagonal().real
        return self._block is not None or pivots.min(initial=1) ** 2 < _NEARLY_ORTHOGONAL

    def fit(
        self, y: np.ndarray, start: np.ndarray, goal: float, slack: float = 1e-7
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the least-squares coefficients and their residual.

        Iteration from ``start`` ends early at a residual of ``goal``, or once the gradient is
        below ``slack`` times the residual.
        """
        if self.factored:
            x = self.solve(self.adjoint(y))
            if self._needs_refining:
                x += self.solve(self.adjoint(y - self.forward(x)))  # Undoes the squared condition.
            return x, y - self.forward(x)
        x, residual = start.copy(), y - self.forward(start)
        direction, previous = np.zeros_like(x), 1.0
        for _ in range(_MOST_STEPS):
            if (remaining := energy(residual)) <= goal**2:
                break
            gradient = self.adjoint(residual)
            if (slope := energy(gradient)) <= slack**2 * remaining:
                break
            direction, previous = gradient + slope / previous * direction, slope
            image = self.forward(direction)
            length = slope / energy(image)
            x += length * direction
            residual -= length * image
        return x, residual

    def interpolate(
        self, values: np.ndarray, start: np.ndarray, error: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return z and ``forward(z)``, the shortest vector whose `adjoint` is ``values``.

        Iteration from ``start`` ends once no inner product is off by more than ``error``.
        """
        if self.factored:
            z = self.solve(values)
            vector = self.forward(z)
            if not self._needs_refining:
                return z, vector
            correction = self.solve(values - self.adjoint(vector))
            return z + correction, vector + self.forward(correction)
        z, vector = start.copy(), self.forward(start)
        miss, direction, previous = values - self.adjoint(vector), np.zeros_like(z), 1.0
        for _ in range(_MOST_STEPS):
            if np.abs(miss).max(initial=0) <= error:
                break
            slope = energy(miss)
            direction, previous = miss + slope / previous * direction, slope
            image = self.forward(direction)
            if (curvature := energy(image)) <= _DEPENDENT * energy(direction):
                break  # The columns are dependent, and no vector has these inner products.
            z += slope / curvature * direction
            vector += slope / curvature * image
            miss -= slope / curvature * self.adjoint(image)
        return z, vector


def half_solve(factor: np.ndarray, values: np.ndarray, adjoint: bool = False) -> np.ndarray:
    """Solve with a lower triangular ``factor``, or with its adjoint."""
    if not values.size:
        return values
    if values.dtype.kind == "c" and factor.dtype.kind != "c":
        real, imaginary = (half_solve(factor, part, adjoint) for part in (values.real, values.imag))
        return real + 1j * imaginary
    # On small supports, SciPy's solve_triangular spends most of its time on its arguments.
    solve = (
        linalg.lapack.ztrtrs
        if "c" in (factor.dtype.kind, values.dtype.kind)
        else linalg.lapack.dtrtrs
    )
    return solve(factor, values, lower=True, trans=2 * adjoint)[0]


def _bordered(old: np.ndarray, below: np.ndarray, corner: np.ndarray) -> np.ndarray:
    """A lower triangle with rows added. What lies above the diagonal is never read."""
    size = len(old)
    new = np.zeros((size + len(corner),) * 2, old.dtype, order="F")
    new[:size, :size], new[size:, :size], new[size:, size:] = old, below, corner
    return new


def overlaps(matrix: Matrix, indices: np.ndarray) -> np.ndarray:
    """Some rows of ``A^H A``."""
    if matrix.stored is not None:
        return dense(matrix.columns(indices).conj().T @ matrix.stored) / matrix.norms
    units = (np.eye(1, matrix.shape[1], index)[0] for index in indices)
    return np.array([matrix.adjoint(matrix.forward(unit)).conj() for unit in units])


def energy(vector: np.ndarray) -> float:
    """The squared l2 norm."""
    return float(np.vdot(vector, vector).real)


def largest(scores: np.ndarray, count: int, above: float = 0.0) -> np.ndarray:
    """The indices, ascending, of the ``count`` largest scores among those over ``above``."""
    if len(scores) >= _SAMPLED_FROM:  # A sample gives a cut that leaves few scores to rank.
        sample, rank = scores[::_STRIDE], 2 * count // _STRIDE + 8
        if rank < len(sample) and (cut := np.partition(sample, -rank)[-rank]) > above:
            above = cut if np.count_nonzero(scores > cut) >= count else above
    indices = (scores > above).nonzero()[0]
    if len(indices) <= count:
        return indices
    return np.sort(indices[(-scores[indices]).argpartition(count)[:count]])

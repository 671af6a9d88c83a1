"""Orthogonal matching pursuit on many right-hand sides at once.

All take their steps together, so a step is one matrix product and a few array operations. Each
keeps an orthonormal basis of its chosen columns, by Gram-Schmidt.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import norm

from unsketch.sensing.operators.base import random_stream

_ORTHOGONAL = 1e-10  # A residual that leans this little towards every column cannot be shortened.
_DEPENDENT = 3e-6  # A column this near the span of the others adds only rounding.
_NEGLIGIBLE = 1e-9  # Of y. Rounding leaves coefficients below this on columns that are not needed.
_IN_SPAN = 1e-10


@dataclass(frozen=True)
class Fits:
    """A row for each signal: its columns, their coefficients, and the norm of its residual.

    A signal that needs fewer columns has coefficients of zero for the rest.
    """

    indices: np.ndarray
    values: np.ndarray
    residuals: np.ndarray

    def take(self, where: np.ndarray, other: "Fits", better: np.ndarray) -> None:
        """Replace the signals ``where`` by those of ``other`` that are ``better``."""
        for ours, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            ours[where[better]] = theirs[better]


class Pursuit:
    """The pursuit of the unit rows of ``signals`` among the unit rows of ``atoms``.

    A signal stops at a residual of its ``goals``. One that is within ``allowed`` also stops once
    what is left looks like rounding.
    """

    def __init__(
        self,
        atoms: np.ndarray,
        signals: np.ndarray,
        goals: np.ndarray,
        allowed: np.ndarray,
        most: int,
    ) -> None:
        self._atoms, self._signals, self._goals, self._allowed = atoms, signals, goals, allowed
        count, m = signals.shape
        self._adjoint = np.ascontiguousarray(atoms.conj().T)
        self._residuals, self._going = signals.copy(), np.ones(count, bool)
        self._indices = np.zeros((count, most), np.intp)
        self._taken = np.zeros((count, most), bool)
        self._bases = np.zeros((count, most, m), signals.dtype)
        # The chosen columns are ``triangles^T bases``, and the fit is ``heights^T bases``.
        self._triangles = np.tile(np.eye(most, dtype=signals.dtype), (count, 1, 1))
        self._heights = np.zeros((count, most), signals.dtype)
        self._size = self.steps = 0

    def grow(self, most: int) -> None:
        """Add the column that best matches each residual, until ``most`` have been added."""
        (n, m), everyone = self._atoms.shape, np.arange(len(self._signals))
        for size in range(self._size, most):
            misfits = lengths(self._residuals)
            self._going &= misfits > self._goals
            if not self._going.any():
                return
            leanings = np.abs(self._residuals @ self._adjoint)
            leanings[everyone[:, None], self._indices[:, :size]] = 0
            best = leanings.argmax(axis=1)
            chance = np.where(misfits <= self._allowed, np.sqrt(2 * np.log(2 * n) / m), _ORTHOGONAL)
            self._going &= leanings[everyone, best] > misfits * np.where(
                self._goals < self._allowed, chance, _ORTHOGONAL
            )
            column, along = _projected(self._atoms[best], self._bases[:, :size])
            if (length := lengths(column)).min() < 0.1:  # Cancellation has cost digits.
                column, again = _projected(column, self._bases[:, :size])
                along, length = along + again, lengths(column)
            going = self._going = self._going & (length > _DEPENDENT)
            length = np.where(going, length, 1)
            column = self._bases[:, size] = column * (going / length)[:, None]
            height = self._heights[:, size] = np.einsum("ij,ij->i", column.conj(), self._residuals)
            self._residuals -= height[:, None] * column
            self._triangles[:, :size, size] = along * going[:, None]
            self._triangles[:, size, size] = length
            self._indices[:, size], self._taken[:, size] = best, going
            self._size, self.steps = size + 1, self.steps + int(going.sum())

    def fits(self, width: int) -> Fits:
        """The least-squares fits so far, in ``width`` places, without entries of rounding."""
        values = np.zeros((len(self._signals), width), self._signals.dtype)
        for place in reversed(range(self._size)):
            row = self._triangles[:, place]
            known = np.einsum("ij,ij->i", row[:, place + 1 : width], values[:, place + 1 :])
            values[:, place] = (self._heights[:, place] - known) / row[:, place]
        fits = Fits(self._indices[:, :width].copy(), values, lengths(self._residuals))
        return self.without_rounding(fits)

    def without_rounding(self, fits: Fits) -> Fits:
        """Drop from exact fits the columns that were chosen wrongly, and are not needed."""
        sizes = np.abs(fits.values)
        kept = sizes > np.maximum(np.minimum(fits.residuals, self._allowed), _NEGLIGIBLE)[:, None]
        exact = (fits.residuals <= self._allowed) & (self._goals < self._allowed)
        if len(where := np.flatnonzero(exact & (kept != (sizes > 0)).any(axis=1))):
            cleaned = self._refitted(where, fits.indices[where], kept[where])
            fits.take(where, cleaned, cleaned.residuals <= self._allowed[where])
        return fits

    def cut_to(self, k: int, where: np.ndarray) -> Fits:
        """The fits of the signals ``where`` on their k columns with the largest coefficients."""
        whole = self.fits(self._indices.shape[1])
        sizes = np.abs(whole.values[where])
        places = np.argsort(-sizes, axis=1)[:, :k]
        indices = np.take_along_axis(whole.indices[where], places, axis=1)
        return self._refitted(where, indices, np.take_along_axis(sizes, places, axis=1) > 0)

    def _refitted(self, where: np.ndarray, indices: np.ndarray, kept: np.ndarray) -> Fits:
        blocks, residuals = self._atoms[indices], self._signals[where]
        blocks[~kept] = 0
        grams = blocks.conj() @ blocks.transpose(0, 2, 1)
        places = np.arange(indices.shape[1])
        grams[:, places, places] += ~kept + 1e-15
        values = np.zeros(indices.shape, residuals.dtype)
        for _ in range(2):  # The second pass undoes the squared condition.
            change = np.linalg.solve(grams, blocks.conj() @ residuals[:, :, None])[:, :, 0]
            values, residuals = values + change, residuals - (change[:, None] @ blocks)[:, 0]
        return Fits(indices, values, lengths(residuals))

    def has_stand_in(self, fits: Fits, where: np.ndarray) -> np.ndarray:
        """For the signals ``where``, whether another column lies in the span of their own."""
        indices, kept = fits.indices[where], fits.values[where] != 0
        probe = random_stream("isolation", 0).standard_normal(self._atoms.shape[1])
        blocks = self._atoms[indices] * kept[:, :, None]
        grams = blocks.conj() @ blocks.transpose(0, 2, 1)
        grams[:, range(kept.shape[1]), range(kept.shape[1])] += ~kept + 1e-15
        shares = np.linalg.solve(grams, (blocks.conj() @ probe)[:, :, None])
        outside = probe - (shares.transpose(0, 2, 1) @ blocks)[:, 0]
        inside = np.abs(outside @ self._adjoint) < _IN_SPAN * norm(probe) / np.sqrt(np.size(probe))
        inside[:, ~self._atoms.any(axis=1)] = False
        inside[np.nonzero(kept)[0], indices[kept]] = False
        return inside.any(axis=1)


def lengths(rows: np.ndarray) -> np.ndarray:
    """The l2 norm of each row."""
    return np.sqrt(np.einsum("ij,ij->i", rows.conj(), rows).real)


def _projected(columns: np.ndarray, bases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What each row of ``columns`` has outside its own basis, and its coordinates inside."""
    along = (bases @ columns.conj()[:, :, None])[:, :, 0].conj()
    return columns - (along[:, None] @ bases)[:, 0], along

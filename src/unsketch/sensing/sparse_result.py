"""What a method that chooses its own measurements gives back."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class SparseResult:
    """The largest entries of a vector of length ``n``, sorted by magnitude.

    Attributes
    ----------
    indices, values
        At most k entries. One that is zero, or lost in the rest of the vector, is left out.
    errors
        The 95% half-width of each value; zero where it was read directly, with no noise.
    n
        The length of the vector.
    measurements
        Calls of ``measure``, or samples of the signal read.
    residual
        An estimate of the l2 norm of the vector minus this answer.
    method
        ``"sparse"``, or ``"full"`` if the whole vector was read. ``note`` then says why.
    converged
        False if the search was cut short, or failed its check, so that entries may be missing.
    note
        What else to know about this answer. Often empty.
    warning
        Empty unless the answer failed a check. Then it says how wrong it may be, as does ``note``.

    Examples
    --------
    >>> x = np.zeros(100_000)
    >>> x[[70, 4_000]] = 2, -5
    >>> found = us.sensing.adaptive_recover(lambda at, weights: weights @ x[at], len(x), k=2)
    >>> found.indices.tolist(), found.values.round(6).tolist()
    ([4000, 70], [-5.0, 2.0])
    """

    indices: np.ndarray
    values: np.ndarray
    errors: np.ndarray
    n: int
    measurements: int
    residual: float
    method: str = "sparse"
    converged: bool = True
    note: str = ""
    warning: str = ""

    def to_dense(self) -> np.ndarray:
        """Return the answer as an array of length ``n``."""
        dense = np.zeros(self.n, self.values.dtype)
        dense[self.indices] = self.values
        return dense

    def __repr__(self) -> str:
        return (
            f"<SparseResult: {len(self.indices)} of {self.n} entries from {self.measurements} "
            f"measurements, residual {self.residual:.3g}{'; ' if self.note else ''}{self.note}>"
        )

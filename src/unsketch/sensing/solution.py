"""What every solver gives back."""

import os
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Solution:
    """An answer to ``A x = y``, and how far it can be trusted.

    With several right-hand sides, ``x`` and ``dual`` have one column for each, ``residual`` and
    ``gap`` are those of the worst one, and ``iterations`` is the total.

    Attributes
    ----------
    x
        The signal, as float64 or complex128.
    converged
        Whether the solver met its goal. False only with ``strict=False``, or inside an error.
    residual
        The l2 norm of ``A x - y``.
    iterations
        Steps taken, over all the methods that were tried.
    method
        The method that found ``x``.
    dual, gap
        The proof that ``x`` has the least l1 norm, or None where there is none. ``A^H dual`` is
        at most 1 in magnitude, so no signal that fits has an l1 norm below
        ``Re <dual, y> - noise * |dual|``. ``gap`` is the relative distance of x from that bound.
    note
        What else to know about this answer, or why the solver stopped. Often empty.
    """

    x: np.ndarray
    converged: bool
    residual: float
    iterations: int
    method: str
    dual: np.ndarray | None = None
    gap: float | None = None
    note: str = ""

    @property
    def proved(self) -> bool:
        """Whether ``dual`` proves that ``x`` is an l1 minimiser, to the tolerance asked for."""
        return self.converged and self.gap is not None

    @property
    def support(self) -> np.ndarray:
        """The indices at which ``x``, or any column of it, is not zero."""
        return np.flatnonzero(self.x.reshape(len(self.x), -1).any(axis=1))

    @property
    def verdict(self) -> str:
        """One line on whether the answer is proved, and what else is known of it."""
        if not self.converged:
            return f"not proved, and not converged: {self.note}"
        facts = f"{len(self.support):,} of {len(self.x):,} entries, residual {self.residual:.3g}"
        if self.proved:
            facts = f"proved: x has the least l1 norm, to a gap of {self.gap:.2g} ({facts})"
        else:
            facts = f"not proved: found by {self.method} ({facts})"
        return f"{facts}; {self.note}" if self.note else facts

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw ``x`` to a .png, .svg, .pdf or .jpg file. Needs the ``plot`` extra."""
        from unsketch.plot.solution import draw_solution

        draw_solution(path, self.x, self.verdict)

    def __repr__(self) -> str:
        facts = [f"{len(self.support)} of {len(self.x)} entries by {self.method}"]
        facts.append(f"residual {self.residual:.3g}")
        if self.gap is not None:
            facts.append(f"gap {self.gap:.2g}")
        facts.append(
            "proved" if self.proved else "converged" if self.converged else "NOT converged"
        )
        return f"<Solution: {', '.join(facts)}{'; ' if self.note else ''}{self.note}>"

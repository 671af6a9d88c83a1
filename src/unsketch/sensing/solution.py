"""What every solver gives back."""

import os
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TypeVar

import numpy as np

_LEAST_SHOWN = 1e-5  # A smaller error is rounding.


@dataclass(frozen=True, eq=False)
class Solution:
    """An answer to ``A x = y``, and how far it can be trusted.

    With several right-hand sides, ``x`` and ``dual`` have one column for each, ``residual``,
    ``gap`` and ``error`` are those of the worst one, ``iterations`` is the total, and ``outliers``
    index ``y.ravel()``. ``status`` and ``residuals`` tell the columns apart.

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
        The proof that ``x`` has the least ``objective``, or None where there is none. For the l1
        norm, ``A^H dual`` is at most 1 in magnitude, so no signal that fits has an l1 norm below
        ``Re <dual, y> - noise * |dual|``. ``gap`` is the relative distance of x from that bound.
    note
        What else to know about this answer, or why the solver stopped. Often empty.
    noise
        The l2 norm of the noise in y: the estimate after ``noise="auto"``, or else the bound that
        was given, or None. With several right-hand sides, an array with one for each.
    unique
        True if it is shown that no other signal that fits has so small an l1 norm. False if a
        second answer was found that fits as well. None if neither is known.
    status
        With several right-hand sides, a word for each: ``"fit"`` if it is within the noise,
        ``"approximate"`` if k entries leave more than that, or ``"failed"``. Otherwise None.
    residuals
        With several right-hand sides, the ``residual`` of each. Otherwise None.
    objective
        What ``dual`` proves to be least.
    shape
        The shape of the image that ``x`` holds, or None if ``x`` is a sparse signal.
    dust
        The older name of `rounding`.
    error
        An estimate of ``|x - truth| / |truth|``, or None where there is none. It is not a bound.
    outliers
        The indices into y of the readings that were set aside as wild.
    warning
        Empty if x can be trusted. Otherwise how wrong it may be, and why. ``note`` has it too.
    standard_errors
        The expected size of the error in each entry of ``x``, zeros included, or None.
    probabilities
        For pooled tests, the chance that each item is positive. Otherwise None.

    Examples
    --------
    >>> solution = us.sensing.recover([[1, 0, 2], [0, 1, 2]], [6, 6])
    >>> solution.support, solution.proved
    (array([2]), True)
    """

    x: np.ndarray
    converged: bool
    residual: float
    iterations: int
    method: str
    dual: np.ndarray | None = None
    gap: float | None = None
    note: str = ""
    noise: float | np.ndarray | None = None
    unique: bool | None = None
    status: np.ndarray | None = None
    residuals: np.ndarray | None = None
    objective: str = "l1 norm"
    shape: tuple[int, ...] | None = None
    dust: float | np.ndarray = field(default=0.0, repr=False)
    error: float | None = None
    _: KW_ONLY
    outliers: np.ndarray = field(default_factory=lambda: np.empty(0, np.intp))
    warning: str = ""
    standard_errors: np.ndarray | None = field(default=None, repr=False)
    probabilities: np.ndarray | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.warning and self.warning not in self.note:
            note = f"warning: {self.warning}{'; ' if self.note else ''}{self.note}"
            object.__setattr__(self, "note", note)

    @property
    def rounding(self) -> float | np.ndarray:
        """The size up to which an entry is left out of ``support``: one number, or one for each."""
        return self.dust

    @property
    def proved(self) -> bool:
        """Whether ``dual`` proves that ``x`` has the least ``objective``, to the ``tol`` asked."""
        return self.converged and self.gap is not None

    @property
    def support(self) -> np.ndarray:
        """The indices at which ``x``, or any column of it, is more than rounding."""
        present = np.abs(self.x) > self.rounding
        return np.flatnonzero(present if self.shape else present.reshape(len(present), -1).any(1))

    @property
    def verdict(self) -> str:
        """One line on whether the answer is proved, and what else is known of it."""
        if not self.converged:
            return f"not proved, and not converged: {self.note}"
        facts = f"{self._size}, residual {self.residual:.3g}"
        if self.error is not None and self.error >= _LEAST_SHOWN and not self.shape:
            facts += f", error about {100 * float(f'{self.error:.2g}'):g}%"
        if isinstance(self.noise, float) and self.noise:
            facts += f", noise {self.noise:.3g}"
        if self.proved:
            claim = f"proved: x has the least {self.objective}, to a gap of {self.gap:.2g}"
        else:
            claim = f"not proved: found by {self.method}"
        if self.unique is False:
            claim += ", but it is not unique"
        return f"{claim} ({facts}){'; ' if self.note else ''}{self.note}"

    @property
    def _size(self) -> str:
        if self.shape:
            return f"{' x '.join(f'{side:,}' for side in self.shape)} samples"
        return f"{len(self.support):,} of {len(self.x):,} entries"

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw ``x``. Needs the ``plot`` extra.

        Parameters
        ----------
        path
            The .png, .svg, .pdf or .jpg file to write.
        """
        from unsketch.plot.solution import draw_solution

        draw_solution(path, self.x, self.verdict)

    def __repr__(self) -> str:
        facts = [f"{self._size.replace(',', '')} by {self.method}", f"residual {self.residual:.3g}"]
        if self.gap is not None:
            facts.append(f"gap {self.gap:.2g}")
        facts.append(
            "proved" if self.proved else "converged" if self.converged else "NOT converged"
        )
        if self.unique is False:
            facts.append("not unique")
        return f"<Solution: {', '.join(facts)}{'; ' if self.note else ''}{self.note}>"


Answer = TypeVar("Answer", bound=Solution)


def with_rounding(solution: Answer, rounding: float | np.ndarray) -> Answer:
    """``solution`` with another `Solution.rounding`, which is stored under its released name."""
    return replace(solution, dust=rounding)

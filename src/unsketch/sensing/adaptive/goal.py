"""How large an entry must be before missing it could break the error bound.

Work in p-th powers. If no unread entry passes t, the best k-sparse answer beats ours by at most
the sum of max(0, t - f) over our k largest entries f. The bound holds while that gain is within
1 - (1 + eps)^-p of our own error. The error is measured, so no noise level is needed.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

# The share of the allowed gain that is spent; the rest absorbs the error of the measured error.
_SPENT = 0.6
# An entry that matters stands this far above a typical group, where 4 in 5 are found in a pass.
_CONTRAST = 2.0


@dataclass(frozen=True)
class Goal:
    """Return ``k`` entries with error within ``1 + eps`` of the best, in the l1 or l2 norm."""

    k: int
    eps: float
    norm: int

    def assess(self, known: Iterable[float], magnitudes: np.ndarray) -> tuple[float, int]:
        """Return the least entry that matters, and how many groups make it stand out.

        ``magnitudes`` are those of groups that partition the unread entries. Their squares sum
        to the squared l2 norm on average, and their sum is at most the l1 norm.
        """
        ranked = np.sort(np.abs(np.r_[np.zeros(self.k), list(known)]))
        dropped, kept = ranked[: -self.k], ranked[-self.k :]
        scale = max(magnitudes.max(), dropped.max(initial=0))
        if scale == 0:
            return 0.0, 0
        with np.errstate(over="ignore"):
            unread = np.sum((magnitudes / scale) ** self.norm)
            error = unread + np.sum((dropped / scale) ** self.norm)
            gain = -_SPENT * math.expm1(-self.norm * math.log1p(self.eps)) * error
            # Water-filling: the level over the j smallest kept entries, at the j where it is least.
            levels = (gain + np.cumsum((kept / scale) ** self.norm)) / np.arange(1, self.k + 1)
            level = levels.min()
            groups = min(_CONTRAST**self.norm * unread / level, 2.0**62)
        return float(scale * level ** (1 / self.norm)), math.ceil(groups)

"""Yes/no tests of pools."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from unsketch.errors import InputError
from unsketch.sensing.readings.base import Readings, refuse


@dataclass(frozen=True)
class Pools(Readings):
    """A pool reads 1 if any of its items is positive, but for these chances of a wrong test."""

    false_positive: float = 0.0
    false_negative: float = 0.0
    known: bool = False  # Whether the user gave the chances.

    @classmethod
    def wrong_at(cls, noise: Any) -> "Pools":
        """From the user's one chance of a wrong test, or pair of them."""
        rates = np.asarray(noise)
        numbers = rates.dtype.kind in "iuf" and rates.shape in ((), (2,))
        if not numbers or not np.all((rates >= 0) & (rates < 0.5)):
            raise InputError(
                "for pools, --noise is the chance that a test is wrong, from 0 to under 0.5, or "
                f"those of a false positive and a false negative, not {noise!r}"
            )
        false_positive, false_negative = np.broadcast_to(rates, 2).tolist()
        return cls(false_positive, false_negative, known=True)

    def check(self, y: np.ndarray) -> None:
        rule = "a pool reads 1 or 0; compare y with the test's threshold, or leave out --model"
        refuse(y, ~np.isin(y, (0, 1)), rule)

    def chances(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The probability of each reading if its pool is clean, and if it is not."""
        clean = np.where(y > 0, self.false_positive, 1 - self.false_positive)
        return clean, np.where(y > 0, 1 - self.false_negative, self.false_negative)

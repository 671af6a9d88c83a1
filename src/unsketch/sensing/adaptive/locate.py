"""Finding the entry that dominates a group, in O(log log n) measurements.

Each entry of a group gets a random direction in the plane, and two measurements give the sum of
the entries along their directions. That sum points along the dominant entry, give or take the
rest of the group. Keeping only the entries that point that way also drops most of the noise, so
the next window is narrower still: the signal-to-noise ratio goes to its power 3/2 each round.
"""

import math
from dataclasses import dataclass

import numpy as np

from unsketch.sensing.adaptive.meter import Meter

# The noise across a direction has deviation noise / sqrt(2), so this keeps 2.8 deviations.
_WINDOW = 2.0
# A window that holds less than this share of its parent's magnitude has lost the entry.
_HELD = 0.4
_ROUNDING = 1e-12  # Of a float64 sum of millions of terms.


@dataclass(eq=False)
class Group:
    """Some entries of x, their directions, and their measured sum in the plane."""

    indices: np.ndarray
    _cos: np.ndarray
    _sin: np.ndarray
    _sum: complex
    rounding: float  # What subtraction may leave in the sum. A later pass is free of it.

    @classmethod
    def measured(cls, indices: np.ndarray, meter: Meter, rng: np.random.Generator) -> "Group":
        angles = rng.random(len(indices), np.float32) * np.float32(2 * math.pi)
        cos, sin = np.cos(angles), np.sin(angles)
        total = _plane_sum(meter, indices, cos, sin)
        return cls(indices, cos, sin, total, _ROUNDING * abs(total))

    @property
    def magnitude(self) -> float:
        return abs(self._sum)

    def misfits(self) -> np.ndarray:
        """Return the sine of the angle between the sum and each entry's direction."""
        unit = self._sum / self.magnitude
        return np.abs(np.float64(unit.real) * self._sin - np.float64(unit.imag) * self._cos)

    def remove(self, index: int, value: float) -> None:
        """Take a known entry out. The sum is linear, so this needs no measurement."""
        entry = self.indices == index
        self._take(entry, value * complex(self._cos[entry][0], self._sin[entry][0]))

    def shed_half(self, meter: Meter, rng: np.random.Generator) -> "Group":
        """Split at random, and take out the lighter half. Measuring one half gives both."""
        half = rng.permutation(len(self.indices)) < len(self.indices) // 2
        total = _plane_sum(meter, self.indices[half], self._cos[half], self._sin[half])
        if abs(total) > abs(self._sum - total):
            half, total = ~half, self._sum - total
        return self._take(half, total)

    def _take(self, chosen: np.ndarray, total: complex) -> "Group":
        columns = self.indices, self._cos, self._sin
        indices, cos, sin = (column[chosen] for column in columns)
        self.indices, self._cos, self._sin = (column[~chosen] for column in columns)
        self._sum = self._sum - total if len(self.indices) else 0j
        return Group(indices, cos, sin, total, self.rounding)


def _plane_sum(meter: Meter, indices: np.ndarray, cos: np.ndarray, sin: np.ndarray) -> complex:
    return complex(meter.combine(indices, cos), meter.combine(indices, sin))


def locate(
    group: Group, noise: float, floor: float, meter: Meter, rng: np.random.Generator
) -> int | None:
    """Return the index of the dominant entry, or None if the trail falls below ``floor``.

    ``noise`` is a guess at the l2 norm of the rest of the group. It only sets the pace: the entry
    is read directly in the end, so a bad guess costs measurements and never gives a wrong value.
    """
    while True:
        misfits, size = group.misfits(), len(group.indices)
        least = max(floor, _HELD * group.magnitude)
        half = (size + 1) // 2
        likely = int(np.count_nonzero(misfits <= _WINDOW * noise / group.magnitude))
        narrow = min(max(likely, 1), half)
        # If the entry is not in the narrow window, the noise was underrated: try a wider one.
        wide = math.isqrt(narrow * half)
        for count in (narrow, wide) if wide >= 2 * narrow else (narrow,):
            best = np.argpartition(misfits, count - 1)[:count]
            if count <= 2:
                for index in group.indices[best[np.argsort(misfits[best])]].tolist():
                    if abs(meter.read(index)) >= least:
                        return index
                continue
            window = Group.measured(group.indices[np.sort(best)], meter, rng)
            if window.magnitude >= least:
                break
        else:
            return None
        # The two magnitudes differ only by noise, which is evidence of its level.
        noise = max(noise, abs(window.magnitude - group.magnitude)) * math.sqrt(count / size)
        group = window

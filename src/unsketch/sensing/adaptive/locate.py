"""Finding the entry that dominates a group, in O(log log n) measurements.

Each entry of a group gets a random direction in the plane, and two measurements give the sum of
the entries along their directions. That sum points along the dominant entry, give or take the
rest of the group. Keeping only the entries that point that way also drops most of the noise, so
the next window is narrower still: the signal-to-noise ratio goes to its power 3/2 each round.
"""

import math

import numpy as np

from unsketch.sensing.adaptive.meter import Meter

# The noise across a direction has deviation noise / sqrt(2), so this keeps 2.8 deviations.
_WINDOW = 2.0
# A window that holds less than this share of its parent's magnitude has lost the entry.
_HELD = 0.4


class Group:
    """Some entries of x and their measured sum in the plane."""

    def __init__(self, indices: np.ndarray, meter: Meter, rng: np.random.Generator) -> None:
        angles = rng.random(len(indices), np.float32) * np.float32(2 * math.pi)
        self.indices = indices
        self._cos, self._sin = np.cos(angles), np.sin(angles)
        self._sum = complex(meter.combine(indices, self._cos), meter.combine(indices, self._sin))

    @property
    def magnitude(self) -> float:
        return abs(self._sum)

    def misfits(self) -> np.ndarray:
        """Return the sine of the angle between the sum and each entry's direction."""
        unit = self._sum / self.magnitude
        return np.abs(np.float64(unit.real) * self._sin - np.float64(unit.imag) * self._cos)

    def remove(self, index: int, value: float) -> None:
        """Take a known entry out. The sum is linear, so this needs no measurement."""
        others = self.indices != index
        self._sum -= value * complex(self._cos[~others][0], self._sin[~others][0])
        self.indices = self.indices[others]
        self._cos, self._sin = self._cos[others], self._sin[others]
        if not len(self.indices):
            self._sum = 0j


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
            window = Group(group.indices[np.sort(best)], meter, rng)
            if window.magnitude >= least:
                break
        else:
            return None
        # The two magnitudes differ only by noise, which is evidence of its level.
        noise = max(noise, abs(window.magnitude - group.magnitude)) * math.sqrt(count / size)
        group = window

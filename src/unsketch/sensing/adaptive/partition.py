"""One pass: the unread entries in random groups, and the search of the heavy ones."""

import math

import numpy as np

from unsketch.sensing.adaptive.goal import Goal
from unsketch.sensing.adaptive.locate import Group, locate
from unsketch.sensing.adaptive.meter import Meter

_FOLLOWED = 0.7  # A group is followed from this share of the least entry that matters.
_CLEAR_OF_NOISE = 1.3  # Noise alone passes this multiple of its norm in 1 group of 5.
_FALSE_ALARM = 0.01  # How often noise alone makes some group look heavy.
_HALVINGS = 5  # These part two entries 31 times in 32; a pair left whole costs another pass.


class Partition:
    """Measured groups that together hold each of the ``unread`` entries once."""

    def __init__(
        self, unread: np.ndarray, count: int, meter: Meter, rng: np.random.Generator
    ) -> None:
        self._meter, self._rng = meter, rng
        labels = rng.integers(count, size=len(unread), dtype=np.min_scalar_type(count))
        ends = np.cumsum(np.bincount(labels))
        parts = np.split(unread[np.argsort(labels, kind="stable")], ends[:-1])
        self._groups = [Group.measured(part, meter, rng) for part in parts if len(part)]
        self._count = len(self._groups)  # Pieces split off later are smaller, and come after.

    @property
    def magnitudes(self) -> np.ndarray:
        return np.array([group.magnitude for group in self._groups])

    @property
    def noise(self) -> float:
        """The norm of a typical group. Its square is exponential, with median ln 2."""
        median = np.quantile(self.magnitudes[: self._count], 0.5, method="lower")
        return float(median) / math.sqrt(math.log(2))

    @property
    def alarm(self) -> float:
        """The magnitude that noise alone seldom reaches in any group."""
        return self.noise * math.sqrt(math.log(self._count / _FALSE_ALARM))

    def follow(self, goal: Goal) -> list[float]:
        """Locate what the heavy groups hold, heaviest first. Return the magnitudes found."""
        meter = self._meter
        found: list[float] = []
        lost: set[Group] = set()
        while True:
            matters, _ = goal.assess(meter.known.values(), self.magnitudes)
            noise, floor, alarm = self.noise, _FOLLOWED * matters, self.alarm
            waiting = [
                group
                for group in self._groups
                if group.magnitude > max(group.rounding, floor, _CLEAR_OF_NOISE * noise)
                and group not in lost
            ]
            if not waiting:
                return found
            for group in sorted(waiting, key=lambda group: -group.magnitude):
                index = locate(group, noise, floor, meter, self._rng)
                if index is not None:
                    group.remove(index, meter.known[index])
                    found.append(abs(meter.known[index]))
                elif group.magnitude <= max(alarm, matters) or not self._part(group, noise):
                    lost.add(group)

    def _part(self, group: Group, noise: float) -> bool:
        """Halve a group in which no entry dominates. Return whether its large entries parted."""
        for _ in range(min(_HALVINGS, len(group.indices).bit_length() - 1)):
            lighter = group.shed_half(self._meter, self._rng)
            self._groups.append(lighter)
            if lighter.magnitude > max(lighter.rounding, _CLEAR_OF_NOISE * noise):
                return True
        return False

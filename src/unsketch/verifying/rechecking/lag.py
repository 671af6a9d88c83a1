"""Which side follows which, and the last reading of the source that the copy has caught up with."""

import time
from collections.abc import Mapping, Sequence

from unsketch.tables.replication import Replication
from unsketch.tables.report import counted

_SIDES = "BEFORE", "AFTER"
_UNFINISHED_COPY = -1


class Lag:
    """Is told both sides' positions after each reading, which are counted from 0.

    Attributes
    ----------
    caught_up
        The last reading of the source whose changes the next reading of the copy will have, or -1.
    """

    def __init__(self) -> None:
        self.caught_up = -1
        self._history: list[tuple[float, Sequence[Replication]]] = []

    def add(self, states: Sequence[Replication]) -> None:
        self._history.append((time.monotonic(), states))
        # A position may trail the commits that can be seen by a moment, so the next one counts.
        while self.copies and self.caught_up + 2 < len(self._history):
            if not all(self._has_reached(copy, self.caught_up + 2) for copy in self.copies):
                break
            self.caught_up += 1

    @property
    def copies(self) -> list[int]:
        """The sides that follow the other's log. Two standbys of one server follow each other."""
        states = self._history[-1][1]
        sides = [side for side in (0, 1) if self._applied(side)]
        running = [side for side in sides if not states[side].is_stopped]
        are_twins = len(sides) == 2 and all(states[side].is_sure for side in sides)
        return sides if are_twins else running or sides

    @property
    def stopped(self) -> int | None:
        """The side that should follow the other and does not, unless it has all of it already."""
        states = self._history[-1][1]
        for side in self.copies:
            if states[side].is_stopped and self._distance(side) != 0:
                return side
        for side in () if self.copies else (0, 1):
            same_engine = states[1 - side].engine == states[side].engine
            if states[side].is_stopped and states[side].is_sure and same_engine:
                return side
        return None

    @property
    def progress(self) -> object:
        """A value that changes whenever a copy applies more."""
        return [state.applied for state in self._history[-1][1]]

    def words(self) -> str:
        """Say how far behind the copy is, or nothing if that is not known."""
        stopped, states = self.stopped, self._history[-1][1]
        side = max(self.copies, key=self._distance, default=None) if stopped is None else stopped
        if side is None:
            return ""
        facts = ["has stopped"] * (side == stopped)
        if _UNFINISHED_COPY in self._applied(side).values():
            facts.append("has not finished its first copy")
        elif self.copies and (distance := self._distance(side)):
            facts.append(f"is {counted(distance, states[side].unit)} of the log behind")
        role = states[side].role
        return f"{_SIDES[side]}, {role}, {' and '.join(facts)}" if facts else ""

    def _applied(self, copy: int) -> dict[str, int]:
        """Return how far a side has applied those of the other one's logs that it should."""
        own, other = (self._history[-1][1][side] for side in (copy, 1 - copy))
        applied = {
            log: at if at == _UNFINISHED_COPY else max(at, other.confirmed.get(log, 0))
            for log, at in own.applied.items()
            if log in other.written
        }
        is_followed = any(log in other.applied for log in own.written.keys() - own.applied.keys())
        is_twin = other.is_copy and other.is_sure
        if applied and own.applies_every_log and not (is_followed or is_twin):
            return {log: own.written.get(log, 0) for log in other.written} | applied
        return applied

    def _distance(self, copy: int) -> int:
        source = self._history[-1][1][1 - copy]
        ends: Mapping[str, int] = source.durable or source.written
        return sum(max(ends[log] - at, 0) for log, at in self._applied(copy).items())

    def _has_reached(self, copy: int, reading: int) -> bool:
        (then, earlier), (now, latest) = self._history[reading], self._history[-1]
        source, applied = latest[1 - copy], self._applied(copy)
        goals = {log: earlier[1 - copy].written.get(log, source.written[log]) for log in applied}
        if now - then >= source.flush_seconds:  # All that was committed then is on disk by now.
            goals = {log: min(at, source.durable.get(log, at)) for log, at in goals.items()}
        return all(applied[log] >= goal for log, goal in goals.items())

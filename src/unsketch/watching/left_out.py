"""The lines and rows that a watch could not count."""

from unsketch.errors import InputError
from unsketch.tables.options import Reading
from unsketch.tables.report import counted
from unsketch.values.lengths import SECOND, length_text
from unsketch.watching.events import Events
from unsketch.watching.times import now

NOTE_PAUSE = 60 * SECOND  # A note that recurs is held back for this long.
_FIRST_NOTE = SECOND  # A short run then says each count once, at its end.


class LeftOut:
    """Counts of bad lines and late rows, said soon after the first and then now and again."""

    def __init__(self, grace: int, reading: Reading) -> None:
        self._grace, self._reading = grace, reading
        self._rows = self._late = self._skipped = 0
        self._said = self._reported = (0, 0)
        self._fault, self._due = "", now() + _FIRST_NOTE

    def count(self, events: Events, late: int) -> None:
        self._rows += len(events)
        self._late += late
        self._skipped += events.skipped
        self._fault = events.fault or self._fault
        if events.arrived >= self._due:
            self._say(" so far")

    def since_last_window(self) -> tuple[int, int]:
        (late, skipped), self._reported = self._reported, (self._late, self._skipped)
        return self._late - late, self._skipped - skipped

    def finish(self) -> None:
        if self._skipped and not self._rows:
            raise InputError(f"no line could be read, of {self._skipped:,}: {self._fault}")
        self._say("")

    def _say(self, when: str) -> None:
        if self._skipped > self._said[1]:
            self._reading.say(
                f"note: skipped {counted(self._skipped, 'bad line')}{when}; {self._fault}"
            )
        if self._late > self._said[0]:
            self._reading.say(
                f"note: left out {counted(self._late, 'late row')}{when}, past the grace of "
                f"{length_text(self._grace)} after a window ends; raise --grace, or sort by time"
            )
        if self._said != (self._late, self._skipped):
            self._said, self._due = (self._late, self._skipped), now() + NOTE_PAUSE

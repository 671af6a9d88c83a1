"""The open windows of a stream, and closing them in order."""

import threading
from collections.abc import Iterator

from unsketch.runtime.rescue import on_rescue
from unsketch.streaming.recovery import count_unnamed
from unsketch.streaming.topk.sketch import TopK
from unsketch.tables.options import Reading
from unsketch.tables.report import counted
from unsketch.totals.largest import Largest, limits_of
from unsketch.watching.clock import Clock
from unsketch.watching.contents import Contents
from unsketch.watching.events import Events
from unsketch.watching.history import History
from unsketch.watching.left_out import NOTE_PAUSE, LeftOut
from unsketch.watching.times import moment, moment_text, now
from unsketch.watching.window import Window

_LONGEST_GAP = 100_000  # Empty windows in a row. More come only from a wrong time, such as 0.


class Monitor:
    """Takes the events of a stream, and gives each window as it closes."""

    def __init__(
        self, clock: Clock, template: TopK, k: int, history: History | None, reading: Reading
    ) -> None:
        self._clock, self._template, self._k = clock, template, k
        self._history, self._reading = history, reading
        self._open: dict[int, Contents] = {}
        self._waiting: list[tuple[int, Events]] = []  # Dealt but not yet added, the next one last.
        self._next: int | None = None  # The window to close next.
        self._previous: Contents | None = None
        self._by_arrival = False
        self._left_out = LeftOut(clock.grace, reading)
        self._limits_due = 0
        self._lock = threading.RLock()  # Held while rows move to a window, or a window to its file.
        if history is not None:
            on_rescue(self._save_and_halt, "the open windows could not all be saved in time")

    def take(self, events: Events) -> Iterator[Window]:
        template, wanted = self._template, events.wanted
        if len(events) or template.key_columns is None:
            template.key_columns, template.weight_column = wanted.key, wanted.weight
        self._by_arrival = wanted.time is None
        events = self._clock.credible(events)
        dealt, late = self._clock.deal(events)
        self._left_out.count(events, late)
        if (first_open := self._clock.first_open) is None:
            return
        if self._previous is None:
            starts = [*self._open, *(window for window, _ in dealt[:1])]
            self._next = min(
                [self._next or first_open] if self._by_arrival else starts, default=None
            )
        self._waiting = dealt[::-1]
        while self._waiting:
            yield from self._close_before(min(self._waiting[-1][0], first_open))
            self._add_next()
        yield from self._close_before(first_open)
        self._show_progress()

    def finish(self) -> Iterator[Window]:
        """Close the windows that are still open, since no more rows will come."""
        if self._clock.time is not None:
            last = self._clock.time // self._clock.every
            yield from self._close_before(last)
            yield from self._close_before(last + 1, partial=True)
        self._left_out.finish()

    def save_open(self) -> None:
        """Keep what the open windows hold, when the watch is cut short."""
        if self._history is not None:
            with self._lock:
                while self._waiting:
                    self._add_next()
                for window in sorted(self._open):
                    self._history.save(window, self._open.pop(window), partial=True)
                self._history.say_replayed()

    def _save_and_halt(self) -> None:
        """Save from another thread, when the process is about to exit."""
        self._lock.acquire()  # For good, so that nothing is saved twice.
        self.save_open()

    def _add_next(self) -> None:
        with self._lock:
            window, events = self._waiting.pop()
            self._open.setdefault(window, Contents(self._template)).add(events)

    def _close_before(self, end: int, partial: bool = False) -> Iterator[Window]:
        while self._next is not None and self._next < end:
            filled = min([end, *self._open])
            if filled - self._next > _LONGEST_GAP:
                since, until = (moment(n * self._clock.every) for n in (self._next, filled))
                self._reading.say(
                    f"note: left out {filled - self._next:,} empty windows, "
                    f"from {moment_text(since)} to {moment_text(until)}"
                )
                self._next, self._previous = filled, Contents(self._template)
            else:
                yield self._close(self._next, partial)

    def _close(self, number: int, partial: bool) -> Window:
        contents = self._open.get(number) or Contents(self._template)
        rows, path, before = contents.rows, None, self._previous
        partial |= before is None and self._by_arrival
        with self._lock:
            if self._history is not None:
                before = before or self._history.load(number - 1, self._template)
                path, contents = self._history.save(number, contents, partial)
            self._open.pop(number, None)
        self._next, self._previous = number + 1, contents
        largest = contents.changes_since(before or Contents(self._template), self._k)
        if now() >= self._limits_due:
            self._say_limits(largest)
        start, end = (moment(n * self._clock.every) for n in (number, number + 1))
        late, skipped = self._left_out.since_last_window()
        return Window(start, end, largest.found, rows, late, skipped, not before, partial, path)

    def _say_limits(self, largest: Largest) -> None:
        remedy = "a larger sketch (--nbytes) reads further"
        notes = list(limits_of(largest, self._k, remedy)) if largest.found.threshold else []
        if count_unnamed(largest.found.keys):
            notes.append(
                "note: some keys are known only by id; --key-bytes lets a sketch name them"
            )
        for note in notes:
            self._reading.say(note)
            self._limits_due = now() + NOTE_PAUSE

    def _show_progress(self) -> None:
        if self._reading.progress and self._clock.time is not None:
            number, done = divmod(self._clock.time, self._clock.every)
            rows = self._open[number].rows if number in self._open else 0
            label = f"{counted(rows, 'row')} since {moment_text(moment(self._clock.time - done))}"
            self._reading.progress(label, done, self._clock.every)

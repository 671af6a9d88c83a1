"""Which window each row belongs to, and when a window closes.

Window n runs from n * every to (n + 1) * every, counted from the start of 1970 in UTC.
"""

from collections.abc import Iterator

import numpy as np

from unsketch.values.lengths import DAY, SECOND
from unsketch.watching.events import Events
from unsketch.watching.times import moment, moment_text

# A row has a wrong time if it is this many windows ahead of the rows around it, or of the present.
_LEAP, _LIVE_LEAP = 1000, 30
_SKEW = 60 * SECOND  # How far a live stream's times may be from this machine's clock.


class Clock:
    """The time of a stream: the latest in a row so far, or else the time that rows arrive at.

    A window closes when that passes its end by ``grace``. A row of a closed window is late. None
    of this depends on how the rows are batched.
    """

    def __init__(self, every: int, grace: int) -> None:
        self.every, self.grace = every, grace
        self.time: int | None = None
        self._lag: int | None = None  # How far behind this machine's clock a live stream runs.

    @property
    def first_open(self) -> int | None:
        """Every window before this one has closed."""
        return None if self.time is None else (self.time - self.grace) // self.every

    def credible(self, events: Events) -> Events:
        """Leave out rows from far in the future, since one would make every later row late."""
        times = events.times
        if times is None or not len(times):
            return events
        start = int(np.median(times[:5])) if self.time is None else self.time
        live = self._lag is not None
        leap = _LIVE_LEAP * self.every + _SKEW if live else max(DAY, _LEAP * self.every)
        if times.max() <= start + leap:
            return events
        before, after = np.append(start, times[:-1]), np.append(times[1:], times[-1])
        bad = times > np.maximum(np.maximum(before, after), start) + leap
        present = max(events.arrived, start)
        future = np.sort(times[times > present])  # It may be reached, but only step by step.
        if len(leaps := future[np.diff(future, prepend=present) > leap]):
            bad |= times >= leaps[0]
        if not bad.any():
            return events
        when = moment_text(moment(int(times[bad.argmax()])))
        return events.without(bad, f"the time {when} is too far ahead of the others")

    def deal(self, events: Events) -> tuple[list[tuple[int, Events]], int]:
        """Advance the time. Return the rows of each window in order, and how many came late."""
        times = events.times
        if events.wanted.time is None:
            self.time = max(self.time or 0, events.arrived)
            return [(self.time // self.every, events)] if len(events) else [], 0
        if times is None or not len(times):
            if self.time is not None and self._lag is not None:  # Time passes in a live pause too.
                self.time = max(self.time, events.arrived - self._lag)
            return [], 0
        start = int(times[0]) if self.time is None else self.time
        earliest, latest = int(times.min()), int(times.max())
        self.time = max(start, latest)
        lag = events.arrived - self.time
        self._lag = max(lag, 0) if abs(lag) <= _SKEW else None
        if earliest // self.every == latest // self.every >= (start - self.grace) // self.every:
            return [(latest // self.every, events)], 0
        windows = times // self.every
        reached = np.maximum(np.maximum.accumulate(times), start)
        rows = np.flatnonzero((windows + 1) * self.every + self.grace > reached)
        late = len(times) - len(rows)
        if late or (np.diff(windows) < 0).any():
            rows = rows[np.argsort(windows[rows], kind="stable")]
            events, windows = events.take(rows), windows[rows]
        return list(_split(events, windows)), late


def _split(events: Events, windows: np.ndarray) -> Iterator[tuple[int, Events]]:
    ends = [*(np.flatnonzero(np.diff(windows)) + 1).tolist(), len(windows)]
    for start, end in zip([0, *ends], ends, strict=False):
        if start < end:
            yield int(windows[start]), events.take(slice(start, end))

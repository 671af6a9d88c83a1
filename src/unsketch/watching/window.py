"""What a watch says about one window."""

import datetime as dt
from dataclasses import dataclass

from unsketch.streaming.recovery import Recovery


@dataclass(frozen=True)
class Window:
    """One window of a stream, and how it differs from the window before.

    Attributes
    ----------
    start, end
        Its limits, in UTC. It holds the times from ``start`` up to, but not including, ``end``.
    changes
        The keys whose totals changed most.
    rows
        The rows counted in it.
    late
        The rows left out since the last window, because their own had closed.
    skipped
        The bad lines left out since the last window.
    first
        Whether there was no window before it, so that its changes are its totals.
    partial
        Whether the watch began or ended inside it.
    path
        Its sketch file, if windows are saved.

    Examples
    --------
    >>> [window] = us.watch(iter(["t,page", "0,home", "1,home"]), key="page", every="1m", time="t")
    >>> window.rows, window.changes.to_dict()
    (2, {'home': 2})
    """

    start: dt.datetime
    end: dt.datetime
    changes: Recovery
    rows: int
    late: int = 0
    skipped: int = 0
    first: bool = False
    partial: bool = False
    path: str | None = None

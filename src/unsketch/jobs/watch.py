"""`watch`, as the library offers it."""

import contextlib
import threading
from collections.abc import Generator, Iterator

from unsketch.errors import InputError
from unsketch.jobs.arguments.inputs import open_inputs
from unsketch.jobs.arguments.settings import Data, Path, Settings
from unsketch.runtime.checks import whole_number
from unsketch.streaming.topk.sketch import TopK
from unsketch.tables import Table
from unsketch.tables.names import Names, split_names
from unsketch.tables.options import Reading
from unsketch.tables.outputs.guard import SKETCH, Output, check_outputs
from unsketch.values.lengths import SECOND, Length, length_of
from unsketch.watching.clock import Clock
from unsketch.watching.contents import load_kernels
from unsketch.watching.events import Events
from unsketch.watching.guessing import WatchedColumns
from unsketch.watching.history import History
from unsketch.watching.monitor import Monitor
from unsketch.watching.streams import events_of
from unsketch.watching.window import Window

_LONGEST_GRACE = 60 * SECOND  # By default.


def watch(
    data: Data,
    *,
    key: Names,
    every: Length,
    weight: str | None = None,
    time: str | None = None,
    grace: Length | None = None,
    k: int = 20,
    save: Path | None = None,
    nbytes: int | None = None,
    key_bytes: int | None = None,
    seed: int | None = None,
    stop: threading.Event | None = None,
    reading: Reading | None = None,
) -> Generator[Window, None, None]:
    """Yield a `Window` as each window of a stream closes, with its largest changes.

    An empty window is yielded too. A bad line is counted and skipped. When the stream ends, the
    windows still open are yielded; if the iterator is closed or interrupted, they are only saved.

    Parameters
    ----------
    data
        "-" for standard input, an open file or any iterator of lines, or any other table. Lines
        are CSV, JSON objects, or a web server's access log.
    key
        The key columns.
    every
        The length of a window: text such as "10s", "5m" or "1h", seconds, or a timedelta.
    weight
        The column to add up. By default a row counts 1.
    time
        The column that has each row's time. By default, rows are timed as they arrive.
    grace
        With ``time``, how long after its end a window still takes rows. By default it is half a
        window, and at most a minute.
    k
        How many keys to list for a window.
    save
        A folder or URL under which to keep a sketch file for each window.
    nbytes
        Memory for the counters of a window's sketch. By default it is sized as by `build`.
    key_bytes
        Let the sketch's counters keep text keys up to this long.
    seed
        The hash seed, 0 by default.
    stop
        Set it, from another thread or a signal handler, to end the stream there.
    reading
        How lines are read, and who hears notes and the progress of the open window.

    Examples
    --------
    >>> lines = iter(["t,page", "0,home", "70,home", "80,cart", "85,cart"])
    >>> for window in us.watch(lines, key="page", every="1m", time="t"):
    ...     print(window.start.time(), window.changes.to_dict())
    00:00:00 {'home': 1}
    00:01:00 {'cart': 2}
    """
    reading, k, length = reading or Reading(), whole_number("k", k), length_of("--every", every)
    wanted = WatchedColumns(tuple(split_names(key)), weight, time)
    if not wanted.key or not all(wanted.columns):
        raise InputError("name the key with --key, and give no column an empty name")
    if time is None and grace is not None:
        raise InputError("--grace needs --time, since rows timed as they arrive are never late")
    allowance = 0 if time is None else min(length // 2, _LONGEST_GRACE)
    clock = Clock(length, allowance if grace is None else length_of("--grace", grace, least=0))
    sizes = Settings(nbytes=nbytes, key_bytes=key_bytes, seed=seed)
    template = TopK(**sizes.given("nbytes", "key_bytes", "seed"))
    check_outputs([Output(save, SKETCH, folder=True)], [data])
    history = None if save is None else History(save, length, reading)
    load_kernels(template, saving=save is not None)
    stream = events_of(data, wanted, reading, stop or threading.Event(), _opened)
    return _windows(stream, Monitor(clock, template, k, history, reading))


@contextlib.contextmanager
def _opened(data: Data, reading: Reading) -> Iterator[Table]:
    with open_inputs([data], reading) as [one]:
        if one.table is None:
            raise InputError(f"{one.name} is a sketch, not a stream; compare it with changes")
        yield one.table


def _windows(
    stream: Generator[Events, None, None], monitor: Monitor
) -> Generator[Window, None, None]:
    try:
        with contextlib.closing(stream):
            for events in stream:
                yield from monitor.take(events)
        yield from monitor.finish()
    finally:
        monitor.save_open()

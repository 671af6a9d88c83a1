"""Rows that are fit to count, from lines or from a table."""

import dataclasses
from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.keys.limits import KEY_BYTES
from unsketch.tables import Table
from unsketch.tables.report import shown
from unsketch.values import buffers
from unsketch.watching.blocks import as_they_come
from unsketch.watching.guessing import WatchedColumns
from unsketch.watching.times import UNKNOWN, now, times_of


@dataclass(frozen=True)
class Events:
    """Some rows of a stream, or none, which says only that time has passed.

    Attributes
    ----------
    wanted
        The columns, as the stream names them.
    arrived
        When they were read.
    keys, weights, times
        The key columns, the weights if there are any, and the times if they are in a column.
    skipped, fault
        How many bad lines were left out, and what was wrong with one of them.
    """

    wanted: WatchedColumns
    arrived: int
    keys: list[pa.Array] = field(default_factory=list)
    weights: pa.Array | None = None
    times: np.ndarray | None = None
    skipped: int = 0
    fault: str = ""

    def __len__(self) -> int:
        return len(self.keys[0]) if self.keys else 0

    def take(self, rows: np.ndarray | slice) -> "Events":
        """These rows, without the count of bad lines."""
        chosen = rows if isinstance(rows, slice) else buffers.from_numpy(rows, np.ones(1, bool))

        def taken(cells: pa.Array) -> pa.Array:
            return cells[chosen] if isinstance(chosen, slice) else cells.take(chosen)

        weights = None if self.weights is None else taken(self.weights)
        times = None if self.times is None else self.times[rows]
        return Events(self.wanted, self.arrived, list(map(taken, self.keys)), weights, times)

    def without(self, bad: np.ndarray, fault: str) -> "Events":
        """Leave out the rows where ``bad`` is true, and count them as bad lines."""
        kept = self.take(np.flatnonzero(~bad))
        skipped = self.skipped + len(self) - len(kept)
        return dataclasses.replace(kept, skipped=skipped, fault=self.fault or fault)


def timed(events: Events, cells: pa.Array) -> Events:
    """Give ``events`` the times in ``cells``, leaving out the rows that have none."""
    times = times_of(cells)
    events = dataclasses.replace(events, times=times)
    if not (bad := times == UNKNOWN).any():
        return events
    cell = cells[int(bad.argmax())]
    text = cell.as_py() if cells.type == pa.string() and cell.is_valid else cell
    return events.without(bad, f"{shown(text)} in {events.wanted.time!r} is not a time")


def countable(events: Events) -> Events:
    """Leave out the rows with no weight, and those with a key past the limit on length."""
    if events.weights is not None and events.weights.null_count:
        fault = f"a row has no weight in {events.wanted.weight!r}"
        events = events.without(~buffers.present(events.weights), fault)
    for place in range(len(events.keys)):
        cells = events.keys[place]
        if cells.type in (pa.string(), pa.large_string()) and cells.nbytes > KEY_BYTES:
            lengths = pc.binary_length(cells)
            if (pc.max(lengths).as_py() or 0) > KEY_BYTES:
                long = np.array([(length or 0) > KEY_BYTES for length in lengths.to_pylist()])
                events = events.without(long, f"a key is longer than {KEY_BYTES:,} bytes")
    return events


def table_events(table: Table, wanted: WatchedColumns) -> Generator[Events, None, None]:
    """The rows of any table. While a stream of batches pauses, time is seen to pass."""
    wanted = wanted.renamed(table.find(wanted.columns))
    keys = len(wanted.key)
    batches = table.batches([*wanted.key, *filter(None, [wanted.time])], wanted.weight)
    for ready in ([b] for b in batches) if table.rereadable else as_they_come(batches, 1):
        if not ready or not ready[0].rows:
            yield Events(wanted, now())
            continue
        [batch] = ready
        events = Events(wanted, now(), batch.columns[:keys], batch.weights)
        yield countable(timed(events, batch.columns[keys]) if wanted.time else events)

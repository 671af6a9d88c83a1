"""Reading the matched columns of a table."""

import queue
import threading
from collections.abc import Generator, Iterator, Sequence
from typing import TypeVar

import pyarrow as pa

from unsketch.compare.plan.matching import Matching
from unsketch.runtime.threads import thread_count
from unsketch.tables import Table
from unsketch.tables.spill import Arrays
from unsketch.values.kinds import kind_of

Item = TypeVar("Item")

_WAIT_SECONDS = 0.1  # How soon a reader that is no longer wanted finds that out.


def read_as_written(tables: Sequence[Table], matching: Matching, strict: bool) -> None:
    """Have text and JSON files keep what a diff tells apart, and a saved sketch does not."""
    quoted = []
    if strict and all(table.sparse for table in tables):  # Both are JSON.
        for column in matching.columns:
            pair = column.before or "", column.after or ""
            if len(tables[0].holds_strings(pair[0]) | tables[1].holds_strings(pair[1])) > 1:
                quoted.append(pair)
    if all(table.has_python_objects for table in tables):
        quoted = [(c.before or "", c.after or "") for c in matching.columns]
    for side, table in enumerate(tables):
        table.read_as_written([pair[side] for pair in quoted])
        if strict or typed_in_part(table):
            table.keep_empty_text()
        if (rule := matching.columns[0].rule).nulls and typed_in_part(table):
            table.clear_untyped(rule.means_null)


def typed_in_part(table: Table) -> dict[str, pa.DataType]:
    """Return the types that some of a table's files have, and that untyped rules would blur."""
    blurred = "text", "float", "bytes"
    return {name: one for name, one in table.partly_typed.items() if kind_of(one) in blurred}


def prepared_batches(table: Table, matching: Matching, side: int) -> Generator[Arrays, None, None]:
    for batch in table.batches(matching.names(side)):
        if batch.rows:
            yield matching.prepared(batch.columns, side)


def read_ahead(items: Iterator[Item], table: Table) -> Generator[Item, None, None]:
    """Yield ``items``, which read ``table``, while a thread makes the next.

    Only files are read so. A pipe may wait for ever, and a connection may be tied to its thread or
    shared with the other side.
    """
    if thread_count() == 1 or not table.is_files:
        yield from items
        return
    ready: queue.Queue[tuple[list[Item], BaseException | None]] = queue.Queue(1)
    stop = threading.Event()

    def offer(item: list[Item], error: BaseException | None = None) -> bool:
        while not stop.is_set():
            try:
                ready.put((item, error), timeout=_WAIT_SECONDS)
            except queue.Full:
                continue
            return True
        return False

    def work() -> None:
        try:
            if all(offer([item]) for item in items):
                offer([])
        except BaseException as error:
            offer([], error)

    thread = threading.Thread(target=work, name="unsketch-compare", daemon=True)
    thread.start()
    try:
        while (got := ready.get())[0]:
            yield got[0].pop()
        if got[1] is not None:
            raise got[1]
    finally:
        stop.set()
        thread.join()

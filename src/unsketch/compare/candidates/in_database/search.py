"""Sketch, peel and fetch: from two servers to the rows that may differ."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import partial
from typing import TypeVar

import pyarrow as pa

from unsketch.compare.candidates.found import Candidates
from unsketch.compare.candidates.in_database.plan import Plan
from unsketch.compare.candidates.in_database.side import MOST_FETCHED_BYTES, Fetched, Side
from unsketch.compare.plan.matching import Matching
from unsketch.engines.sketching.cells import Cells, DifferingRow, moduli_for
from unsketch.engines.sketching.forms import NoSketchError
from unsketch.runtime.checks import whole_number
from unsketch.tables import names
from unsketch.tables.options import Reading
from unsketch.tables.typed import TypedTable

Result = TypeVar("Result")

# Capacities count rows that only one side has, so a changed row counts twice. The first sketches
# of two tables with an integer key come to under 1 MB.
FIRST_CAPACITY = 4_000
MOST_CAPACITY = 1_000_000  # Peeling this many takes about half a gigabyte here.
# Past this share of both tables' rows, a second scan and the lookups take longer than streaming.
_SHARE_THAT_PAYS = 0.02


def first_capacity(asked: int | None) -> int:
    return FIRST_CAPACITY if asked is None else min(whole_number("capacity", asked), MOST_CAPACITY)


def search(
    plan: Plan, matching: Matching, capacity: int | None, forced: bool, reading: Reading
) -> Candidates:
    """Return all rows of each key that may differ, or raise `NoSketchError`."""
    capacity = first_capacity(capacity)
    cells, rows = _sketch(plan, capacity, reading)
    load, enough = cells.estimate_load()
    differing = cells.peel()
    if differing is None:
        pays = load <= max(capacity, _SHARE_THAT_PAYS * sum(rows))
        if load > MOST_CAPACITY or not (pays or forced):
            raise NoSketchError(_too_many(plan, load, sum(rows)))
        cells, rows = _sketch(plan, max(enough, 2 * capacity, FIRST_CAPACITY), reading)
        if (differing := cells.peel()) is None:
            raise NoSketchError("the second sketch could not be decoded, which is rare bad luck")
    del cells
    fetched = _fetch(plan, differing)
    before, after = (
        _FetchedTable(side, one, reading).arrays(matching.names(place))
        for place, (side, one) in enumerate(zip(plan.sides, fetched, strict=True))
    )
    return Candidates(before, after, rows=rows, statistics={"method": "database"})


def _sketch(plan: Plan, capacity: int, reading: Reading) -> tuple[Cells, tuple[int, int]]:
    moduli = moduli_for(capacity)
    if reading.progress:
        reading.progress("sketching in both servers", 0, None)
    answers = _on_both(plan, lambda side: side.sketch(moduli))
    rows = plan.before.count_rows(answers[0], moduli), plan.after.count_rows(answers[1], moduli)
    cells = Cells(moduli, len(plan.before.words))
    for sign, answer in zip((-1, 1), answers, strict=True):
        sums = (map(int, column.to_pylist()) for column in answer.columns[1:])
        cells.add(sign, answer.column(0).to_pylist(), sums)
    return cells, rows


def _too_many(plan: Plan, load: int, rows: int) -> str:
    reason = f"about {min(load, rows):,} of the tables' {rows:,} rows differ, too many to sketch"
    if plan.doubtful:
        reason += f" (equal values of {names.listed(plan.doubtful)} may be written differently)"
    return reason


def _fetch(plan: Plan, differing: dict[int, DifferingRow]) -> Sequence[Fetched]:
    """Fetch the rows, and check that they differ in just what the sketch found.

    An index misses a row whose key is null or was cut short, and any row if it is damaged.
    """
    wanted = sorted({row.locator or (row_hash,) for row_hash, row in differing.items()})
    expected = Counter({row_hash: row.count for row_hash, row in differing.items()})
    for use_index in True, False:
        old, new = _on_both(plan, partial(Side.fetch, wanted=wanted, use_index=use_index))
        if max(old.size, new.size) > MOST_FETCHED_BYTES:
            raise NoSketchError(f"the rows to fetch take over {MOST_FETCHED_BYTES >> 20} MB")
        new.hashes.subtract(old.hashes)
        if new.hashes == expected:
            return old, new
        if not (old.by_index or new.by_index):
            break
    raise NoSketchError("a table or query gave other rows when it was read again")


def _on_both(plan: Plan, work: Callable[[Side], Result]) -> list[Result]:
    """Run on both servers at once. If one fails, or on Ctrl-C, stop the other too."""
    with ThreadPoolExecutor(2, thread_name_prefix="unsketch-server") as pool, ExitStack() as stack:
        futures = [pool.submit(work, side) for side in plan.sides]
        try:
            for future in wait(futures, return_when=FIRST_EXCEPTION).done:
                future.result()
            return [future.result() for future in futures]
        except KeyboardInterrupt:
            for side in plan.sides:
                stack.enter_context(side.engine.table.session.hanging_up_if_stalled())
            raise
        finally:
            for side, future in zip(plan.sides, futures, strict=True):
                while not future.done():  # A cancel that falls between statements is lost.
                    side.engine.table.cancel()
                    wait([future], timeout=0.2)


class _FetchedTable(TypedTable):
    """Fetched rows, read under the same options as the whole table would be."""

    def __init__(self, side: Side, fetched: Fetched, reading: Reading) -> None:
        table, self._records = side.engine.table, fetched.records
        schema = pa.schema([(name, table.types[name]) for name in side.columns])
        super().__init__(table.name, schema, Reading(reading.options, reading.note))

    def scan(self, positions: Sequence[int]) -> Iterator[pa.RecordBatch]:
        return (record.select(positions) for record in self._records)

    def arrays(self, columns: Sequence[str]) -> Iterator[list[pa.Array]]:
        return (batch.columns for batch in self.batches(columns))

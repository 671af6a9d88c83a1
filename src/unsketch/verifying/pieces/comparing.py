"""The differences of a pair of tables, found whole or in pieces."""

import contextlib
import dataclasses
import functools
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any, cast

from unsketch.compare import budget
from unsketch.compare.flow import find_changes
from unsketch.compare.plan.planning import Plan
from unsketch.compare.returned import RowChanges
from unsketch.compare.verdict.combining import Combined
from unsketch.engines.ranges import KeyOrder, key_order
from unsketch.engines.table import DatabaseTable
from unsketch.errors import InputError
from unsketch.tables import Batch, Table
from unsketch.tables.collection import Member
from unsketch.tables.conditions import NO_ROWS
from unsketch.tables.options import Reading
from unsketch.tables.spill import Spill
from unsketch.tables.wrappers import Wrapper
from unsketch.verifying.journal import Mark
from unsketch.verifying.pieces import cutting
from unsketch.verifying.pieces.access import Access, Attempt, Result
from unsketch.verifying.pieces.cutting import Cutter, KeyRange
from unsketch.verifying.rechecking.settling import Reopen

# Offers work to the jobs that are, or become, free.
Share = Callable[[Callable[[], None]], Sequence[Future[None]]]
SHARED_ROWS = 500_000  # A smaller table is compared sooner than it is cut for several jobs.


@dataclass
class PairComparison:
    """One pair of tables.

    Attributes
    ----------
    plan_for
        Pairs the columns of open tables.
    say
        Is told why a large table is read whole.
    start, reached
        How far an earlier run found the tables equal, and what is told how far this one has.
    """

    access: Access
    members: Sequence[Member]
    reading: Reading
    plan_for: Callable[[Table, Table], Plan]
    say: Callable[[str], None]
    share: Share | None
    start: Mark
    reached: Callable[[Mark], None]
    _rows_read = 0

    def changes(self, inspect: Callable[[Plan], None]) -> RowChanges:
        """Return the rows that differ. ``inspect`` is first given both tables, open and whole."""

        def look(attempt: Attempt) -> Callable[[], RowChanges]:
            with attempt.opened() as tables:
                inspect(plan := self.plan_for(tables[0], tables[1]))
                if later := self._way_in_pieces(plan):
                    return later
                changes = find_changes(plan)
            return lambda: changes

        self.access.rest(self.reading)
        return self._run(look)()

    def reread(self, work: Callable[[Reopen], Result]) -> Result:
        """Do work that opens both tables again and again. It rests afterwards, and not between."""

        @contextlib.contextmanager
        def planned(attempt: Attempt) -> Iterator[Plan]:
            with attempt.opened() as tables:
                yield self.plan_for(tables[0], tables[1])

        return self._run(lambda attempt: work(functools.partial(planned, attempt)))

    def _run(self, work: Callable[[Attempt], Result]) -> Result:
        return self.access.run(self.members, self.reading, work)

    def _way_in_pieces(self, plan: Plan) -> Callable[[], RowChanges] | None:
        """Return what compares the tables once they are closed, or None to do it now."""
        tables, is_short = _in_servers(plan.whole, self.access), self.access.short_snapshots
        is_large = any((one.row_count or 0) >= SHARED_ROWS for one in tables.values())
        if not tables or not (is_short or (self.share and is_large)):
            return None
        key_parts = len(plan.matching.key)
        orders = {at: key_order(t, plan.matching.names(at)[:key_parts]) for at, t in tables.items()}
        old, new = orders.get(0), orders.get(1)
        if not is_short:
            if old and new and old.is_same(new):
                return functools.partial(self._side_by_side, plan, old, new)
            return None
        large = [at for at, table in tables.items() if _has_rows(table, cutting.FIRST_ROWS)]
        if len(tables) == 2 and not large:
            return None
        if old and new and old.is_like(new):
            return functools.partial(self._side_by_side, plan, old, new)
        for at in (at for at in large if not orders[at]):
            lacks = "no unique index puts its key in order" if key_parts else "it has no key"
            self.say(f"note: {tables[at].name} is read in one snapshot, since {lacks}")
        if len(tables) == 2 and not any(orders[at] for at in large):
            return None
        return functools.partial(self._by_copies, plan, orders)

    def _side_by_side(self, first: Plan, old: KeyOrder, new: KeyOrder) -> RowChanges:
        """Compare each range of keys in the two servers."""
        orders = {0: old, 1: new}
        start = self.start.for_layout(repr([first.matching.columns, orders]))
        cutter = Cutter(orders, {at: tuple(start.bounds[at]) or None for at in orders})
        equal, combined = _EqualStart(start, self.reached), Combined(first.matching, start.rows)

        def keep(piece: KeyRange, changes: RowChanges) -> None:
            combined.add(changes)
            equal.add(piece, changes)

        work = functools.partial(self._read_pieces, first, cutter, (0, 1), find_changes, keep)
        helpers = self.share(work) if self.share else ()
        try:
            work()
        finally:
            wait(started := [one for one in helpers if not one.cancel()])
        for helper in started:
            helper.result()
        return RowChanges(combined.findings())

    def _by_copies(self, first: Plan, orders: Mapping[int, KeyOrder | None]) -> RowChanges:
        """Copy each server's rows to this machine on their own, and compare them here."""
        copies = {at: self._copy(first, at, order) for at, order in orders.items()}

        def compare(attempt: Attempt) -> RowChanges:
            with attempt.opened([at for at in (0, 1) if at not in copies]) as tables:
                plan = self._replanned(first, tables)
                old, new = (copies.get(at, plan.tables[at]) for at in (0, 1))
                return find_changes(dataclasses.replace(plan, tables=(old, new)))

        return self._run(compare)

    def _copy(self, first: Plan, side: int, order: KeyOrder | None) -> Table:
        copy = _Copy(first.tables[side], first.matching.names(side))

        def read(plan: Plan) -> None:  # With one server open, work is never started again.
            copy.add(plan.tables[side])

        def read_whole(attempt: Attempt) -> None:
            with attempt.opened([side]) as tables:
                read(self._replanned(first, tables))

        if order is None:
            self.access.rest(self.reading)
            self._run(read_whole)
        else:
            self._read_pieces(first, Cutter({side: order}), [side], read, lambda *_: None)
        return copy

    def _read_pieces(
        self,
        first: Plan,
        cutter: Cutter,
        sides: Sequence[int],
        read: Callable[[Plan], Any],
        keep: Callable[[KeyRange, Any], None],
    ) -> None:
        """Read pieces until none is left. ``keep`` gets each result outside any snapshot."""
        piece: KeyRange | None = None

        def read_next(attempt: Attempt) -> Any:
            nonlocal piece  # After a stall, the same one is read again.
            with attempt.opened(sides) as opened:
                started, tables = time.monotonic(), _in_servers(opened, self.access)
                self._replanned(first, tables)
                if (piece := piece or cutter.cut(tables)) is None:
                    return None
                parts = {at: cutter.part(piece, at, table) for at, table in tables.items()}
                result = read(self._replanned(first, parts))
            cutter.took(piece, time.monotonic() - started)
            return result

        try:
            while not cutter.is_finished:
                self.access.rest(self.reading)
                piece = None
                result = self._run(read_next)
                if piece is not None:
                    keep(piece, result)
                    self._show_progress(first, piece)
        finally:
            cutter.stop()  # If this job has failed, so has the table.

    def _show_progress(self, first: Plan, piece: KeyRange) -> None:
        self._rows_read += piece.rows
        if self.reading.progress:
            counts = (one.row_count or 0 for one in _in_servers(first.whole, self.access).values())
            self.reading.progress(first.whole[0].name, self._rows_read, max(counts) or None)

    def _replanned(self, first: Plan, tables: Mapping[int, Table]) -> Plan:
        """Return the plan for these tables in the place of those that ``first`` had."""
        plan = self.plan_for(*(tables.get(at, first.whole[at]) for at in (0, 1)))
        for at, table in _in_servers(tables, self.access).items():
            was = cast(DatabaseTable, first.whole[at])
            if (table.native, table.primary_key) != (was.native, was.primary_key):
                raise InputError(f"{table.name} was altered while it was read; run it again")
        return plan


class _EqualStart:
    """Follows how far from their start two tables are known to be equal."""

    def __init__(self, mark: Mark, reached: Callable[[Mark], None]) -> None:
        self._mark, self._reached, self._lock = mark, reached, threading.Lock()
        self._next, self._equal = 0, dict[int, tuple[cutting.Bounds, int]]()

    def add(self, piece: KeyRange, changes: RowChanges) -> None:
        is_whole = all(one.asked or one.text == NO_ROWS for one in changes.omissions)
        if len(changes) or not (piece.upper and is_whole):
            return
        with self._lock:
            self._equal[piece.number] = piece.upper, changes.summary()["rows"]["before"]
            while self._next in self._equal:
                upper, rows = self._equal.pop(self._next)
                bounds, rows = [upper[0] or (), upper[1] or ()], self._mark.rows + rows
                self._mark = dataclasses.replace(self._mark, bounds=bounds, rows=rows)
                self._next += 1
                self._reached(self._mark)


class _Copy(Wrapper):
    """Some columns of a table that is closed, kept on this machine."""

    def __init__(self, inner: Table, columns: Sequence[str]) -> None:
        super().__init__(inner)
        self._columns, self._rows = list(columns), Spill(budget.ROWS_BYTES, compressed=True)
        self.rereadable = True

    def add(self, part: Table) -> None:
        for batch in part.batches(self._columns):
            self._rows.append(batch.columns)
        for omission in part.omissions:
            if omission not in self.omissions:
                self.report.omit(omission)

    def batches(self, columns: Sequence[str], weight: str | None = None) -> Iterator[Batch]:
        places = list(map(self._columns.index, columns))
        for arrays in self._rows:
            yield Batch([arrays[place] for place in places], None, len(arrays[0]))


def _in_servers(
    tables: Sequence[Table] | Mapping[int, Table], access: Access
) -> dict[int, DatabaseTable]:
    by_side = tables if isinstance(tables, Mapping) else dict(enumerate(tables))
    return {at: cast(DatabaseTable, one) for at, one in by_side.items() if at in access.servers}


def _has_rows(table: DatabaseTable, count: int) -> bool:
    """The catalog's estimate may be stale, so it is trusted only if it says yes."""
    return (table.row_count or 0) >= count or bool(
        table.execute(f"SELECT 1 FROM {table.source} LIMIT 1 OFFSET {count - 1}")
    )

"""A table or query in a database, seen in one snapshot for as long as it is open."""

import contextlib
import copy
import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from unsketch.display.secrets import redacted
from unsketch.engines.columns import DatabaseIndex, Relation, subquery
from unsketch.engines.narrowing import condition_sql
from unsketch.engines.session import Session, Types
from unsketch.engines.summing import ServerSums
from unsketch.errors import InputError
from unsketch.runtime.ahead import map_ahead
from unsketch.tables.conditions import CellTest
from unsketch.tables.declarations import Declarations
from unsketch.tables.omissions import Holds, Omission
from unsketch.tables.options import Reading
from unsketch.tables.replication import Replication
from unsketch.tables.report import counted
from unsketch.tables.table import Batch
from unsketch.tables.typed import TypedTable
from unsketch.values import buffers
from unsketch.values.kinds import kind_of

_SHOWN_CHARACTERS = 60


class DatabaseTable(TypedTable):
    """A `Table` in a database, which also runs other SELECTs in its snapshot.

    ``target`` is one of the session's `relations`, or the text after a ``#``.

    A batch that holds a value which its column's type cannot, such as an infinite date, has that
    column as text.

    Attributes
    ----------
    session
        The connection, which other tables may share.
    dialect, version
        How names and values are written, and the server's version.
    source, is_query
        What follows FROM, and whether that is a query.
    read_from, as_user
        What follows FROM where values are read, and whether the user's settings are then in force.
    relation
        The table's schema and name, or None for a query.
    native
        What the database says about each column, by name.
    indexes, primary_key
        The indexes on plain columns, and the columns of the primary key, if any.
    has_snapshot
        False where the engine has no transactions, so that two statements may see different rows.
        It is then read only once, unless its dialect has a checksum by which to tell.
    scans
        How many times the whole table has been read.
    """

    decimal_hint = "."
    can_sum = True
    primary_key: Sequence[str] = ()
    scans = 0
    _whole: "DatabaseTable | None" = None  # The table that `where` made this one from.

    def __init__(self, session: Session, target: Relation | str, reading: Reading) -> None:
        self.session, self._closed = session, False
        session.tables += 1
        try:
            label = target.label if isinstance(target, Relation) else target
            name = f"{session.name}#{_shortened(label)}" if label else session.name
            with session.turn(session.name):
                found = target if isinstance(target, Relation) else session.find(target)
            with session.turn(name):
                self._description = description = session.describe(found)
            if not description.columns:
                raise InputError(f"{name} has no columns; choose another table")
        except BaseException:
            self.close()
            raise
        columns = description.columns
        fields = [
            (column.name, pa.null() if column.type is None else column.type) for column in columns
        ]
        super().__init__(name, pa.schema(fields), reading)
        self.dialect, self.version = session.dialect, session.version
        self.source, self.is_query = description.source, isinstance(found, str)
        self.read_from, self.as_user = description.read_from or self.source, description.as_user
        self.relation = None if isinstance(found, str) else found
        self.row_count, self.is_computed = description.row_count, description.is_computed
        self.has_snapshot = description.has_snapshot and session.has_snapshot
        self.rereadable = self.has_snapshot or self.dialect.checksum(()) is not None
        self.is_frozen = session.in_users_transaction and session.has_snapshot
        self._omit(description.omissions)
        self.native = {
            ours: dataclasses.replace(column, name=ours)
            for ours, column in zip(self.columns, columns, strict=True)
        }
        tidied = {column.name: ours for ours, column in zip(self.columns, columns, strict=True)}
        self.indexes = [
            DatabaseIndex(
                tuple(map(tidied.__getitem__, index.columns)), index.unique, index.primary
            )
            for index in description.indexes
            if all(column in tidied for column in index.columns)
        ]
        self.primary_key = next((list(one.columns) for one in self.indexes if one.primary), [])
        self._types = {name: column.type for name, column in self.native.items()}
        self._surveyed = all(column.type is not None for column in columns)
        self._rows_seen: int | None = None
        self._checksums: dict[str, int] = {}  # The total of each expression in an earlier scan.

    def _omit(self, omissions: Sequence[Omission]) -> None:
        for omission in omissions:
            self.report.say(self.name, omission.text)
            self.report.omit(dataclasses.replace(omission, text=f"{self.name}: {omission.text}"))

    @property
    def types(self) -> dict[str, pa.DataType | None]:
        """Each column's type. In SQLite the first look at this reads the table."""
        if not self._surveyed:
            with self.session.turn(self.name):
                found = self.session.survey(self._description)
            self._types, self._surveyed = dict(zip(self.columns, found, strict=True)), True
        special = {name: one.compared_as for name, one in self.native.items() if one.compared_as}
        return self._types | special

    def replication(self) -> Replication:
        found = self.session.replication(self.relation)
        return dataclasses.replace(found, engine=self.session.title)

    def declarations(self) -> Declarations:
        whole = self._whole or self
        return super().declarations() if self.is_query else self.session.declarations(whole)

    def scan(self, positions: Sequence[int]) -> Iterator[pa.RecordBatch]:
        rows, self.scans = 0, self.scans + 1
        names = [self.columns[position] for position in positions]
        own = self.dialect.checksum([self.native[self.columns[at]] for at in sorted(positions)])
        totals = dict.fromkeys(filter(None, [*self._checksums, own]), 0)
        for record in self.select(names, extra=[(sql, pa.int64()) for sql in totals]):
            rows += record.num_rows
            for sql, hashes in zip(totals, record.columns[len(names) :], strict=True):
                totals[sql] = (totals[sql] + int(buffers.integers(hashes).sum())) % 2**64
            yield record.select(range(len(names)))
        if any(totals[sql] != total for sql, total in self._checksums.items()):
            raise InputError(
                f"{self.name} changed between two passes, and {self.session.title} has no "
                "snapshots; run it again, or read only rows that no longer change"
            )
        self._checksums = totals
        if self._rows_seen not in (None, rows):
            raise InputError(
                f"{self.name} gave {self._rows_seen:,} rows and then {rows:,}; "
                "read a table or query whose rows stay the same within a transaction"
            )
        self._rows_seen = rows

    def weight_cells(self, cells: pa.Array) -> pa.Array:
        """A BOOLEAN that holds other numbers is text."""
        if cells.type == pa.string() and self.dialect.has_loose_booleans:
            for word, digit in ("true", "1"), ("false", "0"):
                cells = pc.replace_substring_regex(cells, f"^{word}$", digit)
        return super().weight_cells(cells)

    def narrowed(self, tests: Sequence[CellTest]) -> "DatabaseTable":
        written = {}
        for place, test in enumerate(tests):
            column, type_ = self.native[test.column], self.types[test.column]
            is_trimmed = self.options.trim and type_ and kind_of(type_) == "text"
            if not is_trimmed and (sql := condition_sql(test, column, type_, self.dialect)):
                written[place] = sql
        if not written:
            return self
        part = self.where(" AND ".join(written.values()))
        part.passed = [*self.passed, *(tests[place] for place in written)]
        return part

    def where(self, condition: str) -> "DatabaseTable":
        """Return the rows that meet an SQL condition on the columns' ``sql``, with the same key.

        It shares this table's snapshot and lasts as long. No repair can be written for it.
        """
        part, listed = copy.copy(self), ", ".join(one.sql for one in self.native.values())
        part.source, part.read_from = (
            subquery(f"SELECT {listed} FROM {rows} WHERE {condition}")
            for rows in (self.source, self.read_from)
        )
        part.relation = part.row_count = part._rows_seen = None
        part._whole = self._whole or self
        part._checksums = {}
        part.scans, part._closed = 0, True  # So closing it releases nothing.
        return part

    def summed(self, columns: Sequence[str], weight: str | None) -> Iterator[Batch] | None:
        key = [self.native[name] for name in columns]
        sums = ServerSums(self.dialect, key, None if weight is None else self.native[weight])
        unique = any(one.unique and set(one.columns) <= set(columns) for one in self.indexes)
        if self.options.trim or self.is_query or not self.has_snapshot or not key or unique:
            return None
        pays = sums.is_exact and sums.pays(self.execute, self.source, self.row_count)
        return self._totals(sums) if pays else None

    def _totals(self, sums: ServerSums) -> Iterator[Batch]:
        done, missing, self.scans = 0, 0, self.scans + 1
        if self.progress:
            self.progress(self.name, done, self.row_count)
        for record in self.records(*sums.statement(self.read_from)):
            batch, rows, unweighed = sums.batch(record, self.name)
            yield batch
            done, missing = done + rows, missing + unweighed
            if self.progress:
                self.progress(self.name, done, self.row_count and max(self.row_count, done))
        if missing:
            text = f"skipped {counted(missing, 'row')} with a missing weight"
            self._omit([Omission("missing_weights", text, holds=Holds.NOTHING)])

    def select(
        self,
        columns: Sequence[str],
        where: str | None = None,
        *,
        extra: Sequence[tuple[str, pa.DataType]] = (),
    ) -> Iterator[pa.RecordBatch]:
        """Yield these columns, and then the ``extra`` expressions, of the rows that match."""
        types = [*(self._types[name] for name in columns), *(kind for _, kind in extra)]
        names = [*columns, *(f"extra_{place}" for place in range(len(extra)))]
        sql = self.select_sql(columns, where, extra=extra)
        for record in self.records(sql, types or [pa.int64()]):
            yield record.rename_columns(names) if names else record.select([])

    def select_sql(
        self,
        columns: Sequence[str],
        where: str | None = None,
        *,
        extra: Sequence[tuple[str, pa.DataType]] = (),
    ) -> str:
        """Return the statement that `select` runs."""
        expressions = [*(self.native[name].selected for name in columns), *(e for e, _ in extra)]
        sql = f"SELECT {', '.join(expressions) or 1} FROM {self.read_from}"
        return sql if where is None else f"{sql} WHERE {where}"

    def records(self, sql: str, types: Types) -> Iterator[pa.RecordBatch]:
        """Yield the result of a SELECT whose columns have these types."""
        names = [f"c{place}" for place in range(len(types))]

        def decoded(block: Any) -> pa.RecordBatch:
            with self.session.translating(self.name):
                return pa.RecordBatch.from_arrays(self.session.decode(block, types), names)

        with contextlib.closing(self.session.stream(sql, self.name, self.as_user)) as blocks:
            yield from map_ahead(decoded, blocks, most_threads=2)
        self.omit_late()

    def omit_late(self) -> None:
        """Record what the SELECT that has just ended left out."""
        if self.is_computed:
            with self.session.turn(self.name, self.as_user):
                self._omit(self.session.late_omissions(self._description))

    def query(self, sql: str, types: Sequence[pa.DataType]) -> pa.Table:
        """Return the whole result of a SELECT whose values all fit these types."""
        if records := list(self.records(sql, types)):
            return pa.Table.from_batches(records)
        return pa.schema([(f"c{place}", kind) for place, kind in enumerate(types)]).empty_table()

    def execute(self, sql: str) -> list[tuple[Any, ...]]:
        """Run a statement with a small result, such as a setting or a look at the catalog."""
        with self.session.turn(self.name, self.as_user):
            return self.session.run(sql)

    def cancel(self) -> None:
        """Stop the running statement on the server. Any thread may call this."""
        self.session.cancel()

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self.session.release()


def _shortened(target: str) -> str:
    line = redacted(" ".join(target.split()))
    return line if len(line) <= _SHOWN_CHARACTERS else line[:_SHOWN_CHARACTERS] + "..."

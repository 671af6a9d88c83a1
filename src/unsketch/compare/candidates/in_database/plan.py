"""Choosing, for two tables, the scheme and the groups that both sides will compute."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pyarrow as pa

from unsketch.compare.candidates.found import Candidates
from unsketch.compare.candidates.in_database.local import TableSupplier
from unsketch.compare.candidates.in_database.search import Search, TooManyError
from unsketch.compare.candidates.in_database.servers import in_server
from unsketch.compare.candidates.in_database.writing import form_of_rule, item_rule
from unsketch.compare.plan.matching import ColumnPair, Matching
from unsketch.compare.rules import Rule
from unsketch.engines.columns import DatabaseColumn
from unsketch.engines.sketching import indexes
from unsketch.engines.sketching.scheme import (
    BLOCK_BITS,
    KeyGroups,
    NoSketchError,
    Scheme,
    seed_from,
)
from unsketch.engines.sketching.server import ServerSupplier
from unsketch.engines.sketching.sql import FormedColumn, SketchSQL
from unsketch.engines.sketching.supplier import Supplier
from unsketch.tables import names
from unsketch.tables.options import Reading
from unsketch.tables.report import shown
from unsketch.tables.spill import Arrays, Spill
from unsketch.tables.table import Table
from unsketch.tables.typed import TypedTable
from unsketch.values.encoding.forms import Form, form_of
from unsketch.values.kinds import kind_of

TINY_ROWS = 300  # A list of so many hashes takes one statement, and fewer bytes than a sketch.
SMALL_ROWS = 50_000  # Up to here, groups and a faster hash save less than they cost.
_GUESSED_ROWS = 2_000_000  # For a query, which says nothing of its size.
_MOST_GROUPS = 1 << 20  # They take a server about 200 MB.

Served = tuple[SketchSQL, Sequence[FormedColumn]]


@dataclass(frozen=True)
class SketchPlan:
    """The two sides, and how their search starts.

    ``rows`` is an estimate. ``doubtful`` names columns whose equal values may hash differently.
    """

    matching: Matching
    sides: tuple[Supplier, Supplier]
    groups: KeyGroups | None
    rows: int | None
    doubtful: list[str]

    def search(self, capacity: int | None, forced: bool) -> Search:
        rows = math.inf if self.rows is None else self.rows
        sizes = {"lists_at_once": rows <= TINY_ROWS, "is_small": rows <= SMALL_ROWS}
        return Search(self.sides, self.groups, capacity, forced, **sizes)

    def candidates(self, capacity: int | None, forced: bool, reading: Reading) -> Candidates:
        """Return all rows of each key that may differ, or raise `NoSketchError`."""
        if reading.progress:
            both = all(side.is_remote for side in self.sides)
            reading.progress(f"sketching in {'both servers' if both else 'the server'}", 0, None)
        try:
            found = self.search(capacity, forced).run()
        except TooManyError as error:
            if not self.doubtful:
                raise
            columns = names.listed(self.doubtful)
            raise NoSketchError(
                f"{error} (equal values of {columns} may be written differently)"
            ) from None
        before, after = (
            _FetchedTable(side, rows, reading).arrays(self.matching.names(place))
            if isinstance(side, ServerSupplier)
            else rows
            for place, (side, rows) in enumerate(zip(self.sides, found.rows, strict=True))
        )
        return Candidates(before, after, rows=found.counts, statistics={"method": "database"})


def make_plan(before: Table, after: Table, matching: Matching, seed: int | None) -> SketchPlan:
    """Return the plan, or raise `NoSketchError`. This reads no more than a few keys."""
    tables = before, after
    engines = {side: sketch_engine(table) for side, table in enumerate(tables) if in_server(table)}
    for side, table in enumerate(tables):
        if side not in engines and not table.rereadable:
            raise NoSketchError(f"{table.name} can be read only once")
    forms = tuple(shared_form(column, engines) for column in matching.columns)
    served = {side: (e, formed_columns(e, matching, side, forms)) for side, e in engines.items()}
    rows = estimated_rows(list(engines.values()))
    is_small, parts = rows is not None and rows <= SMALL_ROWS, len(matching.key)
    keys = [(engine, columns[:parts]) for engine, columns in served.values()]
    has_mixed = any(column.rule.kind == "mixed" for column in matching.columns)
    widths = None if has_mixed else indexes.key_widths(keys)
    scheme = Scheme(seed_from(seed), forms, parts, widths)
    (engine, columns), *other = served.values()
    if other or not (is_small or has_mixed):
        faster = engine.faster_hash(columns, scheme.seed, other[0] if other else None)
        scheme = dataclasses.replace(scheme, faster_hash=faster)
    old, new = (
        ServerSupplier(*served[side], scheme, is_small)
        if side in served
        else TableSupplier(table, matching, side, scheme)
        for side, table in enumerate(tables)
    )
    groups = None if is_small else choose_groups(scheme, keys, rows)
    doubtful = [column.name for column in matching.columns if _is_doubtful(column.rule)]
    return SketchPlan(matching, (old, new), groups, rows, doubtful)


def sketch_engine(table: Table) -> SketchSQL:
    """Return the SQL for a table that is in a server, or raise `NoSketchError`."""
    served = in_server(table)
    assert served is not None
    if not served.rereadable:
        raise NoSketchError(f"{table.name} has no transactions, so it may change between reads")
    return served.dialect.sketch_sql(served)


def shared_form(column: ColumnPair, engines: dict[int, SketchSQL]) -> Form:
    """Return the form that suits a column's rule and the servers, by side, or raise."""
    rule, own = column.rule, (column.before, column.after)
    served = {side: engine.table.native[own[side] or ""] for side, engine in engines.items()}
    forms, form = {form_of(one.type) for one in served.values()}, form_of_rule(rule)
    if form is Form.UUID or (form is Form.MIXED and forms < {Form.NUMBER, Form.TEXT, Form.BYTES}):
        form = min(forms - {Form.UUID}, default=form)
    fits = True
    if form is Form.NESTED and (items := item_rule(rule)):  # A server writes items as they are.
        own_forms = {form_of(items.types[side] or pa.string()) for side in served}
        fits = own_forms == {form_of_rule(items)}
    if (
        form
        and fits
        and all(engines[s].can_write(_formed(served[s], rule, s, form)) for s in served)
    ):
        return form
    before, after = (
        served[side].declared if side in served else "untyped text" if type_ is None else type_
        for side, type_ in enumerate(rule.types)
    )
    raise NoSketchError(
        f"column {shown(column.name)} cannot be written alike on both sides, "
        f"as it is {before} in one and {after} in the other"
    )


def formed_columns(
    engine: SketchSQL, matching: Matching, side: int, forms: Sequence[Form]
) -> list[FormedColumn]:
    """Return a server's columns in the order of the matching."""
    return [
        _formed(engine.table.native[name], column.rule, side, form)
        for name, column, form in zip(matching.names(side), matching.columns, forms, strict=True)
    ]


def _formed(column: DatabaseColumn, rule: Rule, side: int, form: Form) -> FormedColumn:
    return FormedColumn(
        column,
        form,
        rule.types[1 - side],
        empty_is_null=None in rule.kinds and rule.kind in ("text", "bytes"),
        zero_is_null=form is Form.INSTANT and rule.takes_zero_date_for_null,
    )


def estimated_rows(engines: Sequence[SketchSQL]) -> int | None:
    """Return about how many rows the largest table has, or None if that is many or unknown."""
    counts = [indexes.row_estimate(engine, SMALL_ROWS) for engine in engines]
    most = max((count for count in counts if count is not None), default=None)
    return None if None in counts and (most or 0) <= SMALL_ROWS else most


def choose_groups(scheme: Scheme, keys: Sequence[Served], rows: int | None) -> KeyGroups | None:
    """Deal about 32 keys to a group, unless finding a row's group would take a second SHA-256."""
    rows = rows or _GUESSED_ROWS
    count = (
        min(rows >> BLOCK_BITS, _MOST_GROUPS) * 9 // 8 + 3 | 1
    )  # Tables outgrow their statistics.
    while any(count % divisor == 0 for divisor in range(3, math.isqrt(count) + 1, 2)):
        count += 2  # Under a prime, keys that come in even steps still fill every group.
    by_blocks = bool(scheme.widths and keys) and all(indexes.is_whole(key[0]) for _, key in keys)
    if by_blocks and scheme.key_parts > 1:  # Its first column may have only a few values.
        spans = (indexes.bounds(engine, key[0]) for engine, key in keys)
        by_blocks = any(span and 8 * (span[1] - span[0]) >= rows for span in spans)
    return KeyGroups(count, by_blocks) if by_blocks or scheme.faster_hash else None


def _is_doubtful(rule: Rule) -> bool:
    kinds = {kind_of(type_) for type_ in rule.types if type_ is not None}
    is_unlike = rule.types[0] != rule.types[1] and None not in rule.types
    return "json" in kinds or (is_unlike and ("uuid" in kinds or pa.float32() in rule.types))


class _FetchedTable(TypedTable):
    """Fetched rows, read under the same options as the whole table would be."""

    def __init__(self, side: ServerSupplier, rows: Spill, reading: Reading) -> None:
        self._rows = rows
        schema = pa.schema([(one.column.name, one.column.type) for one in side.columns])
        super().__init__(side.name, schema, Reading(reading.options, reading.note))

    def scan(self, positions: Sequence[int]) -> Iterator[pa.RecordBatch]:
        for arrays in self._rows.drain():
            yield pa.RecordBatch.from_arrays(arrays, self.columns).select(positions)

    def arrays(self, columns: Sequence[str]) -> Iterator[Arrays]:
        return (batch.columns for batch in self.batches(columns))

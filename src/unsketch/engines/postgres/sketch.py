"""The row sketch in PostgreSQL's SQL."""

import weakref
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from unsketch.engines.columns import DatabaseColumn
from unsketch.engines.postgres import fields
from unsketch.engines.postgres.own_hash import OwnHash, is_usual_in
from unsketch.engines.sketching.row_sketch import TOTALS
from unsketch.engines.sketching.scheme import NoSketchError
from unsketch.engines.sketching.sql import MOST_SERVER_BYTES, FormedColumn, SketchSQL
from unsketch.values.encoding.forms import Form, form_of
from unsketch.values.encoding.hashing import HASH_MASK
from unsketch.values.sql_types import BITS, GEOMETRY

if TYPE_CHECKING:
    from unsketch.engines.table import DatabaseTable

_OLDEST_VERSION = 13  # It brought trim_scale, and a GROUP BY that spills to disk.
_FIELDS_A_CALL = 48  # A function takes 100 arguments, and a field comes with a comma.
_DEFAULT_GROUPING_BYTES = 1 << 22  # work_mem, as shipped.
_HELD_CELLS = 40_000  # A cursor's memory is fixed when it opens. A larger sketch uses the disk.
_SKETCHES_A_CURSOR = 8
_MODULUS = "unsketch.modulus"  # A setting of our own, by which a cursor learns the next size.
_facts: weakref.WeakKeyDictionary[object, tuple[Any, ...]] = weakref.WeakKeyDictionary()


class PostgresSketch(SketchSQL):
    has_cursors, null_hash_cause = True, None
    most_ranges = most_words = 1_000_000

    def __init__(self, table: "DatabaseTable") -> None:
        super().__init__(table)
        if table.session not in _facts:
            (_facts[table.session],) = table.execute(
                "SELECT current_setting('server_version_num')::int, "
                "current_setting('server_encoding')"
            )
        version, self.encoding = _facts[table.session]
        if version < _OLDEST_VERSION * 10_000:
            raise NoSketchError(f"{table.name} is on a PostgreSQL older than {_OLDEST_VERSION}")

    def can_write(self, formed: FormedColumn) -> bool:
        column, form = formed.column, formed.form
        return (
            super().can_write(formed)
            or (form_of(column.type), form) == (Form.INTERVAL, Form.DURATION)
            or (column.compared_as == BITS and form is Form.NUMBER)
            or (column.native in fields.SHAPES and formed.other_type == GEOMETRY)
        )

    def is_exact(self, formed: FormedColumn) -> bool:
        return formed.column.native == "jsonb" or super().is_exact(formed)

    def field(self, formed: FormedColumn) -> str:
        return fields.field(formed, self.encoding == "UTF8")

    def portable_hash(self, columns: Sequence[FormedColumn], seed: int) -> str:
        written, row = list(map(self.field, columns)), f"'{seed}'"
        for start in range(0, len(written), _FIELDS_A_CALL):  # concat leaves out a null.
            listed = ", ',',\n      ".join([row, *written[start : start + _FIELDS_A_CALL]])
            row = f"concat({listed})"
        digest = f"substr(sha256(convert_to({row}, 'UTF8')), 1, 8)"
        return f"({fields.as_integer(digest)} & {HASH_MASK})"

    def faster_hash(
        self,
        columns: Sequence[FormedColumn],
        seed: int,
        other: tuple[SketchSQL, Sequence[FormedColumn]] | None,
    ) -> OwnHash | None:
        """In two encodings the same bytes are different text, as after a bad migration."""
        if other is None:
            agrees = self.encoding == "UTF8" and is_usual_in(self)
            return OwnHash.between(seed, columns, None) if agrees else None
        engine, theirs = other
        is_alike = isinstance(engine, PostgresSketch) and engine.encoding == self.encoding
        return OwnHash.between(seed, columns, theirs) if is_alike else None

    def whole(self, formed: FormedColumn) -> str:
        column = formed.column
        if not pa.types.is_decimal(column.type):
            return f"coalesce({fields.integer(column)}::int8, 0)"
        fits = f"{column.sql} BETWEEN {-(2**63)} AND {2**63 - 1}"
        return f"CASE WHEN {fits} THEN {column.sql}::int8 ELSE 0 END"

    def key_bytes(self, formed: FormedColumn) -> str:
        if formed.form is Form.UUID:
            return fields.data(formed)
        text = f"({self.field(formed)})::text"
        if formed.form is Form.TEXT:
            text = fields.text(formed, self.encoding == "UTF8")
        data = fields.data(formed) if formed.form is Form.BYTES else f"textsend({text})"
        return f"({data} || decode('01', 'hex'))"

    def word(self, data: str, place: int) -> str:
        return f"coalesce({fields.as_integer(f'substr({data}, {8 * place + 1}, 8)')}, 0)"

    def text_literal(self, column: DatabaseColumn, text: str) -> str | None:
        takes_any = column.native in (*fields.STRING_TYPES, "bpchar", "citext")
        can_hold = "\0" not in text and (self.encoding == "UTF8" or text.isascii())
        return self.table.dialect.text(text) if takes_any and can_hold else None

    def number_literal(self, column: DatabaseColumn, text: str) -> str | None:
        if column.native == "bool":
            return {"0": "FALSE", "1": "TRUE"}.get(text)
        return None if column.native in ("money", "oid", "bit", "varbit") else text  # No operators.

    def among(self, expressions: Sequence[str], rows: Sequence[Sequence[int]]) -> str:
        # This is a hash join. A plain list may be searched from its start for every row.
        return f"({', '.join(expressions)}) IN (SELECT * FROM {_unnested(rows)})"

    def in_ranges(self, column: DatabaseColumn, ranges: Sequence[tuple[int, int]]) -> str:
        # OFFSET 0 leaves the planner no other way than one search of the index for each range.
        return (
            f"(SELECT found.* FROM {_unnested(ranges)} unsketch_ranges(low, high), LATERAL ("
            f"SELECT * FROM {self.table.read_from} WHERE {column.sql} "
            "BETWEEN unsketch_ranges.low AND unsketch_ranges.high OFFSET 0) found) found"
        )

    def unmerged(self, query: str) -> str:
        return f"(\n  {query} OFFSET 0)"

    def as_int64(self, value: str) -> str:
        return f"{value}::int8"

    def cells_query(self, items: str, words: int, moduli: Sequence[int]) -> str:
        cell, grouping = _grouping([str(modulus) for modulus in moduli])
        listed = ", ".join([cell, *self.sums(words)])
        return f"SELECT {listed}\nFROM {self.unmerged(items)} items\n{grouping}"

    def hold(self, name: str, items: str, words: int) -> str:
        sums, (cell, grouping) = ", ".join(self.sums(words)), _grouping(["m", "m + 1", "m + 2"])
        return (
            f"DECLARE {name} NO SCROLL CURSOR FOR WITH items AS MATERIALIZED (\n  {items})\n"
            f"SELECT concat_ws(' ', 0, {sums}) FROM items\n"
            "UNION ALL SELECT (SELECT string_agg(cell, ' ') FROM (\n"
            f"  SELECT concat_ws(' ', {cell}, {sums}) AS cell\n  FROM items {grouping}) cells)\n"
            f"FROM (SELECT current_setting('{_MODULUS}', true)::int8 AS m\n"
            f"  FROM generate_series(1, {_SKETCHES_A_CURSOR}) OFFSET 0) sizes"
        )

    def next_sketch(self, name: str, moduli: Sequence[int]) -> list[str]:
        size = f"SELECT set_config('{_MODULUS}', '{moduli[0]}', true)"
        # The server's list of sessions shows only this statement, so it says what it reads.
        label = f"-- SUM(h) over the rows of {' '.join(self.table.source.split())[:900]}"
        return [*[size] * (tuple(moduli) != TOTALS), f"{label}\nFETCH 1 FROM {name}"]

    def release(self, name: str) -> str:
        return f"CLOSE {name}"

    def settings(self, groups: int, cells: int, words: int) -> str | None:
        cells = cells or min(groups, _HELD_CELLS)
        needed = min(max(groups * 200, cells * (320 + 96 * words)), MOST_SERVER_BYTES)
        # Compiling a search of many ranges takes many times as long as running it.
        settings = ["set_config('jit', 'off', true)"] * (groups > 0)
        if needed > _DEFAULT_GROUPING_BYTES:
            settings.append(
                f"CASE WHEN pg_size_bytes(current_setting('work_mem')) < {needed} "
                f"THEN set_config('work_mem', '{needed >> 10}kB', true) END"
            )
        return f"SELECT {', '.join(settings)}" if settings else None


def _unnested(rows: Sequence[Sequence[int]]) -> str:
    arrays = (f"'{{{','.join(map(str, column))}}}'::int8[]" for column in zip(*rows, strict=True))
    return f"unnest({', '.join(arrays)})"


def _grouping(moduli: Sequence[str]) -> tuple[str, str]:
    """Return a cell's number, and the clause that puts each item in its cells."""
    groups = [f"h % ({modulus})" for modulus in moduli]
    numbers = [" + ".join([*moduli[:part], group]) for part, group in enumerate(groups)]
    return f"coalesce({', '.join(numbers)})", f"GROUP BY GROUPING SETS ({', '.join(groups)})"

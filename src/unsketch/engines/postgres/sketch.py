"""The sketch in PostgreSQL's SQL."""

import functools
from collections.abc import Sequence

from unsketch.engines.sketching import engine
from unsketch.engines.sketching.cells import HASH_MASK
from unsketch.engines.sketching.forms import FLOAT_EXPONENT_SQL, Cell, Form, NoSketchError
from unsketch.engines.table import DatabaseTable

_OLDEST_VERSION = 13  # It brought trim_scale, and a GROUP BY that spills to disk.
_FIELDS_A_CALL = 24  # A function takes 100 arguments, and a field up to four.
_STRING_TYPES = ("text", "varchar")
_DEFAULT_GROUPING_BYTES = 1 << 22  # work_mem, as shipped.


class PostgresSketch(engine.Engine):
    def __init__(self, table: DatabaseTable) -> None:
        super().__init__(table)
        ((version, self.encoding),) = table.execute(
            "SELECT current_setting('server_version_num')::int, current_setting('server_encoding')"
        )
        # In two encodings the same bytes are different text, which is how a migration spoils it.
        self.own_hash_family = type(self), self.encoding
        if version < _OLDEST_VERSION * 10_000:
            raise NoSketchError(f"{table.name} is on a PostgreSQL older than {_OLDEST_VERSION}")

    def portable_hash(self, cells: Sequence[Cell], seed: int) -> str:
        fields = []
        for cell in cells:  # concat leaves out a null.
            text = _text(cell)
            data = text if self.encoding == "UTF8" else f"convert_to({text}, 'UTF8')"
            fields.append(f"octet_length({data}), ':', {text}" if cell.form is Form.TEXT else text)
        row = f"'{seed}'"
        for start in range(0, len(fields), _FIELDS_A_CALL):
            listed = ", ',',\n      ".join([row, *fields[start : start + _FIELDS_A_CALL]])
            row = f"concat({listed})"
        digits = f"encode(substr(sha256(convert_to({row}, 'UTF8')), 1, 8), 'hex')"
        return f"('x' || {digits})::bit(64)::int8 & {HASH_MASK}"

    def own_hash(self, cells: Sequence[Cell], seed: int) -> str:
        """A hash several times as cheap as SHA-256, for two PostgreSQL servers with one encoding.

        Each cell's hash seeds the next cell's, and a null flips one bit of its seed. The hashes
        that PostgreSQL has for numbers will not do: they fold 64 bits to 32, or drop the sign.
        """
        return f"{functools.reduce(self._chained, cells, f'{seed}::int8')} & {HASH_MASK}"

    def _chained(self, seed: str, cell: Cell) -> str:
        if cell.form is Form.INTEGER:
            value = self.integer(cell)
            return f"hashint4extended(num_nulls({value}), {seed}\n      # coalesce({value}, 0))"
        seed = f"{seed} # num_nulls({cell.column.sql})"
        if cell.form is Form.TEXT:
            return f"hashtextextended(coalesce({_text(cell)}, '') COLLATE \"C\",\n      {seed})"
        # Only as an array's element can bytes be hashed from SQL.
        return f"hash_array_extended(ARRAY[coalesce({_binary(cell)}, '')],\n      {seed})"

    def integer(self, cell: Cell) -> str:
        return _integer(cell)

    def key_bytes(self, cell: Cell) -> str:
        if cell.form is Form.UUID:
            return _binary(cell)
        data = _binary(cell) if cell.form is Form.BYTES else f"textsend(({_text(cell)})::text)"
        return f"({data} || decode('01', 'hex'))"

    def word(self, data: str, place: int) -> str:
        digits = f"encode(substr({data}, {8 * place + 1}, 8), 'hex')"
        return f"coalesce(('x' || {digits})::bit(64)::int8, 0)"

    def key_literal(self, cell: Cell, text: str) -> str | None:
        takes_any = cell.column.native in (*_STRING_TYPES, "bpchar", "citext")
        can_hold = "\0" not in text and (self.encoding == "UTF8" or text.isascii())
        return self.table.dialect.text(text) if takes_any and can_hold else None

    def among(self, expressions: Sequence[str], rows: Sequence[Sequence[int]]) -> str:
        # This is a hash join. A plain list may be searched from its start for every row.
        return f"({', '.join(expressions)}) IN (VALUES {engine.tuples(rows)})"

    def sketch_query(self, row_hash: str, words: Sequence[str], moduli: Sequence[int]) -> str:
        groups = [f"h % {modulus}" for modulus in moduli]
        numbers = [f"{sum(moduli[:part])} + {group}" for part, group in enumerate(groups)]
        # OFFSET 0 keeps the planner from copying the hash into each place that uses it.
        return (
            f"SELECT coalesce({', '.join(numbers)}),\n  {engine.sums(len(words))}\n"
            f"FROM (\n  {engine.hashed_rows(row_hash, words, self.table.source)} OFFSET 0) r\n"
            f"GROUP BY GROUPING SETS ({', '.join(groups)})"
        )

    def memory_setting(self, cells: int, words: int) -> str | None:
        needed = min(cells * (320 + 96 * words), engine.MOST_SERVER_BYTES)
        if needed <= _DEFAULT_GROUPING_BYTES:
            return None
        return (
            f"SELECT set_config('work_mem', '{needed >> 10}kB', true) "
            f"WHERE pg_size_bytes(current_setting('work_mem')) < {needed}"
        )


def _integer(cell: Cell) -> str:
    return cell.column.sql + {"bool": "::int4", "oid": "::int8"}.get(cell.column.native, "")


def _decimal(cell: Cell) -> str:
    value = _integer(cell) if cell.column.native in ("bool", "oid") else cell.column.selected
    return f"trim_scale({value}::numeric)"


def _binary(cell: Cell) -> str:
    """The value as it is sent in binary, which no setting changes."""
    column = cell.column
    if column.native == "bytea":
        return column.sql
    if cell.form is Form.DECIMAL:
        same_scale = cell.same_type and column.declared.startswith("numeric(")
        return f"numeric_send({column.sql if same_scale else _decimal(cell)})"
    if cell.form is Form.FLOAT:
        return f"float8send({column.sql}::float8 + 0)"  # Adding zero turns -0 into 0.
    return f"{column.native}_send({column.sql})"


def _text(cell: Cell) -> str:
    """An expression that is written in the value's `Form` under our settings, or is null."""
    column, value = cell.column, cell.column.sql
    # concat writes a value just as fetching does. A cast would drop the padding of a char(n).
    fetched = f"CASE WHEN num_nulls({value}) = 0 THEN concat({column.selected}) END"
    match cell.form:
        case Form.INTEGER:
            return _integer(cell)
        case Form.DECIMAL:
            return _decimal(cell)
        case Form.FLOAT:
            value = f"{value}::float8"
            exponent = FLOAT_EXPONENT_SQL.format(value)
            return (
                f"CASE WHEN {value} = 0 THEN '0' WHEN abs({value}) < 'Infinity' "
                f"THEN ({value} / power(2::float8, {exponent}))::int8 || 'p' || {exponent}::int4 "
                f"ELSE {value}::text END"
            )
        case Form.BYTES:
            return f"'x' || encode({_binary(cell)}, 'hex')"
        case Form.TIMESTAMP:
            return f"{column.selected}::timestamp"
        case Form.DATE | Form.TIME | Form.UUID:
            return value
    return f"{value}::text" if column.native in (*_STRING_TYPES, "uuid") else fetched

"""The sketch in SQL that both MySQL and MariaDB take."""

import re
from collections.abc import Sequence

from unsketch.engines.mysql.reading import ALL_ROWS
from unsketch.engines.sketching import engine
from unsketch.engines.sketching.cells import HASH_MASK
from unsketch.engines.sketching.forms import FLOAT_EXPONENT_SQL, Cell, Form, NoSketchError
from unsketch.engines.table import DatabaseTable

_DEFAULT_GROUPING_BYTES = 1 << 24  # tmp_table_size and max_heap_table_size, as shipped.


class MySQLSketch(engine.Engine):
    def __init__(self, table: DatabaseTable) -> None:
        super().__init__(table)
        if table.as_user and table.execute("SELECT '' IS NULL OR CONCAT('a', NULL) = 'a'")[0][0]:
            raise NoSketchError(f"the sql_mode of {table.name} takes empty text and null for one")

    def portable_hash(self, cells: Sequence[Cell], seed: int) -> str:
        # A text longer than max_allowed_packet becomes null, and must make the hash null. COALESCE
        # and CONCAT_WS would take it for a null cell.
        fields = []
        for cell in cells:
            text, is_null = _text(cell), _is_null(cell)
            if cell.form is Form.TEXT:
                fields.append(f"IF({is_null}, ':', CONCAT(LENGTH({text}), ':', {text}))")
            else:
                fields.append(f"IF({is_null}, '', {text})")
        row = ", ',',\n      ".join([f"'{seed}'", *fields])
        digits = f"LEFT(SHA2(CONCAT({row}), 256), 16)"
        return f"CAST(CONV({digits}, 16, 10) AS UNSIGNED) & {HASH_MASK}"

    def integer(self, cell: Cell) -> str:
        return _number(cell)

    def key_bytes(self, cell: Cell) -> str:
        if cell.form is Form.UUID:
            return _bytes(cell)
        data = _bytes(cell) if cell.form is Form.BYTES else _text(cell)
        return f"CONCAT(CAST({data} AS BINARY), X'01')"

    def word(self, data: str, place: int) -> str:
        digits = f"RPAD(HEX(SUBSTRING({data}, {8 * place + 1}, 8)), 16, '0')"
        return f"COALESCE(CAST(CONV({digits}, 16, -10) AS SIGNED), 0)"

    def key_literal(self, cell: Cell, text: str) -> str | None:
        literal, collation = self.table.dialect.text(text), cell.column.collation
        if collation is None or collation.startswith("utf8mb4") or text.isascii():
            return literal
        # Comparing with a character that the column cannot hold is an error.
        return f"CONVERT({literal} USING {collation.partition('_')[0]}) COLLATE {collation}"

    def among(self, expressions: Sequence[str], rows: Sequence[Sequence[int]]) -> str:
        return engine.one_of([f"({expression})" for expression in expressions], rows)

    def sketch_query(self, row_hash: str, words: Sequence[str], moduli: Sequence[int]) -> str:
        parts = " UNION ALL ".join(
            f"SELECT {sum(moduli[:part])} AS base, {modulus} AS m"
            for part, modulus in enumerate(moduli)
        )
        rows = engine.hashed_rows(row_hash, words, self.table.read_from)
        # The LIMIT keeps the optimiser from copying the hash into each place that uses it.
        return (
            f"SELECT base + MOD(h, m) AS cell,\n  {engine.sums(len(words))}\n"
            f"FROM (\n  {rows} LIMIT {ALL_ROWS}) r\n"
            f"STRAIGHT_JOIN ({parts}) p\nGROUP BY cell ORDER BY NULL"
        )

    def memory_setting(self, cells: int, words: int) -> str | None:
        needed = min(cells * (160 + 32 * words), engine.MOST_SERVER_BYTES)
        if needed <= _DEFAULT_GROUPING_BYTES:
            return None
        names = ("tmp_table_size", "max_heap_table_size")
        return "SET SESSION " + ", ".join(
            f"{name} = CAST(GREATEST(@@{name}, {needed}) AS UNSIGNED)" for name in names
        )


def _is_null(cell: Cell) -> str:
    """In a WHERE, IS NULL is true of a zero date too. But <=> refuses some types."""
    is_date = cell.form in (Form.DATE, Form.TIMESTAMP)
    return f"{cell.column.sql} {'<=>' if is_date else 'IS'} NULL"


def _number(cell: Cell) -> str:
    return f"({cell.column.selected} + 0)"  # Adding zero drops the padding of ZEROFILL.


def _trimmed(fraction: str) -> str:
    return f"TRIM(TRAILING '.' FROM TRIM(TRAILING '0' FROM {fraction}))"


def _bytes(cell: Cell) -> str:
    value = cell.column.sql
    return f"UNHEX(REPLACE({value}, '-', ''))" if cell.column.native == "uuid" else value


def _text(cell: Cell) -> str:
    """The value in its `Form`. A cast to a type that cannot hold it would silently change it."""
    value = cell.column.sql
    match cell.form:
        case Form.INTEGER:
            return _number(cell)
        case Form.DECIMAL:
            has_fraction = getattr(cell.column.type, "scale", 0)
            return _trimmed(_number(cell)) if has_fraction else _number(cell)
        case Form.FLOAT:
            value = f"({value} + 0e0)"
            exponent = FLOAT_EXPONENT_SQL.format(value)
            return (
                f"IF({value} = 0, '0', CONCAT(CAST({value} / POW(2, {exponent}) AS SIGNED), 'p', "
                f"CAST({exponent} AS SIGNED)))"
            )
        case Form.BYTES:
            return f"CONCAT('x', LOWER(HEX({_bytes(cell)})))"
        case Form.DATE | Form.TIMESTAMP | Form.TIME:
            has_fraction = re.search(r"\([1-9]", cell.column.declared)
            value = cell.column.selected
            return _trimmed(value) if has_fraction else f"CONCAT({value})"
    if (cell.column.collation or "").startswith("utf8mb4"):
        return f"{value} COLLATE utf8mb4_bin"  # The server refuses to join some collations.
    return f"CONVERT({cell.column.selected} USING utf8mb4)"

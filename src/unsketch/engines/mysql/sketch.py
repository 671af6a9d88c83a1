"""The row sketch in SQL that both MySQL and MariaDB take."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from unsketch.engines.columns import DatabaseColumn
from unsketch.engines.mysql.reading import ALL_ROWS
from unsketch.engines.sketching.scheme import NoSketchError
from unsketch.engines.sketching.sql import MOST_SERVER_BYTES, FormedColumn, SketchSQL, one_of
from unsketch.values.encoding.forms import Form
from unsketch.values.encoding.hashing import HASH_MASK
from unsketch.values.sql_types import MEMBERS

if TYPE_CHECKING:
    from unsketch.engines.table import DatabaseTable

_DEFAULT_GROUPING_BYTES = 1 << 24  # tmp_table_size and max_heap_table_size, as shipped.
_MICROSECONDS_A_DAY = 86_400_000_000


class MySQLSketch(SketchSQL):
    null_hash_cause = "its text would be longer than max_allowed_packet"
    most_ranges = 4000  # With many more, the optimiser runs out of its memory and scans.

    def __init__(self, table: "DatabaseTable") -> None:
        super().__init__(table)
        if table.as_user and table.execute("SELECT '' IS NULL OR CONCAT('a', NULL) = 'a'")[0][0]:
            raise NoSketchError(f"the sql_mode of {table.name} takes empty text and null for one")

    def can_write(self, formed: FormedColumn) -> bool:
        is_list = formed.column.compared_as == MEMBERS and formed.form is Form.NESTED
        return is_list or super().can_write(formed)

    def portable_hash(self, columns: Sequence[FormedColumn], seed: int) -> str:
        # A text longer than max_allowed_packet becomes null, and must make the hash null. COALESCE
        # and CONCAT_WS would take it for a null cell.
        fields = [f"IF({_is_null(formed)}, '', {_field(formed)})" for formed in columns]
        row = ", ',',\n      ".join([f"'{seed}'", *fields])
        digits = f"LEFT(SHA2(CONCAT({row}), 256), 16)"
        return f"(CAST(CONV({digits}, 16, 10) AS UNSIGNED) & {HASH_MASK})"

    def whole(self, formed: FormedColumn) -> str:
        column, value = formed.column, _number(formed.column)
        if column.native in ("decimal", "bit") or "unsigned" in column.declared:
            return f"IF({value} BETWEEN {-(2**63)} AND {2**63 - 1}, CAST({value} AS SIGNED), 0)"
        return f"COALESCE({value}, 0)"

    def key_bytes(self, formed: FormedColumn) -> str:
        if formed.form is Form.UUID:
            return _bytes(formed.column)
        own = {Form.BYTES: _bytes(formed.column), Form.TEXT: _unpadded(formed)}
        data = own.get(formed.form) or _field(formed)
        return f"IF({_is_null(formed)}, NULL, CONCAT(CAST({data} AS BINARY), X'01'))"

    def word(self, data: str, place: int) -> str:
        digits = f"RPAD(HEX(SUBSTRING({data}, {8 * place + 1}, 8)), 16, '0')"
        return f"COALESCE(CAST(CONV({digits}, 16, -10) AS SIGNED), 0)"

    def text_literal(self, column: DatabaseColumn, text: str) -> str | None:
        literal, collation = self.table.dialect.text(text), column.collation
        if collation is None or collation.startswith("utf8mb4") or text.isascii():
            return literal
        # Comparing with a character that the column cannot hold is an error.
        return f"CONVERT({literal} USING {collation.partition('_')[0]}) COLLATE {collation}"

    def among(self, expressions: Sequence[str], rows: Sequence[Sequence[int]]) -> str:
        return one_of([f"({expression})" for expression in expressions], rows)

    def in_ranges(self, column: DatabaseColumn, ranges: Sequence[tuple[int, int]]) -> str:
        # The server tests each row against the ranges in turn, unless a search by halves is first.
        return f"{self.table.read_from} WHERE {_halving(column.sql, ranges)}"

    def unmerged(self, query: str) -> str:
        return f"(\n  {query} LIMIT {ALL_ROWS})"

    def as_int64(self, value: str) -> str:
        return f"CAST({value} AS SIGNED)"

    def group_items(self, rows: str, group: str) -> str:
        return f"{super().group_items(rows, group)} ORDER BY NULL"

    def cells_query(self, items: str, words: int, moduli: Sequence[int]) -> str:
        parts = " UNION ALL ".join(
            f"SELECT {sum(moduli[:part])} AS base, {modulus} AS m"
            for part, modulus in enumerate(moduli)
        )
        return (
            f"SELECT base + MOD(h, m) AS cell,\n  {', '.join(self.sums(words))}\n"
            f"FROM {self.unmerged(items)} items\n"
            f"STRAIGHT_JOIN ({parts}) p\nGROUP BY cell ORDER BY NULL"
        )

    def settings(self, groups: int, cells: int, words: int) -> str | None:
        needed = min(max(groups * 160, cells * (160 + 32 * words)), MOST_SERVER_BYTES)
        if needed <= _DEFAULT_GROUPING_BYTES:
            return None
        names = ("tmp_table_size", "max_heap_table_size")
        return "SET SESSION " + ", ".join(
            f"{name} = CAST(GREATEST(@@{name}, {needed}) AS UNSIGNED)" for name in names
        )


def _halving(value: str, ranges: Sequence[tuple[int, int]]) -> str:
    if len(ranges) <= 64:
        return " OR ".join(f"{value} BETWEEN {low} AND {high}" for low, high in ranges)
    parts = [ranges[start : start + 64] for start in range(0, len(ranges), 64)]
    return " OR ".join(
        f"({value} <= {part[-1][1]} AND ({_halving(value, part)}))" for part in parts
    )


def _is_null(formed: FormedColumn) -> str:
    """In a WHERE, IS NULL is true of a zero date too. But <=> refuses some types."""
    value = formed.column.sql
    if formed.empty_is_null:
        return f"COALESCE(LENGTH({value}), 0) = 0"
    if formed.zero_is_null:
        return f"COALESCE({value} + 0, 0) = 0"
    return f"{value} {'<=>' if formed.form is Form.INSTANT else 'IS'} NULL"


def _field(formed: FormedColumn) -> str:
    """The field of a value. A cast to a type that cannot hold it would silently change it."""
    column, value = formed.column, formed.column.selected
    match formed.form:
        case Form.NUMBER:
            has_fraction = getattr(column.type, "scale", 0)
            return _trimmed(_number(column)) if has_fraction else _number(column)
        case Form.FLOAT:  # Only a point gives away a double's bytes. Adding zero turns -0 into 0.
            data = f"SUBSTRING(ST_AsBinary(POINT({value} + 0e0, 0)), 6, 8)"
            return f"CONCAT('f', LOWER(HEX(REVERSE({data}))))"
        case Form.BYTES:
            return f"CONCAT('x', LOWER(HEX({_bytes(column)})))"
        case Form.INSTANT:
            return _instant(column)
        case Form.DURATION:
            seconds = f"HOUR({value}) * 3600 + MINUTE({value}) * 60 + SECOND({value})"
            size = f"({seconds}) * 1000000 + MICROSECOND({value})"
            return f"CONCAT(IF(LEFT({value}, 1) = '-', 'd-', 'd'), {size})"
        case Form.NESTED:
            return _members(column)
    return _counted(_unpadded(formed))


def _unpadded(formed: FormedColumn) -> str:
    text = _text(formed.column)
    if not (widths := ", ".join(map(str, formed.padded_widths))):
        return text
    return f"IF(CHAR_LENGTH({text}) IN ({widths}), TRIM(TRAILING ' ' FROM {text}), {text})"


def _members(column: DatabaseColumn) -> str:
    """A SET as a list of text. No member holds a comma, and there are at most 64."""
    text = _text(column)
    count = f"LENGTH({text}) - LENGTH(REPLACE({text}, ',', '')) + (LENGTH({text}) > 0)"
    items = []
    for place in range(column.declared.count(",") + 1 if "(" in column.declared else 64):
        item = f"SUBSTRING_INDEX(SUBSTRING_INDEX({text}, ',', {place + 1}), ',', -1)"
        items.append(f"IF({count} > {place}, CONCAT({_counted(item)}, ','), '')")
    return f"CONCAT('[', {', '.join(items)}, ']')"


def _instant(column: DatabaseColumn) -> str:
    """A date that no calendar has is a misfit. The server's year 0 lacks its leap day."""
    value = column.selected
    year, month, day = (f"{part}({value})" for part in ("YEAR", "MONTH", "DAYOFMONTH"))
    is_leap = f"MOD({year}, IF(MOD({year}, 100), 4, 400)) = 0"
    last_day = f"IF({month} = 2, 28 + ({is_leap}), 31 - ({month} IN (4, 6, 9, 11)))"
    is_date = f"{month} > 0 AND ({day} BETWEEN 1 AND 28 OR {day} BETWEEN 1 AND {last_day})"
    count = f"TIMESTAMPDIFF(MICROSECOND, TIMESTAMP'1970-01-01 00:00:00', {value})"
    count += f" - IF({year} = 0 AND {month} < 3, {_MICROSECONDS_A_DAY}, 0)"
    text = _trimmed(value) if re.search(r"\([1-9]", column.declared) else f"CONCAT({value})"
    return f"IF({is_date}, CONCAT('t', {count}), CONCAT('?', {_counted(text)}))"


def _counted(text: str) -> str:
    return f"CONCAT(LENGTH({text}), ':', {text})"


def _number(column: DatabaseColumn) -> str:
    return f"({column.selected} + 0)"  # Adding zero drops the padding of ZEROFILL.


def _trimmed(fraction: str) -> str:
    return f"TRIM(TRAILING '.' FROM TRIM(TRAILING '0' FROM {fraction}))"


def _bytes(column: DatabaseColumn) -> str:
    value = column.selected
    return f"UNHEX(REPLACE({value}, '-', ''))" if column.native == "uuid" else value


def _text(column: DatabaseColumn) -> str:
    if (column.collation or "").startswith("utf8mb4"):
        return f"{column.selected} COLLATE utf8mb4_bin"  # The server refuses to join some others.
    return f"CONVERT({column.selected} USING utf8mb4)"

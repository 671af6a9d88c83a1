"""Ranges of a table's keys, in the order of one of its indexes.

A bound is a key of that same table, and is found by the comparisons that then select the range. So
whatever the collation, each bound lies past the last, and the ranges hold every row exactly once.
"""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from unsketch.engines.columns import DatabaseColumn
from unsketch.engines.table import DatabaseTable
from unsketch.errors import InputError

Bound = tuple[str, ...]  # Each part of a key as its server writes it, and bytes in hexadecimal.

_KINDS = {
    **dict.fromkeys(("int2", "int4", "int8", "numeric", "decimal", "year"), "number"),
    **dict.fromkeys(("tinyint", "smallint", "mediumint", "int", "bigint"), "number"),
    **dict.fromkeys(("text", "varchar", "char", "bpchar", "citext"), "text"),
    **dict.fromkeys(("date", "datetime", "timestamp", "timestamptz"), "instant"),
    **dict.fromkeys(("bytea", "binary", "varbinary"), "bytes"),
    **{"uuid": "uuid", "bool": "bool", "time": "time", "inet": "inet", "enum": "enum"},
}
_NUMBER = r"-?\d+(\.\d+)?"
# What any column of a kind can be compared with, in any engine and character set.
_SAFE_TEXTS = {
    "number": _NUMBER,
    "text": "[ -~]*",
    "instant": r"(?!0000)\d{4}-(?!00)\d\d-(?!00)\d\d( [\d:.]+)?",
    "bytes": "[0-9a-f]*",
    "uuid": r"[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}",
}


@dataclass(frozen=True)
class KeyOrder:
    """The first columns of a unique index. Of these only the very first may hold nulls.

    ``places`` say where each stands in the key. ``engine`` is the server's title and encoding.
    """

    columns: Sequence[DatabaseColumn]
    places: Sequence[int]
    engine: str

    @property
    def kinds(self) -> list[str]:
        return [_KINDS[column.native] for column in self.columns]

    def is_like(self, other: "KeyOrder") -> bool:
        """Say whether a bound in one means anything in the other."""
        pairs = zip(self.kinds, other.kinds, strict=False)
        return self.places == other.places and all(
            ours == theirs or {ours, theirs} == {"text", "uuid"} for ours, theirs in pairs
        )

    def is_same(self, other: "KeyOrder") -> bool:
        """Say whether both are declared to put keys in one order."""
        if not self.is_like(other):
            return False
        return set(self.kinds) == {"number"} or all(
            (self.engine, a.native, a.collation) == (other.engine, b.native, b.collation)
            for a, b in zip(self.columns, other.columns, strict=True)
        )

    def translated(self, bound: Bound | None, source: "KeyOrder") -> Bound | None:
        """Return another table's bound as one for this, or None if the server might refuse it."""
        if bound is None:
            return None
        parts = []
        for text, ours, theirs in zip(bound, self.columns, source.columns, strict=True):
            kind = _KINDS[ours.native]
            text = text.removesuffix("+00") if kind == "instant" else text  # Sessions are in UTC.
            is_same_type = self.engine == source.engine and (
                (ours.native, ours.collation) == (theirs.native, theirs.collation)
            )
            is_safe = kind in _SAFE_TEXTS and re.fullmatch(_SAFE_TEXTS[kind], text)
            if not (is_safe or (is_same_type and kind != "enum")):  # Two enums' labels may differ.
                return None
            parts.append(text)
        return tuple(parts)

    def rows(self, table: DatabaseTable, lower: Bound | None, upper: Bound | None) -> DatabaseTable:
        """Return the rows past ``lower`` and up to ``upper``. None is no limit."""
        return table.where(self._between(table, lower, upper))

    def rows_without_key(self, table: DatabaseTable) -> DatabaseTable:
        """Return the rows that are in no range."""
        first = self.columns[0]  # MySQL says IS NULL of a zero date in a NOT NULL column.
        return table.where(f"{first.sql} IS NULL" if first.nullable else "1 = 0")

    def key_after(self, table: DatabaseTable, lower: Bound | None, rows: int) -> Bound | None:
        """Return the key so many rows past ``lower``, or None if there are fewer."""
        return self._key(table, self._between(table, lower, None), "ASC", rows - 1)

    def last_key(
        self, table: DatabaseTable, lower: Bound | None, limits: Sequence[Bound]
    ) -> Bound | None:
        """Return the last key that is past ``lower`` and past none of the ``limits``, if any."""
        conditions = " AND ".join(self._between(table, lower, limit) for limit in limits)
        return self._key(table, conditions, "DESC", 0)

    def _key(self, table: DatabaseTable, condition: str, way: str, skipped: int) -> Bound | None:
        listed = ", ".join(column.sql for column in self.columns)
        order = ", ".join(f"{column.sql} {way}" for column in self.columns)
        found = table.query(
            f"SELECT {listed} FROM {table.source} WHERE {condition} "
            f"ORDER BY {order} LIMIT 1 OFFSET {skipped}",
            [pa.binary() if kind == "bytes" else pa.string() for kind in self.kinds],
        )
        if not found.num_rows:
            return None
        values = (cells[0].as_py() for cells in found.columns)
        bound = tuple(one.hex() if isinstance(one, bytes) else one for one in values)
        same = " AND ".join(map("{} = {}".format, *self._sides(table, bound)))
        if not table.execute(f"SELECT 1 FROM {table.source} WHERE {same} AND {condition} LIMIT 1"):
            raise InputError(
                f"{table.name} cannot find one of its own keys, so it cannot be read in pieces; "
                "check its index for damage, or compare it with diff"
            )
        return bound

    def _between(self, table: DatabaseTable, lower: Bound | None, upper: Bound | None) -> str:
        first = self.columns[0]
        conditions = [f"{first.sql} IS NOT NULL"] * first.nullable
        shared = 0  # An index serves "a = 1 AND b > 2 AND b <= 9" best.
        while lower and upper and shared < len(lower) - 1 and lower[shared] == upper[shared]:
            shared += 1
        if lower:
            names, values = self._sides(table, lower)
            conditions += map("{} = {}".format, names[:shared], values[:shared])
            conditions.append(table.dialect.in_order(names[shared:], ">", values[shared:]))
        if upper:
            names, values = self._sides(table, upper)
            conditions.append(table.dialect.in_order(names[shared:], "<=", values[shared:]))
        return " AND ".join(conditions) or "1 = 1"

    def _sides(self, table: DatabaseTable, bound: Bound) -> tuple[list[str], list[str]]:
        """Return the columns and the bound as SQL. MySQL reads a number in quotes as a float."""

        def literal(kind: str, text: str) -> str:
            if kind == "bytes":
                return table.dialect.binary(bytes.fromhex(text))
            is_number = kind == "number" and re.fullmatch(_NUMBER, text)
            return text if is_number else table.dialect.text(text)

        return [column.sql for column in self.columns], list(map(literal, self.kinds, bound))


def key_order(table: DatabaseTable, key: Sequence[str]) -> KeyOrder | None:
    """Return the longest order of these key columns that an index has, if any has one."""

    def can_cut(place_and_name: tuple[int, str]) -> bool:
        place, name = place_and_name
        column = table.native[name]
        is_sorted_otherwise = column.native == "enum" and not table.dialect.compares_enums_in_order
        is_known = name in key and column.native in _KINDS and not is_sorted_otherwise
        return is_known and not (place and column.nullable)

    starts = [
        [name for _, name in itertools.takewhile(can_cut, enumerate(index.columns))]
        for index in sorted(table.indexes, key=lambda index: not index.primary)
        if index.unique and table.dialect.has_row_indexes  # Any other may be a hash, with no order.
    ]
    if not (names := max(starts, key=len, default=[])):
        return None
    columns = [table.native[name] for name in names]
    engine = f"{table.session.title} {table.session.encoding}"
    return KeyOrder(columns, list(map(key.index, names)), engine)

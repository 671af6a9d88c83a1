"""Repair scripts for PostgreSQL."""

import functools
import json
import re
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from unsketch.engines import repair
from unsketch.engines.columns import DatabaseColumn
from unsketch.engines.repair import ForeignKey

_TEXT = ("text", "varchar", "bpchar", "name", "enum")
_BEFORE_YEAR_ONE = re.compile(r"(-\d+|0000)(-\d\d-\d\d.*)")  # Year 0 is 1 BC.
_RULES = {"a": "NO ACTION", "r": "RESTRICT", "c": "CASCADE", "n": "SET NULL", "d": "SET DEFAULT"}
_NAME_BYTES = 64
_TRIGGER_BITS = {"INSERT": 4, "DELETE": 8, "UPDATE": 16}
_RULE_EVENTS = {"2": "UPDATE", "3": "INSERT", "4": "DELETE"}


class PostgresTarget(repair.Target):
    opening = (
        "BEGIN;",
        "SET LOCAL client_encoding = 'UTF8';",
        "SET LOCAL TimeZone = 'UTC';",
        "SET LOCAL IntervalStyle = 'postgres';",
        "SET LOCAL array_nulls = on;",
        "SET CONSTRAINTS ALL DEFERRED;",
    )

    @functools.cached_property
    def _oid(self) -> str:
        return f"{self.dialect.text(self.name)}::regclass::oid"

    @functools.cached_property
    def _family(self) -> str:
        """The table, all that inherit from it, and those of which it is a partition."""
        rows = self.table.execute(
            f"WITH RECURSIVE below(id) AS (SELECT {self._oid} UNION SELECT inhrelid "
            "FROM pg_inherits JOIN below ON inhparent = id) SELECT id FROM below "
            f"UNION SELECT relid::oid FROM pg_partition_ancestors({self._oid})"
        )
        return f"({', '.join(str(oid) for (oid,) in rows)})"

    def foreign_keys(self) -> list[ForeignKey]:
        rows = self.table.execute(
            f"SELECT conrelid::regclass::text, {_names('conrelid', 'conkey')}, "
            f"{_names('confrelid', 'confkey')}, confdeltype::text, confupdtype::text, "
            f"conrelid IN {self._family}, condeferrable FROM pg_constraint WHERE contype = 'f' "
            f"AND confrelid IN {self._family} AND conparentid = 0 ORDER BY 1, conname"
        )
        return [
            ForeignKey(name, self._quoted(own), self._quoted(to), _RULES[gone], _RULES[new], *more)
            for name, own, to, gone, new, *more in rows
        ]

    def unique_keys(self) -> list[tuple[str, ...]]:
        rows = self.table.execute(
            f"SELECT {_names('conrelid', 'conkey')} FROM pg_constraint "
            f"WHERE conrelid = {self._oid} AND contype IN ('p', 'u') AND condeferrable"
        )
        deferred = [self._quoted(names) for (names,) in rows]
        return [key for key in super().unique_keys() if key not in deferred]

    def _quoted(self, names: list[str]) -> tuple[str, ...]:
        return tuple(map(self.dialect.quote, names))

    def cautions(self, verbs: set[str], written: set[str]) -> Iterator[str]:
        run = self.table.execute
        if run(f"SELECT 1 FROM pg_class WHERE oid = {self._oid} AND relkind NOT IN ('r', 'p')"):
            yield repair.VIEW_CAUTION
        triggers = run(
            f"SELECT tgname, tgtype FROM pg_trigger WHERE tgrelid IN {self._family} "
            "AND NOT tgisinternal AND tgenabled IN ('O', 'A')"
        )
        rules = run(f"SELECT rulename, ev_type::text FROM pg_rewrite WHERE ev_class = {self._oid}")
        events = [(n, v) for n, bits in triggers for v, bit in _TRIGGER_BITS.items() if bits & bit]
        events += [(f"the rule {name}", _RULE_EVENTS.get(event, "")) for name, event in rules]
        yield from repair.trigger_caution(events, verbs)
        for name, sequence in run(
            f"SELECT attname, pg_get_serial_sequence({self.dialect.text(self.name)}, attname) "
            f"FROM pg_attribute WHERE attrelid = {self._oid} AND attnum > 0 AND NOT attisdropped"
        ):
            if sequence and (column := self.dialect.quote(name)) in written:
                yield (
                    f"the sequence of {column} is not advanced, and may later give a value that "
                    f"is taken; if it is behind, run SELECT setval({self.dialect.text(sequence)}, "
                    f"max({column})) FROM {self.name}"
                )

    def is_lenient(self, column: DatabaseColumn) -> bool:
        return column.native in ("citext", "bpchar") or super().is_lenient(column)

    def exact_forms(self, column: DatabaseColumn, kind: str, trimmed: bool) -> tuple[str, str]:
        name, typed = column.sql, f"CAST(? AS {column.declared})"
        if trimmed:
            return f'btrim({name}::text, {self.dialect.text(repair.PADDING)}) COLLATE "C"', (
                f"{typed}::text"
            )
        if getattr(column.type, "value_type", None) in (pa.string(), pa.json_()):
            return f"to_jsonb({name})", f"to_jsonb({typed})"
        # Some types have no equality, and in others it is loose: boxes of one area are equal.
        other = kind == "text" and column.native not in _TEXT
        if super().is_lenient(column) or other or column.native in ("json", "interval"):
            return f'{name}::text COLLATE "C"', f"{typed}::text"
        return column.selected, "?"

    def instant(self, text: str) -> str:
        early = _BEFORE_YEAR_ONE.fullmatch(text)
        return f"{1 - int(early[1]):04}{early[2]} BC" if early else text

    def nested(self, column: DatabaseColumn, value: Any) -> str:
        constant = self.dialect.text(value if isinstance(value, str) else _braced(value))
        # The text of money is read by the server's locale, in which 1.5 may be 15.
        is_money = column.declared == "money[]" and isinstance(value, list)
        return f"CAST({constant} AS numeric[])" if is_money else constant

    def keeps(self, column: DatabaseColumn, value: str | bytes) -> bool:
        size = column.size if column.native in ("varchar", "bpchar") else None
        if column.native == "name":
            return len(str(value).encode()) < _NAME_BYTES
        padded = column.native == "bpchar" and isinstance(value, str)
        return size is None or len(str(value).rstrip(" ") if padded else value) <= size


def _names(table: str, numbers: str) -> str:
    return (
        f"ARRAY(SELECT attname::text FROM unnest({numbers}) WITH ORDINALITY k(number, place) "
        f"JOIN pg_attribute ON attrelid = {table} AND attnum = number ORDER BY place)"
    )


def _braced(item: Any) -> str:
    if isinstance(item, list):
        return "{" + ",".join(map(_braced, item)) + "}"
    if item is None:
        return "NULL"
    text = "\\x" + item.hex() if isinstance(item, bytes) else item
    text = text if isinstance(text, str) else json.dumps(text)
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'

"""Repair scripts for MySQL and MariaDB."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from unsketch.engines import repair
from unsketch.engines.columns import DatabaseColumn
from unsketch.engines.repair import ForeignKey
from unsketch.errors import InputError

if TYPE_CHECKING:
    from unsketch.engines.table import DatabaseTable

# Each gives a row on a replica. Servers know different ones, and only the last two are open to all.
_MEMBER = re.compile(r"'((?:[^']|'')*)'")


class MySQLTarget(repair.Target):
    deletes_own_parent = False

    def __init__(self, table: "DatabaseTable") -> None:
        super().__init__(table)
        self.opening = [
            "SET NAMES utf8mb4;",
            "SET SESSION time_zone = '+00:00';",
            "SET SESSION sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES';",
            *["SET SESSION sql_safe_updates = 1;"] * (not table.has_snapshot),
            "START TRANSACTION;",
        ]

    def _is_target(self, schema_column: str, table_column: str) -> str:
        relation, text = self.table.relation, self.dialect.text
        assert relation is not None
        return (
            f"{schema_column} = {text(relation.schema)} AND {table_column} = {text(relation.name)}"
        )

    def foreign_keys(self) -> list[ForeignKey]:
        run, quote = self.table.execute, self.dialect.quote
        parts: dict[tuple[str, ...], list[tuple[str, str]]] = {}
        for *which, own, referenced in run(
            "SELECT table_schema, table_name, constraint_name, column_name, referenced_column_name "
            "FROM information_schema.key_column_usage WHERE "
            f"{self._is_target('referenced_table_schema', 'referenced_table_name')} "
            "ORDER BY 1, 2, 3, ordinal_position"
        ):
            parts.setdefault(tuple(which), []).append((quote(own), quote(referenced)))
        keys = []
        for (schema, name, constraint), pairs in parts.items():
            child = f"{quote(schema)}.{quote(name)}"
            own, referenced = zip(*pairs, strict=True)
            rules = self._rules(child, quote(constraint))
            keys.append(ForeignKey(child, own, referenced, *rules, is_own=child == self.name))
        return keys

    def _rules(self, child: str, constraint: str) -> tuple[str | None, str | None]:
        """MariaDB's catalog hides these from an account that may only read."""
        with contextlib.suppress(InputError):
            for line in self.table.execute(f"SHOW CREATE TABLE {child}")[0][1].splitlines():
                if line.lstrip().startswith(f"CONSTRAINT {constraint} FOREIGN KEY"):
                    found = re.findall(r"ON (\w+) (SET \w+|CASCADE)", line.rpartition(")")[2])
                    rules = {"DELETE": "RESTRICT", "UPDATE": "RESTRICT", **dict(found)}
                    return rules["DELETE"], rules["UPDATE"]
        return None, None

    def cautions(self, verbs: set[str], written: set[str]) -> Iterator[str]:
        run, relation = self.table.execute, self.table.relation
        assert relation is not None
        if run(
            "SELECT 1 FROM information_schema.tables WHERE table_type = 'VIEW' "
            f"AND {self._is_target('table_schema', 'table_name')}"
        ):
            yield repair.VIEW_CAUTION
        triggers = run(
            "SELECT trigger_name, event_manipulation FROM information_schema.triggers "
            f"WHERE {self._is_target('event_object_schema', 'event_object_table')}"
        )
        yield from repair.trigger_caution(triggers, verbs)
        grants = "\n".join(row[0] for row in run("SHOW GRANTS")).replace("\\", "")
        everywhere = rf" ON (\*|{re.escape(self.dialect.quote(relation.schema))})\.\* TO "
        unseen = [
            what
            for what, right in (("triggers", "TRIGGER"), ("other tables' foreign keys", "SELECT"))
            if not re.search(rf"(ALL PRIVILEGES|{right})[A-Z_, ]*{everywhere}", grants)
        ]
        if unseen:
            yield (
                f"this account may not see {' or '.join(unseen)}, through which the script could "
                "change other rows; ask one that can"
            )

    def exact_forms(self, column: DatabaseColumn, kind: str, trimmed: bool) -> tuple[str, str]:
        if kind not in ("text", "json"):
            return column.selected if kind == "float" else column.sql, "?"
        text = f"CONVERT({column.sql} USING utf8mb4)"
        if trimmed:
            ends = self.dialect.text(f"^[{repair.PADDING}]+|[{repair.PADDING}]+\\z")
            text = f"REGEXP_REPLACE({text}, {ends}, '')"
        return f"CAST({text} AS BINARY)", "?"

    def is_null(self, name: str, kind: str) -> str:
        is_null = super().is_null(name, kind)
        return f"({is_null} OR {name} + 0 = 0)" if kind == "zero date" else is_null

    def where(self, condition: str) -> str:
        # Where nothing can be rolled back, safe updates refuse a statement that was cut short.
        return f"WHERE {condition}" if self.table.has_snapshot else f"WHERE ({condition}) LIMIT 1"

    def respelling(self, statement: str, keys: Sequence[ForeignKey]) -> list[str]:
        """InnoDB takes this for a new key, though the rows that refer to it would still match."""
        if all(key.on_update == "CASCADE" and not key.is_own for key in keys):
            return [statement]
        return [
            "SET @unsketch_checks = @@foreign_key_checks, foreign_key_checks = 0;",
            statement,
            "SET foreign_key_checks = @unsketch_checks;",
        ]

    def bits(self, digits: str) -> Any:
        return int(digits or "0", 2)

    def number(self, column: DatabaseColumn, value: float | Decimal) -> Any:
        # A FLOAT compares as a double.
        return float(np.float32(value)) if column.native == "float" else value

    def second_digits(self, column: DatabaseColumn) -> int:
        return column.size or 0

    def keeps(self, column: DatabaseColumn, value: str | bytes) -> bool:
        size = column.size
        if column.native in ("enum", "set") and isinstance(value, str):
            members = [one.replace("''", "'") for one in _MEMBER.findall(column.declared)]
            if column.native == "enum":
                return value in members
            return value == ",".join(one for one in members if one in value.split(","))
        if column.native == "binary":
            return len(value.encode() if isinstance(value, str) else value) == size
        if column.native == "char" and isinstance(value, str):
            value = value.rstrip(" ")
        return size is None or len(value) <= size

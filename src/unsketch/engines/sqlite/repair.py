"""Repair scripts for SQLite."""

import itertools
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from unsketch.engines import repair
from unsketch.engines.columns import DatabaseColumn
from unsketch.engines.repair import ForeignKey

if TYPE_CHECKING:
    from unsketch.engines.table import DatabaseTable

_EVENT = re.compile(r"\b(INSERT|DELETE|UPDATE)\s+(?:ON|OF)\b", re.IGNORECASE)
_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")


class SQLiteTarget(repair.Target):
    opening = ("BEGIN;", "PRAGMA defer_foreign_keys = ON;")
    is_typed = False

    def __init__(self, table: "DatabaseTable") -> None:
        super().__init__(table)
        if table.relation is None:
            return
        self.name, self._relation = self.name_within_file(), table.relation
        self._catalog = f"{self.dialect.quote(self._relation.schema)}.sqlite_master"
        self._definitions = table.execute(
            f"SELECT type, name, sql FROM {self._catalog} WHERE type <> 'index' "
            f"AND tbl_name = {self.dialect.text(self._relation.name)} COLLATE NOCASE"
        )
        # ON CONFLICT REPLACE would delete a row that is in the way, and IGNORE skip a statement.
        if any(kind == "table" and "conflict" in sql.lower() for kind, _, sql in self._definitions):
            self.insert, self.update = "INSERT OR ABORT", "UPDATE OR ABORT"

    def foreign_keys(self) -> list[ForeignKey]:
        text, quote = self.dialect.text, self.dialect.quote
        rows = self.table.execute(
            'SELECT t.name, k.id, k.on_delete, k.on_update, k."from", k."to" '
            f"FROM {self._catalog} t, "
            f"pragma_foreign_key_list(t.name, {text(self._relation.schema)}) k "
            f"WHERE t.type = 'table' AND k.\"table\" = {text(self._relation.name)} "
            "COLLATE NOCASE ORDER BY t.name, k.id, k.seq"
        )
        spelled = {column.sql.lower(): column.sql for column in self.table.native.values()}
        primary = tuple(self.table.native[name].sql for name in self.table.primary_key)
        keys = []
        for (name, _, *rules), parts in itertools.groupby(rows, lambda row: row[:4]):
            own, to = zip(*(part[4:] for part in parts), strict=True)
            named = (spelled.get(quote(one).lower(), one) for one in to)
            referenced = primary if None in to else tuple(named)
            is_own = name == self._relation.name
            keys.append(ForeignKey(name, tuple(map(quote, own)), referenced, *rules, is_own, True))  # type: ignore[call-arg]
        return keys

    def cautions(self, verbs: set[str], written: set[str]) -> Iterator[str]:
        if any(kind == "view" for kind, _, _ in self._definitions):
            yield repair.VIEW_CAUTION
        triggers = [
            (name, event[1].upper())
            for kind, name, sql in self._definitions
            if kind == "trigger" and (event := _EVENT.search(sql))
        ]
        yield from repair.trigger_caution(triggers, verbs)
        if "DELETE" in verbs and (children := sorted({key.table for key in self.foreign_keys()})):
            yield (
                f"rows of {', '.join(children)} may be left without a parent, since SQLite heeds "
                "foreign keys only after PRAGMA foreign_keys = ON"
            )

    def exact_forms(self, column: DatabaseColumn, kind: str, trimmed: bool) -> tuple[str, str]:
        name = f"trim({column.sql}, {self.dialect.text(repair.PADDING)})" if trimmed else column.sql
        return f"{name} COLLATE BINARY" if self.is_lenient(column) else name, "?"

    def equals(self, exact: str, constant: str, kind: str) -> str:
        if kind == "bool" and constant in ("TRUE", "FALSE"):
            word = constant.lower()
            return f"{exact} IN ({constant}, '{word}', '{word[0]}')"
        return super().equals(exact, constant, kind)

    def is_null(self, name: str, kind: str) -> str:
        """An empty text among booleans is read as null."""
        return f"coalesce({name}, '') = ''" if kind == "bool" else super().is_null(name, kind)

    def number(self, column: DatabaseColumn, value: float | Decimal) -> Any:
        return float(value)

    def keeps(self, column: DatabaseColumn, value: str | bytes) -> bool:
        """A column with an affinity for numbers makes one of any text that looks like it."""
        if isinstance(value, bytes) or column.native in ("text", "blob", "none"):
            return True
        return not _NUMBER.fullmatch(value) or value in (repr(float(value)), f"{float(value):.0f}")

"""What a repair script must know of the table that it changes. Each engine's file fills it in."""

import abc
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from unsketch.engines.columns import DatabaseColumn
from unsketch.errors import InputError

if TYPE_CHECKING:
    from unsketch.engines.table import DatabaseTable

PADDING = "".join(filter(str.isspace, map(chr, range(0x3001))))  # What --trim removes.
VIEW_CAUTION = (
    "this is not a plain table, so the foreign keys and triggers behind it are unknown; "
    "name the table itself if you can"
)
_PLAIN_COLLATIONS = (None, "default", "C", "POSIX")


@dataclass(frozen=True)
class ForeignKey:
    """The ``columns`` of ``table`` refer to ``referenced`` in the target, all as identifiers.

    A rule is in SQL's words, such as "SET NULL", or None if this account may not see it.
    ``is_own`` says that ``table`` is the target, and ``deferred`` that the check waits for COMMIT.
    """

    table: str
    columns: tuple[str, ...]
    referenced: tuple[str, ...]
    on_delete: str | None
    on_update: str | None
    is_own: bool
    deferred: bool = False


class Entries(list[tuple[Any, Any]]):
    """The keys and values of a map."""


class Json(str):
    """The text of a JSON value."""

    __slots__ = ()


class Target(abc.ABC):
    """A table to repair. A ``kind`` is one of those that the cell rules tell apart.

    AFTER, which may be a query, is asked only for `bit_width`.

    Attributes
    ----------
    opening
        Starts the transaction, and pins what the constants rely on, however a client is set.
    name
        The table, as the script calls it.
    """

    opening: Sequence[str]
    insert, update = "INSERT", "UPDATE"
    is_typed = True  # A column holds only values of its declared type.
    deletes_own_parent = True  # A row that refers to itself can be deleted.

    def __init__(self, table: "DatabaseTable") -> None:
        self.table, self.dialect, self.name = table, table.dialect, table.source

    @abc.abstractmethod
    def foreign_keys(self) -> list[ForeignKey]:
        """Return those that refer to this table."""

    @abc.abstractmethod
    def cautions(self, verbs: set[str], written: set[str]) -> Iterator[str]:
        """Yield what else statements with these verbs, which set these columns, may bring about."""

    @abc.abstractmethod
    def exact_forms(self, column: DatabaseColumn, kind: str, trimmed: bool) -> tuple[str, str]:
        """Return the column and a constant, written ?, in forms that are equal only if they are."""

    def name_within_file(self) -> str:
        """Return the table's name without that of its file, so that the script suits a copy too."""
        relation = self.table.relation
        assert relation is not None
        parts = [relation.name] if relation.visible else [relation.schema, relation.name]
        return ".".join(map(self.dialect.quote, parts))

    def unique_keys(self) -> list[tuple[str, ...]]:
        """Return the sets of columns that must be unique after each statement, as identifiers."""
        unique = (index.columns for index in self.table.indexes if index.unique)
        return [tuple(self.table.native[name].sql for name in names) for names in unique]

    def is_lenient(self, column: DatabaseColumn) -> bool:
        """Say whether the server may call two different texts in this column equal."""
        return column.collation not in _PLAIN_COLLATIONS

    def equals(self, exact: str, constant: str, kind: str) -> str:
        return f"{exact} = {constant}"

    def is_null(self, name: str, kind: str) -> str:
        """``kind`` is "zero date" for instants among which that counts as null."""
        return f"{name} IS NULL"

    def where(self, condition: str) -> str:
        return f"WHERE {condition}"

    def respelling(self, statement: str, keys: Sequence[ForeignKey]) -> list[str]:
        """Return what runs an UPDATE to equal values of the columns that ``keys`` refer to."""
        return [statement]

    def bit_width(self, column: DatabaseColumn) -> int | None:
        """Return how many bits a column of bits has, 0 if that varies, or None for any other."""
        return (column.size or 0) if column.native in ("bit", "varbit") else None

    def bits(self, digits: str) -> Any:
        """Return the value to write for a string of bits."""
        return digits

    def instant(self, text: str) -> str:
        """Return the text to write for an instant that Python cannot hold."""
        return text

    def number(self, column: DatabaseColumn, value: float | Decimal) -> Any:
        """Return the value to write for a number that is not an integer."""
        return value

    def nested(self, column: DatabaseColumn, value: Any) -> str:
        """Write lists, dicts and `Entries` of text and bytes, or the text of a whole cell."""
        raise InputError("this engine has no arrays")

    def second_digits(self, column: DatabaseColumn) -> int:
        """Return how many places of a second a column of times keeps."""
        return 6 if (size := column.size) is None else size

    def keeps(self, column: DatabaseColumn, value: str | bytes) -> bool:
        """Say whether these characters or bytes would be stored as they are."""
        return True


def trigger_caution(triggers: Sequence[tuple[str, str]], verbs: set[str]) -> Iterator[str]:
    """Yield a warning of those triggers, each a name and its events, that the verbs would fire."""
    fired = sorted({name for name, events in triggers if any(verb in events for verb in verbs)})
    if fired:
        yield (
            f"the script fires triggers ({', '.join(fired)}), which may change other cells and "
            "tables; read them first"
        )

"""Column names: tidying those of a file, and matching those that a user typed."""

import fnmatch
from collections.abc import Iterable, Sequence
from typing import Any

from unsketch.errors import InputError
from unsketch.tables.omissions import Omission
from unsketch.tables.report import shown
from unsketch.values.names import NameIndex
from unsketch.values.names import folded as folded

Names = str | Sequence[str] | None
_LISTED = 30


def split_names(names: Names, known: Sequence[str] = ()) -> list[str]:
    """Read "a,b" or ["a", "b"] as two names, unless "a,b" is itself among the ``known``."""
    if names is None:
        return []
    if not isinstance(names, str):
        return [str(name) for name in names]
    parts = [names] if names in known else [name.strip() for name in names.split(",")]
    if not all(parts):
        raise InputError(f"{names!r} has an empty name; separate names by single commas")
    return parts


def tidy(header: Sequence[str]) -> list[str]:
    """Trim each name. An empty one becomes its position, and a second ``a`` becomes ``a_2``."""
    trimmed = [name.strip() for name in header]
    taken, repeats = set(trimmed), dict[str, int]()
    names = []
    for position, given in enumerate(trimmed, 1):
        name = stem = given or str(position)
        if not given or stem in repeats:
            while name in taken:
                repeats[stem] = repeats.get(stem, 1) + 1
                name = f"{stem}_{repeats[stem]}"
        repeats.setdefault(stem, 1)
        taken.add(name)
        names.append(name)
    return names


class Index(NameIndex):
    """A `NameIndex` that refuses a name which fits several columns."""

    def get(self, name: str) -> str | None:
        """Return the column called ``name``: exactly, or else ignoring case and spaces."""
        alike = self.candidates(name)
        if len(alike) > 1:
            raise InputError(
                f"{shown(name)} could be any of {listed(alike)}; write it as one of them"
            )
        return alike[0] if alike else None


def by_name(name: str, columns: Sequence[str]) -> str | None:
    """Look up one name. For many, make one `Index`."""
    return name if name in columns else Index(columns).get(name)


def by_position(name: str, columns: Sequence[str]) -> str | None:
    """Return the column that ``name`` numbers, counting from 1."""
    digits = name.strip()
    if digits.isdecimal() and len(digits) < 10 and 1 <= int(digits) <= len(columns):
        return columns[int(digits) - 1]
    return None


def find(wanted: Sequence[str], columns: Sequence[str], table: str) -> list[str]:
    """Return the columns meant, or raise an error that lists those of ``table``."""
    index, found = Index(columns), []
    for name in wanted:
        if (column := index.get(name) or by_position(name, columns)) is None:
            raise InputError(f"{table} has no column {shown(name)}; choose from {listed(columns)}")
        found.append(column)
    return found


def by_glob(name: str, columns: Sequence[str]) -> list[str]:
    """Return the columns that a glob fits, ignoring case and spaces. A column's name is no glob."""
    if not set(name) & set("*?[") or Index(columns).candidates(name):
        return []
    return [column for column in columns if fnmatch.fnmatchcase(folded(column), folded(name))]


def expanded(given: Names, columns: Sequence[str], kept: Iterable[str | None] = ()) -> list[str]:
    """As `split_names`, with each glob replaced by the columns that it fits, less those ``kept``.

    A glob that fits none stays, and is then refused like any wrong name.
    """
    found, spared = [], {folded(name) for name in kept if name}
    for name in split_names(given, columns):
        fitting = by_glob(name, columns)
        found += [one for one in fitting if folded(one) not in spared] if fitting else [name]
    return found


def has_all(names: Sequence[str], columns: Sequence[str]) -> bool:
    """Say whether each of ``names`` is the name or the position of a column."""
    index = Index(columns)
    return all(index.get(name) or by_position(name, columns) for name in names)


def listed(columns: Sequence[str]) -> str:
    """Return the names for a message."""
    more = f" and {len(columns) - _LISTED:,} more" if len(columns) > _LISTED else ""
    return ", ".join(shown(column) for column in columns[:_LISTED]) + more


def sketched_columns(table: Any, named: Sequence[str] = ()) -> list[str]:
    """Return the columns that a sketch takes by default, with any others that were ``named``.

    Formats 1 and 2 leave out an index that only pandas' metadata has.
    """
    left_out = [name for name in table.index_columns if name not in named]
    for name in left_out:
        message = f"a sketch leaves out the index {shown(name)}, unless it is asked for by name"
        table.report.say(table.name, message)
        table.report.omit(Omission("pandas_index", f"{table.name}: {message}"))
    return [name for name in table.columns if name not in left_out]

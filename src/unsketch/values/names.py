"""The one rule for matching column names: exactly, or else ignoring case and spaces."""

import functools
import unicodedata
from collections.abc import Iterable


def folded(name: str) -> str:
    """Return a name without its case and its spaces."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


class NameIndex:
    """Columns to look up by name, each in constant time."""

    def __init__(self, columns: Iterable[str]) -> None:
        self._exact = dict.fromkeys(columns)

    def __len__(self) -> int:
        return len(self._exact)

    @functools.cached_property
    def _alike(self) -> dict[str, list[str]]:
        alike: dict[str, list[str]] = {}
        for column in self._exact:
            alike.setdefault(folded(column), []).append(column)
        return alike

    def candidates(self, name: str) -> list[str]:
        """Return the column called ``name``, or else all that differ in case or spaces."""
        return [name] if name in self._exact else self._alike.get(folded(name), [])

"""The types that keys went in as, for keys that come back from counters alone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from unsketch.keys.batch import Keys, canonical_text
from unsketch.keys.columns import convert
from unsketch.keys.hashing import SIGNED
from unsketch.keys.scalars import TYPE_NAMES, describe, restore


@dataclass(frozen=True)
class KeyTypes:
    """Each type seen, as (parts in the key, position of the part, name of the type)."""

    seen: frozenset[tuple[int, int, str]] = frozenset()

    @classmethod
    def of(cls, keys: Keys) -> "KeyTypes":
        parts = len(keys.columns)
        names = enumerate(column.type_names for column in keys.columns)
        return cls(frozenset((parts, place, name) for place, found in names for name in found))

    @classmethod
    def from_json(cls, entries: Iterable[Any]) -> "KeyTypes":
        return cls(frozenset((int(parts), int(place), str(name)) for parts, place, name in entries))

    def to_json(self) -> list[tuple[int, int, str]]:
        return sorted(self.seen)

    def __or__(self, other: "KeyTypes") -> "KeyTypes":
        return KeyTypes(self.seen | other.seen)

    def integer(self, word: int, kind: int) -> Any:
        """Return the key that an integer id stands for."""
        value = word - 2**64 if kind == SIGNED and word >= 2**63 else word
        return value if (1, 0, "int") in self.seen else self.key([b"%d" % value])

    def key(self, parts: Sequence[bytes]) -> Any:
        """Return the key whose parts have this canonical text."""
        values = tuple(self.part(len(parts), place, text) for place, text in enumerate(parts))
        return values[0] if len(values) == 1 else values

    def part(self, parts: int, place: int, text: bytes) -> Any:
        if not text:
            return None
        names = [name for name in TYPE_NAMES if (parts, place, name) in self.seen]
        if b"e+" in text:  # A number this large is likelier to have been a float.
            names.sort(key="int".__eq__)
        for name in names:
            try:
                value = restore(name, text)
            except ValueError:
                continue
            if len(names) == 1 or _has_text(value, text):  # "042" reads as 42, but is another key.
                return value
        return text.decode(errors="backslashreplace")


def _has_text(value: Any, text: bytes) -> bool:
    return describe(value)[1] == text or canonical_text(convert([value]))[1].tobytes() == text

"""What a table tells the user while it is read, and where in the source a row lies."""

import collections
import enum
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from unsketch.display.wording import for_caller
from unsketch.tables.omissions import Holds, Omission, digest_of, summed_hashes
from unsketch.tables.weights.conventions import Conventions

if TYPE_CHECKING:
    import pyarrow as pa

_SHOWN_CHARACTERS = 60


def shown(value: object) -> str:
    """Quote a value for a message, cut to a readable length."""
    text = str(value)
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "...")


def counted(count: int, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Counted(enum.Enum):
    """The kinds of row that are counted during a pass: a noun, and the note that ends the pass."""

    MISSING_WEIGHT = "row", "skipped {rows} with a missing weight {where}"
    RAGGED = "ragged row", "skipped {rows} {where}"
    HEADER = "repeated header", "skipped {rows} {where}"
    BLANK = "blank row", "skipped {rows} {where}"
    SPACER = "blank row", "skipped {rows} {where}; --no-skip-blank reads them as nulls"
    UNWANTED_BLANK = "blank row", ""
    NULLS = "blank row", "read {rows} as nulls {where}; --skip-blank skips them"


_SKIPPED_KINDS = {
    Counted.MISSING_WEIGHT: "missing_weights",
    Counted.RAGGED: "ragged_rows",
    Counted.HEADER: "repeated_headers",
    **dict.fromkeys((Counted.BLANK, Counted.SPACER, Counted.UNWANTED_BLANK), "blank_rows"),
}


class Report:
    """The notes of one table. Each is said once, however many files and passes give rise to it."""

    def __init__(self, note: Callable[[str], None] | None = None) -> None:
        self.conventions = Conventions()
        self._omissions: dict[object, Omission] = {}
        self._unexamined: dict[str, Callable[[], Iterable[Omission]]] = {}
        self._ragged_sum = 0
        self._note = note
        self._said: set[str] = set()
        self._counts: collections.Counter[Counted] = collections.Counter()
        self._firsts: dict[Counted, str] = {}

    def has_said(self, topic: str) -> bool:
        """Say whether a note on ``topic`` would go unheard, so that it need not be prepared."""
        return self._note is None or topic in self._said

    def say(self, where: str, message: str, topic: str | None = None) -> None:
        """Pass on a note, unless one on the same ``topic`` (by default, the same words) was."""
        if self._note and not self.has_said(topic or message):
            self._said.add(topic or message)
            self._note(f"{where}: {for_caller(message)}")

    def omit(self, omission: Omission) -> None:
        """Record, once, something that is not read. Results carry it, whoever hears the notes."""
        self._omissions[omission] = omission

    def omit_later(self, name: str, examine: Callable[[], Iterable[Omission]]) -> None:
        """Record what the file ``name`` leaves out, where finding that takes time."""
        self._unexamined[name] = examine

    @property
    def omissions(self) -> list[Omission]:
        """What the passes so far did not read."""
        for name in list(self._unexamined):
            for omission in self._unexamined.pop(name)():
                self.omit(omission)
        return list(self._omissions.values())

    def hash_ragged(self, rows: Iterable[object]) -> None:
        """Take in the content of ragged rows that are skipped."""
        self._ragged_sum += summed_hashes(rows)

    def count(self, count: int, kind: Counted, first: Callable[[], str]) -> None:
        """Add to the rows of one kind. ``first`` says where the first of them is."""
        if count and kind not in self._firsts:
            self._firsts[kind] = first()
        self._counts[kind] += count

    def start_pass(self) -> None:
        """Forget the counts of an earlier pass."""
        self._counts.clear()
        self._ragged_sum = 0

    def end_pass(self, name: str) -> None:
        """Say the counts, and record the rows that were skipped."""
        for kind, count in (+self._counts).items():
            first = self._firsts[kind].removeprefix(f"{name}, ")
            where = f"({'at' if count == 1 else 'the first at'} {first})"
            rows, ragged = counted(count, kind.value[0]), kind is Counted.RAGGED
            if note := kind.value[1].format(rows=rows, where=where):
                self.say(name, note)
            if kind in _SKIPPED_KINDS:
                why = " with a missing weight" * (kind is Counted.MISSING_WEIGHT)
                self._omissions[kind] = Omission(
                    _SKIPPED_KINDS[kind],
                    f"{name}: skipped {rows}{why}, {where[1:-1]}",
                    asked=ragged or kind is Counted.UNWANTED_BLANK,
                    digest=digest_of([self._ragged_sum]) if ragged else None,
                    holds=Holds.ROWS if ragged else Holds.NOTHING,
                )


@dataclass
class Chunk:
    """Some rows of one source, with their weights still as the source has them."""

    columns: "list[pa.Array]"
    weights: "pa.Array | None"
    rows: int
    place: Callable[[int], str]  # From a row of this chunk to words such as "a.csv, line 7".
    position: int  # Bytes of the source read so far.

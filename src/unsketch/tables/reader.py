"""What the readers of all formats have in common."""

import abc
import collections
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import pyarrow as pa

from unsketch.errors import InputError
from unsketch.tables.options import ReadOptions
from unsketch.tables.sources import Source

_SHOWN_CHARACTERS = 60


class EmptyFileError(InputError):
    """A file has neither a header nor a row."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} is empty; check the step that wrote it")


def shown(value: object) -> str:
    """Quote a value for a message, cut to a readable length."""
    text = str(value)
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "...")


def counted(count: int, noun: str) -> str:
    """Return "1 row" or "2 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Report:
    """The notes of one table. Each is said once, however many files and passes give rise to it."""

    def __init__(self, note: Callable[[str], None] | None = None) -> None:
        self._note = note
        self._said: set[str] = set()
        self._counts: collections.Counter[tuple[str, str]] = collections.Counter()
        self._firsts: dict[tuple[str, str], str] = {}

    def has_said(self, topic: str) -> bool:
        """Say whether a note on ``topic`` would go unheard, so that it need not be prepared."""
        return self._note is None or topic in self._said

    def say(self, where: str, message: str, topic: str | None = None) -> None:
        """Pass on a note, unless one on the same ``topic`` (by default, the same words) was."""
        if self._note and not self.has_said(topic or message):
            self._said.add(topic or message)
            self._note(f"{where}: {message}")

    def count(self, count: int, noun: str, reason: str, first: Callable[[], str]) -> None:
        """Add to the rows skipped for one reason. ``first`` says where the first of them is."""
        if count and (noun, reason) not in self._firsts:
            self._firsts[noun, reason] = first()
        self._counts[noun, reason] += count

    def start_pass(self) -> None:
        """Forget the counts of an earlier pass."""
        self._counts.clear()

    def end_pass(self, name: str) -> None:
        """Say the counts."""
        for (noun, reason), count in (+self._counts).items():
            first = self._firsts[noun, reason].removeprefix(f"{name}, ")
            at = "at" if count == 1 else "the first at"
            self.say(name, f"skipped {counted(count, noun)}{reason} ({at} {first})")


@dataclass
class Chunk:
    """Some rows of one file, with their weights still as the file has them."""

    columns: list[pa.Array]
    weights: pa.Array | None
    rows: int
    place: Callable[[int], str]  # From a row of this chunk to words such as "a.csv, line 7".
    position: int  # Bytes of the source read so far.


class Reader(abc.ABC):
    """One file of one format. Making it reads just enough to name the columns."""

    columns: list[str]
    headed = True  # False if the columns are only numbered.
    delimiter: str | None = None
    decimal_hint: str | None = None  # The decimal mark that other columns show.

    def __init__(self, source: Source, options: ReadOptions, report: Report) -> None:
        self.source, self.options, self.report = source, options, report
        self.name = source.name

    @abc.abstractmethod
    def chunks(self, columns: Sequence[str], weight: str | None) -> Iterator[Chunk]:
        """Yield every row, in chunks that are never empty. Names are exactly as in ``columns``."""

    def all_columns(self) -> list[str]:
        """Return the columns, even if finding them all takes a pass over the file."""
        return self.columns

    def look_for(self, names: Sequence[str]) -> None:  # noqa: B027 - Most formats guess nothing.
        """Revise the guesses, if another reading of the file has all these columns."""

    def advice(self) -> str:
        """Return a remedy to add when a column is not found."""
        return ""

    def explain(self, by_name: bool, by_position: bool) -> None:  # noqa: B027
        """Note the guesses that matter, given how the user chose the columns."""

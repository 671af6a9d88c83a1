"""What the readers of all formats have in common."""

import abc
import collections
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from unsketch.errors import InputError
from unsketch.tables import arrays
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
    sparse = False  # True if a column that is always null need not be there.
    delimiter: str | None = None
    decimal_hint: str | None = None  # The decimal mark that other columns show.
    localized = False  # True if numbers are as likely as not to be in a spreadsheet's locale.

    def __init__(self, source: Source, options: ReadOptions, report: Report) -> None:
        self.source, self.options, self.report = source, options, report
        self.name = source.name
        self.constants: dict[str, str] = {}  # Columns outside the file, with their one value.

    @abc.abstractmethod
    def chunks(self, columns: Sequence[str], weight: str | None) -> Iterator[Chunk]:
        """Yield every row, in chunks that are never empty. Names are exactly as in ``columns``."""

    def available(self) -> list[str]:
        """Return the columns that ``read`` takes: the file's own, then the constant ones."""
        return list(dict.fromkeys([*self.columns, *self.constants]))

    def assume_null(self, columns: Sequence[str]) -> None:
        """Make available those of ``columns`` that are not."""
        for name in columns:
            self.constants.setdefault(name, "")

    def read(self, columns: Sequence[str], weight: str | None) -> Iterator[Chunk]:
        """Yield what ``chunks`` does, for any of the available columns."""
        outside = self.constants.keys() - set(self.columns)
        own = [name for name in columns if name not in outside]
        for chunk in self.chunks(own, None if weight in outside else weight):
            cells = dict(zip(own, chunk.columns, strict=True))
            for name in outside & {*columns, weight}:
                cells[name] = arrays.repeated(self.constants[name], chunk.rows)
            weights = cells[weight] if weight and weight in outside else chunk.weights
            yield replace(chunk, columns=[cells[name] for name in columns], weights=weights)

    def find_all_columns(self) -> None:  # noqa: B027 - Most formats declare theirs.
        """Complete ``columns``, even if that takes a pass over the file."""

    def doubt_header(self) -> None:  # noqa: B027
        """Take the first row as data, unless it is plainly a header."""

    def look_for(self, names: Sequence[str]) -> None:  # noqa: B027
        """Revise the guesses, if another reading of the file has all these columns."""

    def advice(self) -> str:
        """Return a remedy to add when a column is not found."""
        return ""

    def explain(self, by_name: bool, by_position: bool) -> None:  # noqa: B027
        """Note the guesses that matter, given how the user chose the columns."""

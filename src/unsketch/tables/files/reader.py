"""What the readers of all formats have in common."""

import abc
import contextlib
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import pyarrow as pa

from unsketch.errors import InputError
from unsketch.tables.arrow.pandas_types import range_cells
from unsketch.tables.files.compression import damaged
from unsketch.tables.options import ReadOptions
from unsketch.tables.report import Chunk, Report
from unsketch.tables.stores.sources import Source
from unsketch.values import buffers


class EmptyFileError(InputError):
    """A file has neither a header nor a row."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} is empty; check the step that wrote it")


@contextlib.contextmanager
def arrow_faults(name: str, form: str) -> Iterator[None]:
    """Turn Arrow's failure to read a file of this ``form`` into an error of one line."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise _unreadable(name, form, error) from None


def _unreadable(name: str, form: str, error: Exception) -> InputError:
    """Tell a valid file that Arrow cannot read from a damaged one."""
    cause = " ".join(str(error).split())[:200]
    if re.search("(en|de)crypt", cause, re.IGNORECASE):
        return InputError(f"{name} is an encrypted {form} file; decrypt it with its keys first")
    if "more than 64 bits" in cause:
        return InputError(
            f"{name} has a column of 128-bit integers, which Arrow cannot read; "
            "write it as a decimal or as text"
        )
    if isinstance(error, pa.ArrowNotImplementedError):
        return InputError(
            f"{name} is damaged, or uses a feature of {form} that PyArrow cannot read ({cause}); "
            "write it again with the usual settings"
        )
    return damaged(name, form, error)


class Reader(abc.ABC):
    """One file of one format. Making it reads just enough to name the columns."""

    columns: list[str]
    headed = True  # False if the columns are only numbered.
    sparse = False  # True if a column that is always null need not be there.
    has_no_rows = False  # True for an empty JSON array, which names no columns.
    keeps_empty = False  # True if null and empty text are to be told apart.
    as_written = False  # True if a JSON number keeps even the digits that only pad a float.
    quoted: Collection[str] = ()  # The columns in which the JSON string "1" keeps its quotes.
    delimiter: str | None = None
    decimal_hint: str | None = None  # The decimal mark that other columns show.
    localized = False  # True if numbers are as likely as not to be in a spreadsheet's locale.

    def __init__(self, source: Source, options: ReadOptions, report: Report) -> None:
        self.source, self.options, self.report = source, options, report
        self.name = source.name
        self.types: dict[str, pa.DataType] = {}  # Of the columns that the format gives one.
        self.constants: dict[str, str] = {}  # Columns outside the file, with their one value.
        self.ranges: dict[str, range] = {}  # Columns that only the metadata has.

    @abc.abstractmethod
    def chunks(self, columns: Sequence[str], weight: str | None) -> Iterator[Chunk]:
        """Yield every row, in chunks that are never empty. Names are exactly as in ``columns``."""

    def available(self) -> list[str]:
        """Return the columns that ``read`` takes: the file's own, then those outside it."""
        return list(dict.fromkeys([*self.columns, *self.constants, *self.ranges]))

    def read(self, columns: Sequence[str], weight: str | None) -> Iterator[Chunk]:
        """Yield what ``chunks`` does, for any columns. One that is not available is null."""
        outside = {*columns, *([] if weight is None else [weight])} - set(self.columns)
        own = [name for name in columns if name not in outside]
        done = 0
        for chunk in self.chunks(own, None if weight in outside else weight):
            cells = dict(zip(own, chunk.columns, strict=True))
            for name in outside:
                cells[name] = self._outside(name, done, chunk.rows)
            done += chunk.rows
            weights = cells[weight] if weight and weight in outside else chunk.weights
            yield replace(chunk, columns=[cells[name] for name in columns], weights=weights)

    def _outside(self, name: str, before: int, rows: int) -> pa.Array:
        if name in self.constants:
            return buffers.repeated(
                self.constants[name] or (None if self.keeps_empty else ""), rows
            )
        if name not in self.ranges:
            return (
                pa.nulls(rows)
                if self.types
                else buffers.repeated(None if self.keeps_empty else "", rows)
            )
        if len(values := self.ranges[name][before : before + rows]) < rows:
            raise InputError(f"{self.name} has more rows than its pandas index; save it to a file")
        return range_cells(values)

    def adopt_index(self, ranges: dict[str, range], rows: int | None) -> None:
        """Make a column of a `pandas_types.range_index`, unless it is that of other rows."""
        self.ranges = {name: one for name, one in ranges.items() if rows in (None, len(one))}
        self.types |= dict.fromkeys(self.ranges, pa.int64())

    def holds_strings(self, name: str) -> set[bool]:
        """Say of the JSON values in a column whether they are strings: some, none or both."""
        return set()

    def place_of_row(self, before: int, row: int) -> str:
        """Say where a row of a chunk is, in a format without lines."""
        return f"{self.name}, row {before + row + 1}"

    def find_all_columns(self) -> None:  # noqa: B027 - Most formats declare theirs.
        """Complete ``columns``, even if that takes a pass over the file."""

    def doubt_header(self) -> None:  # noqa: B027
        """Take the first row as data, unless it is plainly a header."""

    def look_for(self, names: Sequence[str]) -> None:  # noqa: B027
        """Revise the guesses, if another reading of the file has all these columns."""

    def other_reading(self, wanted: Sequence[str]) -> tuple[ReadOptions, str] | None:
        """Return options to try if these columns suggest another format, and a note on them."""
        return None

    def advice(self) -> str:
        """Return a remedy to add when a column is not found."""
        return ""

    def explain(self, by_name: bool, by_position: bool) -> None:  # noqa: B027
        """Note the guesses that matter, given how the user chose the columns."""

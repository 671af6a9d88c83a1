"""What a user may say about a file, in place of each guess. Imports nothing heavy."""

from collections.abc import Callable
from dataclasses import dataclass

from unsketch.display.wording import for_caller
from unsketch.errors import InputError
from unsketch.runtime.checks import whole_number
from unsketch.runtime.progress import Progress

FORMATS = ("csv", "tsv", "jsonl", "log", "parquet", "arrow", "excel")
_FORMAT_ALIASES = {
    **{"json": "jsonl", "ndjson": "jsonl", "xlsx": "excel", "xls": "excel"},
    **{"feather": "arrow", "ipc": "arrow"},
}
MARKS = {
    **{"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "},
    **{"point": ".", "apostrophe": "'", "none": "", "\\t": "\t"},
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a data file. A field left at None is guessed from the file.

    Parameters
    ----------
    input_format
        One of csv, tsv, jsonl (any JSON), log (a web server's), parquet, arrow and excel.
    delimiter
        One ASCII character, or comma, semicolon, tab, pipe or space.
    encoding
        A text encoding that Python knows, such as cp1252.
    header
        Whether the first row of the table names its columns.
    skip_lines, skip_footer
        How many lines lie above the table, and how many non-blank ones below it.
    decimal, thousands
        The marks in weights, and in the cells that `diff` compares. ``thousands="none"`` says that
        digits are never grouped.
    dates
        "dmy" or "mdy": how `diff` reads a column of dates such as 01/03/2024.
    sheet
        A workbook's sheet, by name or by number from 1.
    quotes
        False reads a double quote as an ordinary character.
    trim
        Whether to drop the spaces around text cells.
    skip_ragged
        Count and skip rows with too few or too many cells, rather than stop at the first.
    skip_blank
        Whether to skip rows whose cells are all empty. If not, each is a row of nulls.

    Examples
    --------
    >>> us.ReadOptions(delimiter="semicolon", decimal="comma").decimal
    ','
    """

    input_format: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_lines: int | None = None
    skip_footer: int = 0
    decimal: str | None = None
    thousands: str | None = None
    dates: str | None = None
    sheet: str | int | None = None
    quotes: bool = True
    trim: bool | None = None
    skip_ragged: bool = False
    skip_blank: bool | None = None

    def __post_init__(self) -> None:
        for field in ("delimiter", "decimal", "thousands"):
            if (mark := getattr(self, field)) is not None:
                object.__setattr__(self, field, MARKS.get(mark.lower(), mark))
        for field in ("skip_lines", "skip_footer"):
            if (count := getattr(self, field)) is not None:
                flag = "--" + field.replace("_", "-")
                object.__setattr__(self, field, whole_number(flag, count, low=0))
        if self.input_format is not None:
            name = self.input_format.lower()
            object.__setattr__(self, "input_format", _FORMAT_ALIASES.get(name, name))
        self._check()

    def _check(self) -> None:
        if self.input_format not in (None, *FORMATS):
            raise _refusal("--input-format", "one of " + ", ".join(FORMATS), self.input_format)
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            allowed = "one ASCII character, or comma, semicolon, tab, pipe or space"
            raise _refusal("--delimiter", allowed, mark)
        if self.decimal not in (None, ".", ","):
            raise _refusal("--decimal", "point or comma", self.decimal)
        if self.thousands not in (None, ".", ",", " ", "'", ""):
            raise _refusal("--thousands", "comma, point, space, apostrophe or none", self.thousands)
        if self.dates not in (None, "dmy", "mdy"):
            raise _refusal("--dates", "dmy or mdy", self.dates)
        if self.decimal is not None and self.decimal == self.thousands:
            raise InputError(f"--decimal and --thousands are both {self.decimal!r}; change one")
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
            except (LookupError, ValueError):
                allowed = "a text encoding such as utf-8, utf-16 or cp1252"
                raise _refusal("--encoding", allowed, self.encoding) from None


@dataclass(frozen=True)
class Reading:
    """How data files are read, and who hears of it.

    Parameters
    ----------
    options
        What is known about the files. The rest is guessed.
    note
        Called with a sentence for each guess that matters, and each count of skipped rows.
    progress
        Called as ``progress(label, done, total)`` after each batch.

    Examples
    --------
    >>> reading = us.Reading(us.ReadOptions(encoding="utf-8"), note=print)
    >>> us.top("examples/births-2017.csv", key="name", weight="births", k=1, reading=reading).keys
    ['Emma']
    """

    options: ReadOptions | None = None
    note: Callable[[str], None] | None = None
    progress: Progress | None = None

    def say(self, message: str) -> None:
        """Pass a sentence to ``note``, if there is one.

        Parameters
        ----------
        message
            The sentence. In the library, the flags in it are shown as arguments.
        """
        if self.note is not None:
            self.note(for_caller(message))


def _refusal(flag: str, allowed: str, value: object) -> InputError:
    return InputError(f"{flag} must be {allowed}, not {value!r}")

"""The format of a stream, from its first lines. The columns asked for are the evidence."""

import collections
import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from unsketch.errors import InputError
from unsketch.tables import names
from unsketch.tables.files.delimiters import CANDIDATES
from unsketch.tables.files.log_pattern import count_log_lines, log_columns
from unsketch.tables.options import ReadOptions
from unsketch.tables.report import shown
from unsketch.watching.formats import (
    AccessLog,
    Delimited,
    JsonLines,
    LineFormat,
    json_object,
)


class WatchedColumns(NamedTuple):
    """The columns that a watch reads. Parsers return them in this order."""

    key: tuple[str, ...]
    weight: str | None
    time: str | None

    @property
    def columns(self) -> list[str]:
        return [*self.key, *(name for name in (self.weight, self.time) if name is not None)]

    def renamed(self, found: Sequence[str]) -> "WatchedColumns":
        """The same columns, given the source's own name for each of `columns`."""
        keys = len(self.key)
        return WatchedColumns(
            tuple(found[:keys]), self.weight and found[keys], self.time and found[-1]
        )


class Guess(NamedTuple):
    """A format, the columns as it names them, and how many lines lie above the rows."""

    format: LineFormat
    wanted: WatchedColumns
    start: int = 0
    note: str = ""
    padded: bool = False  # Whether a space follows every delimiter.


def guess_format(
    lines: Sequence[str], wanted: WatchedColumns, options: ReadOptions
) -> Guess | None:
    """Return None if no line so far shows a format that has the columns."""
    if options.input_format in (None, "jsonl") and options.delimiter is None:
        fields = _json_fields(lines)
        if fields or options.input_format:
            return _json(fields, wanted)
    may_be_log = options.input_format is None and options.delimiter is None
    if options.input_format == "log" or (may_be_log and count_log_lines(lines)):
        found = _found(wanted, log_columns(wanted.columns))
        return found and Guess(AccessLog(found.columns), found)
    marks = options.delimiter or ("\t" if options.input_format == "tsv" else CANDIDATES)
    if options.header is not False and not all(map(str.isdecimal, wanted.columns)):
        return _headed(lines, wanted, marks, options)
    return _by_position(lines, wanted, marks + " " * (len(marks) > 1), options)


def no_format(name: str, lines: Sequence[str], wanted: WatchedColumns) -> InputError:
    """The error for a stream whose first lines do not show the columns."""
    first = next((line for line in lines if line.strip()), None)
    if first is None:
        return InputError(f"{name} is empty; check the step that wrote it")
    known = max((names.tidy(_cells(first, mark, True)) for mark in CANDIDATES), key=len)
    advice = "without a header line, give columns by position, such as --key 2"
    if count_log_lines(lines):
        known, advice = log_columns(wanted.columns), "it is read as a web server's access log"
    missing = next((c for c in wanted.columns if not names.has_all([c], known)), wanted.key[0])
    return InputError(
        f"{name} has no column {shown(missing)}; choose from {names.listed(known)} ({advice})"
    )


def _found(wanted: WatchedColumns, known: Sequence[str]) -> WatchedColumns | None:
    found = [names.by_name(c, known) or names.by_position(c, known) for c in wanted.columns]
    return wanted.renamed([name for name in found if name]) if all(found) else None


def _json_fields(lines: Sequence[str]) -> list[str]:
    records = (json_object(line) for line in lines if line.lstrip().startswith("{"))
    return list(dict.fromkeys(field for record in records for field in record or ()))


def _json(fields: list[str], wanted: WatchedColumns) -> Guess:
    """A field that no line has had so far may yet come."""
    found = [names.by_name(c, fields) or names.by_position(c, fields) or c for c in wanted.columns]
    weight = None if wanted.weight is None else len(wanted.key)
    absent = [name for name in found if name not in fields]
    note = (
        f"no line so far has the field {shown(absent[0])}, only {names.listed(fields)}"
        if absent and fields
        else ""
    )
    return Guess(JsonLines(found, len(wanted.key), weight), wanted.renamed(found), note=note)


def _cells(line: str, mark: str, quotes: bool) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=mark), []) if quotes else line.split(mark)
    except csv.Error:
        return []


def _headed(
    lines: Sequence[str], wanted: WatchedColumns, marks: str, options: ReadOptions
) -> Guess | None:
    for number, line in enumerate(lines):
        readings = [(mark, _cells(line, mark, options.quotes)) for mark in marks[::-1]]
        for mark, cells in sorted(readings, key=lambda reading: -len(reading[1])):
            known = names.tidy(cells)
            if (found := _found(wanted, known)) is not None:
                places = [known.index(name) for name in found.columns]
                parser = Delimited(mark, options.quotes, len(known), places, line.encode())
                padded = len(cells) > 1 and all(cell.startswith(" ") for cell in cells[1:])
                return Guess(parser, found, number + 1, padded=padded)
    return None


def _by_position(
    lines: Sequence[str], wanted: WatchedColumns, marks: str, options: ReadOptions
) -> Guess | None:
    filled = [line for line in lines if line.strip()]
    if not filled or not all(map(str.isdecimal, wanted.columns)):
        return None
    places = [int(name) - 1 for name in wanted.columns]
    widths = {}
    for mark in marks[::-1]:
        counts = collections.Counter(len(_cells(line, mark, options.quotes)) for line in filled)
        widths[mark] = max(counts, key=lambda width: (counts[width], width))
    # Spaces split the cells only if nothing else gives enough of them.
    mark = max(widths, key=lambda m: (widths[m] > max(places), m != " ", widths[m]))
    if widths[mark] <= max(places) or min(places) < 0:
        return None
    first = _cells(filled[0], mark, options.quotes)
    numbers = [first[place] for place in places[len(wanted.key) :] if place < len(first)]
    named = len(first) == widths[mark] and any(not re.search(r"\d", cell) for cell in numbers)
    if options.header or (options.header is None and named):
        return _headed(lines, wanted, mark, options)
    note = (
        ""
        if numbers or options.header is False
        else "read line 1 as a row; --header overrides this"
    )
    return Guess(Delimited(mark, options.quotes, widths[mark], places, None), wanted, note=note)

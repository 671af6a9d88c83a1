"""Lines to cells, for each format. A line that does not fit is left out and counted."""

import csv
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from unsketch.tables.files import json_values
from unsketch.tables.files.access_log import NOT_A_LOG_LINE, parse_log
from unsketch.tables.files.block_parser import read_cells
from unsketch.tables.files.lines import Block, filled_lines
from unsketch.tables.report import shown
from unsketch.values import buffers

_JSON_SAMPLE = 20
_QUOTED_LINES = 100


class ParsedLines(NamedTuple):
    """One array for each column asked for, how many lines were left out, and why one was."""

    columns: list[pa.Array]
    skipped: int = 0
    fault: str = ""


class LineFormat(Protocol):
    delimiter: str | None

    def parse(self, data: bytes) -> ParsedLines:
        """Read whole lines of valid UTF-8. Blank ones are no fault."""


def fault_of(line: bytes | str, cause: str) -> str:
    text = line[:400] if isinstance(line, str) else line[:400].decode(errors="replace")
    return f"{shown(text.strip())} {cause}"


class Delimited:
    """CSV and its kin. A repeat of the ``header`` line, as after a log rotates, is no row."""

    def __init__(
        self, delimiter: str, quotes: bool, width: int, places: Sequence[int], header: bytes | None
    ) -> None:
        self.delimiter: str | None = delimiter
        self._mark, self._quotes, self._width, self._places = delimiter, quotes, width, places
        self._header = header

    def parse(self, data: bytes) -> ParsedLines:
        if self._header and self._header in data:
            data = re.sub(b"(?m)^" + re.escape(self._header) + b"\r?\n", b"", data)
        if not data or data.isspace():
            return ParsedLines([])
        ragged: list[str] = []

        def skip(row: Any) -> str:
            ragged.append(row.text)
            return "skip"

        try:
            table = self._read(data, None)
        except pa.ArrowInvalid:
            try:
                table = self._read(data, skip)
            except pa.ArrowInvalid:
                return self._line_by_line(data)
        if self._quotes and b'"' in data:  # An open quote takes the lines after it for one cell.
            left_open = data[data.rfind(b"\n", 0, -1) + 1 :].count(b'"') % 2
            if left_open or table.num_rows + len(ragged) != len(filled_lines(data)):
                return self._line_by_line(data)
        cells = [buffers.joined(table[str(place)]) for place in self._places if table.num_rows]
        return self._counted(cells, [line for line in ragged if line.strip()])

    def _read(self, data: bytes, on_ragged: Callable[[Any], str] | None) -> pa.Table:
        quote = '"' if self._quotes else False
        syntax = pyarrow.csv.ParseOptions(
            delimiter=self._mark, quote_char=quote, invalid_row_handler=on_ragged
        )
        return read_cells(data, self._width, sorted(set(self._places)), syntax)

    def _line_by_line(self, data: bytes) -> ParsedLines:
        lines, rows, bad, at = re.findall(r"[^\n]*\n", data.decode()), [], [], 0
        quoting = csv.QUOTE_MINIMAL if self._quotes else csv.QUOTE_NONE
        while at < len(lines):
            ahead = (lines[n] for n in range(at, min(at + _QUOTED_LINES, len(lines))))
            reader = csv.reader(ahead, delimiter=self._mark, quoting=quoting, strict=True)  # type: ignore[arg-type]
            try:
                row = next(reader)
            except csv.Error:
                row = []
            if len(row) == self._width:
                rows.append(row)
            elif lines[at].strip():
                bad.append(lines[at])
            at += reader.line_num if len(row) == self._width else 1
        cells = [
            buffers.from_strings([row[place] for row in rows]) for place in self._places if rows
        ]
        return self._counted(cells, bad)

    def _counted(self, cells: list[pa.Array], bad: list[str]) -> ParsedLines:
        fault = fault_of(bad[0], f"is not a row of {self._width} cells") if bad else ""
        return ParsedLines(cells, len(bad), fault)


class JsonLines:
    """One object a line. It must have at least one of the first ``keys`` of ``fields``."""

    delimiter: str | None = None

    def __init__(self, fields: Sequence[str], keys: int, weight: int | None) -> None:
        self._fields, self._keys, self._weight = fields, keys, weight

    def parse(self, data: bytes) -> ParsedLines:
        if (columns := self._typed(data)) is not None:
            return ParsedLines(columns)
        lines = filled_lines(data)
        whole = pc.match_substring_regex(lines, r"^\s*\{.*\}\s*$")
        kept, broken = lines.filter(whole), lines.filter(pc.invert(whole))
        if len(kept) and len(broken):  # Most bad lines are cut short, and the rest may be sound.
            columns = self._typed(buffers.text_of(kept)[1].tobytes())
            if columns is not None:
                return ParsedLines(columns, len(broken), fault_of(broken[0].as_py(), "is not JSON"))
        return self._line_by_line(lines.to_pylist())

    def _typed(self, data: bytes) -> list[pa.Array] | None:
        starts = data[: 2**16].split(b"\n", _JSON_SAMPLE)[:-1]
        sample = [record for line in starts if (record := json_object(line.decode())) is not None]
        block, fields = Block(data, 1, 0), list(dict.fromkeys(self._fields))
        table = json_values.read_typed(block, sample, fields, "ignore")
        if table is None or json_values.float_loss(block, table) is json_values.Loss.DIGITS:
            return None
        columns = [json_values.as_cells(table[field]) for field in self._fields]
        if all(column.null_count for column in columns[: self._keys]):
            named = max(data.count(f'"{field}"'.encode()) for field in fields[: self._keys])
            if named < table.num_rows:  # Some of these nulls are fields that are not there.
                return None
        return columns

    def _line_by_line(self, lines: list[str]) -> ParsedLines:
        rows, skipped, fault = [], 0, ""
        for line in lines:
            record, cause = json_object(line), "is not a JSON object"
            if record is not None:
                row = [record.get(field) for field in self._fields]
                if not any(field in record for field in self._fields[: self._keys]):
                    cause = f"has no field {self._fields[0]!r}"
                elif ("\\u" not in line and line.count("[") < 100) or json_values.is_writable(row):
                    rows.append(row)
                    continue
            skipped, fault = skipped + 1, fault or fault_of(line, cause)
        columns = []
        for place, values in enumerate(zip(*rows, strict=True)):
            text = json_values.weight_text if place == self._weight else json_values.cell_text
            columns.append(buffers.from_strings(list(map(text, values))))
        return ParsedLines(columns, skipped, fault)


def json_object(line: str) -> dict[str, Any] | None:
    try:
        record = json_values.decode(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


class AccessLog:
    """A web server's log."""

    delimiter: str | None = None

    def __init__(self, columns: Sequence[str]) -> None:
        self._columns = columns

    def parse(self, data: bytes) -> ParsedLines:
        lines = filled_lines(data)
        cells, fits = parse_log(lines, self._columns)
        skipped = len(fits) - int(np.count_nonzero(fits))
        fault = fault_of(lines[int(fits.argmin())].as_py(), NOT_A_LOG_LINE) if skipped else ""
        return ParsedLines(cells if fits.any() else [], skipped, fault)

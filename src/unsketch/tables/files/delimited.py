"""CSV and its kin: from a guess at the dialect to chunks of text cells."""

import contextlib
import dataclasses
import functools
import itertools
from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from unsketch.errors import InputError
from unsketch.runtime.ahead import map_ahead
from unsketch.tables import limits, names
from unsketch.tables.files import dialect, lines
from unsketch.tables.files.block_parser import BlockParser
from unsketch.tables.files.grid import GridReader
from unsketch.tables.files.layout import Layout
from unsketch.tables.files.lines import Block
from unsketch.tables.files.quoting import whole_records
from unsketch.tables.files.reader import EmptyFileError
from unsketch.tables.omissions import Holds, Omission, digest_of, summed_hashes
from unsketch.tables.options import MARKS, ReadOptions
from unsketch.tables.report import Chunk, Report, counted
from unsketch.tables.stores.sources import Source

_SAMPLE_LINES = 8  # Enough for a short title, a header and rows to hold it against.
_TAIL_BYTES = 1 << 12


class DelimitedReader(GridReader):
    """A file of delimited text."""

    delimiter: str

    def __init__(self, source: Source, options: ReadOptions, report: Report, usual: str) -> None:
        super().__init__(source, options, report)
        text, first = "", 0
        with contextlib.closing(lines.read_blocks(source, options, Report(), again=True)) as blocks:
            for block in itertools.dropwhile(lambda block: block.data.isspace(), blocks):
                text, first = text + block.data.decode(), first or block.line
                sampled = block.line_at(len(block.data)) - first
                if sampled >= _SAMPLE_LINES or len(text) > limits.LINE_BYTES // 2:
                    break
        self.delimiter, layout, self._doubtful = dialect.guess_dialect(
            text, first, options, usual, self.name
        )
        if layout is None:
            raise EmptyFileError(self.name)
        self.adopt(layout)
        self._starts_with_nulls = text.lstrip(" \r\n").startswith(self.delimiter)
        self.localized = self.delimiter == ";"

    def adopt(self, layout: Layout) -> None:
        super().adopt(layout)
        self.decimal_hint = dialect.decimal_mark(layout.body)
        rows = layout.rows[layout.start :]
        self._padded = self.options.trim is None and dialect.is_padded(rows, self.delimiter)

    def other_reading(self, wanted: Sequence[str]) -> tuple[ReadOptions, str] | None:
        """Spaces split the cells only if nothing else does, and a later one is asked for."""
        is_named = self.source.filename.lower().endswith((".csv", ".tsv"))
        if is_named or self.options.delimiter or self.options.input_format or self.columns[1:]:
            return None
        if not all(map(str.isdecimal, wanted)) or names.has_all(wanted, self.available()):
            return None
        note = "took spaces for the delimiter; --delimiter overrides this"
        return dataclasses.replace(self.options, delimiter=" "), note

    def advice(self) -> str:
        remedies = [super().advice()]
        if len(self.columns) == 1 and self.options.delimiter is None:
            remedies.append("if it has more columns, give --delimiter")
        return "; ".join(filter(None, remedies))

    def explain(self, by_name: bool, by_position: bool) -> None:
        if self._doubtful and not by_name:
            mark = next(name for name, mark in MARKS.items() if mark == self.delimiter)
            message = f"more than one delimiter fits, and the {mark} was taken"
            self.report.say(self.name, f"{message}; --delimiter overrides this")
        if self._padded:
            message = "dropped the space that follows every delimiter; --no-trim keeps it"
            self.report.say(self.name, message)
            text = f"{self.name}: dropped the spaces after delimiters"
            self.report.omit(Omission("trimmed", text, holds=Holds.NOTHING))
        if not self.headed and not self.layout.start and self.options.skip_blank is None:
            above = self.layout.first.line - 1 - (self.options.skip_lines or 0)
            if above and (len(self.columns) == 1 or self._starts_with_nulls):
                message = f"skipped {counted(above, 'blank line')} above the first row"
                self.report.say(self.name, message)
                text = f"{self.name}: {message}"
                self.report.omit(Omission("blank_rows", text, holds=Holds.NOTHING))
        super().explain(by_name, by_position)

    def chunks(self, columns: Sequence[str], weight: str | None) -> Iterator[Chunk]:
        index_of = {name: index for index, name in enumerate(self.columns)}
        indices = [index_of[name] for name in columns]
        parser = BlockParser(self, self.delimiter, indices, index_of.get(weight or ""))
        last, stray_quote, swallowed = None, None, 0
        with contextlib.closing(lines.read_blocks(self.source, self.options, self.report)) as text:
            blocks = lines.skip_to(text, self.layout.first_data_line)
            if self.options.quotes:
                blocks = whole_records(blocks, self.delimiter, self.name)
            for parsed in map_ahead(parser.parse, blocks):
                if parsed.stray_quote is not None:
                    self._doubt_quote(parsed.stray_quote)
                    stray_quote = stray_quote or parsed.stray_quote
                    swallowed += summed_hashes(parsed.swallowed)
                self.report.hash_ragged(parsed.ragged)
                for kind, records in parsed.counted.items():
                    first = functools.partial(parser.place, parsed.block, records, 0)
                    self.report.count(len(records), kind, first)
                if parsed.rows:
                    cells = [self._unpadded(parsed.cells[index], index) for index in indices]
                    place = functools.partial(parser.place, parsed.block, parsed.kept)
                    yield Chunk(cells, parsed.weights, parsed.rows, place, parsed.block.position)
                    last = parsed.block
        if last:
            self._check_tail(last)
        # If every column is read, such a cell is compared like any other.
        if stray_quote and len({*columns, weight} - {None}) < len(self.columns):
            self._omit_swallowed(stray_quote, digest_of([swallowed]))

    def _omit_swallowed(self, line: int, digest: bytes) -> None:
        if self.options.input_format != "csv":
            text = f"{self.name}, line {line}: a quoted cell takes in lines that look like rows"
            remedy = "give --no-quotes to read them, or --input-format csv if they are one cell"
            self.report.omit(Omission("quoted_lines", text, False, digest, Holds.ROWS, remedy))

    def _doubt_quote(self, line: int) -> None:
        """Tab-separated files seldom quote cells, so there this is an error and not a note."""
        place = f"{self.name}, line {line}"
        message = (
            "a quote opens a cell that takes in the lines below, though they look like rows; "
            "give --no-quotes if quotes are ordinary characters in this file"
        )
        if self.delimiter == "\t" and self.options.input_format != "csv":
            raise InputError(f"{place}: {message}, or --input-format csv if they enclose cells")
        self.report.say(place, message, "stray quote")

    def _unpadded(self, cells: pa.Array, index: int) -> pa.Array:
        return pc.ascii_ltrim(cells, " ") if self._padded and index else cells

    def _check_tail(self, block: Block) -> None:
        tail = block.data.rstrip(b" \r\n" + self.delimiter.encode())
        start = lines.last_line_end(tail, len(tail)) + 1
        text = tail[start : start + _TAIL_BYTES].decode(errors="ignore") + "\n"
        for row in dialect.split_rows(text, block.line_at(start), self.delimiter, True):
            self.check_last_row(row.line, row.cells)

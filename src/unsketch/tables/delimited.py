"""CSV and its kin. Arrow parses each block as text; only a block it cannot take is inspected."""

import codecs
import contextlib
import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from pyarrow import csv

from unsketch.errors import InputError
from unsketch.tables import arrays, dialect, lines
from unsketch.tables.ahead import map_ahead
from unsketch.tables.layout import GridReader
from unsketch.tables.lines import Block
from unsketch.tables.options import MARKS, ReadOptions
from unsketch.tables.quoting import whole_records
from unsketch.tables.reader import Chunk, EmptyFileError, Report, counted, shown
from unsketch.tables.records import Records
from unsketch.tables.sources import Source
from unsketch.tables.weights import plain_integers

_SAMPLE_LINES = 8  # Enough for a short title, a header and rows to hold it against.
_TAIL_BYTES = 1 << 12


@dataclass
class _Parsed:
    block: Block
    cells: dict[int, pa.Array]
    rows: int
    weights: pa.Array | None = None
    kept: np.ndarray | None = None  # The records that became rows, if not all did.
    skipped: dict[str, np.ndarray] = field(default_factory=dict)


class DelimitedReader(GridReader):
    """A file of delimited text."""

    delimiter: str

    def __init__(self, source: Source, options: ReadOptions, report: Report, usual: str) -> None:
        super().__init__(source, options, report)
        text, layout, first = "", None, 0
        with contextlib.closing(lines.read_blocks(source, options, Report(), again=True)) as blocks:
            for block in blocks:
                if not text and block.data.isspace():
                    continue
                text, first = text + block.data.decode(), first or block.line
                if block.line_at(len(block.data)) - first >= _SAMPLE_LINES:
                    break
        self.delimiter, layout, self._doubtful = dialect.guess_dialect(
            text, first, options, usual, self.name
        )
        if layout is None:
            raise EmptyFileError(self.name)
        self.adopt(layout)
        self.decimal_hint = dialect.decimal_mark(layout.body)
        self._padded = options.trim is None and dialect.is_padded(layout.rows[layout.start :])

    def advice(self) -> str:
        if len(self.columns) == 1 and self.options.delimiter is None:
            return "if it has more columns, give --delimiter"
        return super().advice()

    def explain(self, by_name: bool, by_position: bool) -> None:
        if self._doubtful and not by_name:
            mark = next(name for name, mark in MARKS.items() if mark == self.delimiter)
            message = f"more than one delimiter fits, and the {mark} was taken"
            self.report.say(self.name, f"{message}; --delimiter overrides this")
        if self._padded:
            message = "dropped the space that follows every delimiter; --no-trim keeps it"
            self.report.say(self.name, message)
        super().explain(by_name, by_position)

    def chunks(self, columns: Sequence[str], weight: str | None) -> Iterator[Chunk]:
        index_of = {name: index for index, name in enumerate(self.columns)}
        indices = [index_of[name] for name in columns]
        parse = functools.partial(
            self._parse, self.layout.width(), indices, index_of.get(weight or "")
        )
        last = None
        with contextlib.closing(lines.read_blocks(self.source, self.options, self.report)) as text:
            blocks = lines.skip_to(text, self.layout.first_data_line)
            if self.options.quotes:
                blocks = whole_records(blocks, self.delimiter, self.name)
            for parsed in map_ahead(parse, blocks):
                for noun, records in parsed.skipped.items():
                    first = functools.partial(self._place, parsed.block, records, 0)
                    self.report.count(len(records), noun, "", first)
                if parsed.rows:
                    cells = [self._unpadded(parsed.cells[index], index) for index in indices]
                    place = functools.partial(self._place, parsed.block, parsed.kept)
                    yield Chunk(cells, parsed.weights, parsed.rows, place, parsed.block.position)
                    last = parsed.block
        if last:
            self._check_tail(last)

    def _parse(self, width: int, indices: list[int], weight: int | None, block: Block) -> _Parsed:
        nameless = range(len(self.columns), width)
        wanted = sorted({*indices, *nameless, *([] if weight is None else [weight])}) or [0]
        try:
            parsed = self._read(block, block.data, width, wanted)
        except pa.ArrowInvalid:
            parsed = None
        if parsed is None or self._is_suspect(parsed, nameless, width):
            parsed = self._read_untidy(block, width, wanted)
        if weight is not None and parsed.rows:
            whole = plain_integers(parsed.cells[weight])
            parsed.weights = parsed.cells[weight] if whole is None else whole
        return parsed

    def _read(self, block: Block, data: bytes, width: int, wanted: list[int]) -> _Parsed:
        if not data or data.startswith(codecs.BOM_UTF8):  # Arrow refuses one and drops the other.
            data = b"\n" + data
        included = [str(index) for index in wanted]
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(
                use_threads=False, block_size=len(data) + 1, column_names=map(str, range(width))
            ),
            csv.ParseOptions(
                delimiter=self.delimiter,
                quote_char='"' if self.options.quotes else False,
                newlines_in_values=False,  # Only guides the cutting of blocks, which is done.
            ),
            csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(included, pa.string()),
                include_columns=included,
                null_values=[],
            ),
        )
        cells = map(arrays.joined, table.columns) if table.num_rows else []
        return _Parsed(block, dict(zip(wanted, cells, strict=False)), table.num_rows)

    def _is_suspect(self, parsed: _Parsed, nameless: range, width: int) -> bool:
        """Say whether a block that parsed may still hold a blank row, or a cell with no column."""
        if not parsed.rows:
            return False
        if any(len(arrays.text_of(parsed.cells[index])[1]) for index in nameless):
            return True
        blank = np.ones(parsed.rows, bool)
        for cells in parsed.cells.values():
            blank &= arrays.start_blank(cells)
            if not blank.any():
                return False
        return True

    def _read_untidy(self, block: Block, width: int, wanted: list[int]) -> _Parsed:
        records = Records(block, self.delimiter, self.options.quotes)
        widths, blank = records.widths(), records.are_blank()
        ragged = (widths != width) & ~blank
        parsed = self._read(block, records.only(~ragged & ~blank), width, wanted)
        overfull = np.zeros(parsed.rows, bool)
        for index in range(len(self.columns), width) if parsed.rows else ():
            overfull |= arrays.is_filled(parsed.cells[index])
        if overfull.any():
            ragged[np.flatnonzero(~ragged & ~blank)[overfull]] = True
            parsed = self._read(block, records.only(~ragged & ~blank), width, wanted)
        if ragged.any() and not self.options.skip_ragged:
            record = int(ragged.argmax())
            raise self._ragged(records, record, int(widths[record]), width)
        parsed.kept = np.flatnonzero(~ragged & ~blank)
        # A row of bare delimiters could be meant as a row of nulls, so it is worth a count.
        parsed.skipped = {
            "ragged row": np.flatnonzero(ragged),
            "blank row": np.flatnonzero(blank & (widths == width) & (width > 1)),
        }
        return parsed

    def _ragged(self, records: Records, record: int, found: int, width: int) -> InputError:
        expected = len(self.columns) if found == width else width
        model = "the header" if self.headed else "the first row"
        remedy = "mend the row, or give --skip-ragged to skip such rows"
        if (
            self.layout.body
            and records.line(record) == self.layout.rows[self.layout.start + 1 :][:1][0].line
            if len(self.layout.rows) > self.layout.start + 1
            else False
        ):
            remedy += (
                " (if the table starts lower or splits otherwise, --skip-lines or --delimiter)"
            )
        return InputError(
            f"{self.name}, line {records.line(record)}: ragged row of {counted(found, 'cell')} "
            f"where {model} has {expected}: {shown(records.text(record))}; {remedy}"
        )

    def _place(self, block: Block, records: np.ndarray | None, row: int) -> str:
        record = row if records is None else int(records[row])
        line = Records(block, self.delimiter, self.options.quotes).line(record)
        return f"{self.name}, line {line}"

    def _unpadded(self, cells: pa.Array, index: int) -> pa.Array:
        if self._padded and index:
            import pyarrow.compute as pc

            return pc.ascii_ltrim(cells, " ")
        return cells

    def _check_tail(self, block: Block) -> None:
        tail = block.data.rstrip(b" \r\n" + self.delimiter.encode())
        start = lines.last_line_end(tail, len(tail)) + 1
        text = tail[start : start + _TAIL_BYTES].decode(errors="ignore") + "\n"
        for row in dialect.split_rows(text, block.line_at(start), self.delimiter, True):
            self.check_last_row(row.line, row.cells)

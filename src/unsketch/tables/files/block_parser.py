"""One block of delimited text as columns. Only a block that is not clean is looked into."""

import codecs
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from unsketch.errors import InputError
from unsketch.tables.files import dialect
from unsketch.tables.files.grid import GridReader
from unsketch.tables.files.layout import names_typed_columns
from unsketch.tables.files.lines import Block, count_lines
from unsketch.tables.files.records import Records
from unsketch.tables.files.stray_quotes import StrayQuotes
from unsketch.tables.report import Counted, counted, shown
from unsketch.values import buffers
from unsketch.values.numerals import plain_integers


@dataclass
class Parsed:
    """The rows of a block. Records are numbered from 0 within it."""

    block: Block
    cells: dict[int, pa.Array]
    rows: int
    weights: pa.Array | None = None
    kept: np.ndarray | None = None  # The records that became rows, if not all did.
    counted: dict[Counted, np.ndarray] = field(default_factory=dict)
    stray_quote: int | None = None  # The line of a quoted cell that seems to hold other rows.
    swallowed: list[str] = field(default_factory=list)  # Then, all records that may be such.
    ragged: list[str] = field(default_factory=list)  # The text of those that are skipped.


def read_cells(
    data: bytes, width: int, places: list[int], syntax: csv.ParseOptions, keeps_empty: bool = False
) -> pa.Table:
    """Return as text the cells at ``places`` of rows of ``width``. Each is named by its place."""
    included = list(map(str, places))
    return csv.read_csv(
        buffers.owned_stream(data),
        csv.ReadOptions(
            use_threads=False, block_size=len(data) + 1, column_names=list(map(str, range(width)))
        ),
        syntax,
        csv.ConvertOptions(
            check_utf8=False,
            column_types=dict.fromkeys(included, pa.string()),
            include_columns=included,
            null_values=[""] if keeps_empty else [],
            strings_can_be_null=keeps_empty,
            quoted_strings_can_be_null=False,
        ),
    )


class BlockParser:
    """Parses chosen columns of a file's blocks. It changes no state, so threads can share it."""

    def __init__(
        self, reader: GridReader, delimiter: str, indices: list[int], weight: int | None
    ) -> None:
        self._name, self._options, self._layout = reader.name, reader.options, reader.layout
        self._delimiter, self._weight = delimiter, weight
        self._width = reader.layout.width()
        self._nameless = range(len(reader.columns), self._width)  # These must stay empty.
        self._named = sorted({*indices, *([] if weight is None else [weight])}) or [0]
        self._keeps_blank, self._keeps_empty = reader.keeps_blank(), reader.keeps_empty
        # In a table of one column, a row of nulls is an empty line.
        self._empty_lines = self._width == 1
        self._strays = StrayQuotes(reader.layout, delimiter)
        self._header = reader.layout.first.cells if names_typed_columns(reader.layout) else None

    def parse(self, block: Block) -> Parsed:
        """Return the rows of a block of whole records."""
        try:
            parsed = self._read(block, block.data)
        except pa.ArrowInvalid:
            parsed = None
        if parsed is None or self._is_suspect(parsed):
            parsed = self._read_untidy(block)
        if self._options.quotes and b'"' in block.data and count_lines(block.data) > parsed.rows:
            records = self._records(block)
            parsed.stray_quote = self._strays.first_line(records)
            if parsed.stray_quote is not None:
                parsed.swallowed = list(map(records.text, records.spanning(self._width)))
        if self._weight is not None and parsed.rows:
            whole = plain_integers(parsed.cells[self._weight])
            parsed.weights = parsed.cells[self._weight] if whole is None else whole
        return parsed

    def place(self, block: Block, records: np.ndarray | None, row: int) -> str:
        """Say where a row is, given which records of the block are rows."""
        record = row if records is None else int(records[row])
        return f"{self._name}, line {self._records(block).line(record)}"

    def _records(self, block: Block) -> Records:
        return Records(block, self._delimiter, self._options.quotes, self._empty_lines)

    def _read(self, block: Block, data: bytes) -> Parsed:
        if not data:
            return Parsed(block, {}, 0)
        if data.startswith(codecs.BOM_UTF8):  # Arrow drops one, and this one is part of a cell.
            data = codecs.BOM_UTF8 + data
        wanted = [*self._named, *self._nameless]
        syntax = csv.ParseOptions(
            delimiter=self._delimiter,
            quote_char='"' if self._options.quotes else False,
            ignore_empty_lines=not self._empty_lines,
        )
        table = read_cells(data, self._width, wanted, syntax, self._keeps_empty)
        cells = map(buffers.joined, table.columns) if table.num_rows else []
        return Parsed(block, dict(zip(wanted, cells, strict=False)), table.num_rows)

    def _is_suspect(self, parsed: Parsed) -> bool:
        """Say whether a block that parsed may still hold rows that are not data."""
        if not parsed.rows:
            return False
        if self._overfull(parsed).any() or self._like_header(parsed).any():
            return True
        blank = np.ones(parsed.rows, bool)
        for cells in parsed.cells.values():
            blank &= buffers.start_blank(cells)
            if not blank.any():
                return False
        return bool(self._records(parsed.block).are_blank().any())

    def _overfull(self, parsed: Parsed) -> np.ndarray:
        mask = np.zeros(parsed.rows, bool)
        for index in self._nameless if parsed.rows else ():
            mask |= buffers.is_filled(parsed.cells[index])
        return mask

    def _like_header(self, parsed: Parsed) -> np.ndarray:
        """Return a mask of the rows that agree with the header in one column."""
        index = self._named[-1]
        if self._header is None or not parsed.rows or not self._header[index]:
            return np.zeros(parsed.rows, bool)
        name, cells = self._header[index], parsed.cells[index]
        forms = buffers.from_strings([name] if index else [name, "\ufeff" + name])
        return np.logical_or.reduce([buffers.is_true(pc.equal(cells, one)) for one in forms])

    def _is_header(self, text: str) -> bool:
        line = text.removeprefix("\ufeff") + "\n"
        rows = dialect.split_rows(line, 1, self._delimiter, self._options.quotes)
        return [row.cells for row in rows] == [self._header]

    def _read_untidy(self, block: Block) -> Parsed:
        records = self._records(block)
        widths, blank = records.widths(), records.are_blank()
        ragged = (widths != self._width) & ~blank
        nulls = blank & (widths == self._width)
        kept = ~ragged & (~blank | (nulls & self._keeps_blank))
        parsed = self._read(block, records.only(kept))
        rows = np.flatnonzero(kept)
        ragged[rows[self._overfull(parsed)]] = True
        if ragged.any() and not self._options.skip_ragged:
            record = int(ragged.argmax())
            raise self._ragged(records, record, int(widths[record]))
        # Files joined by cat repeat their header.
        headers = [r for r in rows[self._like_header(parsed)] if self._is_header(records.text(r))]
        kept &= ~ragged
        kept[headers] = False
        if np.count_nonzero(kept) < parsed.rows:
            parsed = self._read(block, records.only(kept))
        parsed.kept = np.flatnonzero(kept)
        kind = Counted.NULLS if self._keeps_blank else Counted.SPACER
        parsed.counted = {
            Counted.RAGGED: np.flatnonzero(ragged),
            Counted.HEADER: np.array(headers, int),
            Counted.BLANK: np.flatnonzero(blank & ~nulls & (widths > 1)),
        }
        if self._options.skip_blank is None:
            parsed.counted[kind] = np.flatnonzero(nulls)
        elif self._options.skip_blank:
            parsed.counted[Counted.UNWANTED_BLANK] = np.flatnonzero(nulls)
        parsed.ragged = list(map(records.text, parsed.counted[Counted.RAGGED]))
        return parsed

    def _ragged(self, records: Records, record: int, found: int) -> InputError:
        layout, line = self._layout, records.line(record)
        expected = self._nameless.start if found >= self._width else self._width
        model = "the header has" if layout.headed else "most rows have"
        remedy = "mend the row, or give --skip-ragged to skip such rows"
        if layout.body and line == layout.body[0].line:
            remedy += ", or --skip-lines or --delimiter if the table is misjudged"
        return InputError(
            f"{self._name}, line {line}: ragged row of {counted(found, 'cell')} "
            f"where {model} {expected}: {shown(records.text(record))}; {remedy}"
        )

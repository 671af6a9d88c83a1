"""JSON rows. Arrow parses a block whose fields each keep one type; Python parses the others."""

import contextlib
import functools
import itertools
import json
import re
from collections.abc import Iterator, Sequence
from types import NoneType
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.errors import InputError
from unsketch.runtime.ahead import map_ahead
from unsketch.tables import limits, names
from unsketch.tables.files import json_arrays, json_values, lines
from unsketch.tables.files.compression import Content
from unsketch.tables.files.json_values import Loss
from unsketch.tables.files.lines import Block
from unsketch.tables.files.reader import EmptyFileError, Reader
from unsketch.tables.omissions import PADDED_WEIGHTS
from unsketch.tables.options import ReadOptions
from unsketch.tables.report import Chunk, Report, shown
from unsketch.tables.stores.sources import Source
from unsketch.values import buffers

_SAMPLE_RECORDS = 100
_PIPE_BLOCKS = 4  # They are held in memory until the pipe is read in earnest.
_LINE = re.compile(rb"([^\r\n]*+)(?:\r\n?|\n)")


def _filled_lines(block: Block) -> Iterator[tuple[int, bytes]]:
    numbered = enumerate((found[1] for found in _LINE.finditer(block.data)), block.line)
    return ((line, text) for line, text in numbered if text.strip())


class JsonReader(Reader):
    """JSON Lines, or an array of objects. A field that an object lacks is null there."""

    sparse = True

    def __init__(self, source: Source, options: ReadOptions, report: Report, by_line: bool) -> None:
        """``by_line`` says that the file's name promises JSON Lines."""
        super().__init__(source, options, report)
        self._promised: set[str] = set()  # Asked of a pipe, and not seen in it yet.
        self._listed = False  # A pipe's columns were given out, on the strength of its start.
        with Content(source, again=True) as content:
            pieces, _ = lines.read_pieces(content, options, self.name)
            head = next(pieces, b"")
            array = json_arrays.find_array(itertools.chain([head], pieces), head)
        self._adopt(None if by_line and array and array.in_one_line else array)

    def _adopt(self, array: json_arrays.Array | None) -> None:
        self._array, self._unit = array, "item" if array else "line"
        self._fields: dict[str, str] = {}  # From column name to field name.
        self._held: set[tuple[str, type]] = set()  # Each field, with each type of its values.
        self._complete = self._is_cut = False
        with self._blocks(again=True) as blocks:
            records = itertools.chain.from_iterable(map(self._records, blocks))
            sample = list(itertools.islice(records, _SAMPLE_RECORDS))
        if not sample and not array:
            raise EmptyFileError(self.name)
        self.has_no_rows = not sample
        self._learn([field for record in sample for field in record])

    def _blocks(self, *, again: bool = False) -> contextlib.closing[Any]:
        def into_lines(pieces: Iterator[bytes]) -> Iterator[bytes]:
            return json_arrays.as_lines(pieces, self._array, self.name) if self._array else pieces

        report = Report() if again else self.report
        return contextlib.closing(
            lines.read_blocks(self.source, self.options, report, again=again, into_lines=into_lines)
        )

    def explain(self, by_name: bool, by_position: bool) -> None:
        if self._array and self._array.depth > 1:
            message = "read the array of objects inside it as the rows, and nothing around that"
            self.report.say(self.name, message)

    def _learn(self, fields: Sequence[str]) -> None:
        known = list(dict.fromkeys([*self._fields.values(), *fields]))
        if len(known) > limits.COLUMNS:
            raise InputError(
                f"{self.name} has more than the limit of {limits.COLUMNS:,} fields; "
                "check that each line is one row"
            )
        self.columns = names.tidy(known)
        self._fields = dict(zip(self.columns, known, strict=True))

    def find_all_columns(self) -> None:
        """Find every field of a file. Of a pipe, only the first blocks can be looked at."""
        self._listed = True
        self._scan()

    def _scan(self) -> None:
        if not self._complete:
            with self._blocks(again=True) as blocks:
                scanned = (
                    blocks if self.source.rereadable else itertools.islice(blocks, _PIPE_BLOCKS)
                )
                for count, found in enumerate(map_ahead(self._fields_of, scanned), 1):
                    self._learn([field for field, _ in found])
                    self._held.update(found)
                    self._is_cut = count == _PIPE_BLOCKS and not self.source.rereadable
            self._complete = True

    def holds_strings(self, name: str) -> set[bool]:
        if self._is_cut:
            return {True, False}
        own = self._fields.get(name)
        return {kind is str for field, kind in self._held if field == own and kind is not NoneType}

    def look_for(self, wanted: Sequence[str]) -> None:
        self._scan()
        if self.has_no_rows:  # An empty array is a table of any columns.
            self._learn(wanted)
            return
        if (array := self._array) and array.in_one_line and not names.has_all(wanted, self.columns):
            self._adopt(None)
            if not names.has_all(wanted, self.columns):
                self._adopt(array)
                self._scan()
        if not self.source.rereadable:
            index = names.Index(self.columns)
            late = [n for n in wanted if not (index.get(n) or names.by_position(n, self.columns))]
            self._promised.update(late)
            self._learn(late)

    def chunks(self, columns: Sequence[str], weight: str | None) -> Iterator[Chunk]:
        fields = [self._fields[name] for name in columns]
        parse = functools.partial(self._parse, fields, self._fields.get(weight or ""))
        watching = not self.source.rereadable and (self._listed or bool(self._promised))
        everything = self._listed and set(self.columns) <= {*columns, weight}
        with self._blocks() as blocks:
            watched = self._watched(blocks, everything) if watching else blocks
            yield from (chunk for chunk in map_ahead(parse, watched) if chunk.rows)

    def _watched(self, blocks: Iterator[Block], everything: bool) -> Iterator[Block]:
        """Check what had to be assumed about the fields of a pipe."""
        for block in blocks:
            if self._listed or self._promised:
                fields = [field for field, _ in self._fields_of(block)]
                self._promised.difference_update(fields)
                known = set(self._fields.values())
                late = [field for field in fields if field not in known]
                if late and self._listed:
                    message = f"the field {shown(late[0])} appears too late in a pipe to be read"
                    if everything:
                        raise InputError(f"{self.name}: {message}; save the input to a file first")
                    self.report.say(self.name, message)
            yield block
        if self._promised:
            seen = [name for name in self.columns if name not in self._promised]
            raise InputError(
                f"{self.name} has no column {shown(min(self._promised))}; "
                f"choose from {names.listed(seen)}"
            )

    def _records(self, block: Block) -> Iterator[dict[str, Any]]:
        for line, text in _filled_lines(block):
            try:
                record = json_values.decode(text.decode())
            except json.JSONDecodeError as error:
                fault = f"not valid JSON ({error.msg.removesuffix(' at')} at column {error.colno})"
            except RecursionError:
                fault = "nested too deeply"
            else:
                if isinstance(record, dict):
                    yield record
                    continue
                fault = "not a JSON object"
            value = shown(text.strip()[:400].decode(errors="ignore"))
            need = "JSON Lines needs one whole object on each line"
            need = "each item of the array must be an object" if self._array else need
            raise InputError(f"{self.name}, {self._unit} {line}: {fault}: {value}; {need}")

    def _fields_of(self, block: Block) -> list[tuple[str, type]]:
        """Return each field in order, once for each type of value that it has."""
        records = self._records(block)
        sample = list(itertools.islice(records, _SAMPLE_RECORDS))
        fields = list(dict.fromkeys(field for record in sample for field in record))
        if (table := json_values.read_typed(block, sample, fields, "error")) is not None:
            return [
                (field, str if cells.type == pa.string() else object)
                if cells.null_count < len(cells)
                else (field, NoneType)
                for field, cells in zip(fields, table.columns, strict=True)
            ]
        every = itertools.chain(sample, records)
        pairs = (zip(record, map(type, record.values()), strict=True) for record in every)
        return list(dict.fromkeys(itertools.chain.from_iterable(pairs)))

    def _parse(self, fields: list[str], weight: str | None, block: Block) -> Chunk:
        asked = list(dict.fromkeys([*fields, *([] if weight is None else [weight])]))
        place = functools.partial(self._place, block)
        sample = list(itertools.islice(self._records(block), _SAMPLE_RECORDS))
        table = json_values.read_typed(block, sample, asked, "ignore")
        quoted = {self._fields[name] for name in self.quoted if name in self._fields}
        cells: dict[str, pa.Array] = {}
        if table is not None:
            loss = json_values.float_loss(block, table)
            keeps_floats = loss < (Loss.PADDING if self.as_written else Loss.DIGITS)
            for field, column in zip(asked, table.columns, strict=True):
                if field not in quoted and (keeps_floats or column.type != pa.float64()):
                    cells[field] = json_values.as_cells(column)
        if table is not None and len(cells) == len(asked):
            weights = None if weight is None else json_values.as_weights(table, weight)
            if loss and weights is not None and weights.type == pa.float64():
                self.report.omit(PADDED_WEIGHTS)
            return Chunk([cells[f] for f in fields], weights, table.num_rows, place, block.position)
        rows = [[record.get(field) for field in asked] for record in self._records(block)]
        values = {field: [row[index] for row in rows] for index, field in enumerate(asked)}
        # Such cells must be written like those of a block that kept its floats.
        is_verbatim = self.as_written and self.keeps_empty
        try:
            for field in set(fields) - set(cells):
                cells[field] = self._cells(values[field], field in quoted)
                if table is not None and field not in quoted and is_verbatim:
                    floats = buffers.joined(table.column(field))
                    cells[field] = json_values.like_floats(cells[field], floats)
            texts = None if weight is None else list(map(json_values.weight_text, values[weight]))
            weights = None if texts is None else buffers.from_strings(texts, strict=True)
        except (UnicodeEncodeError, RecursionError):
            row = next(index for index, row in enumerate(rows) if not json_values.is_writable(row))
            raise InputError(
                f"{place(row)}: a value is nested too deeply or holds half a character "
                "(a lone surrogate); mend it"
            ) from None
        return Chunk([cells[f] for f in fields], weights, len(rows), place, block.position)

    def _cells(self, values: list[Any], quoted: bool) -> pa.Array:
        text_of = functools.partial(json_values.cell_text, as_written=self.as_written)
        cells = buffers.from_strings(
            list(map(json_values.quoted_text if quoted else text_of, values)), strict=True
        )
        if self.keeps_empty:
            cells = buffers.masked(cells, np.array([value is not None for value in values], bool))
        return cells

    def _place(self, block: Block, row: int) -> str:
        line, _ = next(itertools.islice(_filled_lines(block), row, None), (block.line, b""))
        return f"{self.name}, {self._unit} {line}"

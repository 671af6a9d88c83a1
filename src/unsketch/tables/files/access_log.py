"""The common and the combined log of Apache and nginx, with any fields that follow."""

import contextlib
import dataclasses
import functools
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.errors import InputError
from unsketch.runtime.ahead import map_ahead
from unsketch.tables import names
from unsketch.tables.files import lines, log_pattern
from unsketch.tables.files.lines import Block
from unsketch.tables.files.reader import Reader
from unsketch.tables.options import ReadOptions
from unsketch.tables.report import Chunk, Counted, Report, shown
from unsketch.tables.stores.sources import Source
from unsketch.values import buffers

NOT_A_LOG_LINE = "is not a line of an access log"


def parse_log(text: pa.Array, columns: Sequence[str]) -> tuple[list[pa.Array], np.ndarray]:
    """Return these columns of the lines that fit, and a mask of those lines."""
    groups = ["extra" if log_pattern.EXTRA_FIELD.fullmatch(name) else name for name in columns]
    found = pc.extract_regex(text, log_pattern.of_line(groups or ["status"]))
    fits = buffers.present(found)
    found = found.drop_null() if found.null_count else found
    return list(map(_cells, map(found.field, groups), columns)), fits


def _cells(matched: pa.Array, column: str) -> pa.Array:
    if column == "bytes":  # Apache writes a size of 0 as a dash.
        return pc.replace_substring(matched, "-", "0")
    if extra := log_pattern.EXTRA_FIELD.fullmatch(column):
        field = pc.extract_regex(matched, log_pattern.of_extra_field(int(extra[1]))).field(0)
        return pc.replace_substring_regex(field, '^"(.*)"$', r"\1")
    return matched


class AccessLogReader(Reader):
    """A web server's log. An extra field is a column of its own only once it is named."""

    decimal_hint = "."

    def __init__(self, source: Source, options: ReadOptions, report: Report) -> None:
        super().__init__(source, options, report)
        self.columns = log_pattern.log_columns()

    def look_for(self, wanted: Sequence[str]) -> None:
        self.columns = log_pattern.log_columns([*self.columns, *wanted])

    def other_reading(self, wanted: Sequence[str]) -> tuple[ReadOptions, str] | None:
        """Programs and saved sketches that take a log for delimited text keep their meaning."""
        own = names.Index([*log_pattern.log_columns(wanted), *self.constants])
        if self.options.input_format or any(map(own.candidates, wanted)):
            return None
        note = "read as delimited text; to read it as an access log, name a column such as path"
        return dataclasses.replace(self.options, input_format="csv"), note

    def advice(self) -> str:
        return "it is read as a web server's access log; --input-format overrides this"

    def chunks(self, columns: Sequence[str], weight: str | None) -> Iterator[Chunk]:
        asked = [*columns, *([] if weight is None else [weight])]

        def parse(block: Block) -> tuple[Block, list[pa.Array], np.ndarray]:
            if b"\r" in block.data:
                block = block._replace(data=re.sub(rb"\r\n?", b"\n", block.data))
            return block, *parse_log(lines.filled_lines(block.data), asked)

        with contextlib.closing(lines.read_blocks(self.source, self.options, self.report)) as text:
            for block, cells, fits in map_ahead(parse, text):
                if not fits.all():
                    self._skip(block, ~fits)
                if self.keeps_empty:
                    cells = [
                        buffers.masked(c, buffers.is_true(pc.match_like(c, "_%"))) for c in cells
                    ]
                if rows := np.count_nonzero(fits):
                    weights = None if weight is None else cells.pop()
                    place = functools.partial(self._place, block, fits)
                    yield Chunk(cells, weights, int(rows), place, block.position)

    def _skip(self, block: Block, bad: np.ndarray) -> None:
        text = lines.filled_lines(block.data)
        texts = [text[at].as_py().rstrip("\n") for at in np.flatnonzero(bad).tolist()]
        if not self.options.skip_ragged:
            raise InputError(
                f"{self._place(block, bad, 0)}: {shown(texts[0])} {NOT_A_LOG_LINE}; "
                "mend it, or give --skip-ragged to skip such lines"
            )
        self.report.hash_ragged(texts)
        self.report.count(len(texts), Counted.RAGGED, lambda: self._place(block, bad, 0))

    def _place(self, block: Block, chosen: np.ndarray, row: int) -> str:
        """Say where a row is, given which of the block's filled lines are rows."""
        filled = [at for at, line in enumerate(block.data.split(b"\n")) if line.strip()]
        return f"{self.name}, line {block.line + filled[np.flatnonzero(chosen)[row]]}"

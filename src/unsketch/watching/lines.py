"""Rows from a stream of lines that may pause for ever, and in which any line may be bad."""

import collections
import dataclasses
import itertools
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.errors import InputError
from unsketch.runtime.threads import thread_count
from unsketch.tables.files.encoding import decodes
from unsketch.tables.files.formats import is_not_text
from unsketch.tables.options import ReadOptions
from unsketch.tables.report import Chunk, Report, shown
from unsketch.tables.weights.column import WeightColumn
from unsketch.values import buffers
from unsketch.watching.blocks import Lines
from unsketch.watching.events import Events, countable, timed
from unsketch.watching.formats import fault_of
from unsketch.watching.guessing import Guess, WatchedColumns, guess_format, no_format
from unsketch.watching.times import now

_SAMPLE_LINES = 100
_ENOUGH_LINES = 10  # As many as `tail` begins with. If none shows the columns, none will.


class LineReader:
    """One stream of lines. It is also what its `WeightColumn` knows of the source."""

    decimal_hint: str | None = None

    def __init__(
        self, name: str, wanted: WatchedColumns, options: ReadOptions, report: Report
    ) -> None:
        self.name, self.options, self.report, self._wanted = name, options, report, wanted
        self.delimiter: str | None = None
        self.localized = False

    def events(self, blocks: Iterator[Lines]) -> Generator[Events, None, None]:
        """Yield the rows of each block, with a few blocks being parsed while more are ready."""
        head, above = b"", self.options.skip_lines or 0
        for block in blocks:
            head += block.data
            if is_not_text(head):
                raise InputError(f"{self.name} is not lines of text; unpack it, or name its file")
            parts = head.split(b"\n", above + _SAMPLE_LINES)
            sample = [line.decode(errors="replace").rstrip("\r") for line in parts[above:-1]]
            if block.data and (guess := guess_format(sample, self._wanted, self.options)):
                break
            if sum(bool(line.strip()) for line in sample) >= _ENOUGH_LINES + 10 * block.more:
                raise no_format(self.name, sample, self._wanted)
            yield Events(self._wanted, now())
        else:
            if head.strip():
                raise no_format(self.name, sample, self._wanted)
            return
        if guess.note:
            self.report.say(self.name, guess.note)
        self.delimiter, self.localized = guess.format.delimiter, guess.format.delimiter == ";"
        first = block._replace(data=b"\n".join(parts[above + guess.start :]))
        yield from self._parsed(itertools.chain([first], blocks), guess)

    def _parsed(self, blocks: Iterator[Lines], guess: Guess) -> Iterator[Events]:
        weight = guess.wanted.weight
        numbers = None if weight is None else WeightColumn(weight, self)
        pending: collections.deque[Future[Events]] = collections.deque()
        with ThreadPoolExecutor(thread_count(), thread_name_prefix="unsketch-read") as pool:
            for block in itertools.chain(blocks, [Lines(b"", False)]):
                if block.more and thread_count() > 1:
                    pending.append(pool.submit(self._parse, block.data, now(), guess))
                else:
                    pending.append(Future())
                    pending[-1].set_result(self._parse(block.data, now(), guess))
                while len(pending) > (thread_count() if block.more else 0):
                    events = pending.popleft().result()
                    if numbers is not None and len(events):
                        events = self._weighed(events, numbers)
                    yield countable(events)

    def _parse(self, data: bytes, arrived: int, guess: Guess) -> Events:
        wanted = guess.wanted
        data, garbled = _valid_lines(data)
        columns, skipped, fault = guess.format.parse(data) if data else ([], 0, "")
        if garbled:
            fault = fault_of(garbled[0], "is not UTF-8; if all are so, give --encoding")
        if self.options.trim or (self.options.trim is None and guess.padded):
            columns = [pc.utf8_trim_whitespace(c) if c.type == pa.string() else c for c in columns]
        keys = len(wanted.key)
        weights = columns[keys] if columns and wanted.weight else None
        events = Events(
            wanted, arrived, columns[:keys], weights, None, skipped + len(garbled), fault
        )
        return timed(events, columns[-1]) if columns and wanted.time else events

    def _weighed(self, events: Events, numbers: WeightColumn) -> Events:
        """Turn the weights into numbers. A batch with a bad one is searched by halves."""

        def read(cells: pa.Array) -> pa.Array | None:
            try:
                return numbers.read(Chunk([], cells, len(cells), lambda _: self.name, 0))
            except InputError:
                return None

        def refused(cells: pa.Array) -> list[pa.Array]:
            if not len(cells) or read(cells) is not None:
                return []
            half = len(cells) // 2
            return refused(cells[:half]) + refused(cells[half:]) if half else [cells]

        while len(events) and (weights := read(cells := events.weights)) is None:
            assert cells is not None
            wordy = cells.type == pa.string()
            bad = (
                ~buffers.is_true(pc.match_substring_regex(cells, r"\d"))
                if wordy
                else np.zeros(1, bool)
            )
            if not bad.any():
                wrong = refused(cells.unique()) or [cells[-1:]]
                bad = buffers.is_true(pc.is_in(cells, pa.concat_arrays(wrong)))
            text = shown(cells[int(bad.argmax())].as_py())
            events = events.without(bad, f"{text} in {events.wanted.weight!r} is not a weight")
        return dataclasses.replace(events, weights=weights) if len(events) else events


def _valid_lines(data: bytes) -> tuple[bytes, list[bytes]]:
    """The lines that are UTF-8, and the others."""
    if data.isascii() or decodes(data, "utf-8"):
        return data, []
    lines = [(line + b"\n", decodes(line, "utf-8")) for line in data.split(b"\n")[:-1]]
    return b"".join(line for line, valid in lines if valid), [x for x, valid in lines if not valid]

"""From what a user gave to its rows as they come."""

import contextlib
import io
import itertools
import os
import re
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

from unsketch.errors import InputError
from unsketch.tables import Table
from unsketch.tables.files.compression import Content
from unsketch.tables.files.formats import is_not_text
from unsketch.tables.options import Reading, ReadOptions
from unsketch.tables.registry import open_whole
from unsketch.tables.report import Report
from unsketch.tables.stores.listing import sources_of
from unsketch.tables.stores.sources import Source
from unsketch.watching import blocks
from unsketch.watching.events import Events, table_events
from unsketch.watching.guessing import WatchedColumns
from unsketch.watching.lines import LineReader

_LINE_FORMATS = (None, "csv", "tsv", "jsonl", "log")
_JSON_DOCUMENT = re.compile(rb"\s*\[\s*\{|\s*\{\s*\n")  # JSON that is not an object a line.


def events_of(
    data: Any,
    wanted: WatchedColumns,
    reading: Reading,
    stop: threading.Event,
    opened: Callable[[Any, Reading], contextlib.AbstractContextManager[Table]],
) -> Generator[Events, None, None]:
    """Yield the rows of ``data`` until it ends or ``stop`` is set. A pause yields no rows.

    ``opened`` opens data that is not lines of text.
    """
    options, report = reading.options or ReadOptions(), Report(reading.note)

    def read(name: str, chunks: Generator[bytes, None, None]) -> Iterator[Events]:
        with contextlib.closing(chunks):
            lines = blocks.whole_lines(chunks, options.encoding, stop)
            yield from LineReader(name, wanted, options, report).events(lines)

    if isinstance(data, Iterator | io.IOBase) and not hasattr(data, "__arrow_c_stream__"):
        yield from read("the stream", blocks.line_bytes(data))
        return
    quiet = Reading(options, reading.note)  # Progress is that of the open window.
    paths = data if isinstance(data, list | tuple) else [data]
    named = bool(paths) and all(isinstance(path, str | os.PathLike) for path in paths)
    with contextlib.ExitStack() as stack:
        table = open_whole(paths, quiet) if named else None
        if table is not None:
            stack.callback(table.close)
        elif named and (sources := _line_sources(paths, quiet)):
            for source in itertools.takewhile(lambda _: not stop.is_set(), sources):
                yield from read(source.name, _bytes_of(source))
            return
        else:
            table = stack.enter_context(opened(data, quiet))
        for events in stack.enter_context(contextlib.closing(table_events(table, wanted))):
            yield events
            if stop.is_set():
                break


def _line_sources(paths: Iterable[Any], reading: Reading) -> list[Source] | None:
    """The files and pipes, if all hold lines of text. A pipe is not looked at, as that may wait."""
    if reading.options and reading.options.input_format not in _LINE_FORMATS:
        return None
    sources = sources_of(list(paths), reading.note)
    for source in sources:
        if source.rereadable:
            with Content(source) as content:
                head = content.read(64)
            if is_not_text(head) or _JSON_DOCUMENT.match(head) or "=" in "".join(source.below):
                return None
    return sources


def _bytes_of(source: Source) -> Generator[bytes, None, None]:
    if source.path == "-":
        if sys.stdin is None:
            raise InputError("standard input is closed; name a file instead of -")
        yield from _stream_bytes(sys.stdin.buffer)
    elif source.rereadable or not os.path.exists(source.path):
        yield from blocks.file_bytes(source)
    else:
        with open(source.path, "rb") as pipe:
            yield from _stream_bytes(pipe)


def _stream_bytes(stream: Any) -> Generator[bytes, None, None]:
    with contextlib.suppress(io.UnsupportedOperation):
        if os.name == "posix":  # Elsewhere only sockets can be waited on.
            return blocks.pipe_bytes(stream.fileno())
    return blocks.line_bytes(stream)

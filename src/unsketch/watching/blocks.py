"""A stream as blocks of whole lines, each handed on as soon as the stream pauses."""

import codecs
import contextlib
import os
import queue
import select
import threading
import time
from collections.abc import Generator, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from unsketch.errors import InputError
from unsketch.tables import limits
from unsketch.tables.files.compression import Content
from unsketch.tables.files.encoding import marked_encoding
from unsketch.tables.stores.sources import Source

Item = TypeVar("Item")

PATIENCE = 0.05  # Seconds that a line, or the end of a window, may wait for more input.
_BLOCK_BYTES = 2**21
_PIPE_BYTES = 2**20  # The most that Linux grants by default. The writer then seldom waits for us.
_QUEUED = 2**12
_QUOTED_LINES = 100  # A block is not cut inside a quoted cell of up to this many lines.


class Lines(NamedTuple):
    """Whole lines in UTF-8, perhaps none. ``more`` says that others are ready to follow."""

    data: bytes
    more: bool


def file_bytes(source: Source) -> Generator[bytes, None, None]:
    with Content(source) as content:
        while data := content.read(_BLOCK_BYTES):
            yield data


def pipe_bytes(descriptor: int) -> Generator[bytes, None, None]:
    """Yield what has come within `PATIENCE`, which may be nothing, until the pipe ends."""
    with contextlib.suppress(ImportError, AttributeError, OSError):
        import fcntl

        fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    while True:
        parts: list[bytes] = []
        size, deadline = 0, time.monotonic() + PATIENCE
        while size < _BLOCK_BYTES and (left := deadline - time.monotonic()) > 0:
            if select.select([descriptor], [], [], left)[0]:
                if not (data := os.read(descriptor, _BLOCK_BYTES - size)):
                    yield b"".join(parts)
                    return
                parts.append(data)
                size += len(data)
        yield b"".join(parts)


def line_bytes(lines: Iterable[str | bytes]) -> Generator[bytes, None, None]:
    """As `pipe_bytes`, for an iterable that may wait between its lines."""
    for ready in as_they_come(lines, _QUEUED):
        if wrong := [line for line in ready if not isinstance(line, str | bytes)]:
            raise InputError(f"a line must be text or bytes, not {type(wrong[0]).__name__}")
        data = (x.encode(errors="surrogatepass") if isinstance(x, str) else x for x in ready)
        yield b"".join(line if line.endswith(b"\n") else line + b"\n" for line in data)


def as_they_come(items: Iterable[Item], most: int) -> Generator[list[Item], None, None]:
    """Yield the items that come within `PATIENCE`, up to ``most``. A thread waits for them."""
    waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()
    room, closed, end = threading.Semaphore(2 * most), threading.Event(), StopIteration()

    def fetch() -> None:
        try:
            for item in items:
                waiting.put(item)
                room.acquire()
                if closed.is_set():
                    return
            waiting.put(end)
        except BaseException as error:
            waiting.put(error)

    threading.Thread(target=fetch, name="unsketch-watch", daemon=True).start()
    try:
        while True:
            ready: list[Item] = []
            deadline = time.monotonic() + PATIENCE
            with contextlib.suppress(queue.Empty):
                while len(ready) < most and (left := deadline - time.monotonic()) > 0:
                    if isinstance(item := waiting.get(timeout=left), BaseException):
                        yield ready
                        if item is end:
                            return
                        raise item
                    ready.append(item)
            if ready:
                room.release(len(ready))
            yield ready
    finally:
        closed.set()
        room.release()


def whole_lines(
    chunks: Iterable[bytes], encoding: str | None, stop: threading.Event
) -> Iterator[Lines]:
    """Cut ``chunks`` at line ends. Of a line past the limit on length, only the start is kept."""
    rest, overlong = b"", False
    for chunk, more in _in_utf8(chunks, encoding):
        if overlong:
            end = chunk.find(b"\n")
            chunk, overlong = (b"", True) if end < 0 else (chunk[end:], False)
        data = rest + chunk if chunk else b""
        end = _last_cut(data) if more else data.rfind(b"\n") + 1
        if chunk:
            data, rest = data[:end], data[end:]
        if len(rest) > limits.LINE_BYTES:
            rest, overlong = b'"\0' + rest[:40].replace(b'"', b""), True  # No format takes this.
        yield Lines(data, more)
        if stop.is_set():  # What is left is a line still being written.
            return
    if rest:
        yield Lines(rest + b"\n", False)


def _last_cut(data: bytes) -> int:
    end = cut = data.rfind(b"\n") + 1
    if b'"' in data[-(2**12) :]:
        quotes = data.count(b'"', 0, end)
        for _ in range(_QUOTED_LINES):
            if not quotes % 2:
                return cut or end
            start = data.rfind(b"\n", 0, cut - 1) + 1
            quotes, cut = quotes - data.count(b'"', start, cut), start
    return end


def _in_utf8(chunks: Iterable[bytes], encoding: str | None) -> Iterator[tuple[bytes, bool]]:
    """Yield each chunk, and whether it was a full one."""
    decoder, started, only_returns = None, False, False
    for chunk in chunks:
        more, first = len(chunk) >= _BLOCK_BYTES, bool(chunk) and not started
        if first:
            started, name = True, encoding or marked_encoding(chunk[:4096]) or "utf-8"
            if not codecs.lookup(name).name.startswith("utf-8"):
                decoder = codecs.getincrementaldecoder(name)("replace")
        if decoder is not None:
            chunk = decoder.decode(chunk).encode(errors="surrogatepass")
        if first:
            chunk = chunk.removeprefix(codecs.BOM_UTF8)
            only_returns = b"\n" not in chunk and chunk.count(b"\r") > 1
        yield chunk.replace(b"\r", b"\n") if only_returns else chunk, more

"""A text file as blocks of whole lines in valid UTF-8, whatever its encoding and compression."""

import codecs
import itertools
import re
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from unsketch.errors import InputError
from unsketch.tables import limits
from unsketch.tables.files import encoding
from unsketch.tables.files.compression import Content
from unsketch.tables.omissions import SKIPPED_LINES, Omission
from unsketch.tables.options import ReadOptions
from unsketch.tables.report import Report, counted, shown
from unsketch.tables.stores.sources import Source

# Some 130,000 short rows. From 1 to 4 MiB parse equally fast, and memory grows with the size.
BLOCK_BYTES = 2 << 20
_MARK_BYTES = 4  # The longest byte-order mark.
_FILLER = b" \t\r\n,;|"
_LINE_END = re.compile(rb"\r\n?|\n")


class Block(NamedTuple):
    """Whole lines. ``data`` ends with a line end, even where the file does not."""

    data: bytes
    line: int  # The number of the first, from 1.
    position: int  # Bytes of the source read so far.

    def line_at(self, offset: int) -> int:
        """Return the number of the line that holds byte ``offset``."""
        return self.line + count_lines(self.data[:offset])

    def after(self, offset: int) -> "Block":
        """Return the lines from byte ``offset`` on."""
        return Block(self.data[offset:], self.line_at(offset), self.position)


def count_lines(data: bytes) -> int:
    """Count line ends: LF, CRLF and a lone CR."""
    codes = np.frombuffer(data, np.uint8)
    feeds = codes == ord("\n")
    count = np.count_nonzero(feeds)
    if b"\r" in data:
        count += np.count_nonzero((codes[:-1] == ord("\r")) > feeds[1:]) + data.endswith(b"\r")
    return int(count)


def filled_lines(data: bytes) -> pa.Array:
    """Return the lines that are not blank, with their line feeds."""
    import pyarrow.compute as pc  # A command on sketch files can do without it.

    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1
    offsets = pa.py_buffer(np.append(0, ends).astype(np.int32))
    lines = pa.Array.from_buffers(pa.string(), len(ends), [None, offsets, pa.py_buffer(data)])
    return lines.filter(pc.invert(pc.ascii_is_space(lines)))


def last_line_end(data: bytes, stop: int) -> int:
    """Return the offset of the last CR or LF before ``stop``, or -1."""
    feed = data.rfind(b"\n", 0, stop)
    return max(feed, data.rfind(b"\r", feed + 1, stop))


def read_pieces(content: Content, options: ReadOptions, name: str) -> tuple[Iterator[bytes], str]:
    """Return text in pieces, as UTF-8 if its encoding is known, and that encoding or else ""."""
    first = content.read(max(BLOCK_BYTES, _MARK_BYTES))
    pieces = itertools.chain([first], iter(lambda: content.read(BLOCK_BYTES), b""))
    known = options.encoding or encoding.marked_encoding(first) or ""
    if known and codecs.lookup(known).name not in ("utf-8", "utf-8-sig"):
        return _transcoded(pieces, known, name), known
    return pieces, known


def read_blocks(
    source: Source,
    options: ReadOptions,
    report: Report,
    *,
    again: bool = False,
    into_lines: Callable[[Iterator[bytes]], Iterator[bytes]] = iter,
) -> Generator[Block, None, None]:
    """Yield the lines of a source, less those that ``options`` says to skip.

    ``into_lines`` rewrites text that does not have a row on each line.
    """
    omit_unwanted(options, report, "line")
    with Content(source, again=again) as content:
        pieces, known = read_pieces(content, options, source.name)
        blocks = _cut(into_lines(pieces), content, source.name)
        blocks = _as_utf8(blocks, bool(known), source.name, report)
        blocks = skip_to(blocks, (options.skip_lines or 0) + 1)
        yield from _without_footer(blocks, options.skip_footer) if options.skip_footer else blocks


def omit_unwanted(options: ReadOptions, report: Report, unit: str) -> None:
    """Record the lines, or a workbook's rows, that ``options`` says to skip."""
    for end, count in ("first", options.skip_lines), ("last", options.skip_footer):
        if count:
            text = f"skipped: the {end} {unit if count == 1 else counted(count, unit)}"
            report.omit(Omission(SKIPPED_LINES, text, asked=True))


def skip_to(blocks: Iterator[Block], line: int) -> Iterator[Block]:
    """Leave out the lines before ``line``."""
    for block in blocks:
        if block.line < line:
            ends = _LINE_END.finditer(block.data)
            last = next(
                itertools.islice(ends, min(line - block.line - 1, len(block.data)), None), None
            )
            block = block.after(last.end() if last else len(block.data))
        if block.data:
            yield block


def too_long(name: str, line: int) -> InputError:
    """Return the error for a line past the limit."""
    return InputError(
        f"{name}, line {line}: longer than the limit of {limits.LINE_BYTES >> 20} MiB; "
        "check that this is a table with one row a line"
    )


def _cut(pieces: Iterator[bytes], content: Content, name: str) -> Iterator[Block]:
    rest, line = b"", 1
    for piece in pieces:
        if len(rest) + len(piece) > limits.LINE_BYTES and not rest.endswith(b"\r"):
            found = _LINE_END.search(piece)
            if len(rest) + (found.start() if found else len(piece)) > limits.LINE_BYTES:
                raise too_long(name, line)
        # A CR at the very end waits, since its LF may be the next byte.
        end = last_line_end(piece, len(piece) - piece.endswith(b"\r")) + 1
        if not end and not (piece and rest.endswith(b"\r")):
            rest += piece
            continue
        data, rest = b"".join((rest, memoryview(piece)[:end])), piece[end:]
        yield Block(
            data.removeprefix(codecs.BOM_UTF8) if line == 1 else data, line, content.position
        )
        line += count_lines(data)
    if rest := (rest.removeprefix(codecs.BOM_UTF8) if line == 1 else rest).removesuffix(b"\x1a"):
        yield Block(rest + b"\n", line, content.position)


def _transcoded(pieces: Iterator[bytes], codec: str, name: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(codec)()
    line = 1
    for piece in itertools.chain(pieces, [b""]):
        state = decoder.getstate()
        try:
            data = decoder.decode(piece, final=not piece).encode()
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                decoder.setstate(state)
                decoder.errors = "replace"
                line += decoder.decode(piece).partition("\ufffd")[0].count("\n")
            raise InputError(
                f"{name}, line {line}: not valid {codec} text; the file is cut short or in "
                "another encoding, which --encoding can name"
            ) from None
        line += data.count(b"\n")
        yield data


def _as_utf8(blocks: Iterator[Block], certain: bool, name: str, report: Report) -> Iterator[Block]:
    """Decide the encoding at the first byte past ASCII, however late: all agree before it."""
    codec = "utf-8"
    for block in blocks:
        if block.data.isascii():
            yield block
            continue
        try:
            text = block.data.decode(codec)
        except UnicodeDecodeError as error:
            mixed = certain or encoding.is_partly_utf8(block.data)
            guesses = [] if mixed else encoding.code_pages(block.data)
            if len(guesses) != 1:
                where = f"{name}, line {block.line_at(error.start)}"
                raise _undecodable(where, block.data, error.start, codec, guesses) from None
            codec = guesses[0]
            text = block.data.decode(codec)
            sample = shown(encoding.example(block.data, codec))
            advice = "if that is wrong, give --encoding"
            report.say(name, f"not UTF-8, so read as {codec}, giving {sample}; {advice}", codec)
        certain = True
        yield block if codec == "utf-8" else block._replace(data=text.encode())


def _undecodable(where: str, data: bytes, at: int, codec: str, guesses: list[str]) -> InputError:
    if guesses:
        readings = (f"{name} ({shown(encoding.example(data, name))})" for name in guesses[:5])
        return InputError(
            f"{where}: not UTF-8, and the encoding could be {' or '.join(readings)}; "
            "name it with --encoding"
        )
    return InputError(
        f"{where}: the byte 0x{data[at]:02X} is not valid {codec} text; save the file as UTF-8, "
        "or name its encoding, as in --encoding cp1252"
    )


def _without_footer(blocks: Iterator[Block], lines: int) -> Iterator[Block]:
    held = None
    for block in blocks:
        if held:
            block = Block(held.data + block.data, held.line, block.position)
        end, left = len(block.data), lines
        while left and end:
            start = last_line_end(block.data, end - 1) + 1
            left -= bool(block.data[start:end].strip(_FILLER))
            end = start
        while end and not left:  # Blank lines above the footer belong to it.
            start = last_line_end(block.data, end - 1 - block.data.endswith(b"\r\n", 0, end)) + 1
            if block.data[start:end].strip(_FILLER):
                break
            end = start
        held = block.after(end)
        if end:
            yield block._replace(data=block.data[:end])

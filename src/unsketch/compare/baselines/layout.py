"""The bytes of a baseline: a JSON header with its checksum, and then blocks that each have one.

docs/file-format.md gives the layout. Nothing here knows what a block means.
"""

import contextlib
import json
import os
import shutil
import threading
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import IO

import pyarrow as pa

from unsketch.compare.baselines.record import TableRecord, from_json, to_json
from unsketch.errors import SketchFileError
from unsketch.runtime.scratch import ScratchFile
from unsketch.streaming import container
from unsketch.tables.omissions import Omission
from unsketch.tables.stores.sources import Source
from unsketch.tables.stores.writing import replacing

_CHECKSUM_BYTES = 4
_MEMORY_BYTES = 1 << 16  # A database has many small tables, which must not each take a file.
MOST_WIDTH = 1 << 13
MOST_CELLS = 1 << 20  # For each modulus.


@dataclass(frozen=True)
class BlockEntry:
    """How many rows some bytes stand for, how many bytes they are, and their CRC-32."""

    rows: int
    size: int
    checksum: int


@dataclass(frozen=True)
class _Listing:
    table: TableRecord
    blocks: tuple[BlockEntry, ...]


@dataclass(frozen=True)
class _Header:
    about: str
    tables: tuple[_Listing, ...]
    omissions: tuple[Omission, ...]
    skipped: tuple[str, ...]


class BlockFile:
    """An open file of blocks, which threads may share. ``name`` is for messages."""

    def __init__(self, name: str, stream: IO[bytes] | None = None) -> None:
        self.name, self._lock = name, threading.Lock()
        self._stream = ScratchFile(_MEMORY_BYTES) if stream is None else stream

    @property
    def size(self) -> int:
        with self._lock:
            return self._stream.seek(0, os.SEEK_END)

    def append(self, blocks: Iterable[tuple[int, bytes]]) -> tuple[BlockEntry, ...]:
        """Add blocks, each with its count of rows, to a new file."""
        listed = []
        for rows, data in blocks:
            self._stream.seek(0, os.SEEK_END)
            self._stream.write(data)
            listed.append(BlockEntry(rows, len(data), zlib.crc32(data)))
        return tuple(listed)

    def read(self, start: int, size: int) -> bytes:
        with self._lock:
            self._stream.seek(start)
            return self._stream.read(size)

    def close(self) -> None:
        self._stream.close()


@dataclass(frozen=True)
class Saved:
    """One table: its record, and its blocks, which lie end to end from ``start``."""

    record: TableRecord
    blocks: tuple[BlockEntry, ...]
    file: BlockFile
    start: int

    def read(self) -> Iterator[tuple[int, bytes]]:
        """Yield each block's count of rows and its bytes, once they have passed their checksum."""
        at = self.start
        for block in self.blocks:
            with refusing(self.file.name):
                data, at = self.file.read(at, block.size), at + block.size
                if len(data) != block.size or zlib.crc32(data) != block.checksum:
                    raise ValueError("a block's checksum is wrong")
            yield block.rows, data


@dataclass(frozen=True)
class Baseline:
    """A whole file. ``about`` says what held its tables, and is empty if it is of one table.

    ``skipped`` names the tables that were left out on purpose.
    """

    tables: tuple[Saved, ...]
    about: str = ""
    omissions: tuple[Omission, ...] = ()
    skipped: tuple[str, ...] = ()

    def close(self) -> None:
        for table in self.tables:
            table.file.close()


@contextlib.contextmanager
def refusing(name: str) -> Iterator[None]:
    """Turn whatever goes wrong while reading the baseline ``name`` into a SketchFileError."""
    with container.refusing(name, "restore it from a copy, or make a new baseline"):
        try:
            yield
        except (pa.ArrowException, OSError) as error:  # Arrow calls bad bytes an OSError too.
            raise ValueError(" ".join(str(error).split())) from error


def is_baseline(source: Source) -> bool:
    return container.is_baseline(source.peek(container.PREFIX_BYTES))


def write_baseline(baseline: Baseline, path: str | os.PathLike[str]) -> None:
    """Write the file whole or not at all."""
    listed = tuple(_Listing(one.record, one.blocks) for one in baseline.tables)
    fields = to_json(_Header(baseline.about, listed, baseline.omissions, baseline.skipped))
    header = json.dumps(fields, separators=(",", ":")).encode()
    size = container.PREFIX_BYTES + len(header) + _CHECKSUM_BYTES
    size += sum(block.size for one in listed for block in one.blocks)
    start = container.PREFIX.pack(container.MAGIC, container.BASELINE, len(header), size) + header
    with replacing(path) as file:
        file.write(start + zlib.crc32(start).to_bytes(_CHECKSUM_BYTES, "little"))
        for table in baseline.tables:
            for _, data in table.read():
                file.write(data)


def read_baseline(source: Source) -> Baseline:
    """Read the header of a file that `is_baseline`, and keep the file open for its blocks."""
    stream: IO[bytes] = source.open()
    if source.remote or not source.rereadable:  # Blocks are read more than once.
        with stream as far:
            shutil.copyfileobj(far, stream := ScratchFile(_MEMORY_BYTES))
    file = BlockFile(source.name, stream)
    try:
        with refusing(source.name):
            return _read_header(file)
    except SketchFileError:
        file.close()
        raise


def _read_header(file: BlockFile) -> Baseline:
    if len(prefix := file.read(0, container.PREFIX_BYTES)) < container.PREFIX_BYTES:
        raise ValueError("it is cut short")
    _, _, header_size, size = container.PREFIX.unpack(prefix)
    at = len(prefix) + header_size + _CHECKSUM_BYTES
    if file.size != size or at > size:
        raise ValueError(f"it is {'too long' if file.size > size >= at else 'cut short'}")
    start = file.read(0, at)
    if zlib.crc32(start[:-_CHECKSUM_BYTES]) != int.from_bytes(start[-_CHECKSUM_BYTES:], "little"):
        raise ValueError("its header's checksum is wrong")
    header: _Header = from_json(_Header, json.loads(start[len(prefix) : -_CHECKSUM_BYTES]))
    tables = []
    for listing in header.tables:
        _check(listing.table, listing.blocks)
        tables.append(Saved(listing.table, listing.blocks, file, at))
        at += sum(block.size for block in listing.blocks)
    if at != size or not tables:
        raise ValueError("its blocks do not fill it")
    return Baseline(tuple(tables), header.about, header.omissions, header.skipped)


def _check(record: TableRecord, blocks: tuple[BlockEntry, ...]) -> None:
    used, shape = record.hashed, record.sketch
    if not used or len(set(used)) < len(used) or not set(used) <= set(record.types):
        raise ValueError("it hashes columns that it does not have")
    if set(record.declarations.columns) != set(record.types):
        raise ValueError("it declares other columns than it has")
    if any(min(block.rows, block.size) < 0 for block in blocks):
        raise ValueError("a block has an impossible size")
    if sum(block.rows for block in blocks) != record.rows:
        raise ValueError("its blocks do not hold all its rows")
    if shape and not (
        (len(blocks), len(shape.moduli), len(shape.widths)) == (1, 3, len(record.key))
        and all(0 < modulus <= MOST_CELLS for modulus in shape.moduli)
        and all(0 <= width <= MOST_WIDTH for width in shape.widths)
    ):
        raise ValueError("its sketch has an impossible shape")

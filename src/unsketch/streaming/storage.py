"""The bytes of a sketch file, to and from a disk, an object store or a pipe."""

import os
from typing import BinaryIO

from unsketch.errors import InputError, SketchFileError
from unsketch.streaming import container
from unsketch.tables.outputs.guard import SKETCH, Output, check_outputs
from unsketch.tables.stores import writing
from unsketch.tables.stores.sources import Source

_READ_BYTES = 2**24


def write_file(data: bytes, path: str | os.PathLike[str]) -> None:
    """Write ``data``. A file already there is replaced whole or not at all."""
    check_outputs([Output(path, SKETCH)])
    with writing.replacing(path) as file:
        file.write(data)


def read_file(path: str | os.PathLike[str] | Source) -> tuple[bytes, str]:
    """Return the bytes of a sketch file, and what messages call it."""
    try:
        source = path if isinstance(path, Source) else Source(path)
        with source.open() as stream:
            return _read_stream(stream, source.name), source.name
    except InputError as error:
        raise SketchFileError(*error.args) from None
    except OSError as error:
        raise SketchFileError(f"cannot read {source.name}: {error.strerror}; check it") from error


def _read_stream(file: BinaryIO, name: str) -> bytes:
    """Read no more than the file says it holds, and allocate no more than it really does."""
    blocks = [file.read(container.PREFIX_BYTES)]
    wanted = container.declared_size(blocks[0], name) + 1 - len(blocks[0])
    try:
        while wanted > 0 and (block := file.read(min(wanted, _READ_BYTES))):
            blocks.append(block)
            wanted -= len(block)
        return b"".join(blocks)
    except MemoryError:
        with container.refusing(name):
            raise

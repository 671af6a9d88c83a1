"""Parquet or IPC files joined by cat. Arrow reads the first one's data by the last one's footer.

The bytes between the end of that data and the footer are then as many as the earlier files and the
last one's indexes have together. So the seam lies that far from the start, or a little less.
"""

import os
import struct
from typing import IO, TYPE_CHECKING

from unsketch.errors import InputError
from unsketch.tables.files.compression import Seekable

if TYPE_CHECKING:
    import pyarrow.parquet as pq

_PARQUET, _ARROW = b"PAR1", b"ARROW1"
_SEARCHED_BYTES = 4 << 20  # More than the page indexes and Bloom filters of most files.
_END_MARKER_BYTES = 8


def check_one_parquet_file(content: Seekable, metadata: "pq.FileMetaData", name: str) -> None:
    """Refuse a file whose footer describes only the last of several."""
    with content.open() as stream:
        start, size = _footer_place(stream, _PARQUET)
        # Else it has a signature, and Arrow aborts when it is asked about an encrypted column.
        if size == metadata.serialized_size:
            _check_no_seam(stream, start - _end_of_pages(metadata), _PARQUET, name)


def check_one_ipc_file(content: Seekable, name: str) -> None:
    """Refuse a file whose footer describes only the last of several. Arrow has opened it."""
    with content.open() as stream:
        start, size = _footer_place(stream, _ARROW)
        stream.seek(start)
        unexplained = start - _end_of_batches(stream.read(size))
        if unexplained > _END_MARKER_BYTES:
            _check_no_seam(stream, unexplained, _ARROW, name)


def _footer_place(stream: IO[bytes], magic: bytes) -> tuple[int, int]:
    end = stream.seek(-4 - len(magic), os.SEEK_END)
    size = int.from_bytes(stream.read(4), "little")
    return end - size, size


def _check_no_seam(stream: IO[bytes], unexplained: int, magic: bytes, name: str) -> None:
    if unexplained <= 0:
        return
    first = stream.seek(max(unexplained - _SEARCHED_BYTES, 0))
    # The top byte of a footer's length, an end and a start.
    if b"\0" + 2 * magic in stream.read(unexplained - first + 2 * len(magic)):
        raise InputError(
            f"{name} is several {'Parquet' if magic == _PARQUET else 'Arrow'} files joined end to "
            "end, which cannot be read as one; give the files themselves, or their folder"
        )


def _end_of_pages(metadata: "pq.FileMetaData") -> int:
    if not (metadata.num_row_groups and metadata.num_columns):
        return len(_PARQUET)
    last = metadata.row_group(metadata.num_row_groups - 1).column(metadata.num_columns - 1)
    start = last.dictionary_page_offset or last.data_page_offset
    return max(len(_PARQUET), start + last.total_compressed_size)


def _end_of_batches(footer: bytes) -> int:
    """Read the last block of ``recordBatches``, the fourth field of the footer's flatbuffer."""

    def number(form: str, at: int) -> int:
        return struct.unpack_from(form, footer, at)[0]

    table = number("<I", 0)
    fields = table - number("<i", table)
    if number("<H", fields) < 12 or not (place := number("<H", fields + 10)):
        return 0
    blocks = table + place + number("<I", table + place)
    if not (count := number("<I", blocks)):
        return 0
    return sum(struct.unpack_from("<qi4xq", footer, blocks + 4 + 24 * (count - 1)))

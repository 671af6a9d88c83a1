"""The rows of a MySQL result, cut into columns by NumPy and not cell by cell in Python.

In the text protocol a row is one packet. Each cell in it is a length and that many bytes.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.engines.session import BLOCK_BYTES
from unsketch.errors import InputError
from unsketch.values import buffers

Block = tuple[bytearray, list[int]]  # Rows end to end, and where each starts.

_MOST_ROWS = 1 << 16
_END_MARK, _SHORTEST_LONG_ROW = 254, 9  # A packet that starts so and is shorter ends the result.
_NULL = 251
_LENGTH_BYTES = {252: 2, 253: 3, 254: 8}  # Any lower first byte is itself the length.


def blocks(connection: Any) -> Iterator[Block]:
    """Yield the rows of the result that an unbuffered cursor has started."""
    next_packet, result = connection._read_packet, connection._result
    while result.unbuffered_active:
        data, starts = bytearray(), list[int]()
        for _ in range(_MOST_ROWS):
            row = next_packet().get_all_data()  # This raises if the server sends an error.
            if row[0] == _END_MARK and len(row) < _SHORTEST_LONG_ROW:
                result.unbuffered_active = False
                result.warning_count = int.from_bytes(row[1:3], "little")
                break
            starts.append(len(data))
            data += row
            if len(data) >= BLOCK_BYTES:
                break
        if starts:
            yield data, starts


def columns(block: Block, count: int) -> list[pa.Array]:
    """Return the cells of a block as binary arrays."""
    data, buffer = np.frombuffer(block[0], np.uint8), pa.py_buffer(block[0])
    places, found = np.array(block[1], np.int32), []
    for _ in range(count):
        first = data[places]
        starts, lengths = places + 1, np.where(first == _NULL, 0, first).astype(np.int32)
        for mark, size in _LENGTH_BYTES.items() if first.max() > _NULL else ():
            rows = np.flatnonzero(first == mark)
            digits = data[starts[rows, None] + np.arange(size)]
            lengths[rows] = digits @ (256 ** np.arange(size))
            starts[rows] += size
        places = starts + lengths
        # Seen as one array, every second value is a cell, and the others lie between the cells.
        offsets = pa.py_buffer(np.column_stack([starts, places]).ravel())
        pieces = pa.Array.from_buffers(pa.binary(), 2 * len(starts) - 1, [None, offsets, buffer])
        found.append(pieces.take(buffers.from_numpy(2 * np.arange(len(starts)), first != _NULL)))
    if places.tolist() != [*block[1][1:], len(data)]:
        raise InputError("the server sent rows that do not match their columns; run it again")
    return found

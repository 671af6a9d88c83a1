"""Between Arrow, NumPy and Python through buffers, since PyArrow's own ways import pandas."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

_COMBINING_LEAD = 0xCC  # The first UTF-8 byte of the accents that follow their letter.


def from_texts(texts: Sequence[str]) -> pa.Array:
    """Return an Arrow string array."""
    encoded = [text.encode() for text in texts]
    offsets = np.zeros(len(encoded) + 1, np.int32)
    np.cumsum(np.fromiter(map(len, encoded), np.int32, len(encoded)), out=offsets[1:])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(encoded), buffers)


def null_unless(cells: pa.Array, present: Sequence[bool] | np.ndarray) -> pa.Array:
    """Return strings that have no nulls, with a null wherever ``present`` is false."""
    return with_text(cells, text_of(cells)[1], np.asarray(present, bool))


def repeated(text: str | None, count: int) -> pa.Array:
    """Return an Arrow string array of one value."""
    if text is None:
        return pa.nulls(count, pa.string())
    return pa.repeat(from_texts([text])[0], count)


def owned_stream(data: bytes) -> pa.NativeFile:
    """Return a stream over Arrow's own copy of ``data``.

    Arrow's parsers may drop their input on a thread of theirs after they return. Were it Python's
    memory, that would need the GIL, and abort a process that is just then exiting.
    """
    buffer = pa.allocate_buffer(len(data))
    np.frombuffer(buffer, np.uint8)[:] = np.frombuffer(data, np.uint8)
    return pa.BufferReader(buffer)


def from_numbers(values: np.ndarray, present: np.ndarray) -> pa.Array:
    """Return an Arrow array of ``values``, null wherever ``present`` is false."""
    buffers = [None if present.all() else _bitmap(present), pa.py_buffer(values)]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def from_units(units: np.ndarray, places: int, present: np.ndarray) -> pa.Array:
    """Return int64 ``units`` of 10**-places as Arrow decimals, or as they are if places is 0."""
    if not places:
        return from_numbers(units, present)
    words = np.empty((len(units), 2), np.int64)
    words[:, 0], words[:, 1] = units, units >> 63
    buffers = [None if present.all() else _bitmap(present), pa.py_buffer(words)]
    digits = 18 if np.abs(units).max(initial=0) < 10**18 else 19
    return pa.Array.from_buffers(pa.decimal128(digits, places), len(units), buffers)


def from_mask(mask: np.ndarray) -> pa.Array:
    """Return an Arrow boolean array."""
    return pa.Array.from_buffers(pa.bool_(), len(mask), [None, _bitmap(mask)])


def with_text(cells: pa.Array, data: np.ndarray, present: np.ndarray) -> pa.Array:
    """Return strings as long as ``cells`` and cut from ``data``, null unless ``present``."""
    offsets = text_of(cells)[0]
    buffers = [_bitmap(present), pa.py_buffer(offsets - offsets[0]), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(cells), buffers)


def text_of(cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Return the offsets of a string array, and the bytes from its first cell to its last."""
    _, offsets, data = cells.buffers()
    ends = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
    return ends, np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]]


def floats_of(cells: pa.Array) -> np.ndarray:
    """Return the values of a float64 array, with NaN for null."""
    values = np.frombuffer(cells.buffers()[1], np.float64, len(cells), 8 * cells.offset)
    return np.where(is_present(cells), values, np.nan) if cells.null_count else values


def is_present(cells: pa.Array) -> np.ndarray:
    """Return a mask of the cells that are not null."""
    return _bits(cells, 0) if cells.null_count else np.ones(len(cells), bool)


def is_true(flags: pa.Array) -> np.ndarray:
    """Return a mask of the true cells of a boolean array."""
    return _bits(flags, 1) & is_present(flags)


def _bits(cells: pa.Array, buffer: int) -> np.ndarray:
    packed = np.frombuffer(cells.buffers()[buffer], np.uint8)
    bits = np.unpackbits(packed, count=cells.offset + len(cells), bitorder="little")
    return bits[cells.offset :].view(bool)


def _bitmap(mask: np.ndarray) -> pa.Buffer:
    return pa.py_buffer(np.packbits(mask, bitorder="little"))


def joined(column: pa.ChunkedArray) -> pa.Array:
    """Return a column of at least one row as one array, without a copy if it is one already."""
    return column.chunk(0) if column.num_chunks == 1 else pa.concat_arrays(column.chunks)


def start_blank(cells: pa.Array) -> np.ndarray:
    """Return a mask of the strings that are empty or start with a space or a control character."""
    offsets, data = text_of(cells)
    empty = offsets[1:] == offsets[:-1]
    if not len(data) or data.min() > ord(" "):
        return empty
    return empty | (data.take(offsets[:-1] - offsets[0], mode="clip") <= ord(" "))


def is_filled(cells: pa.Array) -> np.ndarray:
    """Return a mask of the strings that hold more than spaces."""
    offsets, data = text_of(cells)
    filled_before = np.concatenate([[0], np.cumsum(data > ord(" "))])
    return np.diff(filled_before[offsets - offsets[0]]) > 0


def first_padded(cells: pa.Array) -> int | None:
    """Return the index of the first string that starts or ends with a space."""
    offsets, data = text_of(cells)
    if not len(data) or data.min() > ord(" "):
        return None
    offsets = offsets - offsets[0]
    firsts, lasts = data.take(offsets[:-1], mode="clip"), data.take(offsets[1:] - 1, mode="clip")
    padded = ((firsts == ord(" ")) | (lasts == ord(" "))) & (offsets[1:] > offsets[:-1])
    return int(padded.argmax()) if padded.any() else None


def first_with_combining_mark(cells: pa.Array) -> int | None:
    """Return the index of the first string that holds one of U+0300 to U+033F."""
    offsets, data = text_of(cells)
    if data.max(initial=0) < _COMBINING_LEAD or not (marks := data == _COMBINING_LEAD).any():
        return None
    return int(offsets.searchsorted(offsets[0] + marks.argmax(), "right")) - 1

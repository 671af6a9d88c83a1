"""Between Arrow, NumPy and Python by buffers, since ``pa.array`` and ``to_numpy`` import pandas."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.values.kinds import kind_of

_NARROWER = {
    pa.large_string(): pa.string(),
    pa.string_view(): pa.string(),
    pa.large_binary(): pa.binary(),
    pa.binary_view(): pa.binary(),
    pa.float16(): pa.float32(),
}
_NAMED_KINDS = ("uuid", "json", "numeric", "inet")  # Extension types that change a meaning.


def plain(array: pa.Array) -> pa.Array:
    """Return the same values with no dictionary, runs, views or 64-bit offsets."""
    type_ = array.type
    if type_ == pa.string():
        return array
    if isinstance(type_, pa.BaseExtensionType):
        if kind_of(type_) in _NAMED_KINDS and type_.storage_type != pa.string_view():
            return array
        stored = plain(array.storage)
        return stored.cast(pa.bool_()) if kind_of(type_) == "bool" else stored
    if pa.types.is_dictionary(type_):
        return plain(array.dictionary).take(array.indices)
    if pa.types.is_run_end_encoded(type_):
        rows = np.arange(array.offset, array.offset + len(array))
        return take(plain(array.values), integers(array.run_ends).searchsorted(rows, "right"))
    if pa.types.is_decimal(type_) and type_.byte_width < 16:
        return array.cast(pa.decimal128(type_.precision, type_.scale))
    if not pa.types.is_nested(type_) and type_ in _NARROWER:
        # A slice may lie more than 2**31 bytes into its buffer.
        return (pa.concat_arrays([array]) if array.offset else array).cast(_NARROWER[type_])
    return array


def storage(array: pa.Array) -> pa.Array:
    """Return a plain array without its extension type."""
    return plain(array.storage) if isinstance(array.type, pa.BaseExtensionType) else array


def present(array: pa.Array) -> np.ndarray:
    """Return a mask of the cells that are not null, for any type."""
    if array.null_count == len(array):
        return np.zeros(len(array), bool)
    if pa.types.is_union(array.type):
        return is_true(array.is_valid())
    return _bits(array, 0) if array.null_count else np.ones(len(array), bool)


def is_true(flags: pa.Array) -> np.ndarray:
    """Return a mask of the true cells of a boolean array."""
    return _bits(flags, 1) & present(flags)


def numbers(array: pa.Array, dtype: Any = None, each: int = 1) -> np.ndarray:
    """View the values of a fixed-width array, ``each`` to a cell. Those of nulls mean nothing."""
    if dtype is None:
        dtype = {"halffloat": "f2", "float": "f4"}.get(name := str(array.type), name)
    values = np.frombuffer(array.buffers()[1] or b"", dtype, each * (array.offset + len(array)))
    return values[each * array.offset :]


def integers(array: pa.Array) -> np.ndarray:
    """Return what an array of integers, dates or times stores, as int64."""
    letter = "u" if pa.types.is_unsigned_integer(array.type) else "i"
    return numbers(array, f"{letter}{array.type.byte_width}").astype(np.int64, copy=False)


def floats_of(array: pa.Array) -> np.ndarray:
    """Return the values of a float64 array, with NaN for null."""
    values = numbers(array, np.float64)
    return np.where(present(array), values, np.nan) if array.null_count else values


def from_numpy(
    values: np.ndarray, keep: np.ndarray | None = None, type_: pa.DataType | None = None
) -> pa.Array:
    """Return an Arrow array that is null wherever ``keep`` is false."""
    data = _bitmap(values) if values.dtype == bool else pa.py_buffer(np.ascontiguousarray(values))
    type_ = pa.from_numpy_dtype(values.dtype) if type_ is None else type_
    return pa.Array.from_buffers(type_, len(values), [validity(keep), data])


def from_units(units: np.ndarray, places: int, keep: np.ndarray) -> pa.Array:
    """Return int64 ``units`` of 10**-places as Arrow decimals, or as they are if places is 0."""
    if not places:
        return from_numpy(units, keep)
    words = np.empty((len(units), 2), np.int64)
    words[:, 0], words[:, 1] = units, units >> 63
    buffers = [validity(keep), pa.py_buffer(words)]
    digits = 18 if np.abs(units).max(initial=0) < 10**18 else 19
    return pa.Array.from_buffers(pa.decimal128(digits, places), len(units), buffers)


def from_strings(
    values: Sequence[str | bytes | None], type_: pa.DataType | None = None, *, strict: bool = False
) -> pa.Array:
    """Return an array of text, or of another type with offsets.

    A lone surrogate is escaped, or if ``strict`` raises UnicodeEncodeError.
    """
    try:
        encoded, keep = list(map(str.encode, values)), None  # type: ignore[arg-type]
    except (TypeError, UnicodeEncodeError):
        errors = "strict" if strict else "backslashreplace"
        encoded = [v.encode(errors=errors) if isinstance(v, str) else v or b"" for v in values]
        keep = np.fromiter((value is not None for value in values), bool, len(values))
    offsets = np.zeros(len(values) + 1, np.int32)
    np.cumsum(np.fromiter(map(len, encoded), np.int32, len(values)), out=offsets[1:])
    buffers = [validity(keep), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string() if type_ is None else type_, len(values), buffers)


@functools.lru_cache(maxsize=256)
def text_scalar(text: str) -> pa.Scalar:
    return from_strings([text])[0]


def repeated(text: str | None, count: int) -> pa.Array:
    """Return an Arrow string array of one value."""
    if text is None:
        return pa.nulls(count, pa.string())
    return pa.repeat(from_strings([text])[0], count)


def offsets_of(array: pa.Array) -> np.ndarray:
    """Return where each cell of a text or binary array starts, and where the last ends."""
    buffer = array.buffers()[1] or bytes(4 * (array.offset + 1))
    return np.frombuffer(buffer, np.int32, array.offset + len(array) + 1)[array.offset :]


def bytes_of(array: pa.Array) -> np.ndarray:
    """Return the whole buffer that the offsets of a text or binary array point into."""
    return np.frombuffer(array.buffers()[2] or b"", np.uint8)


def lengths_of(array: pa.Array) -> np.ndarray:
    return np.diff(offsets_of(array))


def text_of(array: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Return the offsets of a text array, and the bytes from its first cell to its last."""
    offsets = offsets_of(array)
    return offsets, bytes_of(array)[offsets[0] : offsets[-1]]


def with_text(cells: pa.Array, data: np.ndarray, keep: np.ndarray) -> pa.Array:
    """Return strings as long as ``cells`` and cut from ``data``, null unless ``keep``."""
    offsets = offsets_of(cells)
    buffers = [validity(keep), pa.py_buffer(offsets - offsets[0]), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(cells), buffers)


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


def masked(array: pa.Array, keep: np.ndarray) -> pa.Array:
    """Return a flat array with nulls wherever ``keep`` is false, sharing its values."""
    if keep.all():
        return array
    keep = np.concatenate([np.zeros(array.offset, bool), keep & present(array)])
    buffers = [_bitmap(keep), *array.buffers()[1:]]
    return pa.Array.from_buffers(array.type, len(array), buffers, offset=array.offset)


def take(array: pa.Array, rows: np.ndarray) -> pa.Array:
    """Return the given rows, with a null for each negative one."""
    return array.take(indices(rows))


def indices(rows: np.ndarray) -> pa.Array:
    return from_numpy(rows, rows >= 0)


def replaced(array: pa.Array, rows: np.ndarray, values: pa.Array) -> pa.Array:
    """Return ``array`` with ``values`` in the given rows."""
    places = np.arange(len(array))
    places[rows] = len(array) + np.arange(len(rows))
    return take(pa.concat_arrays([array, values]), places)


def mapped(
    array: pa.Array, function: Callable[[Any], str | bytes | None], type_: pa.DataType | None = None
) -> pa.Array:
    """Apply a Python function to each distinct value of a text or binary array."""
    encoded = array.dictionary_encode()
    results = [function(value) for value in encoded.dictionary.to_pylist()]
    return from_strings(results, type_).take(encoded.indices)


def matches(texts: pa.Array, pattern: str) -> np.ndarray:
    """Return a mask of the cells that a regular expression matches in full."""
    import pyarrow.compute as pc  # Slow to load, and a command on sketch files does without.

    return is_true(pc.match_substring_regex(texts, rf"\A(?:{pattern})\z"))


def is_in(texts: pa.Array, choices: Sequence[str]) -> np.ndarray:
    """Return a mask of the cells that are one of ``choices``."""
    import pyarrow.compute as pc

    return is_true(pc.is_in(texts, from_strings(choices)))


def try_cast(array: pa.Array, type_: pa.DataType) -> pa.Array | None:
    """Cast without loss, or return None."""
    try:
        return array.cast(type_)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError):
        return None


def joined(column: pa.ChunkedArray) -> pa.Array:
    """Return a column of at least one row as one array, without a copy if it is one already."""
    return column.chunk(0) if column.num_chunks == 1 else pa.concat_arrays(column.chunks)


def owned_stream(data: bytes) -> pa.NativeFile:
    """Return a stream over Arrow's own copy of ``data``.

    Arrow's parsers may drop their input on a thread of theirs after they return. Were it Python's
    memory, that would need the GIL, and abort a process that is just then exiting.
    """
    buffer = pa.allocate_buffer(len(data))
    np.frombuffer(buffer, np.uint8)[:] = np.frombuffer(data, np.uint8)
    return pa.BufferReader(buffer)


def validity(keep: np.ndarray | None) -> pa.Buffer | None:
    """Return the first buffer of an array that is null wherever ``keep`` is false."""
    return None if keep is None or keep.all() else _bitmap(keep)


def _bits(cells: pa.Array, buffer: int) -> np.ndarray:
    packed = np.frombuffer(cells.buffers()[buffer], np.uint8)
    bits = np.unpackbits(packed, count=cells.offset + len(cells), bitorder="little")
    return bits[cells.offset :].view(bool)


def _bitmap(mask: np.ndarray) -> pa.Buffer:
    return pa.py_buffer(np.packbits(mask, bitorder="little"))

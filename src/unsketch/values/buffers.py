"""Arrow arrays through their buffers, since ``pa.array`` and ``to_numpy`` import pandas."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.values.arrays import is_present, is_true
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
    return is_true(pc.is_valid(array)) if pa.types.is_union(array.type) else is_present(array)


def numbers(array: pa.Array, dtype: Any, each: int = 1) -> np.ndarray:
    """View the values of a fixed-width array, ``each`` to a cell. Those of nulls mean nothing."""
    values = np.frombuffer(array.buffers()[1] or b"", dtype, each * (array.offset + len(array)))
    return values[each * array.offset :]


def integers(array: pa.Array) -> np.ndarray:
    """Return what an array of integers, dates or times stores, as int64."""
    letter = "u" if pa.types.is_unsigned_integer(array.type) else "i"
    return numbers(array, f"{letter}{array.type.byte_width}").astype(np.int64, copy=False)


def from_numpy(
    values: np.ndarray, keep: np.ndarray | None = None, type_: pa.DataType | None = None
) -> pa.Array:
    """Return an Arrow array that is null wherever ``keep`` is false."""
    data = _bitmap(values) if values.dtype == bool else pa.py_buffer(np.ascontiguousarray(values))
    validity = None if keep is None or keep.all() else _bitmap(keep)
    type_ = pa.from_numpy_dtype(values.dtype) if type_ is None else type_
    return pa.Array.from_buffers(type_, len(values), [validity, data])


def from_strings(
    values: Sequence[str | bytes | None], type_: pa.DataType | None = None
) -> pa.Array:
    """Return an array of text, or of another type with offsets."""
    encoded = [
        v.encode(errors="backslashreplace") if isinstance(v, str) else v or b"" for v in values
    ]
    offsets = np.zeros(len(values) + 1, np.int32)
    np.cumsum(np.fromiter(map(len, encoded), np.int32, len(values)), out=offsets[1:])
    keep = np.fromiter((value is not None for value in values), bool, len(values))
    buffers = [_bitmap(keep), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string() if type_ is None else type_, len(values), buffers)


@functools.lru_cache(maxsize=256)
def text_scalar(text: str) -> pa.Scalar:
    return from_strings([text])[0]


def offsets_of(array: pa.Array) -> np.ndarray:
    """Return where each cell of a text or binary array starts, and where the last ends."""
    buffer = array.buffers()[1] or bytes(4 * (array.offset + 1))
    return np.frombuffer(buffer, np.int32, array.offset + len(array) + 1)[array.offset :]


def bytes_of(array: pa.Array) -> np.ndarray:
    """Return the whole buffer that the offsets of a text or binary array point into."""
    return np.frombuffer(array.buffers()[2] or b"", np.uint8)


def lengths_of(array: pa.Array) -> np.ndarray:
    return np.diff(offsets_of(array))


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
    return is_true(pc.match_substring_regex(texts, rf"\A(?:{pattern})\z"))


def try_cast(array: pa.Array, type_: pa.DataType) -> pa.Array | None:
    """Cast without loss, or return None."""
    try:
        return array.cast(type_)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError):
        return None


def _bitmap(mask: np.ndarray) -> pa.Buffer:
    return pa.py_buffer(np.packbits(mask, bitorder="little"))

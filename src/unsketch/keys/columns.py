"""One column of keys, from any container, as 64-bit integers or as text."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.kernels.arrays import frozen
from unsketch.keys import canonical
from unsketch.keys.scalars import describe
from unsketch.values import buffers, decimals
from unsketch.values.uuids import uuid_texts

_ARROW_TYPE_NAMES = (
    (pa.types.is_boolean, "bool"),
    (pa.types.is_integer, "int"),
    (pa.types.is_decimal, "decimal"),
    (pa.types.is_date, "date"),
    (pa.types.is_time, "time"),
)
_INTEGER_TYPES: dict[str, set[type]] = {"i8": {int, np.int64, np.int32}, "u8": {int, np.uint64}}
_FEW_NUMBERS = 1000  # Fewer integers or floats do not repay compiling: most need no normalizing.
_TEXT_TYPES = (pa.string(), pa.large_string(), pa.string_view())
_BYTES_TYPES = (pa.binary(), pa.large_binary(), pa.binary_view())


@dataclass(frozen=True)
class Integers:
    """A column in which every value is an int64, or every value a uint64."""

    values: np.ndarray
    type_names: frozenset[str] = frozenset(["int"])


@dataclass(frozen=True)
class Text:
    """A column whose row i is ``data[offsets[i]:offsets[i + 1]]``. A null is empty."""

    offsets: np.ndarray  # int32 or int64, as Arrow has them.
    data: np.ndarray
    type_names: frozenset[str]
    loose: bool = False  # Whether every form of a number counts, as in compared cells.
    is_canonical: bool = False  # Whether `keys.canonical` wrote it.


def convert(source: Any, *, cells: bool = False) -> Integers | Text:
    """Convert a list, a NumPy array or an Arrow array. ``cells`` selects the looser rules."""
    if isinstance(source, list):
        return _from_list(source, cells)
    if isinstance(source, np.ndarray):
        return _from_numpy(source, cells)
    return _from_arrow(source, cells)


def values_at(source: Any, rows: np.ndarray) -> list[Any]:
    """Return the given rows of a column as the Python values they went in as."""
    if isinstance(source, list):
        return [source[row] for row in rows.tolist()]
    if isinstance(source, np.ndarray):
        taken = source[rows]
        return taken.tolist() if source.dtype.kind in "biuUST" else list(taken)
    if source.type in _TEXT_TYPES[:2]:  # The usual case, without importing Arrow's compute module.
        text = _from_arrow(source, cells=False)
        assert isinstance(text, Text)
        data, starts, ends = text.data.data, text.offsets[rows], text.offsets[rows + 1]
        return [
            str(data[a:b], "utf-8") for a, b in zip(starts.tolist(), ends.tolist(), strict=True)
        ]
    return _python_values(plain_array(source).take(buffers.from_numpy(rows)))


def _python_values(array: pa.Array) -> list[Any]:
    if array.type == pa.time64("ns"):
        exact = (text or "" for text in array.cast(pa.string()).to_pylist())
        whole = array.cast(pa.time64("us"), safe=False).to_pylist()
        return [t if t[-3:].strip("0") else w for t, w in zip(exact, whole, strict=True)]
    if pa.types.is_float32(array.type) or getattr(array.type, "unit", None) == "ns":
        values = list(array.to_numpy(zero_copy_only=False))  # Python's own types would round.
        if getattr(array.type, "tz", None) is None:
            return values
        whole = array.cast(pa.timestamp("us", "UTC"), safe=False).to_pylist()
        return [v if v.astype(np.int64) % 1000 else w for v, w in zip(values, whole, strict=True)]
    try:
        return array.to_pylist()
    except (OverflowError, ValueError):  # A date outside the years 1 to 9999.
        return array.cast(_dates_as_text(array.type)).to_pylist()


def _dates_as_text(type_: pa.DataType) -> pa.DataType:
    if pa.types.is_map(type_):
        return pa.map_(_dates_as_text(type_.key_type), _dates_as_text(type_.item_type))
    if pa.types.is_struct(type_):
        return pa.struct([field.with_type(_dates_as_text(field.type)) for field in type_])
    if pa.types.is_nested(type_):
        return pa.large_list(_dates_as_text(type_.value_type))
    return pa.string() if pa.types.is_temporal(type_) else type_


def _from_list(values: list[Any], cells: bool) -> Integers | Text:
    with contextlib.suppress(TypeError):  # Joining checks the types, and faster than we could.
        if values and isinstance(values[0], str) and (joined := "".join(values)).isascii():
            return _joined(joined.encode(), map(len, values), ["str"], cells)
    types = set(map(type, values))
    for dtype, held in _INTEGER_TYPES.items():
        if types <= held:
            with contextlib.suppress(OverflowError):
                return Integers(frozen(np.fromiter(values, dtype, len(values))))
    if types <= {float, np.float64}:
        return _from_numpy(np.array(values), cells)
    type_names, texts = zip(*map(describe, values), strict=True)
    return _joined(b"".join(texts), map(len, texts), type_names, cells)


def _joined(data: bytes, lengths: Iterable[int], type_names: Iterable[str], loose: bool) -> Text:
    offsets = np.concatenate([[0], np.fromiter(lengths, np.int64).cumsum()])
    narrow = frozen(offsets, np.int32 if len(data) < 2**31 else None)  # One form less to compile.
    return Text(narrow, np.frombuffer(data, np.uint8), frozenset(type_names), loose)


def _from_numpy(array: np.ndarray, cells: bool) -> Integers | Text:
    kind = array.dtype.kind
    if kind in "iu":
        unsigned = kind == "u" and array.itemsize == 8
        return Integers(frozen(array, np.uint64 if unsigned else np.int64))
    if kind == "f":
        wide = array.astype(np.float64, copy=False)
        exact_below = 2.0**24 if cells and array.itemsize < 8 else 2.0**63
        if (np.abs(wide) < exact_below).all() and (wide == np.rint(wide)).all():
            return Integers(frozen(wide, np.int64), frozenset(["float"]))
        floats = frozen(wide, "f8") if array.itemsize >= 8 else frozen(array, "f4")
        return _float_texts(buffers.from_numpy(floats), cells)
    if kind == "b":
        return _from_arrow(pa.array(array), cells)
    if kind == "M" and (unit := np.datetime_data(array.dtype)[0]) in ("D", "s", "ms", "us", "ns"):
        return _from_arrow(pa.array(array.astype(f"M8[{unit}]")), cells)
    return _from_list(list(array) if kind in "mM" else array.tolist(), cells)


def plain_array(array: Any) -> pa.Array:
    """One array, with no chunks, dictionary, runs or views."""
    if isinstance(array, pa.ChunkedArray):
        chunks = [plain_array(chunk) for chunk in array.chunks]
        return chunks[0] if len(chunks) == 1 else pa.concat_arrays(chunks)
    if pa.types.is_dictionary(array.type):
        return plain_array(array.dictionary).take(array.indices)
    if pa.types.is_run_end_encoded(array.type):
        runs = np.arange(array.offset, array.offset + len(array))
        return plain_array(array.values).take(
            buffers.numbers(array.run_ends).searchsorted(runs, "right")
        )
    if array.type == pa.string_view():
        return array.cast(pa.large_string())
    if array.type == pa.binary_view() or pa.types.is_fixed_size_binary(array.type):
        return array.cast(pa.large_binary())
    return array.cast(pa.float32()) if pa.types.is_float16(array.type) else array


def _from_arrow(source: Any, cells: bool) -> Integers | Text:
    array = plain_array(source)
    arrow_type = array.type
    if arrow_type in _TEXT_TYPES or arrow_type in _BYTES_TYPES:
        return _buffers(array, "str" if arrow_type in _TEXT_TYPES else "bytes", cells)
    if arrow_type == pa.uuid():
        return _buffers(uuid_texts(array), "uuid", cells)
    is_float = pa.types.is_floating(arrow_type)
    if (is_float or pa.types.is_integer(arrow_type)) and not array.null_count:
        return _from_numpy(buffers.numbers(array), cells)
    if is_float:
        return _float_texts(array, cells)
    if text := _written_directly(array):
        return text
    if pa.types.is_timestamp(arrow_type):
        in_utc = array.view(pa.timestamp(arrow_type.unit))
        return _buffers(in_utc.cast(pa.string()), "utc" if arrow_type.tz else "datetime", True)
    for matches, name in _ARROW_TYPE_NAMES:
        # A decimal of negative scale is cast with an exponent, and would be read as a float.
        if matches(arrow_type) and getattr(arrow_type, "scale", 0) >= 0:
            return _buffers(array.cast(pa.string()), name, True)
    return _from_list(_python_values(array), cells)


def _written_directly(array: pa.Array) -> Text | None:
    """Canonical text for timestamps, and for numbers that are short decimals."""
    type_, written, units = array.type, None, None
    if pa.types.is_timestamp(type_):
        name, written = (
            "utc" if type_.tz else "datetime",
            canonical.instants(array, buffers.present(array)),
        )
    elif pa.types.is_decimal(type_):
        name, units = "decimal", decimals.stored_units(array)
    elif len(array) < _FEW_NUMBERS:
        return None
    elif pa.types.is_signed_integer(type_):
        name, units = "int", (buffers.numbers(array), 0)
    elif type_ == pa.float64():
        name, values = "float", buffers.numbers(array)
        values = np.where(buffers.present(array), values, 0) if array.null_count else values
        units = decimals.of_floats(values) if np.isfinite(values).all() else None
    if units is not None:
        written = canonical.amounts(*units, buffers.present(array))
    return written and Text(*written, frozenset([name]), loose=True, is_canonical=True)


def _float_texts(array: pa.Array, cells: bool) -> Text:
    if text := _written_directly(array):
        return text
    import pyarrow.compute as pc

    text = array.cast(pa.string())
    if pa.types.is_float32(array.type) and not cells:  # A whole float32 key is that integer.
        whole = pc.and_(pc.equal(pc.floor(array), array), pc.less(pc.abs(array), 2.0**64))
        text = pc.if_else(whole, array.cast(pa.float64()).cast(pa.string()), text)
    return _buffers(text, "float", True)


def _buffers(array: pa.Array, type_name: str, loose: bool) -> Text:
    if array.null_count:  # Arrow lets a null keep any bytes.
        array = array.fill_null("")
    _, offsets, data = array.buffers()
    width = np.int64 if array.type in (pa.large_string(), pa.large_binary()) else np.int32
    ends = np.frombuffer(offsets, width, array.offset + len(array) + 1)[array.offset :]
    text = frozen(np.frombuffer(data or b"", np.uint8))
    return Text(frozen(ends), text, frozenset([type_name]), loose)

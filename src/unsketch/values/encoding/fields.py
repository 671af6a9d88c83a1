"""Arrow arrays as fields. Each function returns a binary array, in which null stays null."""

import binascii
import ipaddress
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.values import buffers
from unsketch.values.buffers import from_numpy, from_strings, masked, plain, present, storage
from unsketch.values.encoding import scalars
from unsketch.values.encoding.forms import Form, form_of
from unsketch.values.kinds import kind_of
from unsketch.values.nesting import fields_of, items_of, runs
from unsketch.values.printing import as_text, infinite, python_values, spans, ticks
from unsketch.values.uuids import uuid_texts

_QUIET_NAN = 0x7FF8 << 48


class Written(NamedTuple):
    """A column on its way to fields: values of a type that has its form, and any other fields.

    A cell is null in one array at least. ``others`` is None if there are none.
    """

    values: pa.Array
    others: pa.Array | None = None

    def fields(self) -> pa.Array:
        own = encode(self.values)
        return own if self.others is None else pc.coalesce(self.others, own)


def encode(array: pa.Array) -> pa.Array:
    """Return the field of each cell, in the form of the array's own type."""
    array = plain(array)
    if array.null_count == len(array):
        return pa.nulls(len(array), pa.binary())
    return _WRITERS[form_of(array.type)](array).cast(pa.binary())


def misfits(texts: pa.Array) -> pa.Array:
    """Return the fields of cells that are no value of their column's form, such as "n/a"."""
    return joined("?", _texts(texts))


def lists(items: pa.Array, counts: np.ndarray, kept: np.ndarray) -> pa.Array:
    """Return lists of so many of these fields each, and null where not ``kept``."""
    return _enclosed("[", joined(or_empty(items), ","), counts, kept, "]")


def structs(members: list[tuple[str, pa.Array]], kept: np.ndarray) -> pa.Array:
    """Return structs of these named fields. A member that is null equals one that is missing."""
    written = [
        or_empty(joined(scalars.text_field(name).decode() + "=", cells, ","))
        for name, cells in sorted(members, key=lambda member: member[0])
    ]
    opened = from_strings(["{"], pa.binary()).take(from_numpy(np.zeros(len(kept), np.int8)))
    return masked(joined(opened, *written, "}"), kept)


def maps(keys: pa.Array, values: pa.Array, counts: np.ndarray, kept: np.ndarray) -> pa.Array:
    """Return maps of so many of these pairs of fields each."""
    pairs = zip(or_empty(keys).to_pylist(), or_empty(values).to_pylist(), strict=True)
    entries = [
        b"%b=%b," % entry
        for run in runs(list(pairs), counts.tolist())
        for entry in sorted(run, key=lambda entry: entry[0])
    ]
    return _enclosed("{", from_strings(entries, pa.binary()), counts, kept, "}")


def joined(*parts: pa.Array | str) -> pa.Array:
    """Join arrays and constants cell by cell. A null part makes the cell null."""
    given = [_constant(p) if isinstance(p, str) else p.cast(pa.binary()) for p in parts]
    return pc.binary_join_element_wise(*given, _constant(""))


def or_empty(fields: pa.Array) -> pa.Array:
    return pc.coalesce(fields, _constant("")) if fields.null_count else fields


def _constant(text: str) -> pa.Scalar:
    return buffers.text_scalar(text).cast(pa.binary())


def _texts(array: pa.Array) -> pa.Array:
    return joined(pc.binary_length(array).cast(pa.string()), ":", array)


def _numbers(array: pa.Array) -> pa.Array:
    kind = kind_of(array.type)
    if kind == "numeric":
        return buffers.mapped(storage(array), _number_from_text, pa.binary())
    texts = as_text(array.cast(pa.int8()) if kind == "bool" else array)
    if getattr(array.type, "scale", 0) > 0:
        texts = pc.ascii_rtrim(pc.ascii_rtrim(texts, "0"), ".")
    return texts.cast(pa.binary())


def _number_from_text(text: str) -> str | bytes:
    try:
        return scalars.number_field(Decimal(text))
    except ArithmeticError:
        return b"?" + scalars.text_field(text)


def float_bits(array: pa.Array) -> np.ndarray:
    """Return the bits of each float as a double, with one zero and one NaN."""
    values = buffers.numbers(array.cast(pa.float64()), np.float64)
    return np.where(np.isnan(values), _QUIET_NAN, np.where(values == 0, 0, values.view(np.int64)))


def _floats(array: pa.Array) -> pa.Array:
    data = float_bits(array).astype(">i8").view(np.int64)
    return joined("f", _hexadecimal(from_numpy(data, present(array), pa.binary(8))))


def _hexadecimal(array: pa.Array) -> pa.Array:
    data = array.cast(pa.binary())
    offsets = buffers.offsets_of(data).astype(np.int64)
    digits = binascii.hexlify(buffers.bytes_of(data)[offsets[0] : offsets[-1]].data)
    parts = [None, pa.py_buffer(2 * (offsets - offsets[0])), pa.py_buffer(digits)]
    return masked(pa.Array.from_buffers(pa.large_binary(), len(data), parts), present(data))


def whole_microseconds(array: pa.Array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return times in microseconds, a mask of those too fine or far for that, and their infinities.

    An infinity is 1 or -1, and 0 for any other time.
    """
    counts, each = ticks(array)
    signs = infinite(array) if kind_of(array.type) == "instant" else np.zeros(len(array), np.int8)
    if each == 1:
        return counts // 1000, counts % 1000 != 0, signs
    most = (2**63 - 1) // (each // 1000)
    return counts * (each // 1000), (counts > most) | (counts < -most), signs


def _microseconds(array: pa.Array) -> pa.Array:
    """Arrow writes the counts that are whole and fit 64 bits, and Python the others."""
    (whole, odd, signs), (counts, each) = whole_microseconds(array), ticks(array)
    texts = from_numpy(whole, present(array)).cast(pa.string())
    if len(rows := np.flatnonzero((odd | (signs != 0)) & present(array))):
        written = [
            "-" * (sign < 0) + "Infinity" if sign else scalars.microseconds(count * each)
            for count, sign in zip(counts[rows].tolist(), signs[rows].tolist(), strict=True)
        ]
        texts = buffers.replaced(texts, rows, from_strings(written))
    return joined("t" if kind_of(array.type) == "instant" else "d", texts)


def interval_field(span: tuple[int, int, int]) -> str:
    return f"i{span[0]};{span[1]};{scalars.microseconds(span[2])}"


def address_field(text: str) -> str | bytes:
    try:
        address = ipaddress.ip_interface(text)
    except ValueError:
        address = None
    if address is None or "%" in text:  # A zone is no part of the packed address.
        return b"?" + scalars.text_field(text)
    return f"a{address.packed.hex()}/{address.network.prefixlen}"


def mixed(array: pa.Array, by_member: bool = False) -> pa.Array:
    """Write each cell in the form of its own type, but a float as a NUMBER.

    With ``by_member``, a union's cell is written as a struct of that one member.
    """
    if kind_of(array.type) == "float":
        numbers = [v if v is None else scalars.float_as_number(v) for v in python_values(array)]
        return from_strings(numbers, pa.binary())
    if not pa.types.is_union(array.type):
        return encode(array)
    own = slice(array.offset, array.offset + len(array))
    codes, places = np.frombuffer(array.buffers()[1] or b"", np.int8)[own], np.arange(len(array))
    if array.type.mode == "dense":
        places = np.frombuffer(array.buffers()[2] or b"", np.int32)[own].astype(np.int64)
    members: list[pa.Array] = []
    rows = np.zeros(len(array), np.int64)
    for at, (member, code) in enumerate(zip(array.type, array.type.type_codes, strict=True)):
        rows[codes == code] = places[codes == code] + sum(map(len, members))
        written, name = mixed(plain(array.field(at))), scalars.text_field(member.name).decode()
        members.append(joined(f"{{{name}=", written, ",}") if by_member else written)
    return buffers.take(pa.concat_arrays(members), rows)


def _nested(array: pa.Array) -> pa.Array:
    if pa.types.is_struct(array.type):
        return structs([(name, encode(cells)) for name, cells in fields_of(array)], present(array))
    items, counts = items_of(array)
    if not pa.types.is_map(array.type):
        return lists(encode(items), counts, present(array))
    keys, values = (encode(cells) for _, cells in fields_of(items))
    return maps(keys, values, counts, present(array))


def _enclosed(
    start: str, items: pa.Array, counts: np.ndarray, kept: np.ndarray, end: str
) -> pa.Array:
    offsets = from_numpy(np.concatenate([[0], np.cumsum(counts)]).astype(np.int32))
    inside = pc.binary_join(pa.ListArray.from_arrays(offsets, items), _constant(""))
    return masked(joined(start, inside, end), kept)


_WRITERS: dict[Form, Callable[[pa.Array], pa.Array]] = {
    Form.NUMBER: _numbers,
    Form.FLOAT: _floats,
    Form.TEXT: _texts,
    Form.BYTES: lambda array: joined("x", _hexadecimal(array)),
    Form.UUID: lambda array: joined("36:", uuid_texts(array)),
    Form.INSTANT: _microseconds,
    Form.DURATION: _microseconds,
    Form.INTERVAL: lambda array: from_strings(
        [span and interval_field(span) for span in spans(array)], pa.binary()
    ),
    Form.ADDRESS: lambda array: buffers.mapped(as_text(array), address_field, pa.binary()),
    Form.JSON: lambda array: _texts(buffers.mapped(storage(array), scalars.json_layout)),
    Form.NESTED: _nested,
    Form.MIXED: mixed,
}

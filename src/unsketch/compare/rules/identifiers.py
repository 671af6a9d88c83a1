"""UUIDs, bytes and network addresses, against the text that exports write for them."""

import ipaddress
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.compare.rules.canonical import Canonical, with_rest
from unsketch.values import buffers
from unsketch.values.buffers import from_numpy, lengths_of, masked, matches, present, storage
from unsketch.values.kinds import kind_of
from unsketch.values.printing import as_text

_UUID = "-".join(f"[0-9a-fA-F]{{{digits}}}" for digits in (8, 4, 4, 4, 12))
_ANY_UUID = rf"{_UUID}|\{{{_UUID}\}}|[0-9a-fA-F]{{32}}"
_HEX = re.compile(rb"\\x(?:[0-9a-f]{2})*")  # As PostgreSQL writes bytes.
_ESCAPE = re.compile(rb"\\x([0-9A-F]{2})")  # As DuckDB writes each that is not printable.
_DIGITS = np.array(
    [int(chr(b), 16) if chr(b) in "0123456789abcdefABCDEF" else 0 for b in range(256)], np.uint8
)


def uuid_cells(array: pa.Array) -> Canonical:
    """Read UUIDs, 16 bytes, and text in either case and with or without hyphens."""
    stored = storage(array)
    if stored.type == pa.binary(16):
        return Canonical(stored)
    if kind_of(stored.type) == "bytes":
        data = stored.cast(pa.binary())
        raw = masked(data, lengths_of(data) == 16).cast(pa.binary(16))
        values = pc.coalesce(raw, _uuids_in(data, _ANY_UUID))
        return (
            Canonical(values)
            if values.null_count == data.null_count
            else with_rest(values, as_text(data))
        )
    texts = as_text(array)
    return with_rest(_uuids_in(texts, _ANY_UUID), texts)


def bytes_cells(array: pa.Array, against_text: bool) -> Canonical:
    """Read bytes. Text is its UTF-8, unless it is in hexadecimal, has escapes or is a UUID."""
    is_bytes = kind_of(array.type) == "bytes"
    data = (array if is_bytes else as_text(array)).cast(pa.binary())
    if not against_text:
        return Canonical(data)
    if not is_bytes:
        rows = np.flatnonzero(matches(data, r"(?s).*\\x.*"))
        decoded = buffers.mapped(buffers.take(data, rows), _unescaped, pa.binary())
        data = buffers.replaced(data, rows, decoded)
    # Some writers drop the UUID type and keep its 16 bytes.
    return Canonical(pc.coalesce(_uuids_in(data, _UUID.replace("A-F", "")).cast(pa.binary()), data))


def address_cells(array: pa.Array) -> Canonical:
    texts = as_text(array)
    return with_rest(buffers.mapped(texts, _address), texts)


def _uuids_in(texts: pa.Array, pattern: str) -> pa.Array:
    found = matches(texts, pattern) & present(texts)
    digits = buffers.take(texts, np.flatnonzero(found))
    data = buffers.bytes_of(digits)[: buffers.offsets_of(digits)[-1]]
    nibbles = _DIGITS[data[(data >= ord("0")) & (data <= ord("f"))]].reshape(-1, 32)
    values = np.zeros((len(texts), 16), np.uint8)
    values[found] = nibbles[:, ::2] << 4 | nibbles[:, 1::2]
    return from_numpy(values, found, pa.binary(16))


def _unescaped(text: bytes) -> bytes:
    if _HEX.fullmatch(text):
        return bytes.fromhex(text[2:].decode())
    return _ESCAPE.sub(lambda found: bytes.fromhex(found[1].decode()), text)


def _address(text: str) -> str | None:
    try:
        return str(ipaddress.ip_interface(text))
    except ValueError:
        return None

"""What each row carries through a sketch so that it can be fetched: a few 64-bit words.

The words depend on the key alone, and are the same on every side. For each key column they hold:

- at the width `WHOLE`, its value, or 0 if that is null or no int64;
- in the form UUID, its 16 bytes, or zeros if it is none;
- else its bytes and then 0x01, cut or padded with zeros to the width, or zeros for null. Its bytes
  are those of a TEXT or BYTES value, and otherwise its field.

Words are big-endian and signed. So a key can be read back, unless it was cut short.
"""

import uuid
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.engines.sketching.scheme import WHOLE, Scheme
from unsketch.values import buffers
from unsketch.values.encoding.fields import Written, joined
from unsketch.values.encoding.forms import Form
from unsketch.values.encoding.reading import field_text

KeyPart = int | bytes | str | uuid.UUID | None
_SPREAD = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio.


def whole_numbers(column: Written) -> np.ndarray:
    """Return the word of each cell at the width `WHOLE`."""
    values = column.values
    if column.others is not None or not pa.types.is_signed_integer(values.type):
        texts = column.fields().view(pa.string())
        texts = buffers.masked(texts, buffers.matches(texts, r"-?\d{1,19}"))
        if (values := buffers.try_cast(texts, pa.int64())) is None:
            fitting = buffers.mapped(texts, lambda n: n if -(2**63) <= int(n) < 2**63 else None)
            values = fitting.cast(pa.int64())
    numbers = buffers.integers(values)
    return numbers * buffers.present(values) if values.null_count else numbers


def words_of(key: Sequence[Written], scheme: Scheme) -> np.ndarray:
    """Return a row of words for each key."""
    parts = zip(key, scheme.forms, scheme.widths or (), strict=False)
    return np.hstack([_column_words(*part) for part in parts])


def _column_words(column: Written, form: Form, width: int) -> np.ndarray:
    if width == WHOLE:
        return whole_numbers(column)[:, None]
    size, values = 8 * width, buffers.storage(column.values)
    if form not in (Form.TEXT, Form.BYTES, Form.UUID) or values.type == pa.null():
        values = column.fields()
    data = pc.binary_slice(joined(values, "\1" + "\0" * size), 0, size)
    words, kept = np.zeros((len(data), width), np.int64), buffers.present(data)
    if kept.any():
        filled = data.drop_null()
        words[kept] = buffers.bytes_of(filled)[: size * len(filled)].view(">i8").reshape(-1, width)
    return words


def key_of(words: Sequence[int], scheme: Scheme) -> list[KeyPart]:
    """Read a key back: whole numbers, bytes, UUIDs, and the text of any other value.

    Raises
    ------
    ValueError
        If it was cut short.
    """
    parts: list[KeyPart] = []
    for form, width in zip(scheme.forms, scheme.widths or (), strict=False):
        own, words = words[: max(width, 1)], words[max(width, 1) :]
        parts.append(own[0] if width == WHOLE else _key_part(form, own))
    return parts


def _key_part(form: Form, words: Sequence[int]) -> KeyPart:
    data = b"".join(word.to_bytes(8, "big", signed=True) for word in words)
    if form is Form.UUID:
        return uuid.UUID(bytes=data)
    if not (data := data.rstrip(b"\0")):
        return None
    if not data.endswith(b"\1"):
        raise ValueError("the key is longer than its words")
    if form is Form.BYTES:
        return data[:-1]
    return data[:-1].decode() if form is Form.TEXT else field_text(data[:-1])


def fingerprints(words: np.ndarray) -> np.ndarray:
    """Return one well-mixed word for each row of words."""
    mixed = np.zeros(len(words), np.uint64)
    for column in words.T:
        mixed ^= column.view(np.uint64)
        for _ in range(2):
            mixed *= _SPREAD
            mixed ^= mixed >> np.uint64(32)
    return mixed


def membership(wanted: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function from rows of words to a mask of those that are ``wanted``."""
    ordered = np.sort(fingerprints(wanted))
    bits = np.uint64(64 - min(len(wanted).bit_length() + 5, 26))
    may_be = np.zeros(1 << (64 - int(bits)), bool)  # Most rows are turned away with no search.
    may_be[ordered >> bits] = True

    def is_wanted(words: np.ndarray) -> np.ndarray:
        given = fingerprints(words)
        mask = may_be[given >> bits]
        near = given[mask]
        mask[mask] = ordered.take(ordered.searchsorted(near), mode="clip") == near
        return mask

    return is_wanted

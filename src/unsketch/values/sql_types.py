"""Types of SQL that Arrow lacks. A table declares one, and its cells stay plain text or bytes.

Two engines write one such value in two ways. `rewriter` turns one way into the other, and the cell
rules do the rest. Saved sketches of formats 1 and 2 take the cells as they are.
"""

import functools
import json
import re
import struct
from collections.abc import Callable, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from unsketch.values import buffers
from unsketch.values.kinds import NUMBERS, kind_of

BITS = pa.opaque(pa.string(), "bits", "SQL")  # Zeros and ones.
MEMBERS = pa.opaque(pa.string(), "members", "SQL")  # Those of a set, joined by commas.
GEOMETRY = pa.opaque(pa.binary(), "geometry", "SQL")  # Four bytes of SRID, and then WKB.

_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_POINT = rf"\({_NUMBER},{_NUMBER}\)"
_SHAPE = re.compile(rf"{_POINT}|\[{_POINT}(?:,{_POINT})*\]")
# With no SRID, and in little-endian order.
_POINT_START, _LINE_START = (struct.pack("<IBI", 0, 1, code) for code in (1, 2))


def padded_text(width: int) -> pa.DataType:
    """Return the type of text that is filled up with spaces to so many characters."""
    return pa.opaque(pa.string(), f"char({width})", "SQL")


def padded_width(type_: pa.DataType | None) -> int | None:
    """Return the width of a `padded_text`, or None for any other type."""
    found = re.fullmatch(r"char\((\d+)\)", getattr(type_, "type_name", ""))
    return int(found[1]) if found else None


def unpads(one: pa.DataType | None, other: pa.DataType | None) -> bool:
    """Say whether padding is ignored between these two types."""
    is_padded = padded_width(one) or padded_width(other)
    return bool(is_padded and (rewriter(one, other) or rewriter(other, one)))


def rewriter(
    own: pa.DataType | None, other: pa.DataType | None
) -> Callable[[pa.Array], pa.Array] | None:
    """Return what makes text of type ``own`` comparable with ``other``, if anything is needed.

    None is the type of untyped text.
    """
    if own == other:
        return None
    own_kind, other_kind = (None if one is None else kind_of(one) for one in (own, other))
    if own == BITS and other_kind in NUMBERS:
        return lambda texts: buffers.mapped(texts, _bits_as_number)
    if own == MEMBERS and other_kind == "nested":
        return lambda texts: buffers.mapped(texts, _members_as_list)
    if other == GEOMETRY and own_kind in (None, "text"):
        return lambda texts: buffers.mapped(texts, _shape_in_hex)
    widths = [width for one in (own, other) if (width := padded_width(one))]
    if widths and own_kind in (None, "text") and other_kind not in ("bytes", "mixed"):
        return functools.partial(_unpadded, widths=widths, keeps_blanks=None in (own, other))
    return None


def _unpadded(texts: pa.Array, widths: Sequence[int], keeps_blanks: bool) -> pa.Array:
    """Only spaces that fill a text to the width are padding. Any others are a part of it.

    Beside untyped text, a text that is all padding must not become '', which would equal null.
    """
    bare = pc.ascii_rtrim(texts, " ")
    lengths = buffers.numbers(pc.utf8_length(texts), "i4")
    is_padded = (lengths == widths[0]) | (lengths == widths[-1])
    if keeps_blanks:
        is_padded &= buffers.lengths_of(bare) > 0
    return pc.if_else(is_padded, bare, texts)


def _bits_as_number(text: str) -> str:
    is_number = re.fullmatch("0*[01]{1,256}", text)  # Or else too long for any type of number.
    return str(int(text, 2)) if is_number else f"b'{text}'"


def _members_as_list(text: str) -> str:
    return json.dumps(text.split(",") if text else [])


def _shape_in_hex(text: str) -> str:
    """Write a point (1,2) or a line [(0,0),(1,2)] as the text of a `GEOMETRY`."""
    if not _SHAPE.fullmatch(text):
        return text
    numbers = list(map(float, re.findall(_NUMBER, text)))
    start = _POINT_START if text[0] == "(" else _LINE_START + struct.pack("<I", len(numbers) // 2)
    return "\\x" + (start + struct.pack(f"<{len(numbers)}d", *numbers)).hex()


def shape_text(data: bytes) -> str:
    """Write a `GEOMETRY` as a point or a line, or if it is neither, in hexadecimal."""
    is_line = data.startswith(_LINE_START)
    if not (is_line or data.startswith(_POINT_START)):
        return "\\x" + data.hex()
    pairs = struct.iter_unpack("<2d", data[len(_POINT_START) + 4 * is_line :])
    points = ",".join(f"({x!r},{y!r})" for x, y in pairs)
    return f"[{points}]" if is_line else points

"""The forms in which cells are written. Kinds whose values can be equal share one."""

import enum

import pyarrow as pa

from unsketch.values.kinds import NUMBERS, kind_of


class Form(enum.StrEnum):
    """How a column's cells are written. Null is the empty field in every form.

    A field's first bytes tell what it holds, so no value in one form passes for another value in
    another. The values of this class may be saved.
    """

    NUMBER = "number"  # -12.5, with no trailing zeros or exponent. True is 1.
    FLOAT = "float"  # f, and the 16 hexadecimal digits of a double.
    TEXT = "text"  # The count of its UTF-8 bytes, a colon, and the bytes.
    BYTES = "bytes"  # x, and hexadecimal digits.
    UUID = "uuid"  # As the TEXT in lower case, with hyphens.
    INSTANT = "instant"  # t, and the NUMBER of microseconds since 1970.
    DURATION = "duration"  # d, and the NUMBER of microseconds.
    INTERVAL = "interval"  # i, and months;days;microseconds.
    ADDRESS = "address"  # a, the hexadecimal digits, a slash and the length of the prefix.
    JSON = "json"  # As the TEXT in one layout.
    NESTED = "nested"  # [item,item,] or {name=item,name=item,}.
    MIXED = "mixed"  # Each cell as a NUMBER, TEXT or BYTES.
    UNTYPED = "untyped"  # Canonical text of no type, by its look: a NUMBER, INSTANT or TEXT.


_OF_KINDS = {
    **dict.fromkeys(NUMBERS - {"float"}, Form.NUMBER),
    **{"time": Form.DURATION, "inet": Form.ADDRESS, "null": Form.TEXT},
}


def form_of_kind(kind: str) -> Form:
    return _OF_KINDS.get(kind) or Form(kind)


def form_of(type_: pa.DataType | None) -> Form:
    """Return the form of a column of this type, where None is untyped text."""
    return Form.UNTYPED if type_ is None else form_of_kind(kind_of(type_))

"""From a field back to the text of its value, for a key that came out of a sketch."""

import struct
from decimal import Context, Decimal

from unsketch.values import calendar


def field_text(field: bytes) -> str:
    """Return text that the cell rules read as the field's value. A nested field stays as it is."""
    text = field.decode(errors="backslashreplace")
    tag, rest = text[:1], text[1:]
    length, colon, content = text.removeprefix("?").partition(":")
    if colon and length.isdecimal():
        return content
    if tag == "f":
        return repr(struct.unpack(">d", bytes.fromhex(rest))[0])
    if tag == "x":
        return "\\x" + rest
    if tag == "t":
        if rest.endswith("Infinity"):
            return rest.lower()
        return calendar.write_instant(_nanoseconds(rest), with_time=True)
    if tag in ("d", "i"):
        months, days, time = rest.split(";") if tag == "i" else ("0", "0", rest)
        return calendar.write_span(int(months), int(days), _nanoseconds(time))
    return text


def _nanoseconds(microseconds: str) -> int:
    return int(Decimal(microseconds).scaleb(3, Context(prec=40)))

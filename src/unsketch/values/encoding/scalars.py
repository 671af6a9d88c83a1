"""One value at a time: the numbers and JSON that Arrow cannot write in their form."""

import json
import re
from decimal import Context, Decimal
from typing import Any

# PostgreSQL's range. A number beyond it keeps an exponent, so that its field stays short.
_PLAIN_EXPONENTS = range(-16_383, 131_072)
_ESCAPED = re.compile(r'["\\\x00-\x1f\ud800-\udfff]')
_ESCAPES = {c: "\\" + letter for c, letter in zip('"\\\b\f\n\r\t', '"\\bfnrt', strict=True)}


def number_field(value: Decimal) -> str:
    if not value.is_finite():
        return "NaN" if value.is_nan() else "-Infinity" if value < 0 else "Infinity"
    if not value:
        return "0"
    sign, digits, exponent = value.as_tuple()
    text = "".join(map(str, digits)).rstrip("0")
    power = int(exponent) + len(digits) - len(text)
    if value.adjusted() not in _PLAIN_EXPONENTS:
        text = f"{text}e{power}"
    elif power >= 0:
        text += "0" * power
    else:
        text = text.rjust(1 - power, "0")
        text = f"{text[:power]}.{text[power:]}"
    return "-" * sign + text


def microseconds(nanoseconds: int) -> str:
    return number_field(Decimal(nanoseconds).scaleb(-3, Context(prec=40)))


def text_field(text: str) -> bytes:
    data = text.encode()
    return b"%d:%b" % (len(data), data)


def float_as_number(value: float) -> str:
    """A float that is not whole counts as the shortest decimal that reads back as it."""
    return number_field(Decimal(value if value.is_integer() else repr(value)))


class _JsonObject(list[tuple[str, Any]]):
    """A JSON object, with any name that it repeats."""


_decode = json.JSONDecoder(
    parse_int=Decimal, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_JsonObject
).decode


def json_layout(text: str) -> str:
    """Return JSON as PostgreSQL and MySQL lay it out, with each number as its field.

    Other text is returned as it is, and cannot pass for JSON.
    """
    try:
        return _laid_out(_decode(text))
    except (ValueError, ArithmeticError, RecursionError):
        return text


def _laid_out(value: Any) -> str:
    if isinstance(value, str):
        return '"' + _ESCAPED.sub(lambda c: _ESCAPES.get(c[0], f"\\u{ord(c[0]):04x}"), value) + '"'
    if isinstance(value, Decimal):
        return number_field(value)
    if isinstance(value, _JsonObject):
        members = (f"{_laid_out(k)}: {_laid_out(v)}" for k, v in sorted(value, key=_name_order))
        return "{" + ", ".join(members) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_laid_out, value)) + "]"
    return "null" if value is None else "true" if value else "false"


def _name_order(member: tuple[str, Any]) -> tuple[int, bytes]:
    name = member[0].encode(errors="surrogatepass")
    return len(name), name

"""docs/row-hash.md, one Python value at a time, with no code of the package's."""

import datetime as dt
import hashlib
import math
import struct
import uuid
from decimal import Decimal
from fractions import Fraction


def number(value):
    if isinstance(value, Decimal) and not value.is_finite():
        return str(value).encode()
    whole, rest = divmod(abs(Fraction(value)), 1)
    digits = ""
    while rest:
        digit, rest = divmod(10 * rest, 1)
        digits += str(digit)
    return f"{'-' * (value < 0)}{whole}{'.' * bool(digits)}{digits}".encode()


def field(value):
    match value:
        case None:
            return b""
        case bool() | int() | Decimal():
            return number(value)
        case float():
            bits = "7ff8" + "0" * 12 if math.isnan(value) else struct.pack(">d", value + 0.0).hex()
            return f"f{bits}".encode()
        case str() | uuid.UUID():
            return b"%d:%b" % (len(str(value).encode()), str(value).encode())
        case bytes():
            return b"x" + value.hex().encode()
        case dt.datetime():
            since = value - dt.datetime(1970, 1, 1, tzinfo=value.tzinfo and dt.UTC)
            return b"t" + field(since)[1:]
        case dt.date():
            return field(dt.datetime.combine(value, dt.time()))
        case dt.time():
            return field(dt.datetime.combine(dt.date.min, value) - dt.datetime.min)
        case dt.timedelta():
            return b"d%d" % (value // dt.timedelta(microseconds=1))
        case list():
            return b"[" + b"".join(field(item) + b"," for item in value) + b"]"
    members = sorted((name, item) for name, item in value.items() if item is not None)
    return b"{" + b"".join(b"%b=%b," % (field(n), field(item)) for n, item in members) + b"}"


def row_hash(values, seed):
    text = b",".join([str(seed).encode(), *map(field, values)])
    return int.from_bytes(hashlib.sha256(text).digest()[:8]) % 2**63

"""One Python value to text, and text back to a value of a named type.

Saved sketches hash this text and store these type names, so their formats freeze both. That is why
they stand apart from the kinds and printers of `unsketch.values`.
"""

import datetime as dt
import json
import math
import re
import sys
import uuid
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from unsketch.errors import InputError

_NANOSECONDS = 10**9
_LONGEST_INTEGER = 4000  # Python refuses to print one of a few hundred digits more.
_PAST_MICROSECONDS = re.compile(r"\.\d{6}(\d*[1-9])")  # Python's own types would drop these digits.


def is_null(value: Any) -> bool:
    """Whether ``value`` is None, NaN, or another library's missing value."""
    if isinstance(value, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(value != value)
    if isinstance(value, Decimal):
        return value.is_nan()
    pandas = sys.modules.get("pandas")
    missing = (None, np.ma.masked, getattr(pandas, "NA", None), getattr(pandas, "NaT", None))
    return any(value is marker for marker in missing)


def describe(value: Any) -> tuple[str, bytes]:
    """Return the name of a value's type, and text that the key rules read as that value."""
    if isinstance(value, str):
        return "str", value.encode(errors="surrogatepass")
    if isinstance(value, bytes | bytearray | memoryview):
        return "bytes", bytes(value)
    if type(value) is int and -(2**64) < value < 2**64:
        return "int", b"%d" % value
    if value is None or is_null(value):
        return "null", b""
    if hasattr(value, "as_py"):
        return describe(value.as_py())
    if isinstance(value, np.datetime64) and np.datetime_data(value.dtype)[0] in "YMWD":
        return "date", str(value.astype("datetime64[D]")).encode()
    for types, name, write in _WRITERS:
        if isinstance(value, types):
            aware = name == "datetime" and getattr(value, "tzinfo", None) is not None
            return "utc" if aware else name, write(value).encode(errors="surrogatepass")
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(value, pandas.Period | pandas.Interval):
        return describe(str(value))
    raise InputError(
        f"a key of type {type(value).__name__} cannot be sketched; "
        "use text, bytes, numbers, dates, or tuples of those"
    )


def restore(type_name: str, text: bytes) -> Any:
    """The inverse of `describe`. Raises ValueError if ``text`` is no value of that type."""
    if type_name == "bytes":
        return text
    try:
        return _READERS[type_name](text.decode(errors="surrogatepass"))
    except (ArithmeticError, KeyError, RecursionError) as error:
        raise ValueError(f"{text!r} is not of type {type_name}") from error


def _write_float(value: Any) -> str:
    if abs(float(value)) < 2.0**64 and value == math.floor(value):
        return str(int(value))
    if isinstance(value, np.float32 | np.float16):  # Its own shortest form, as exports write it.
        value = str(np.float32(value))
    return repr(float(value))


def _write_decimal(value: Decimal) -> str:
    if value.is_infinite():
        return repr(float(value))
    if not -30 < value.adjusted() < 100 and value:
        digits, _, exponent = f"{value:e}".partition("e")
        return f"{_without_padding(digits)}e{exponent}"
    return _without_padding(f"{value:f}")


def _without_padding(plain: str) -> str:
    return plain.rstrip("0").rstrip(".") if "." in plain else plain


def _write_datetime(value: dt.datetime) -> str:
    offset = value.utcoffset()
    if offset is not None and offset.seconds % 60:  # ISO 8601 has no such offset.
        value = value.astimezone(dt.UTC)
    return value.isoformat()


def _write_datetime64(value: np.datetime64) -> str:
    coarse = np.datetime_data(value.dtype)[0] in ("h", "m")
    return str(value.astype("datetime64[s]") if coarse else value)


def _write_duration(value: Any) -> str:
    if hasattr(value, "to_timedelta64"):
        value = value.to_timedelta64()
    if isinstance(value, dt.timedelta):
        nanoseconds = 1000 * (value // dt.timedelta(microseconds=1))
    else:
        seconds, rest = divmod(value, np.timedelta64(1, "s"))
        nanoseconds = int(seconds) * _NANOSECONDS + int(rest // np.timedelta64(1, "ns"))
    return f"PT{_write_decimal(Decimal(f'{nanoseconds}e-9'))}S"


def _write_nested(value: Any) -> str:
    """Compact JSON with sorted names, in which numbers count by value."""
    if isinstance(value, Mapping):
        members = (f"{_write_nested(str(name))}:{_write_nested(v)}" for name, v in value.items())
        return "{" + ",".join(sorted(members)) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return "[" + ",".join(map(_write_nested, value)) + "]"
    type_name, written = describe(value)
    text = written.decode(errors="backslashreplace")
    if type_name in ("null", "bool", "int", "float", "decimal"):
        return text or "null"
    return json.dumps(text, ensure_ascii=False)


def _read_datetime(text: str) -> Any:
    value = dt.datetime.fromisoformat(text)
    if finer := _PAST_MICROSECONDS.search(text):
        if len(finer[1]) > 3 or not 1678 <= value.year <= 2261:  # The range of datetime64[ns].
            raise ValueError(text)
        utc = value.replace(tzinfo=None) - (value.utcoffset() or dt.timedelta())
        return np.datetime64(utc, "ns") + np.timedelta64(int(finer[1].ljust(3, "0")), "ns")
    return value


def _read_time(text: str) -> dt.time:
    if _PAST_MICROSECONDS.search(text):
        raise ValueError(text)
    return dt.time.fromisoformat(text)


def _read_utc(text: str) -> Any:
    value = _read_datetime(text)
    naive = isinstance(value, dt.datetime) and value.tzinfo is None
    return value.replace(tzinfo=dt.UTC) if naive else value


def _read_duration(text: str) -> Any:
    if not (text.startswith("PT") and text.endswith("S") and len(text) < 40):
        raise ValueError(text)
    nanoseconds = int(Decimal(text[2:-1] + "e9"))
    if nanoseconds % 1000:
        return np.timedelta64(nanoseconds, "ns")
    return dt.timedelta(microseconds=nanoseconds // 1000)


def _read_int(text: str) -> int:
    value = Decimal(text)
    if value != value.to_integral_value() or value.adjusted() > _LONGEST_INTEGER:
        raise ValueError(text)
    return int(value)


# A subclass stands before its base: bool and timedelta64 are integers, and a datetime is a date.
_WRITERS: tuple[tuple[Any, str, Callable[[Any], str]], ...] = (
    (bool | np.bool_, "bool", lambda value: "true" if value else "false"),
    (dt.timedelta | np.timedelta64, "duration", _write_duration),
    (int | np.integer, "int", lambda value: _write_decimal(Decimal(int(value)))),
    (float | np.floating, "float", _write_float),
    (Decimal, "decimal", _write_decimal),
    (dt.datetime, "datetime", _write_datetime),
    (np.datetime64, "datetime", _write_datetime64),
    (dt.date, "date", dt.date.isoformat),
    (dt.time, "time", dt.time.isoformat),
    (uuid.UUID, "uuid", str),
    (Mapping | list | tuple | np.ndarray, "nested", _write_nested),
)

# In the order in which they are tried on text that may be of several types.
_READERS: dict[str, Callable[[str], Any]] = {
    "null": lambda text: {"": None}[text],
    "bool": lambda text: {"true": True, "false": False}[text],
    "int": _read_int,
    "decimal": Decimal,
    "float": float,
    "date": dt.date.fromisoformat,
    "utc": _read_utc,
    "datetime": _read_datetime,
    "time": _read_time,
    "duration": _read_duration,
    "uuid": uuid.UUID,
    "nested": str,
    "str": str,
}
TYPE_NAMES = (*_READERS, "bytes")

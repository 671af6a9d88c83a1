"""Arrow's many types, and Python's, as the few kinds that cell rules tell apart."""

import datetime
import functools
import uuid
from typing import Any

import numpy as np
import pyarrow as pa

# Decimals of any scale. ADBC gives PostgreSQL's the same type.
NUMERIC = pa.opaque(pa.string(), "numeric", "PostgreSQL")
NUMBERS = frozenset(["bool", "integer", "decimal", "numeric", "float"])
TIMES = frozenset(["instant", "time", "duration", "interval"])

_EXTENSIONS = {"arrow.uuid": "uuid", "arrow.json": "json", "arrow.bool8": "bool"}
_KINDS = (
    (pa.types.is_null, "null"),
    (pa.types.is_boolean, "bool"),
    (pa.types.is_integer, "integer"),
    (pa.types.is_decimal, "decimal"),
    (pa.types.is_floating, "float"),
    (lambda type_: type_ in (pa.string(), pa.large_string(), pa.string_view()), "text"),
    (lambda type_: pa.types.is_date(type_) or pa.types.is_timestamp(type_), "instant"),
    (pa.types.is_time, "time"),
    (pa.types.is_duration, "duration"),
    (pa.types.is_interval, "interval"),
    (pa.types.is_union, "mixed"),
    (pa.types.is_nested, "nested"),
)


LISTS = list | tuple | set | frozenset | np.ndarray
_CLASSES: dict[str, Any] = {
    "text": str,
    "bool": bool | np.bool_,
    "integer": int | np.integer,
    "float": float | np.floating,
    "duration": datetime.timedelta,
    "nested": dict | LISTS,
    "uuid": uuid.UUID,
}


def kind_of(type_: pa.DataType) -> str:
    """Return the kind of a type.

    "numeric" is a number of any length kept as text, "inet" an address in PostgreSQL's binary
    form, and "mixed" a column whose cells each have a type of their own, as in SQLite.
    """
    type_ = value_type(type_)
    if isinstance(type_, pa.BaseExtensionType):
        stored, name = kind_of(type_.storage_type), getattr(type_, "type_name", None)
        if (name, stored) == ("numeric", "text"):
            return "numeric"
        if name in ("inet", "cidr") and stored == "bytes":
            return "inet"
        return _EXTENSIONS.get(type_.extension_name, stored)
    return _plain_kind(type_)


@functools.lru_cache(maxsize=1024)
def _plain_kind(type_: pa.DataType) -> str:
    return next((kind for matches, kind in _KINDS if matches(type_)), "bytes")


def value_type(type_: pa.DataType) -> pa.DataType:
    """Return the type of the values behind a dictionary or runs."""
    while pa.types.is_dictionary(type_) or pa.types.is_run_end_encoded(type_):
        type_ = type_.value_type
    return type_


def storage_type(type_: pa.DataType) -> pa.DataType:
    """Return the type that holds the values, without any encoding or extension."""
    type_ = value_type(type_)
    return storage_type(type_.storage_type) if isinstance(type_, pa.BaseExtensionType) else type_


def kind_of_value(value: Any) -> str | None:
    """Return the kind of a Python value, or a finer name where one Arrow type would lose a part."""
    if value is None:
        return None
    if isinstance(value, datetime.datetime):
        return "datetime" if value.tzinfo is None else "instant"
    if isinstance(value, datetime.time) and value.tzinfo is not None:
        return "zoned time"
    if isinstance(value, np.datetime64 | np.timedelta64):  # The second counts as an integer.
        return str(value.dtype)
    for kind, classes in _CLASSES.items():
        if isinstance(value, classes):
            return kind
    if any(not name.endswith("s") for name in getattr(value, "kwds", ())):
        return "anchored offset"  # Arrow drops the day of pandas' DateOffset(day=1).
    return type(value).__name__

"""The columns of Parquet and Arrow files that are not handed on in the type they come in."""

import re
import zoneinfo

import pyarrow as pa

from unsketch.tables.arrow import pandas_types
from unsketch.values.view_types import cast_without_views, without_views

_OFFSET = re.compile(r"[+-]\d\d:\d\d")


def converted_type(field: pa.Field) -> pa.DataType:
    """Return the type that `converted` gives."""
    if pandas_types.is_pandas_type(field):
        return pa.string()
    if _has_unknown_zone(field.type):
        return pa.timestamp(field.type.unit, "UTC")
    return without_views(field.type)


def converted(cells: pa.Array, field: pa.Field) -> pa.Array:
    """Return pandas' own types as text, views as plain arrays, and an unknown zone as UTC."""
    if pandas_types.is_pandas_type(field):
        return pandas_types.as_text(cells, field)
    if _has_unknown_zone(field.type):  # Instants are stored in UTC, so only their text changes.
        return cells.view(converted_type(field))
    return cast_without_views(cells)


def _has_unknown_zone(kind: pa.DataType) -> bool:
    if not pa.types.is_timestamp(kind) or kind.tz in (None, "UTC") or _OFFSET.fullmatch(kind.tz):
        return False
    try:
        zoneinfo.ZoneInfo(kind.tz)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return True
    return False

"""A column of Python objects as an Arrow array, with no value changed on the way."""

import collections
import contextlib
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.values.kinds import LISTS, kind_of_value

_WIDEST_DECIMAL = 76
_AS_TEXT = {"zoned time", "anchored offset"}


def array_of(values: Sequence[Any], typed_keys: bool = False) -> pa.Array:
    """Return the array of these values. None is null.

    Arrow's own guess goes by the first value, and would cut a time to its date, drop a zone or
    round an integer. So values of several kinds become a union, in which each keeps its type.
    JSON turns {1: 2} into {"1": 2}, or with ``typed_keys`` into {"<1>": 2}.
    """
    kinds: dict[str, list[Any]] = {kind: [] for kind in map(kind_of_value, values) if kind}
    if len(kinds) < 2:
        return _of_one_kind(values, next(iter(kinds), None), typed_keys)
    codes = {kind: code for code, kind in enumerate(kinds)}
    tags, offsets = np.empty(len(values), np.int8), np.empty(len(values), np.int32)
    for row, value in enumerate(values):
        kind = kind_of_value(value) or next(iter(kinds))
        tags[row], offsets[row] = codes[kind], len(kinds[kind])
        kinds[kind].append(value)
    children = [_of_one_kind(members, kind, typed_keys) for kind, members in kinds.items()]
    return pa.UnionArray.from_dense(pa.array(tags), pa.array(offsets), children, list(kinds))


def is_read_whole(values: Sequence[Any]) -> bool:
    """Say whether Arrow's own guess of a type would keep every value, to any depth."""
    types = set(map(type, values)) - {type(None)}
    # Arrow refuses an integer that the floats beside it cannot hold.
    if types <= {int, float} or (len(types) == 1 and types <= {str, bytes, bool}):
        return True
    values = [value for value in values if value is not None]
    if all(issubclass(one, dict) for one in types):
        fields = collections.defaultdict(list)
        for value in values:
            for name, item in value.items():
                fields[name].append(item)
        return all(isinstance(name, str) and is_read_whole(v) for name, v in fields.items())
    if all(issubclass(one, LISTS) for one in types):
        dtypes = {getattr(value, "dtype", np.dtype(object)) for value in values}
        if len(dtypes) == 1 and dtypes != {np.dtype(object)}:
            return True
        return is_read_whole([item for value in values for item in value])
    kinds = set(map(kind_of_value, values))
    if kinds <= {"integer", "float"}:
        return len(types) == 1 or kinds == {"integer"} or not types & {np.float16, np.float32}
    return len(kinds) == 1 and not kinds & _AS_TEXT and not _has_nanoseconds(values)


def _has_nanoseconds(values: Sequence[Any]) -> bool:
    """Arrow takes pandas' Timestamp and Timedelta for Python's types, which have none."""
    return any(getattr(v, "nanosecond", 0) or getattr(v, "nanoseconds", 0) for v in values)


def _of_one_kind(values: Sequence[Any], kind: str | None, typed_keys: bool) -> pa.Array:
    if kind == "uuid":
        storage = pa.array([value and value.bytes for value in values], pa.binary(16))
        return pa.ExtensionArray.from_storage(pa.uuid(), storage)
    if kind == "integer":
        return _integers([None if value is None else int(value) for value in values])
    with contextlib.suppress(pa.ArrowException, TypeError, OverflowError, ValueError):
        if is_read_whole(values):
            return pa.array(values)
        if kind == "float":  # A float32 among other floats stands for its shortest form.
            return _texts(values, str).cast(pa.float64())
        if kind == "duration":
            return pa.array(values, pa.duration("ns"))
        if kind in ("datetime", "instant"):
            return pa.array(values, pa.timestamp("ns", "UTC" if kind == "instant" else None))
    if kind != "nested":
        return _texts(values, str)
    values = list(map(_with_typed_keys, values)) if typed_keys else values
    texts = _texts(values, lambda value: json.dumps(value, default=_plain, ensure_ascii=False))
    return pa.ExtensionArray.from_storage(pa.json_(), texts)


def _with_typed_keys(value: Any) -> Any:
    if isinstance(value, dict):
        keys = (key if isinstance(key, str) else f"<{key!r}>" for key in value)
        return dict(zip(keys, map(_with_typed_keys, value.values()), strict=True))
    return list(map(_with_typed_keys, value)) if isinstance(value, list | tuple) else value


def _integers(values: list[int | None]) -> pa.Array:
    for kind in pa.int64(), pa.uint64(), pa.decimal128(38), pa.decimal256(_WIDEST_DECIMAL):
        try:
            return pa.array(values, kind)
        except (pa.ArrowException, OverflowError):
            continue
    return _texts(values, str)


def _texts(values: Sequence[Any], write: Any) -> pa.Array:
    return pa.array([None if value is None else write(value) for value in values], pa.string())


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "mM":
        return list(value) if isinstance(value, np.ndarray) and value.ndim else str(value)
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)

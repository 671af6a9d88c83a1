"""Whatever a user passes as keys and weights, cut into pieces of plain columns."""

import itertools
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from unsketch.errors import InputError

PIECE_ROWS = (
    2**18
)  # Large enough to hide the work done once a piece, small enough to stay in cache.


class Piece(NamedTuple):
    """Consecutive keys with the same number of parts, and their weights as the user gave them."""

    columns: list[Any]
    weights: Any
    first_row: int


def is_single(value: Any) -> bool:
    """Whether ``value`` is one key or weight, not many. A tuple of values is one composite key."""
    if isinstance(value, tuple):
        return bool(value) and all(not isinstance(v, tuple) and is_single(v) for v in value)
    if isinstance(value, np.ndarray):
        return value.ndim == 0
    if isinstance(value, str | bytes | bytearray | memoryview | pa.Scalar):
        return True
    return not isinstance(value, Iterable) and not _is_arrow(value)


def pieces(keys: Any, weights: Any = None) -> Iterator[Piece]:
    """Cut an update into pieces. Generators are read one piece at a time."""
    if is_single(keys):
        if isinstance(keys, tuple) and not is_single(weights):
            weights = _one_weight(weights)
        keys = [keys[()] if isinstance(keys, np.ndarray) else keys]
    if isinstance(weights, tuple):
        weights = list(weights)
    per_row = not is_single(weights)
    if per_row and not isinstance(weights, Iterator):
        weights = _weight_column(weights)

    row = 0
    for columns in _key_pieces(keys):
        count = len(columns[0])
        some = _next_weights(weights, row, count) if per_row else weights
        if per_row and len(some) < count:
            raise InputError(f"there are more keys than the {row + len(some):,} weights")
        yield Piece(columns, some, row)
        row += count
    if per_row and len(_next_weights(weights, row, 1)):
        raise InputError(f"there are more weights than the {row:,} keys")


def _one_weight(weights: Any) -> list[Any]:
    weights = list(weights)
    if len(weights) != 1:
        raise InputError(
            f"a tuple is one composite key, but there are {len(weights)} weights; "
            "pass many keys as a list"
        )
    return weights


def _next_weights(weights: Any, row: int, count: int) -> Any:
    if isinstance(weights, Iterator):
        return list(itertools.islice(weights, count))
    return weights[row : row + count]


def _weight_column(weights: Any) -> Any:
    columns = [weights] if isinstance(weights, list) else _columns(weights)
    if columns is None:
        return iter(weights)
    if len(columns) != 1:
        raise InputError(f"weights must be one column, not {len(columns)}")
    return columns[0]


def _key_pieces(keys: Any) -> Iterator[list[Any]]:
    columns = _columns(keys)
    if columns is None:
        if isinstance(keys, list):
            lists: Iterable[list[Any]] = (piece[0] for piece in _sliced([keys]))
        else:
            rows = iter(keys)
            lists = iter(lambda: list(itertools.islice(rows, PIECE_ROWS)), [])
        for values in lists:
            yield from _transposed(values)
    else:
        if not columns or len(set(map(len, columns))) > 1:
            raise InputError("a table of keys needs one or more columns, all of one length")
        yield from _sliced(columns)


def _sliced(columns: list[Any]) -> Iterator[list[Any]]:
    for start in range(0, len(columns[0]), PIECE_ROWS):
        yield [column[start : start + PIECE_ROWS] for column in columns]


def _transposed(values: list[Any]) -> Iterator[list[Any]]:
    if not any(issubclass(kind, tuple | list | np.ndarray) for kind in set(map(type, values))):
        yield [values]
        return
    rows = (row if isinstance(row, tuple | list | np.ndarray) else (row,) for row in values)
    for parts, run in itertools.groupby(rows, len):
        if not parts:
            raise InputError("an empty tuple is not a key; use None for a missing key")
        yield [list(column) for column in zip(*run, strict=True)]


def _is_arrow(value: Any) -> bool:
    return hasattr(value, "__arrow_c_stream__") or hasattr(value, "__arrow_c_array__")


def _columns(table: Any) -> list[Any] | None:
    """The columns of an array or a table, or None for what can only be iterated."""
    if isinstance(table, np.ndarray):
        return _numpy_columns(table)
    if isinstance(table, range) and max(abs(table.start), abs(table.stop)) < 2**53:
        return [np.arange(table.start, table.stop, table.step)]
    if isinstance(table, Mapping):
        if any(map(is_single, table.values())):
            raise InputError(
                "a mapping of keys must hold columns; for counts, pass its keys and its values"
            )
        return _joined(table.values()) if table else None
    if isinstance(table, tuple) and table and not any(isinstance(c, tuple) for c in table):
        return None if any(map(is_single, table)) else _joined(table)
    pandas = sys.modules.get("pandas")
    if pandas is not None and type(table).__module__.partition(".")[0] == "pandas":
        return _pandas_columns(table, pandas)
    if not _is_arrow(table):
        return None
    if isinstance(table, pa.Table | pa.RecordBatch):
        return list(table.columns)
    if not isinstance(table, pa.Array | pa.ChunkedArray):
        table = pa.chunked_array(table) if hasattr(table, "__arrow_c_stream__") else pa.array(table)
    return list(table.flatten()) if pa.types.is_struct(table.type) else [table]


def _joined(tables: Iterable[Any]) -> list[Any]:
    return [column for table in tables for column in _columns(table) or [list(table)]]


def _numpy_columns(array: np.ndarray) -> list[Any] | None:
    if array.dtype.names:
        return _joined(array[name] for name in array.dtype.names)
    if array.ndim > 2:
        raise InputError(f"an array of {array.ndim} dimensions is not a column or a table")
    if np.ma.is_masked(array):
        return [list(column) for column in array.T] if array.ndim == 2 else [list(array)]
    if array.ndim == 2:
        return list(np.asarray(array).T)
    return None if array.dtype == object else [np.asarray(array)]  # Objects may be tuples.


def _pandas_columns(table: Any, pandas: Any) -> list[Any] | None:
    if isinstance(table, pandas.DataFrame):
        return _joined(column for _, column in table.items())
    if isinstance(table, pandas.MultiIndex):
        return _joined(map(table.get_level_values, range(table.nlevels)))
    if isinstance(getattr(table, "dtype", None), np.dtype):
        return _numpy_columns(np.asarray(table))
    try:
        return _columns(pa.array(table))
    except (pa.ArrowException, TypeError):  # Categories of mixed types, for one.
        return None

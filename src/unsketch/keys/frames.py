"""The columns of an array or a table, from NumPy, Arrow, pandas, Polars or DuckDB."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.errors import InputError


def is_single(value: Any) -> bool:
    """Whether ``value`` is one key or weight, not many. A tuple of values is one composite key."""
    if isinstance(value, tuple):
        return bool(value) and all(not isinstance(v, tuple) and is_single(v) for v in value)
    if isinstance(value, np.ndarray):
        return value.ndim == 0
    if isinstance(value, str | bytes | bytearray | memoryview | pa.Scalar):
        return True
    return not (isinstance(value, Iterable) or _is_arrow(value) or _library(value) == "polars")


def columns_of(table: Any) -> list[Any] | None:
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
    if _library(table) == "pandas":
        return _pandas_columns(table, sys.modules["pandas"])
    if _library(table) == "polars":
        return _polars_columns(table, sys.modules["polars"])
    return _arrow_columns(table) if _is_arrow(table) else None


def tables_in(keys: Any, least_rows: int) -> Iterator[Any]:
    """Yield ``keys``, or if they are a stream of Arrow batches, a few batches at a time."""
    if not isinstance(keys, pa.RecordBatchReader) and _library(keys) != "duckdb":
        yield keys
        return
    batches, rows = [], 0
    for batch in pa.RecordBatchReader.from_stream(keys):
        batches.append(batch)
        rows += batch.num_rows
        if rows >= least_rows:
            yield pa.Table.from_batches(batches)
            batches, rows = [], 0
    if rows:
        yield pa.Table.from_batches(batches)


def _library(value: Any) -> str:
    return type(value).__module__.partition(".")[0].lstrip("_")


def _is_arrow(value: Any) -> bool:
    return hasattr(value, "__arrow_c_stream__") or hasattr(value, "__arrow_c_array__")


def _joined(tables: Iterable[Any]) -> list[Any]:
    return [column for table in tables for column in columns_of(table) or [list(table)]]


def _arrow_columns(table: Any) -> list[Any]:
    if isinstance(table, pa.Table | pa.RecordBatch):
        return list(table.columns)
    if not isinstance(table, pa.Array | pa.ChunkedArray):
        table = pa.chunked_array(table) if hasattr(table, "__arrow_c_stream__") else pa.array(table)
    return list(table.flatten()) if pa.types.is_struct(table.type) else [table]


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
    dtype = getattr(table, "dtype", None)
    if isinstance(dtype, np.dtype):
        return _numpy_columns(np.asarray(table))
    spans = pandas.PeriodDtype | pandas.IntervalDtype  # Arrow would hold only ordinals and ends.
    if isinstance(dtype, spans):
        return None
    if isinstance(dtype, pandas.CategoricalDtype) and isinstance(dtype.categories.dtype, spans):
        table = pandas.Categorical(table).rename_categories(str)
    try:
        return _arrow_columns(pa.array(table))
    except (pa.ArrowException, TypeError):  # Categories of mixed types, for one.
        return None


def _polars_columns(table: Any, polars: Any) -> list[Any] | None:
    if isinstance(table, polars.LazyFrame):
        table = table.collect()
    if isinstance(table, polars.DataFrame):
        return _joined(table.get_columns())
    if not isinstance(table, polars.Series):
        raise InputError(
            f"a Polars {type(table).__name__} holds no values; pass a Series or a DataFrame"
        )
    if str(table.dtype) in ("Int128", "UInt128", "Object"):  # Arrow has no such types.
        return None
    return _arrow_columns(table)

"""Telling which library a frame is from, without importing any."""

import os
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from unsketch.tables.options import Reading

if TYPE_CHECKING:
    from unsketch.tables.table import Table


def open_table(given: Any, reading: Reading) -> "Table | None":
    """Open a frame, a mapping of columns or an Arrow stream. Return None for anything else."""
    if isinstance(given, str | os.PathLike):
        return None
    if _is(given, "pandas", "DataFrame", "Series"):
        from unsketch.tables.frames.pandas_frames import PandasTable

        return PandasTable(given, reading)
    if _is(given, "polars", "DataFrame", "LazyFrame", "Series"):
        from unsketch.tables.frames.polars_frames import open_polars

        return open_polars(given, reading)
    from unsketch.tables.frames import arrow

    if _is(given, "pyarrow.dataset", "Dataset"):
        return arrow.DatasetTable(given, reading)
    if isinstance(given, Mapping) or _is(given, "pyarrow", "Table", "RecordBatch"):
        return arrow.open_columns(given, reading)
    return arrow.StreamTable(given, reading) if hasattr(given, "__arrow_c_stream__") else None


def _is(given: Any, module: str, *classes: str) -> bool:
    loaded = sys.modules.get(module)
    return loaded is not None and any(isinstance(given, getattr(loaded, name)) for name in classes)

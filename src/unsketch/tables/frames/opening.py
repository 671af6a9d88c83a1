"""Opening a frame, without importing any library that the caller has not."""

import os
from typing import TYPE_CHECKING, Any

from unsketch.tables.options import Reading

if TYPE_CHECKING:
    from unsketch.tables.table import Table


def open_table(given: Any, reading: Reading) -> "Table | None":
    """Open a frame, a mapping of columns or an Arrow stream. Return None for anything else."""
    if isinstance(given, str | os.PathLike):
        return None
    from unsketch.tables.frames import arrow
    from unsketch.tables.frames.frame import frame_of, is_from

    frame = frame_of(given)
    if frame and is_from(given, "pandas", "DataFrame", "Series"):
        from unsketch.tables.frames.pandas_frames import PandasTable

        return PandasTable(frame, len(given), reading)
    if frame:
        return arrow.ArrowTable(given, frame, reading)
    if is_from(given, "pyarrow.dataset", "Dataset"):
        return arrow.DatasetTable(given, reading)
    return arrow.StreamTable(given, reading) if hasattr(given, "__arrow_c_stream__") else None

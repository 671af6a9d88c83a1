"""The named columns of a frame from any library, for both tables and `TableDiff.update`."""

import sys
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pyarrow as pa

from unsketch.tables.arrow.pandas_types import range_cells, range_index
from unsketch.tables.frames.objects import array_of
from unsketch.tables.typed import failing_as

_NOT_ARROW = ("Int128", "UInt128", "Object")  # Types of Polars.


class Frame(NamedTuple):
    """Columns in memory, of which none is touched until it is asked for.

    Attributes
    ----------
    name
        What messages call it.
    labels
        The label of each column, as the library has it.
    column
        Returns the column at a position.
    is_arrow
        Whether its columns come as Arrow arrays.
    index_levels
        Returns the label and values of each named level of a pandas index. These are columns too.
    """

    name: str
    labels: list[Any]
    column: Callable[[int], Any]
    is_arrow: bool = False
    index_levels: Callable[[], list[tuple[Any, Any]]] = list


def frame_of(given: Any) -> Frame | None:
    """Return None for anything but a frame, a series, an Arrow table or a mapping of columns."""
    if isinstance(given, pa.Table | pa.RecordBatch):
        return Frame(
            "the Arrow table", given.column_names, given.column, True, lambda: _ranges(given)
        )
    if isinstance(given, Mapping):
        return Frame("the mapping of columns", list(given), list(given.values()).__getitem__)
    if is_from(given, "pandas", "DataFrame", "Series"):
        return _of_pandas(given.to_frame() if given.ndim == 1 else given)
    if is_from(given, "polars", "DataFrame", "LazyFrame", "Series"):
        return _of_polars(given)
    return None


def is_from(given: Any, module: str, *classes: str) -> bool:
    """Say whether ``given`` is of one of a library's classes, without importing it."""
    loaded = sys.modules.get(module)
    return loaded is not None and any(isinstance(given, getattr(loaded, name)) for name in classes)


def column_name(label: Any) -> str:
    """Return a label as text. The levels of a pandas label are joined by underscores."""
    parts = label if isinstance(label, tuple) else [label]
    return "_".join(str(part) for part in parts if part != "")


def _ranges(table: Any) -> list[tuple[Any, Any]]:
    ranges = range_index(table.schema).items()
    return [(name, range_cells(values)) for name, values in ranges if len(values) == len(table)]


def _of_pandas(frame: Any) -> Frame:
    def levels() -> list[tuple[Any, Any]]:
        return [
            (str(name), frame.index.get_level_values(level))
            for level, name in enumerate(frame.index.names)
            if name is not None and name not in frame.columns
        ]

    labels = frame.columns.tolist()
    return Frame("the pandas frame", labels, lambda at: frame.iloc[:, at], index_levels=levels)


def _of_polars(frame: Any) -> Frame:
    """A LazyFrame is collected, so that its passes cannot differ."""
    if is_from(frame, "polars", "LazyFrame"):
        with failing_as("the Polars frame"):
            frame = frame.collect()
    series = [frame] if is_from(frame, "polars", "Series") else frame.get_columns()

    def column(at: int) -> Any:
        one = series[at]
        return array_of(one.to_list()) if str(one.dtype) in _NOT_ARROW else pa.chunked_array(one)

    return Frame("the Polars frame", [one.name for one in series], column, is_arrow=True)

"""What pandas stores in its own way: periods and intervals as bare numbers, and a range index."""

import json
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.errors import InputError
from unsketch.tables import names
from unsketch.tables.report import shown
from unsketch.values import buffers

_NAMES = ("pandas.period", "pandas.interval")
# NumPy counts and writes these as pandas does.
_NUMPY_UNITS = {"Y-DEC": "Y", "A-DEC": "Y", "M": "M", "D": "D"}


def _extension(field: pa.Field) -> tuple[str, bytes]:
    """Return the name and settings of a field's extension type, whether pandas is loaded or not."""
    kind, metadata = field.type, field.metadata or {}
    if isinstance(kind, pa.ExtensionType):
        return kind.extension_name, kind.__arrow_ext_serialize__()
    name = metadata.get(b"ARROW:extension:name", b"").decode(errors="replace")
    return name, metadata.get(b"ARROW:extension:metadata", b"{}")


def is_pandas_type(field: pa.Field) -> bool:
    """Say whether a column holds pandas periods or intervals."""
    return _extension(field)[0] in _NAMES


def as_text(cells: pa.Array, field: pa.Field) -> pa.Array:
    """Return a column for which `is_pandas_type` holds as strings, such as 2024-03 or (0, 1]."""
    name, serialized = _extension(field)
    settings = json.loads(serialized)
    cells = cells.storage if isinstance(cells.type, pa.BaseExtensionType) else cells
    present = buffers.present(cells)
    if name == "pandas.period":
        ordinals, rows = np.unique(
            np.where(present, buffers.numbers(cells), 0), return_inverse=True
        )
        if unit := _NUMPY_UNITS.get(settings["freq"]):
            texts = ordinals.astype(f"M8[{unit}]").astype(str).tolist()
        else:
            periods = _pandas(field).PeriodIndex.from_ordinals(ordinals, freq=settings["freq"])
            texts = list(map(str, periods))
        return buffers.from_strings(texts).take(buffers.from_numpy(rows, present))
    ends = (cells.field(end).to_pandas() for end in ("left", "right") if _pandas(field))
    intervals = _pandas(field).IntervalIndex.from_arrays(*ends, closed=settings["closed"])
    rows = buffers.from_numpy(np.arange(len(cells)), present & ~intervals.isna())
    return buffers.from_strings(list(map(str, intervals))).take(rows)


def range_index(schema: pa.Schema) -> dict[str, range]:
    """Return the name and values of a range index, which pandas keeps only in the metadata.

    The metadata outlives a filter, so the index holds only if it has as many values as rows.
    """
    try:
        [index] = json.loads((schema.metadata or {})[b"pandas"])["index_columns"]
        name, values = index["name"], range(index["start"], index["stop"], index["step"])
        np.array([values.start, values.stop, values.step, len(values)], np.int64)
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
        return {}
    name = "" if name is None else str(name).strip()
    return {name: values} if name and name not in names.tidy(schema.names) else {}


def range_cells(values: range) -> pa.Array:
    """Return some of the values of a `range_index`."""
    numbers = values.start + values.step * np.arange(len(values))
    return buffers.from_numpy(numbers, np.ones(len(values), bool))


def _pandas(field: pa.Field) -> Any:
    try:
        import pandas
    except ImportError:
        raise InputError(
            f"the column {shown(field.name)} holds a pandas type that only pandas can read; "
            "run: pip install pandas"
        ) from None
    return pandas

"""pandas frames. A column is converted only when it is needed, and then only once."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas
import pyarrow as pa

from unsketch.tables.arrow.rebatching import rebatched
from unsketch.tables.frames.frame import Frame, column_name
from unsketch.tables.frames.objects import array_of
from unsketch.tables.options import Reading
from unsketch.tables.typed import TypedTable, failing_as

# What pandas calls the columns of objects that Arrow converts without loss.
_UNIFORM = ("string", "bytes", "boolean", "empty")


class PandasTable(TypedTable):
    """Named levels of the index are columns too. As in pandas, NaN is a missing value."""

    has_python_objects = True

    def __init__(self, frame: Frame, rows: int, reading: Reading) -> None:
        own = ((column_name(label), frame.column(at)) for at, label in enumerate(frame.labels))
        named = [*frame.index_levels(), *own]
        self._series = [series for _, series in named]
        self._arrays: dict[int, Any] = {}
        self.name, self.row_count = frame.name, rows
        fields = [(name, self._type(position)) for position, (name, _) in enumerate(named)]
        super().__init__(self.name, pa.schema(fields), reading)

    def scan(self, positions: Sequence[int]) -> Iterator[pa.RecordBatch]:
        wanted = list(positions) or [0]
        frame = pa.table([self._array(one) for one in wanted], names=list(map(str, wanted)))
        return rebatched(frame.select(range(len(positions))).to_batches())

    def read_as_written(self, quoted: Sequence[str]) -> None:
        for position, name in enumerate(self.columns):
            if name in quoted and str(pa.json_()) in str(self.types[name]):
                self._arrays[position] = _converted(self._series[position].array, typed_keys=True)

    def _type(self, position: int) -> pa.DataType:
        series = self._series[position]
        if series.dtype == object:  # Only its values can tell.
            if pandas.api.types.infer_dtype(series) == "string":
                return pa.large_string()
            return self._array(position).type
        with failing_as(self.name):
            return _converted(series.array[:0]).type

    def _array(self, position: int) -> Any:
        if position not in self._arrays:
            with failing_as(self.name):
                self._arrays[position] = _converted(self._series[position].array)
        return self._arrays[position]


def _converted(cells: Any, typed_keys: bool = False) -> Any:
    dtype = cells.dtype
    if isinstance(dtype, pandas.CategoricalDtype):
        codes = pa.array(cells.codes, mask=cells.codes < 0)
        values = _converted(dtype.categories.array)
        values = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
        plain = values.type.num_fields or isinstance(values.type, pa.BaseExtensionType)
        return values.take(codes) if plain else pa.DictionaryArray.from_arrays(codes, values)
    if isinstance(dtype, pandas.PeriodDtype | pandas.IntervalDtype):  # Arrow would hold ordinals.
        return pa.array(list(map(str, cells)), pa.string(), mask=np.asarray(cells.isna()))
    if isinstance(dtype, pandas.SparseDtype):
        return _converted(pandas.Series(cells.to_dense()).array)
    if not isinstance(cells, pandas.arrays.NumpyExtensionArray) or isinstance(
        dtype, pandas.StringDtype
    ):
        return pa.array(pandas.Series(cells, copy=False))
    values = np.asarray(cells)
    if values.dtype.kind not in "Oc":
        return pa.array(values, from_pandas=True)
    found = pandas.api.types.infer_dtype(values)
    missing = pandas.isna(values)
    if found in _UNIFORM or (found == "floating" and len(set(map(type, values[~missing]))) < 2):
        return pa.array(values, pa.large_string() if found == "string" else None, mask=missing)
    return array_of(np.where(missing, np.array(None), values).tolist(), typed_keys)

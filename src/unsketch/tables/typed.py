"""What frames, databases and lakehouse tables share: a schema that is known before any row."""

import abc
import contextlib
import functools
from collections.abc import Iterator, Sequence

import pyarrow as pa

from unsketch.display.secrets import redacted
from unsketch.errors import InputError
from unsketch.tables import names
from unsketch.tables.arrow.mending import widened_type
from unsketch.tables.arrow.pandas_types import as_text, is_pandas_type
from unsketch.tables.options import Reading, ReadOptions
from unsketch.tables.report import Chunk, Report
from unsketch.tables.table import Batch, Table
from unsketch.values.view_types import cast_without_views, without_views


class TypedTable(Table):
    """A `Table` made from a schema and `scan`. It finds columns, reads weights and shows progress.

    ``row_count`` is the total for the progress bar, and may be an estimate.
    """

    row_count: int | None = None
    # Weights kept as text come from no particular dialect or locale.
    delimiter: str | None = None
    decimal_hint: str | None = None
    localized = False

    def __init__(self, name: str, schema: pa.Schema, reading: Reading) -> None:
        self.name, self.schema = name, schema
        self._pandas_fields = {at: f for at, f in enumerate(schema) if is_pandas_type(f)}
        self.options, self.report = reading.options or ReadOptions(), Report(reading.note)
        self.progress = reading.progress
        self._columns = names.tidy(schema.names)
        self._types: dict[str, pa.DataType | None] = dict(
            zip(self.columns, map(without_views, map(widened_type, schema.types)), strict=True)
        )
        self._types |= {self.columns[at]: pa.string() for at in self._pandas_fields}
        self._positions = {column: position for position, column in enumerate(self.columns)}

    def __repr__(self) -> str:
        return f"<Table {self.name}: {names.listed(self.columns)}>"

    @property
    def types(self) -> dict[str, pa.DataType | None]:
        return self._types

    @property
    def columns(self) -> list[str]:
        return self._columns

    @abc.abstractmethod
    def scan(self, positions: Sequence[int]) -> Iterator[pa.RecordBatch]:
        """Yield every row, with the columns at these distinct places of the schema, in order."""

    def weight_cells(self, cells: pa.Array) -> pa.Array:
        """Return a batch's weights as `WeightColumn` takes them: values of mixed kinds as text."""
        if not pa.types.is_union(cells.type):
            return cells
        return pa.array([None if v is None else str(v) for v in cells.to_pylist()], pa.string())

    def batches(self, columns: Sequence[str], weight: str | None = None) -> Iterator[Batch]:
        return self._batches(self.find(columns), None if weight is None else self.find([weight])[0])

    def _batches(self, columns: list[str], weight: str | None) -> Iterator[Batch]:
        # These load Arrow's compute module, which a command on sketch files can do without.
        from unsketch.tables.cells import prepared
        from unsketch.tables.weights.column import WeightColumn

        asked = list(dict.fromkeys([*columns, *([] if weight is None else [weight])]))
        numbers, done = None if weight is None else WeightColumn(weight, self), 0
        self.report.start_pass()
        for record in self.scan([self._positions[name] for name in asked]):
            if not record.num_rows:
                continue
            arrays = dict(zip(asked, map(cast_without_views, record.columns), strict=True))
            for at, field in self._pandas_fields.items():
                if (name := self.columns[at]) in arrays:
                    arrays[name] = as_text(arrays[name], field)
            cells, place = [arrays[name] for name in columns], functools.partial(self._place, done)
            done += record.num_rows
            weights = None if weight is None else self.weight_cells(arrays[weight])
            chunk = Chunk(cells, weights, record.num_rows, place, done)
            if self.options.trim:
                cells = [prepared(one, True, chunk, self.report) for one in cells]
            yield Batch(cells, numbers.read_counting(chunk) if numbers else None, chunk.rows)
            if self.progress:
                self.progress(self.name, done, self.row_count and max(self.row_count, done))
        self.report.end_pass(self.name)

    def _place(self, before: int, row: int) -> str:
        return f"{self.name}, row {before + row + 1}"


@contextlib.contextmanager
def failing_as(name: str) -> Iterator[None]:
    """Turn another library's failure to give rows into an error of one line."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(redacted(str(error)).split())[:300] or type(error).__name__
        raise InputError(f"cannot read {name}: {cause}") from error

"""Tables that stand in for another."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa

from unsketch.tables import names
from unsketch.tables.declarations import Declarations, declared_by
from unsketch.tables.replication import Replication
from unsketch.tables.table import Batch, Table


class Wrapper(Table):
    """A table that says of itself what ``inner`` does, and has ``batches`` of its own.

    `summed`, `without_shared` and `narrowed` keep their defaults, since the inner table's would
    give rows that never pass through the wrapper.
    """

    def __init__(self, inner: Table) -> None:
        self.inner, self.name, self.report = inner, inner.name, inner.report
        self.rereadable, self.is_files = inner.rereadable, inner.is_files
        self.has_python_objects, self.is_frozen = inner.has_python_objects, inner.is_frozen

    def outer_names(self, columns: Sequence[str]) -> Sequence[str]:
        """Return what this table calls those of the inner table's ``columns`` that it has."""
        return columns

    def inner_names(self, columns: Sequence[str]) -> Sequence[str]:
        """Return what the inner table calls those of this table's ``columns`` that it has."""
        return columns

    @property
    def types(self) -> Mapping[str, pa.DataType | None]:
        return self.inner.types

    @property
    def primary_key(self) -> Sequence[str]:
        key = self.outer_names(self.inner.primary_key)
        return key if len(key) == len(self.inner.primary_key) else ()

    @property
    def optional_columns(self) -> Sequence[str]:
        return self.outer_names(self.inner.optional_columns)

    @property
    def index_columns(self) -> Sequence[str]:
        return self.outer_names(self.inner.index_columns)

    @property
    def sparse(self) -> bool:
        return self.inner.sparse

    @property
    def partly_typed(self) -> Mapping[str, pa.DataType]:
        inner = self.inner.partly_typed
        return {outer: inner[name] for name in inner for outer in self.outer_names([name])}

    @property
    def decimal_hint(self) -> str | None:
        return self.inner.decimal_hint

    @property
    def may_have_decimal_commas(self) -> bool:
        return self.inner.may_have_decimal_commas

    def find(self, wanted: Sequence[str]) -> list[str]:
        return self.inner.find(wanted)

    def expect(self, columns: Sequence[str]) -> None:
        self.inner.expect(self.inner_names(columns))

    def replication(self) -> Replication:
        return self.inner.replication()

    def keep_empty_text(self) -> None:
        self.inner.keep_empty_text()

    def read_as_written(self, quoted: Sequence[str]) -> None:
        self.inner.read_as_written(self.inner_names(quoted))

    def clear_untyped(self, means_null: Callable[[pa.Array], np.ndarray]) -> None:
        self.inner.clear_untyped(means_null)

    def holds_strings(self, column: str) -> set[bool]:
        return set().union(*map(self.inner.holds_strings, self.inner_names([column])))

    def declarations(self) -> Declarations:
        return self.inner.declarations()

    def close(self) -> None:
        self.inner.close()


class Renamed(Wrapper):
    """A table with other names for some columns. One that maps to None is all nulls."""

    def __init__(self, inner: Table, own_names: Mapping[str, str | None]) -> None:
        super().__init__(inner)
        self._own, declared = own_names, inner.types
        self._types = {name: declared.get(own or "") for name, own in own_names.items()}

    def outer_names(self, columns: Sequence[str]) -> Sequence[str]:
        outer = {own: name for name, own in self._own.items()}
        return [outer[column] for column in columns if column in outer]

    def inner_names(self, columns: Sequence[str]) -> Sequence[str]:
        return [own for column in columns if (own := self._own.get(column))]

    @property
    def types(self) -> Mapping[str, pa.DataType | None]:
        return self._types

    def declarations(self) -> Declarations:
        return declared_by(self._types)  # The inner table's constraints name its own columns.

    def find(self, wanted: Sequence[str]) -> list[str]:
        return names.find(wanted, self.columns, self.name)

    def batches(self, columns: Sequence[str], weight: str | None = None) -> Iterator[Batch]:
        found, own_weight = self.find(columns), weight and self._own[self.find([weight])[0]]
        for batch in self.inner.batches(self.inner_names(found), own_weight):
            arrays, absent = iter(batch.columns), pa.nulls(batch.rows, pa.string())
            cells = [next(arrays) if self._own[name] else absent for name in found]
            yield Batch(cells, batch.weights, batch.rows)

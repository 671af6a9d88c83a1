"""A pipe made fit to be read again."""

from collections.abc import Iterator, Sequence

from unsketch.errors import InputError
from unsketch.tables import Batch, Table
from unsketch.tables.spill import Spill
from unsketch.tables.wrappers import Wrapper


def rereadable(table: Table) -> Table:
    """Return ``table``, or if it can be read only once, a stand-in that keeps what it reads."""
    return table if table.rereadable else _Spool(table)


def spooled_whole(table: Table) -> Table:
    """Return a stand-in that reads ``table`` once, and keeps every column for later passes."""
    return _Spool(table, table.columns)


class _Spool(Wrapper):
    """Holds the columns of its first pass in a temporary file that has no name."""

    def __init__(self, table: Table, more_columns: Sequence[str] = ()) -> None:
        super().__init__(table)
        self.rereadable, self._more_columns = True, more_columns
        self._kept: list[str] | None = None
        self._batches = Spill(0, compressed=True)
        self._failure: InputError | None = None

    def batches(self, columns: Sequence[str], weight: str | None = None) -> Iterator[Batch]:
        if self._kept is None:
            self._kept = list(dict.fromkeys([*columns, *self._more_columns]))
            try:
                for batch in self.inner.batches(self._kept, weight):
                    weights = [] if batch.weights is None else [batch.weights]
                    self._batches.append(batch.columns + weights)
            except InputError as error:
                self._failure = error
        if self._failure:
            raise self._failure
        for arrays in self._batches:
            cells = [arrays[self._kept.index(name)] for name in columns]
            yield Batch(cells, None if weight is None else arrays[-1], len(arrays[0]))

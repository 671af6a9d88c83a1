"""A side that is read on this machine: a file, a frame, a lake, or a SQLite or DuckDB file."""

import dataclasses
from collections.abc import Iterator

from unsketch.compare.candidates.in_database.writing import written
from unsketch.compare.plan.matching import Matching
from unsketch.compare.sides.scanning import prepared_batches, read_ahead
from unsketch.engines.sketching.hashed import HashedSupplier
from unsketch.engines.sketching.scheme import Scheme
from unsketch.tables.spill import Arrays
from unsketch.tables.table import Table
from unsketch.values.encoding.fields import Written


class TableSupplier(HashedSupplier):
    """BEFORE (0) or AFTER (1) of a matching. Its batches are prepared as the rules take them."""

    def __init__(self, table: Table, matching: Matching, side: int, scheme: Scheme) -> None:
        super().__init__(table.name, scheme)
        self._table, self._matching, self._side = table, matching, side
        # A server writes text in the case that it has.
        self._rules = [dataclasses.replace(one.rule, ignore_case=False) for one in matching.columns]

    def batches(self) -> Iterator[Arrays]:
        return read_ahead(prepared_batches(self._table, self._matching, self._side), self._table)

    def written(self, batch: Arrays, columns: range) -> list[Written]:
        forms = self.scheme.forms
        return [written(self._rules[at], batch[at], self._side, forms[at]) for at in columns]

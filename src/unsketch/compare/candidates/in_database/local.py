"""A side that is read on this machine: a file, a frame, a lake, or a SQLite or DuckDB file."""

import dataclasses
import importlib.util
from collections.abc import Iterator

import pyarrow as pa

from unsketch.compare.candidates.in_database.writing import written
from unsketch.compare.plan.matching import Matching
from unsketch.compare.sides.scanning import prepared_batches, read_ahead
from unsketch.engines import FOLDERS
from unsketch.engines.sketching.hashed import HashedSupplier
from unsketch.engines.sketching.scheme import Scheme
from unsketch.tables.spill import Arrays
from unsketch.tables.table import Table
from unsketch.values.buffers import from_strings
from unsketch.values.encoding.fields import Written
from unsketch.values.encoding.hashing import row_hashes


def compile_kernels() -> None:
    """Call the kernels of both hashes, which no command reaches without a server."""
    for module in (f"unsketch.engines.{folder}.own_hash" for folder in FOLDERS):
        if importlib.util.find_spec(module):
            importlib.import_module(module).checked_chain()
    row_hashes([from_strings([b"1"], pa.binary())], 0, compiled=True)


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

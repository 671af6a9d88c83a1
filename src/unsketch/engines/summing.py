"""Letting a server add up the weights of each key, so that one row a key crosses the network.

The server may group only values that are one key to us, and add only what it adds exactly.
Grouping too finely does no harm, since the parts of a key add up again here.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from unsketch.engines.columns import DatabaseColumn, Run
from unsketch.engines.dialect import Dialect
from unsketch.engines.session import Types
from unsketch.errors import InputError
from unsketch.tables.report import shown
from unsketch.tables.table import Batch
from unsketch.values.kinds import NUMERIC

# Enough to see keys repeat among tens of millions of them, and read in a moment.
_SAMPLED_ROWS = 15_000
_FEWEST_ROWS = 1000
# Grouping a row costs a server about as much as sending it, and more once the groups spill to disk.
_ROWS_A_KEY = 8


@dataclass(frozen=True)
class ServerSums:
    """The totals of ``weight`` by ``key``, or without one, the counts of rows."""

    dialect: Dialect
    key: Sequence[DatabaseColumn]
    weight: DatabaseColumn | None

    @property
    def is_exact(self) -> bool:
        groups = all(map(self.dialect.grouping, self.key))  # If so, each column has a type.
        return groups and (self.weight is None or self.dialect.summand(self.weight) is not None)

    def pays(self, run: Run, source: str, row_count: int | None) -> bool:
        """Judge from two runs of rows whether there are far fewer keys than rows."""
        names = {f"k{at}": self.dialect.grouping(one)[-1] for at, one in enumerate(self.key)}
        parts = ", ".join(f"{part} AS {name}" for name, part in names.items())
        samples = " UNION ALL ".join(
            f"(SELECT {parts}, {number} AS run FROM {source} "
            f"LIMIT {_SAMPLED_ROWS} OFFSET {number * _SAMPLED_ROWS})"
            for number in (0, 1)
        )
        by_key = "SELECT count(*) AS n, 1 - min(run) AS a, max(run) AS b "
        by_key += f"FROM ({samples}) s GROUP BY {', '.join(names)}"
        (counts,) = run(f"SELECT sum(n), sum(a), sum(b), sum(a * b) FROM ({by_key}) g")
        rows, first, second, both = (int(count or 0) for count in counts)
        if rows >= _ROWS_A_KEY * (first + second - both):
            return rows >= _FEWEST_ROWS
        # Capture and recapture. Where rows are stored in key order, no key is met again.
        keys = first * second / both if both > 1 else math.inf
        return max(row_count or 0, rows) >= _ROWS_A_KEY * keys

    def statement(self, source: str) -> tuple[str, Types]:
        """Return the SELECT, and the types of its columns."""
        groups = list(map(self.dialect.grouping, self.key))
        sums = {"count(*)": pa.int64()}
        if self.weight is not None:
            amount = self.dialect.summand(self.weight)
            sums |= {f"count({amount})": pa.int64(), f"sum({amount})": NUMERIC}
        selected = ", ".join([*(group[0] for group in groups), *sums])
        grouped = ", ".join(group[-1] for group in groups) + self.dialect.unsorted_groups
        types = [*(column.type for column in self.key), *sums.values()]
        return f"SELECT {selected} FROM {source} GROUP BY {grouped}", types

    def batch(self, record: pa.RecordBatch, name: str) -> tuple[Batch, int, int]:
        """Return some totals, how many rows they stand for, and how many of those lack a weight."""
        parts, totals = len(self.key), record.columns[-1]
        rows = weighed = pc.sum(record.column(parts)).as_py()
        if self.weight is not None:
            weighed = pc.sum(record.column(parts + 1)).as_py()
            totals = _as_weights(totals, name, self.weight.name)
        return Batch(record.columns[:parts], totals, record.num_rows), rows, rows - weighed


def _as_weights(totals: pa.Array, name: str, weight: str) -> pa.Array:
    if not pa.types.is_decimal(totals.type):
        raise InputError(
            f"{name}: a weight in column {shown(weight)} is infinite, or has over 76 digits; "
            "give a query that leaves it out or rounds it"
        )
    try:
        return totals if totals.type.scale else totals.cast(pa.int64())
    except pa.ArrowInvalid:  # Past 64 bits, on which the sketch has its own say.
        return totals

"""Every difference between two DataFrames, without a join."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.errors import CapacityError, InputError
from unsketch.jobs.settings import Names
from unsketch.keys.batch import Keys
from unsketch.spark import plans, tasks
from unsketch.spark.columns import (
    DataFrame,
    columns_of,
    find,
    key_names,
    labelled,
    named,
    select,
    type_of,
)
from unsketch.streaming.exact_recovery import ExactRecovery
from unsketch.streaming.recovery import Recovery, UnnamedKey
from unsketch.streaming.sketch import Sketch
from unsketch.streaming.table_diff import RowChange, TableDiff
from unsketch.tables.names import by_name, listed

# Every task sends a sketch, so the first is modest: under 1 MB. It grows unasked only while
# a task can be sure of the memory: to about 100 MB.
_FIRST_CAPACITY, _MOST_UNASKED = 10_000, 10**6


def diff(
    before: DataFrame,
    after: DataFrame,
    key: Names = None,
    weight: str | None = None,
    *,
    ignore: Names = None,
    capacity: int = _FIRST_CAPACITY,
    decimals: int | None = None,
    seed: int = 0,
) -> list[RowChange] | Recovery:
    """Return every difference between two DataFrames, by the rules of `unsketch.diff`.

    With ``weight``, that is a `Recovery` of the changes in the keys' totals. Otherwise it is a
    list of `RowChange`: by ``key``, or of whole rows. One pass finds what differs. If anything
    does, a second fetches those rows, so the DataFrames must give the same rows each time.

    Parameters
    ----------
    ignore
        Columns to leave out.
    capacity
        The differences to allow for at first. More cost another pass.
    decimals
        The decimal places of the weights; by default those of a decimal column, or else 0.

    Raises
    ------
    CapacityError
        If more than ``capacity`` and more than a million differ. A join is then the better tool.
    """
    sides = before, after
    if weight is None:
        columns = _compared(sides, ignore)
        sized: Callable[..., Sketch] = partial(
            TableDiff, columns, key=find(before, key), key_bytes=0, seed=seed
        )
    else:
        if key is not None and ignore is not None:
            raise InputError("totals by key have no columns to ignore; leave out ignore")
        weights = [find(df, [weight])[0] for df in sides]
        if key is None:
            key = [name for name in _compared(sides, ignore) if name != weights[0]]
        if decimals is None:
            decimals = max(getattr(kind, "scale", 0) for kind in map(type_of, sides, weights))
        sized = partial(ExactRecovery, decimals=decimals, seed=seed)
    while True:
        empties = [labelled(df, sized(capacity=capacity), key, weight) for df in sides]
        parts = plans.partial_sketches(before, empties[0], sign=-1)
        total = plans.total(parts.union(plans.partial_sketches(after, empties[1])))
        try:
            return _decoded(empties[0] if total is None else total, sides)
        except CapacityError as error:
            if error.estimated > _MOST_UNASKED:
                raise
            capacity = error.estimated


def _compared(sides: Sequence[DataFrame], ignore: Names) -> list[str]:
    """The columns of the first side, which the second must have too, less those to ignore."""
    first, second = map(columns_of, sides)
    for name in named(ignore, [*first, *second]):
        ignored = [by_name(name, columns) for columns in map(columns_of, sides)]
        if not any(ignored):
            raise InputError(f"there is no column {name!r} to ignore; choose from {listed(first)}")
        first, second = ([c for c in side if c not in ignored] for side in (first, second))
    extras = [
        f"only {label} has {listed(extra)}"
        for label, own, other in (("before", first, second), ("after", second, first))
        if (extra := [name for name in own if by_name(name, other) is None])
    ]
    if extras:
        raise InputError(f"the columns differ: {' and '.join(extras)}; leave them out with ignore")
    return find(sides[0], first)


def _decoded(total: Any, sides: Sequence[DataFrame]) -> list[RowChange] | Recovery:
    names = key_names(total)
    if isinstance(total, TableDiff):
        ids_of = partial(_row_ids, total._empty())
        wanted = total._everything(total.capacity, total._rows_each).words
        return total.decode(*_rows_with(sides, names, ids_of, wanted))
    found = total.decode()
    wanted = np.array([key.id for key in found.keys if isinstance(key, UnnamedKey)], np.uint64)
    tables = _rows_with(sides, names, partial(_key_ids, total.seed), wanted)
    return reduce(Recovery.resolve, tables, found)


def _row_ids(sketch: TableDiff, table: pa.Table) -> np.ndarray:
    return sketch._rows([table[name] for name in sketch._key + sketch._hashed]).words


def _key_ids(seed: int, table: pa.Table) -> np.ndarray:
    return Keys(table.columns, seed).words


def _rows_with(
    sides: Sequence[DataFrame],
    names: list[str],
    ids_of: Callable[[pa.Table], np.ndarray],
    wanted: np.ndarray,
) -> list[pa.Table]:
    """The rows of either side whose ids are ``wanted``, in one table for each set of types."""
    if not len(wanted):
        return []
    task = partial(tasks.find_rows, names, ids_of, wanted)
    first, second = (select(df, names).mapInArrow(task, "rows binary") for df in sides)
    alike: dict[pa.Schema, list[pa.Table]] = {}
    for data in plans.fetch(first.union(second)):
        table = pa.ipc.open_stream(data).read_all()
        alike.setdefault(table.schema, []).append(table)
    return [pa.concat_tables(tables) for tables in alike.values()]

"""Sorting rows by cells in canonical form, so that equal ones meet."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.compare.rules.canonical import Canonical, arrays_differ
from unsketch.values import buffers


def sort_order(columns: Sequence[Canonical]) -> np.ndarray:
    """Return the order of the rows. Equal rows keep theirs, and nulls come last."""
    arrays = _telling(columns)
    if (whole := only_integers(columns)) is not None:
        return np.argsort(whole, kind="stable")
    names = list(map(str, range(len(arrays))))
    batch = pa.RecordBatch.from_arrays(arrays, names)
    return buffers.integers(pc.sort_indices(batch, [(name, "ascending") for name in names]))


def group_numbers(columns: Sequence[Canonical], order: np.ndarray) -> np.ndarray:
    """Number the runs of equal rows in ``order``, from 0."""
    starts, rows = np.zeros(len(order), bool), buffers.indices(order)
    for array in _telling(columns):
        ordered = array.take(rows)
        starts[1:] |= arrays_differ(ordered[:-1], ordered[1:])
        if starts[1:].all():
            break
    return np.cumsum(starts)


def only_integers(columns: Sequence[Canonical]) -> np.ndarray | None:
    """Return the values of a single column that holds nothing but int64."""
    values = columns[0].values
    plain = len(columns) == 1 and values.type == pa.int64() and not values.null_count
    return buffers.integers(values) if plain else None


def _telling(columns: Sequence[Canonical]) -> list[pa.Array]:
    arrays = [array for cells in columns for array in cells if array is not None]
    return [array for array in arrays if array.null_count < len(array)] or arrays[:1]

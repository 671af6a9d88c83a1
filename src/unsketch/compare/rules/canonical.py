"""Cells in canonical form: two are equal under their rule exactly if their forms are identical."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.values import buffers
from unsketch.values.buffers import is_true, masked, present


class Canonical(NamedTuple):
    """A column in canonical form. A null cell is null in both arrays.

    ``values`` has one type for both sides, and sorts as the cells do. ``rest`` is the text of the
    cells that are no such value, like "n/a" among numbers, or None if there are none.
    """

    values: pa.Array
    rest: pa.Array | None = None

    def take(self, rows: np.ndarray) -> "Canonical":
        return Canonical(*(part if part is None else buffers.take(part, rows) for part in self))

    def rest_or_nulls(self) -> pa.Array:
        return pa.nulls(len(self.values), pa.string()) if self.rest is None else self.rest


def with_rest(values: pa.Array, texts: pa.Array) -> Canonical:
    """Keep as text each of ``texts`` that gave no value."""
    if values.null_count == texts.null_count:
        return Canonical(values)
    return Canonical(values, masked(texts, ~present(values)))


def concatenated(parts: Sequence[Canonical]) -> Canonical:
    values = pa.concat_arrays([part.values for part in parts])
    if all(part.rest is None for part in parts):
        return Canonical(values)
    return Canonical(values, pa.concat_arrays([part.rest_or_nulls() for part in parts]))


def cells_differ(old: Canonical, new: Canonical) -> np.ndarray:
    mask = arrays_differ(old.values, new.values)
    if old.rest is not None or new.rest is not None:
        mask |= arrays_differ(old.rest_or_nulls(), new.rest_or_nulls())
    return mask


def arrays_differ(old: pa.Array, new: pa.Array) -> np.ndarray:
    """Compare two flat arrays of one type. Null equals null, and NaN differs from itself."""
    mask = is_true(pc.not_equal(old, new))
    return mask | (present(old) != present(new)) if old.null_count or new.null_count else mask

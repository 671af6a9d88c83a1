"""Lists, maps and structs taken apart into flat arrays."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.values.buffers import integers, plain, present

Item = TypeVar("Item")


def items_of(array: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """Return the items of all lists, or entries of all maps, and how many each cell has."""
    if pa.types.is_map(array.type):
        entries = pa.list_(array.type.field(0))
        array = pa.Array.from_buffers(
            entries, len(array), array.buffers()[:2], offset=array.offset, children=[array.values]
        )
    return plain(array.flatten()), integers(pc.list_value_length(array)) * present(array)


def fields_of(array: pa.Array) -> list[tuple[str, pa.Array]]:
    """Return the fields of a struct array, which are null wherever the struct is."""
    return [(f.name, plain(cells)) for f, cells in zip(array.type, array.flatten(), strict=True)]


def runs(items: Sequence[Item], counts: Iterable[int]) -> Iterator[Sequence[Item]]:
    """Cut ``items`` into consecutive runs of the given lengths."""
    ends = itertools.accumulate(counts, initial=0)
    return (items[start:end] for start, end in itertools.pairwise(ends))

"""Rows cut into ranges of keys, each small enough to judge in memory."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from unsketch.compare import budget
from unsketch.compare.plan.matching import Matching
from unsketch.compare.rules.canonical import Canonical, concatenated
from unsketch.compare.rules.stacking import canonical_columns
from unsketch.compare.verdict.ordering import only_integers, sort_order
from unsketch.tables.spill import Arrays, Spill
from unsketch.values import buffers
from unsketch.values.printing import common_type, widened

_SAMPLES_EACH = 64  # Keys sampled for each part: their sizes then vary by about an eighth.


def key_cells(matching: Matching, arrays: Arrays, side: int) -> list[Canonical]:
    """Return what rows are grouped by: their key, or all their cells if there is none."""
    return canonical_columns(matching.key or matching.compared, arrays, side)


def shared_types(matching: Matching, rows: Spill, side: int) -> list[pa.DataType]:
    """Return one type for each column, that holds all the batches of a side."""
    if rows.types:
        return [common_type(types) for types in zip(*rows.types, strict=True)]
    declared = (column.types[side] for column in matching.columns)
    return [pa.string() if t is None else buffers.plain(pa.nulls(0, t)).type for t in declared]


def parts_of(
    matching: Matching, sides: Sequence[Spill], types: Sequence[list[pa.DataType]]
) -> Iterator[tuple[Arrays, Arrays]]:
    """Yield the old and the new rows of each range of keys, in order. This empties ``sides``."""
    count = -(-sum(side.nbytes for side in sides) // budget.PART_BYTES)
    if count <= 1:
        yield _joined(list(sides[0].drain()), types[0]), _joined(list(sides[1].drain()), types[1])
        return
    bounds = _bounds(matching, sides, types, count)
    pieces = [Spill(budget.ROWS_BYTES) for _ in sides]
    places: list[list[list[int]]] = [[[] for _ in range(count)] for _ in sides]
    for side, rows in enumerate(sides):
        for batch in rows.drain():
            arrays = list(map(widened, batch, types[side]))
            for part, piece in _cut(
                arrays, _part_numbers(key_cells(matching, arrays, side), bounds)
            ):
                places[side][part].append(len(pieces[side]))
                pieces[side].append(piece)
    for old, new in filter(any, zip(*places, strict=True)):
        yield (
            _joined(list(map(pieces[0].pop, old)), types[0]),
            _joined(list(map(pieces[1].pop, new)), types[1]),
        )


def _joined(batches: list[Arrays], types: list[pa.DataType]) -> Arrays:
    if len(batches) < 2:
        return list(map(widened, batches[0], types)) if batches else [pa.nulls(0, t) for t in types]
    columns = zip(types, *batches, strict=True)
    return [pa.concat_arrays([widened(one, type_) for one in arrays]) for type_, *arrays in columns]


def _bounds(
    matching: Matching, sides: Sequence[Spill], types: Sequence[list[pa.DataType]], count: int
) -> list[Canonical]:
    """Return the first key of each part after the first."""
    share = min(1, count * _SAMPLES_EACH / sum(side.rows for side in sides))
    random, samples = np.random.default_rng(0), []
    width = len(matching.key or matching.compared)
    for side, rows in enumerate(sides):
        taken = []
        for batch in rows:
            chosen = np.unique(random.integers(len(batch[0]), size=int(share * len(batch[0])) + 1))
            taken.append([buffers.take(array, chosen) for array in batch[:width]])
        if taken:
            samples.append(key_cells(matching, _joined(taken, types[side][:width]), side))
    keys = list(map(concatenated, zip(*samples, strict=True)))
    order = sort_order(keys)
    firsts = order[np.unique(np.arange(1, count) * len(order) // count)]
    return [cells.take(firsts) for cells in keys]


def _part_numbers(keys: list[Canonical], bounds: list[Canonical]) -> np.ndarray:
    whole, edges = only_integers(keys), only_integers(bounds)
    if whole is not None and edges is not None:
        return edges.searchsorted(whole, "right")
    order = sort_order(list(map(concatenated, zip(bounds, keys, strict=True))))
    numbers, count = np.empty(len(order), np.int64), len(bounds[0].values)
    numbers[order] = np.cumsum(order < count)  # A bound sorts before the keys that equal it.
    return numbers[count:]


def _cut(arrays: Arrays, numbers: np.ndarray) -> Iterator[tuple[int, Arrays]]:
    in_order = bool((numbers[1:] >= numbers[:-1]).all())
    order = (
        None
        if in_order
        else np.argsort(numbers.astype(np.min_scalar_type(numbers.max())), kind="stable")
    )
    ends = itertools.pairwise([0, *np.cumsum(np.bincount(numbers)).tolist()])
    for part, (start, end) in enumerate(ends):
        if end > start and order is None:
            yield part, [array[start:end] for array in arrays]
        elif end > start:
            rows = buffers.indices(order[start:end])  # type: ignore[index]
            yield part, [array.take(rows) for array in arrays]

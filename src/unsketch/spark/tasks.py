"""What runs on the executors: Arrow batches in, a binary column out.

No task keeps or changes anything outside itself, so one that runs twice is counted once.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.compare.candidates import sketched
from unsketch.compare.candidates.fingerprints import Fingerprints
from unsketch.compare.plan.matching import Matching
from unsketch.errors import InputError, WeightOverflowError
from unsketch.keys.batch import Keys
from unsketch.spark.columns import key_names
from unsketch.streaming.files import from_bytes
from unsketch.streaming.internal import add_sketch, empty_like
from unsketch.streaming.sketch import Sketch
from unsketch.tables.spill import Arrays, serialized

# Spark sends 10,000 rows at a time. Gathering this much hides the work done once an update.
_GATHERED_ROWS, _GATHERED_BYTES = 2**17, 2**25
_OPEN_BYTES = 2**28  # Past this, a task hands on its groups' sketches and starts new ones.
_OVERHEAD_BYTES = 2**14  # What a sketch takes beside its counters, roughly.
_BATCH_INDEX = re.compile(r" at index \d+")  # It counts within a batch, which tells a user nothing.

Batches = Iterable[pa.RecordBatch]


def sketch_partition(empty: Sketch, groups: int, sign: int, batches: Batches) -> Batches:
    """Sketch rows of ``groups`` group columns, then key columns, then perhaps a weight."""
    held: dict[tuple[pa.Scalar, ...], Sketch] = {}
    for table in _gathered(batches):
        for group, rows in _split(table, groups):
            if group not in held:
                held[group] = empty_like(empty)
            _update(held[group], rows.columns[groups:])
            if len(held) * (held[group].nbytes + _OVERHEAD_BYTES) > _OPEN_BYTES and groups:
                yield from _handed_on(held, sign)
    yield from _handed_on(held, sign)


def merge_group(groups: int, table: pa.Table) -> pa.Table:
    """Add up rows of ``groups`` group columns, then ``sketch`` and ``place``, in that order."""
    table = table.sort_by("place")  # Sums of floats, and samples, depend on the order.
    first, *others = table["sketch"]
    data = first.as_py()
    if others:
        total = from_bytes(data)
        for other in others:
            add_sketch(total, from_bytes(other.as_py()))
        data = total.to_bytes()
    column = pa.array([data], table["sketch"].type)
    row = table.slice(0, 1).set_column(groups, "sketch", column)
    return row.cast(pa.schema(map(_in_utc, row.schema)))


def sketch_rows(
    matching: Matching, side: int, capacity: int, seed: int, batches: Batches
) -> Batches:
    """Give the sketch of the hashes of a partition's matched columns, if it has rows."""
    sketch, hasher, has_rows = (
        sketched.hash_sketch(capacity, seed),
        Fingerprints(matching, seed),
        False,
    )
    for arrays in _prepared(matching, side, batches):
        sketched.add_rows(sketch, hasher, arrays, side)
        has_rows = True
    if has_rows:
        yield pa.record_batch({"sketch": [sketch.to_bytes()]})


def find_rows(matching: Matching, wanted: sketched.WantedRows, batches: Batches) -> Batches:
    """Give the ``wanted`` rows of a partition, as serialized batches."""
    for arrays in wanted.among(_prepared(matching, wanted.side, batches)):
        yield pa.record_batch({"rows": [serialized(arrays).to_pybytes()]})


def find_keys(wanted: np.ndarray, seed: int, batches: Batches) -> Batches:
    """Give one row of key columns for each of the ``wanted`` ids, as serialized batches."""
    for table in _gathered(batches):
        ids = Keys(table.columns, seed).words
        rows = np.flatnonzero(np.isin(ids, wanted))
        if len(rows):
            found, first = np.unique(ids[rows], return_index=True)
            wanted = np.setdiff1d(wanted, found, assume_unique=True)
            arrays = [column.combine_chunks() for column in table.take(rows[first]).columns]
            yield pa.record_batch({"rows": [serialized(arrays).to_pybytes()]})


def _prepared(matching: Matching, side: int, batches: Batches) -> Iterator[Arrays]:
    for table in _gathered(batches):
        yield matching.prepared([column.combine_chunks() for column in table.columns], side)


def _in_utc(field: pa.Field) -> pa.Field:
    """Spark sends instants in the session's zone, but takes them back only in UTC."""
    is_instant = getattr(field.type, "tz", None) is not None
    return field.with_type(pa.timestamp(field.type.unit, "UTC")) if is_instant else field


def _gathered(batches: Batches) -> Iterator[pa.Table]:
    waiting, rows, size = [], 0, 0
    for batch in batches:
        waiting.append(batch)
        rows, size = rows + batch.num_rows, size + batch.get_total_buffer_size()
        if rows >= _GATHERED_ROWS or size >= _GATHERED_BYTES:
            yield pa.Table.from_batches(waiting)
            waiting, rows, size = [], 0, 0
    if rows:
        yield pa.Table.from_batches(waiting)


def _split(table: pa.Table, groups: int) -> Iterator[tuple[tuple[pa.Scalar, ...], pa.Table]]:
    """Values that only Spark holds equal stay apart here, and meet when Spark groups the parts."""
    if not groups:
        yield (), table
        return
    names, table = table.column_names[:groups], table.combine_chunks()
    numbered = table.select(names).append_column("row", pa.array(np.arange(len(table))))
    found = numbered.group_by(names, use_threads=False).aggregate([("row", "list")])
    for *group, rows in zip(*(found[name] for name in (*names, "row_list")), strict=True):
        yield tuple(group), table if len(found) == 1 else table.take(rows.values)


def _update(sketch: Sketch, columns: list[Any]) -> None:
    names = key_names(sketch)
    weights = None if sketch.weight_column is None else columns[-1]
    try:
        sketch.update(pa.table(columns[: len(names)], names=names), weights)
    except (InputError, WeightOverflowError) as error:
        raise type(error)(_BATCH_INDEX.sub("", str(error))) from None


def _handed_on(held: dict[tuple[pa.Scalar, ...], Any], sign: int) -> Batches:
    for group, sketch in held.items():
        cells = {f"c{place}": pa.repeat(value, 1) for place, value in enumerate(group)}
        yield pa.record_batch({**cells, "sketch": [(sketch if sign > 0 else -sketch).to_bytes()]})
    held.clear()

"""From the rows that are left over to the changes. Hashes alone decide, and keys pair the rows."""

import dataclasses
import functools

import numpy as np
import pyarrow as pa

from unsketch.compare import budget
from unsketch.compare.baselines.candidates import Leftovers
from unsketch.compare.plan.matching import ColumnPair, Matching
from unsketch.compare.result.changes import NAMES, ChangeBatch
from unsketch.compare.result.row_changes import Findings
from unsketch.compare.result.tally import Tally
from unsketch.compare.rules import Rule
from unsketch.compare.verdict.pairing import pair_rows
from unsketch.compare.verdict.parts import parts_of
from unsketch.tables.spill import Arrays, Spill
from unsketch.values import buffers
from unsketch.values.printing import common_type

_HASH = ColumnPair("hash", "hash", Rule((pa.int64(), pa.int64())))


def judge(
    matching: Matching, found: Leftovers, saved_side: int, has_cells: tuple[bool, bool]
) -> Findings:
    """Return the changes in the order of their keys. ``has_cells`` is false for a baseline."""
    step, parts = -1 if saved_side else 1, len(matching.key)
    by_hash = dataclasses.replace(matching, compared=[_HASH])
    sides = [
        Spill(budget.ROWS_BYTES, (_hash_after_key(matching, arrays, side) for arrays in rows))
        for side, rows in enumerate((found.saved, found.other)[::step])
    ]
    types = [_types(matching, rows, side, has_cells[side]) for side, rows in enumerate(sides)]
    # A baseline's cells are all null, in the types that they had.
    shown = [
        own[:parts] + (own[parts + 1 :] if has_cells[side] else _declared(matching, side)[parts:])
        for side, own in enumerate(types)
    ]
    changes, tally, repeats = Spill(budget.RESULT_BYTES), Tally(), np.zeros(2, np.int64)
    for part in parts_of(by_hash, sides, types) if any(side.rows for side in sides) else ():
        pairs, repeated = pair_rows(by_hash, *part)
        change = (pairs.new >= 0).astype(np.int8) - (pairs.old >= 0)
        old, new = map(_cells, part, (pairs.old, pairs.new), shown, [parts] * 2)
        changed = [np.zeros(len(change), bool)] * len(old)
        batch = ChangeBatch(change, pairs.copies, change <= 0, change >= 0, old, new, changed, 0)
        changes.append(batch.to_arrays())
        tally.rows.update({n: int(pairs.copies[change == c].sum()) for c, n in NAMES.items()})
        tally.has_counts |= bool((pairs.copies > 1).any())
        repeats += repeated
    empty = [buffers.from_numpy(np.zeros(0, dtype)) for dtype in (np.int8, np.int64)]
    empty += [pa.nulls(0, type_) for type_ in (*shown[0], *shown[1], *[pa.bool_()] * len(shown[0]))]
    return Findings(
        matching.inputs,
        [column.name for column in matching.columns],
        parts,
        changes,
        functools.partial(ChangeBatch.from_arrays, empty, parts or len(matching.compared)),
        tally,
        matching,
        found.rows[::step],  # type: ignore[arg-type]
        (int(repeats[0]), int(repeats[1])) if repeats.any() else None,
        {"method": found.method},
        omissions=list(matching.omissions),
        known=has_cells,
    )


def _hash_after_key(matching: Matching, arrays: Arrays, side: int) -> Arrays:
    key = [one.rule.prepared(cells, side) for one, cells in zip(matching.key, arrays, strict=False)]
    return [*key, arrays[-1], *arrays[len(key) : -1]]


def _declared(matching: Matching, side: int) -> list[pa.DataType]:
    declared = (column.types[side] for column in matching.columns)
    return [pa.string() if t is None else buffers.plain(pa.nulls(0, t)).type for t in declared]


def _types(matching: Matching, rows: Spill, side: int, has_cells: bool) -> list[pa.DataType]:
    if rows.types:
        return [common_type(types) for types in zip(*rows.types, strict=True)]
    declared, parts = _declared(matching, side), len(matching.key)
    return [*declared[:parts], pa.int64(), *declared[parts:] * has_cells]


def _cells(arrays: Arrays, rows: np.ndarray, types: list[pa.DataType], parts: int) -> Arrays:
    known = [buffers.take(array, rows) for array in (*arrays[:parts], *arrays[parts + 1 :])]
    return known + [pa.nulls(len(rows), type_) for type_ in types[len(known) :]]

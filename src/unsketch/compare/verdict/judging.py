"""The cell rules, applied once to the rows that may differ."""

import functools
from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa

from unsketch.compare import budget
from unsketch.compare.candidates.found import Candidates
from unsketch.compare.plan.matching import Matching
from unsketch.compare.result.changes import ChangeBatch
from unsketch.compare.result.row_changes import Findings
from unsketch.compare.result.tally import Tally
from unsketch.compare.rules.stacking import stacks
from unsketch.compare.verdict.pairing import pair_rows
from unsketch.compare.verdict.parts import parts_of, shared_types
from unsketch.runtime.ahead import map_ahead
from unsketch.tables import names
from unsketch.tables.spill import Arrays, Spill
from unsketch.values import buffers

_MOST_THREADS = 4  # Each holds a part several times over.


def judge(matching: Matching, candidates: Candidates, say: Callable[[str], None]) -> Findings:
    """Return the differences among the candidates, in the order of their keys."""
    sides = [
        _kept(matching, rows, s) for s, rows in enumerate([candidates.before, candidates.after])
    ]
    types = [shared_types(matching, rows, side) for side, rows in enumerate(sides)]
    changes, tally, seen = Spill(budget.RESULT_BYTES), Tally(), np.zeros(2, np.int64)
    parts = parts_of(matching, sides, types) if any(side.rows for side in sides) else ()
    for batch, counted, repeats in map_ahead(
        functools.partial(_judged, matching, candidates), parts, _MOST_THREADS
    ):
        changes.append(batch.to_arrays())
        tally.add(counted)
        seen += repeats
    whole = candidates.rows == (sides[0].rows, sides[1].rows)
    if candidates.repeated_keys is not None:  # Hashes may miss one key written in two ways.
        seen, whole = np.maximum(seen, candidates.repeated_keys), True
    repeated = (int(seen[0]), int(seen[1])) if matching.key and (whole or seen.any()) else None
    _say_repeats(matching, repeated, whole, say)
    key_parts = len(matching.key or matching.compared)
    empty = [buffers.from_numpy(np.zeros(0, dtype)) for dtype in (np.int8, np.int64)]
    empty += [pa.nulls(0, type_) for type_ in (*types[0], *types[1], *[pa.bool_()] * len(types[0]))]
    return Findings(
        matching.inputs,
        [column.name for column in matching.columns],
        len(matching.key),
        changes,
        functools.partial(ChangeBatch.from_arrays, empty, key_parts),
        tally,
        matching,
        candidates.rows,
        repeated,
        candidates.statistics,
        omissions=list(matching.omissions),
    )


def _kept(matching: Matching, batches: Iterable[Arrays], side: int) -> Spill:
    if isinstance(batches, Spill):
        return batches
    return Spill(budget.ROWS_BYTES, (matching.prepared(arrays, side) for arrays in batches))


def _judged(
    matching: Matching, candidates: Candidates, part: tuple[Arrays, Arrays]
) -> tuple[ChangeBatch, Tally, tuple[int, int]]:
    pairs, repeats = pair_rows(matching, *part)
    for copies, arrays, rows in zip(
        candidates.copies or (), part, (pairs.old, pairs.new), strict=False
    ):
        if len(arrays[0]):
            pairs.copies[rows >= 0] = copies(arrays)[rows[rows >= 0]]
    old, new = _taken(part[0], pairs.old), _taken(part[1], pairs.new)
    change = (pairs.new >= 0).astype(np.int8) - (pairs.old >= 0)
    paired, tally = change == 0, Tally()
    unchanged = np.zeros(len(change), bool)
    changed, differs, tolerated = [unchanged] * len(old), ~paired, unchanged.copy()
    unequal = []
    for place in range(len(matching.key), len(old)) if paired.any() else ():
        is_alike = matching.columns[place].rule.reads_alike(old[place], new[place])
        if not (is_alike and old[place].equals(new[place])):
            unequal.append(place)
        elif not pa.types.is_floating(old[place].type):  # -0.0 equals 0.0, yet shows otherwise.
            new[place] = old[place]
    for rule, places, cells in stacks(matching.columns, unequal, old, new):
        masks = rule.differs(*cells).reshape(len(places), -1) & paired
        if rule.tolerance and len(rows := np.flatnonzero(masks)):
            near = np.zeros_like(masks)
            near.flat[rows] = rule.tolerance.allows(*(buffers.take(side, rows) for side in cells))
            masks &= ~near
            tolerated |= near.any(axis=0)
            tally.tolerated.update(dict(zip(places, (near @ pairs.copies).tolist(), strict=True)))
        for place, mask in zip(places, masks, strict=True):
            changed[place] = mask
        differs |= masks.any(axis=0)
    tally.rows["within_tolerance"] = int(pairs.copies[tolerated & ~differs].sum())
    rows, count = np.flatnonzero(differs), pairs.copies
    if len(rows) < len(change):
        old, new, changed = _taken(old, rows), _taken(new, rows), [mask[rows] for mask in changed]
        change, count = change[rows], count[rows]
    key_parts = len(matching.key or matching.compared)
    batch = ChangeBatch(change, count, change <= 0, change >= 0, old, new, changed, key_parts)
    tally.count(batch, matching)
    return batch, tally, repeats


def _taken(arrays: Arrays, rows: np.ndarray) -> Arrays:
    if len(rows) == len(arrays[0]) and np.array_equal(rows, np.arange(len(rows))):
        return list(arrays)
    indices = buffers.indices(rows)
    return [array.take(indices) for array in arrays]


def _say_repeats(
    matching: Matching, repeated: tuple[int, int] | None, whole: bool, say: Callable[[str], None]
) -> None:
    if repeated and any(repeated):
        sides = zip(repeated, matching.inputs, strict=True)
        where = " and ".join(f"{count:,} in {name}" for count, name in sides if count)
        say(
            f"note: the key {names.listed([column.name for column in matching.key])} repeats "
            f"(keys with several rows: {'' if whole else 'at least '}{where}); equal rows cancel "
            "and the rest pair off, so a key may remain though a row of it was removed"
        )

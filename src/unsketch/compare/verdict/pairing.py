"""Setting each old row beside the new row of its key."""

from typing import NamedTuple

import numpy as np

from unsketch.compare.plan.matching import Matching
from unsketch.compare.rules.canonical import Canonical, concatenated
from unsketch.compare.rules.stacking import canonical_columns
from unsketch.compare.verdict.ordering import group_numbers, sort_order
from unsketch.compare.verdict.parts import key_cells
from unsketch.tables.spill import Arrays
from unsketch.values import buffers

_MOST_TRIED = 1 << 20  # Pairs of rows under repeated keys that are tried for tolerance, in a part.


class Pairs(NamedTuple):
    """So many ``copies`` of row ``old`` stand against as many of row ``new``; -1 is no row."""

    group: np.ndarray
    old: np.ndarray
    new: np.ndarray
    copies: np.ndarray


class _Surplus(NamedTuple):
    """Distinct rows of one side, in the order of their keys, that the other has fewer of."""

    group: np.ndarray
    row: np.ndarray
    copies: np.ndarray


def pair_rows(matching: Matching, old: Arrays, new: Arrays) -> tuple[Pairs, tuple[int, int]]:
    """Return the pairs in the order of their keys, and how many keys repeat on each side.

    Under a key that repeats, equal rows cancel first, and the others pair off in their order.
    """
    split = len(old[0])
    both = zip(key_cells(matching, old, 0), key_cells(matching, new, 1), strict=True)
    keys = list(map(concatenated, both))
    order = sort_order(keys)
    groups = group_numbers(keys, order)
    olds, news, first, last = _tally(groups, order, split)
    if not matching.key:
        kept = np.flatnonzero(olds != news)
        gone, count = (olds > news)[kept], np.abs(news - olds)[kept]
        return Pairs(
            kept, np.where(gone, first[kept], -1), np.where(gone, -1, last[kept]), count
        ), (0, 0)

    repeats = (olds > 1) | (news > 1)
    single = np.flatnonzero(~repeats)
    rows = np.where(olds, first, -1)[single], np.where(news, last, -1)[single]
    pairs = Pairs(single, *rows, np.ones(len(single), np.int64))
    if len(single) < len(repeats):
        among = repeats[groups]
        gone_rows, come_rows = _surplus(matching, old, new, order[among], groups[among])
        near = _near_pairs(matching, old, new, gone_rows, come_rows)
        pairs = Pairs(
            *map(np.concatenate, zip(pairs, near, _in_order(gone_rows, come_rows), strict=True))
        )
        by_key = np.argsort(pairs.group, kind="stable")
        pairs = Pairs(*(part[by_key] for part in pairs))
    return pairs, (int(np.count_nonzero(olds > 1)), int(np.count_nonzero(news > 1)))


def _tally(groups: np.ndarray, order: np.ndarray, split: int) -> tuple[np.ndarray, ...]:
    """Each group's count of old and of new rows, its first row as an old one, its last as a new."""
    sizes = np.bincount(groups)
    ends = np.cumsum(sizes)
    olds = np.bincount(groups[order < split], minlength=len(sizes))
    return olds, sizes - olds, order[ends - sizes], order[ends - 1] - split


def _surplus(
    matching: Matching, old: Arrays, new: Arrays, rows: np.ndarray, groups: np.ndarray
) -> tuple[_Surplus, _Surplus]:
    is_old = rows < len(old[0])
    sides = (old, rows[is_old]), (new, rows[~is_old] - len(old[0]))
    rows = np.concatenate([taken for _, taken in sides])
    groups, split = np.concatenate([groups[is_old], groups[~is_old]]), len(sides[0][1])
    forms = [
        canonical_columns(matching.compared, _compared(matching, arrays, taken), side)
        for side, (arrays, taken) in enumerate(sides)
        if matching.compared
    ]
    columns = [Canonical(buffers.from_numpy(groups)), *map(concatenated, zip(*forms, strict=True))]
    order = sort_order(columns)
    olds, news, first, last = _tally(group_numbers(columns, order), order, split)
    gone, come = first[olds > news], last[news > olds] + split
    return (
        _Surplus(groups[gone], rows[gone], (olds - news)[olds > news]),
        _Surplus(groups[come], rows[come], (news - olds)[news > olds]),
    )


def _compared(matching: Matching, arrays: Arrays, rows: np.ndarray) -> Arrays:
    chosen = buffers.indices(rows)
    return [array.take(chosen) for array in arrays[len(matching.key) :]]


def _near_pairs(
    matching: Matching, old: Arrays, new: Arrays, gone: _Surplus, come: _Surplus
) -> Pairs:
    """Pair rows that are equal by tolerance, and take them from the counts of the surplus."""
    starts, ends = (come.group.searchsorted(gone.group, side) for side in ("left", "right"))
    sizes = (ends - starts) * any(column.rule.tolerance for column in matching.compared)
    sizes[np.cumsum(sizes) > _MOST_TRIED] = 0
    left = np.repeat(np.arange(len(sizes)), sizes)
    right = np.arange(len(left)) + np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)
    for place, column in enumerate(matching.compared, len(matching.key)):
        if not len(left):
            break
        cells = buffers.take(old[place], gone.row[left]), buffers.take(new[place], come.row[right])
        near = ~column.rule.differs(*cells)
        if column.rule.tolerance:
            near |= column.rule.tolerance.allows(*cells)
        left, right = left[near], right[near]
    counts = np.zeros(len(left), np.int64)
    for place, (a, b) in enumerate(zip(left.tolist(), right.tolist(), strict=True)):
        counts[place] = count = min(gone.copies[a], come.copies[b])
        gone.copies[a] -= count
        come.copies[b] -= count
    left, right = left[counts > 0], right[counts > 0]
    return Pairs(gone.group[left], gone.row[left], come.row[right], counts[counts > 0])


def _in_order(gone: _Surplus, come: _Surplus) -> Pairs:
    """Lay the copies of each side's rows along one line, key by key, and cut at every end."""
    size = max(gone.group.max(initial=0), come.group.max(initial=0)) + 1
    totals = [np.bincount(side.group, side.copies, size).astype(np.int64) for side in (gone, come)]
    group_ends = np.cumsum(np.maximum(*totals))
    group_starts = group_ends - np.maximum(*totals)
    ends = [
        np.cumsum(side.copies) + (group_starts - (np.cumsum(total) - total))[side.group]
        for side, total in zip((gone, come), totals, strict=True)
    ]
    cuts = np.unique(np.concatenate([[0], *ends]))
    groups = group_ends.searchsorted(cuts[:-1], "right")
    rows = [
        np.where(
            cuts[:-1] < (group_starts + total)[groups],
            np.append(side.row, -1)[side_ends.searchsorted(cuts[:-1], "right")],
            -1,
        )
        for side, total, side_ends in zip((gone, come), totals, ends, strict=True)
    ]
    return Pairs(groups, rows[0], rows[1], np.diff(cuts))

"""Differences as columns."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.streaming.row_change import RowChange
from unsketch.tables.spill import Arrays
from unsketch.values import buffers
from unsketch.values.buffers import is_true
from unsketch.values.printing import common_type, from_python, python_values, widened

REMOVED, CHANGED, ADDED = -1, 0, 1
NAMES: dict[int, Any] = {REMOVED: "removed", CHANGED: "changed", ADDED: "added"}


@dataclass(frozen=True)
class ChangeBatch:
    """Some differences, in the order of their keys.

    Attributes
    ----------
    change, count
        REMOVED, CHANGED or ADDED, and how many equal rows differ in this way.
    has_old, has_new
        Whether that row is known. A sketch knows only keys.
    old, new
        An array for each column, key first, that is null where the row is not known.
    changed
        A mask for each column of the cells that changed.
    key_parts
        How many columns the key has: all, if rows are compared whole.
    sketched_key
        The key, where it does not follow from the rows.
    """

    change: np.ndarray
    count: np.ndarray
    has_old: np.ndarray
    has_new: np.ndarray
    old: Arrays
    new: Arrays
    changed: list[np.ndarray]
    key_parts: int
    sketched_key: Arrays | None = None

    def __len__(self) -> int:
        return len(self.change)

    @functools.cached_property
    def key(self) -> Arrays:
        """The key of the old row if there is one, in a type that holds the keys of both sides."""
        if self.sketched_key is not None:
            return self.sketched_key
        keys, added = [], np.flatnonzero(~self.has_old)
        for old, new in zip(self.old[: self.key_parts], self.new, strict=False):
            type_ = common_type([old.type, new.type])
            own = widened(old, type_)
            others = widened(buffers.take(new, added), type_)
            keys.append(buffers.replaced(own, added, others) if len(added) else own)
        return keys

    def known_only(self, old: bool, new: bool) -> "ChangeBatch":
        """Return the batch with only the keys of a side that is not known."""
        has_old, has_new = self.has_old & old, self.has_new & new
        return replace(self, has_old=has_old, has_new=has_new, sketched_key=self.key)

    def sliced(self, start: int, end: int) -> "ChangeBatch":
        def cut(parts: Any) -> Any:
            return parts and [part[start:end] for part in parts]

        marks = cut([self.change, self.count, self.has_old, self.has_new])
        columns = map(cut, (self.old, self.new, self.changed))
        return ChangeBatch(*marks, *columns, self.key_parts, cut(self.sketched_key))  # type: ignore[call-arg]

    def to_arrays(self) -> Arrays:
        none_changed = buffers.from_numpy(np.zeros(len(self), bool))
        masks = [buffers.from_numpy(mask) if mask.any() else none_changed for mask in self.changed]
        return [*map(buffers.from_numpy, (self.change, self.count)), *self.old, *self.new, *masks]

    @classmethod
    def from_arrays(cls, arrays: Arrays, key_parts: int) -> "ChangeBatch":
        change, count = buffers.numbers(arrays[0], np.int8), buffers.integers(arrays[1])
        width = (len(arrays) - 2) // 3
        old, new, masks = (arrays[2 + part * width :][:width] for part in range(3))
        changed = list(map(is_true, masks))
        return cls(change, count, change != ADDED, change != REMOVED, old, new, changed, key_parts)

    def row_changes(self, columns: Sequence[str]) -> Iterator[RowChange]:
        old, new = (zip(*map(python_values, side), strict=True) for side in (self.old, self.new))
        cells: list[list[int]] = [[] for _ in range(len(self))]
        for place, mask in enumerate(self.changed):
            for row in np.flatnonzero(mask).tolist():
                cells[row].append(place)
        rows = zip(self.change.tolist(), self.count.tolist(), old, new, cells, strict=True)
        known = zip(self.has_old.tolist(), self.has_new.tolist(), strict=True)
        for (change, count, before, after, places), (has_old, has_new) in zip(
            rows, known, strict=True
        ):
            key = (after if change == ADDED else before)[: self.key_parts]
            yield RowChange(
                key[0] if len(key) == 1 else key,
                NAMES[change],
                count,
                dict(zip(columns, before, strict=True)) if has_old else None,
                dict(zip(columns, after, strict=True)) if has_new else None,
                {columns[place]: (before[place], after[place]) for place in places},
            )

    @classmethod
    def from_row_changes(
        cls, changes: Sequence[RowChange], columns: Sequence[str], key_parts: int
    ) -> "ChangeBatch":
        """Put what a sketch gave into columns. An unnamed key shows its mark in the first."""
        codes = {name: code for code, name in NAMES.items()}
        keys = [
            (*(c.key if type(c.key) is tuple else [c.key]), *[None] * key_parts) for c in changes
        ]
        sides = [one.before for one in changes], [one.after for one in changes]
        old, new = (
            [from_python([row and row[name] for row in rows]) for name in columns] for rows in sides
        )
        has_old, has_new = (np.array([row is not None for row in rows], bool) for rows in sides)
        return cls(
            np.array([codes[one.change] for one in changes], np.int8),
            np.array([one.count for one in changes], np.int64),
            has_old,
            has_new,
            old,
            new,
            [np.array([name in one.cells for one in changes], bool) for name in columns],
            key_parts,
            [from_python([key[part] for key in keys]) for part in range(key_parts)],
        )


def change_names(change: np.ndarray) -> pa.Array:
    return buffers.take(buffers.from_strings(list(NAMES.values())), change - REMOVED)

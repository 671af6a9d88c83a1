"""The differences as edits of one row each."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.compare.repair.cells import ColumnWriter
from unsketch.compare.repair.fitting import misfits
from unsketch.compare.result.changes import ADDED, CHANGED, REMOVED, ChangeBatch
from unsketch.compare.result.row_changes import Differences
from unsketch.tables.spill import Arrays
from unsketch.values import buffers

Values = dict[int, Any]  # By the place of their column among those compared.

_ROWS_AT_A_TIME = 4096
_KEYS_A_QUERY = 500


@dataclasses.dataclass(eq=False, slots=True)
class Edit:
    """Set ``new`` in the row that has ``old``. An INSERT has no old values, and a DELETE no new.

    The ``respelled`` columns change only in what the server's collation ignores.
    """

    old: Values | None
    new: Values | None
    respelled: Sequence[int] = ()

    @property
    def verb(self) -> str:
        return "INSERT" if self.old is None else "DELETE" if self.new is None else "UPDATE"

    @property
    def final(self) -> Values | None:
        """The values that the row is left with."""
        return None if self.new is None else (self.old or {}) | self.new


class Edits:
    """DELETE, then UPDATE, then INSERT: as a rule a row gives up a value before another takes it.

    Once they are read, ``misfits`` has for each column the count and the first of the values that
    it would not store whole.
    """

    def __init__(self, result: Differences, writers: list[ColumnWriter], key_parts: int) -> None:
        self._result, self._writers, self._key_parts = result, writers, key_parts
        self._table = writers[0].target.table
        self.misfits: dict[int, tuple[int, Any]] = {}
        self._paired: dict[int, set[int]] = {REMOVED: set(), CHANGED: set(), ADDED: set()}

    def batches(self) -> Iterator[list[Edit]]:
        pairs = [(places, self._pairs(places)) for places in self._identities()]
        for change in REMOVED, CHANGED, ADDED:
            for batch, rows, _ in self._rows(change, _ROWS_AT_A_TIME):
                old = None if change == ADDED else _taken(batch.old, rows)
                new = None if change == REMOVED else _taken(batch.new, rows)
                changed = [mask[rows] for mask in batch.changed] if change == CHANGED else None
                yield self._edits(old, new, changed)
            for places, found in pairs if change == CHANGED else ():
                if found:
                    yield from self._merged(found, places)

    def _rows(self, change: int, most: int) -> Iterator[tuple[ChangeBatch, np.ndarray, list[int]]]:
        """Yield rows of one kind that are not paired, and their numbers in the whole result."""
        first, paired = 0, self._paired[change]
        for batch in self._result.batches():
            rows = np.flatnonzero(batch.change == change)
            rows = rows[[first + row not in paired for row in rows.tolist()]] if paired else rows
            for start in range(0, len(rows), most):
                some = rows[start : start + most]
                yield batch, some, (first + some).tolist()
            first += len(batch)

    def _edits(
        self,
        old: Arrays | None,
        new: Arrays | None,
        changed: list[np.ndarray] | None,
        identity: Sequence[int] = (),
    ) -> list[Edit]:
        count = len((old or new or [])[0])
        olds: list[Any] = [None] * count
        news: list[Any] = [None if new is None else {} for _ in range(count)]
        if old is not None:
            columns = (w.old_values(cells) for w, cells in zip(self._writers, old, strict=True))
            olds = [dict(enumerate(row)) for row in zip(*columns, strict=True)]
        for place, cells in enumerate(new or ()):
            rows = np.arange(count) if changed is None else np.flatnonzero(changed[place])
            writer, cells = self._writers[place], buffers.take(cells, rows)
            values = writer.new_values(cells)
            if unfit := misfits(writer, cells, values):
                seen, first = self.misfits.get(place, (0, unfit[0]))
                self.misfits[place] = seen + len(unfit), first
            for row, value in zip(rows.tolist(), values, strict=True):
                news[row][place] = value
        return [
            Edit(before, after, [place for place in identity if place in after])
            for before, after in zip(olds, news, strict=True)
        ]

    def _identities(self) -> Iterator[list[int]]:
        """Yield the columns by which the server may take a removed row and an added one for one.

        To delete and insert it would lose the cells not compared, and the rows that refer to it.
        """
        key = list(range(self._key_parts))
        if any(self._writers[place].is_lenient for place in key):
            yield key
        places = {writer.column.name: place for place, writer in enumerate(self._writers)}
        primary = [places.get(name, -1) for name in self._table.primary_key]
        if primary and -1 not in primary and not set(primary) >= set(key):
            yield primary

    def _pairs(self, places: list[int]) -> list[tuple[int, int]]:
        """Return the numbers of removed and added rows that the server finds equal in these."""
        key, removed = range(self._key_parts), dict[tuple[str, ...], int]()
        for batch, rows, numbers in self._rows(REMOVED, _ROWS_AT_A_TIME):
            keys = self._old_keys([buffers.take(batch.old[place], rows) for place in key])
            removed.update(zip(keys, numbers, strict=True))
        pairs = []
        for batch, rows, numbers in self._rows(ADDED, _KEYS_A_QUERY):
            if not removed:
                break
            for old_key, row in self._holders(places, batch, rows):
                if old_key in removed and numbers[row] not in self._paired[ADDED]:
                    pairs.append((removed.pop(old_key), numbers[row]))
                    self._paired[REMOVED].add(pairs[-1][0])
                    self._paired[ADDED].add(pairs[-1][1])
        return pairs

    def _old_keys(self, arrays: Sequence[pa.Array]) -> Iterator[tuple[str, ...]]:
        pairs = zip(self._writers, arrays, strict=False)
        return zip(*(map(w.constant, w.old_values(cells)) for w, cells in pairs), strict=True)

    def _holders(
        self, places: list[int], batch: ChangeBatch, rows: np.ndarray
    ) -> Iterator[tuple[tuple[str, ...], int]]:
        """Yield the key of each row of BEFORE that equals one of these added rows, and which."""
        tests, wanted = [], []
        for place in places:
            writer = self._writers[place]
            values = writer.new_values(buffers.take(batch.new[place], rows))
            constants = list(map(writer.constant, values))
            wanted.append(f"{writer.column.sql} IN ({', '.join(dict.fromkeys(constants))})")
            tests.append([f"{writer.column.sql} = {constant}" for constant in constants])
        each = enumerate(zip(*tests, strict=True))
        which = " ".join(f"WHEN {' AND '.join(parts)} THEN {row}" for row, parts in each)
        names = [writer.column.name for writer in self._writers[: self._key_parts]]
        extra = [(f"CASE {which} END", pa.int64())]
        for record in self._table.select(names, " AND ".join(wanted), extra=extra):
            *keys, found = record.columns
            keys = [w.rule.prepared(one, 0) for w, one in zip(self._writers, keys, strict=False)]
            for old_key, row in zip(self._old_keys(keys), found.to_pylist(), strict=True):
                if row is not None:
                    yield old_key, row

    def _merged(self, pairs: list[tuple[int, int]], identity: list[int]) -> Iterator[list[Edit]]:
        """Yield one UPDATE for each pair of a removed row and an added one."""
        olds, news = (self._gathered(np.array(pairs)[:, side], side) for side in (0, 1))
        for start in range(0, len(pairs), _ROWS_AT_A_TIME):
            old, new = ([one.slice(start, _ROWS_AT_A_TIME) for one in s] for s in (olds, news))
            changed = []
            for writer, *cells in zip(self._writers, old, new, strict=True):
                mask = writer.rule.differs(*cells)
                if writer.rule.tolerance:
                    mask &= ~writer.rule.tolerance.allows(*cells)
                changed.append(mask)
            yield self._edits(old, new, changed, identity)

    def _gathered(self, numbers: np.ndarray, side: int) -> Arrays:
        ordered, first, parts = np.sort(numbers), 0, []
        for batch in self._result.batches():
            rows = ordered[slice(*ordered.searchsorted([first, first + len(batch)]))] - first
            parts.append(_taken(batch.new if side else batch.old, rows))
            first += len(batch)
        whole = [pa.concat_arrays(column) for column in zip(*parts, strict=True)]
        return _taken(whole, ordered.searchsorted(numbers))


def _taken(arrays: Arrays, rows: np.ndarray) -> Arrays:
    return [buffers.take(array, rows) for array in arrays]

"""A side whose hashes are on this machine: a table that is read here, or a saved baseline."""

import abc
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from unsketch.engines.sketching import locator
from unsketch.engines.sketching.row_sketch import ExactSums, RowSketch
from unsketch.engines.sketching.scheme import PRIME, Items, KeyGroups, Scheme, Within
from unsketch.engines.sketching.supplier import Supplier
from unsketch.tables.spill import Arrays, Spill
from unsketch.values import buffers
from unsketch.values.encoding.fields import Written

_HELD_BYTES = 64 << 20
_FEW_ROWS = 200_000  # hashlib is through so many before Numba has loaded.


class HashedSupplier(Supplier):
    """Answers from passes over batches. A subclass says what they are, and how they are written.

    A batch is a list of arrays: a table's columns, or a baseline's key columns and saved hashes.
    """

    def __init__(self, name: str, scheme: Scheme) -> None:
        super().__init__(name, scheme)
        self._sums: tuple[KeyGroups, np.ndarray, np.ndarray] | None = None
        self._kept: tuple[Within, Spill] | None = None
        self._rows_read = 0

    @abc.abstractmethod
    def batches(self) -> Iterator[Arrays]:
        """Yield every row. Each pass gives the same rows."""

    @abc.abstractmethod
    def written(self, batch: Arrays, columns: range) -> list[Written]:
        """Return these columns in the scheme's forms."""

    def hashes(self, batch: Arrays, key: list[Written]) -> np.ndarray:
        """Return the hash of each row. A side that has saved them returns those."""
        others = self.written(batch, range(len(key), len(self.scheme.forms)))
        return self.scheme.hashes([*key, *others], self.is_large)

    @property
    def is_large(self) -> bool:
        return self._rows_read > _FEW_ROWS

    def holds(self, items: Items) -> bool:
        return items is not None

    def sketch(self, items: Items, moduli: Sequence[int]) -> RowSketch:
        if isinstance(items, KeyGroups):
            return RowSketch.of_items(moduli, 2, [self._group_sums(items)])
        words = self.scheme.words
        batches = ((rows.hashes, rows.words[:, :words]) for rows in self._rows(items))
        return RowSketch.of_items(moduli, words, batches)

    def listed(self, within: Within | None, mask: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        return ((rows.hashes & mask, rows.words) for rows in self._rows(within))

    def fetch(
        self, wanted: np.ndarray | Within, use_index: bool
    ) -> Iterator[tuple[list[pa.Array], np.ndarray]]:
        if isinstance(wanted, Within):
            return ((rows.batch, rows.hashes) for rows in self._rows(wanted))
        is_wanted = locator.membership(wanted)
        narrowed = self._kept[0] if self._kept and use_index else None
        self.used_index |= narrowed is not None
        found = (rows.only(is_wanted(rows.words)) for rows in self._rows(narrowed))
        return ((rows.batch, rows.hashes) for rows in found if len(rows.batch[0]))

    def keyed_hashes(self) -> Iterator[tuple[list[pa.Array], np.ndarray]]:
        """Yield each batch with its rows' hashes."""
        return ((rows.batch, rows.hashes) for rows in self._rows(None))

    def _rows(self, within: Within | None) -> Iterator["_HashedBatch"]:
        """The rows of some groups are kept, since they are asked for more than once."""
        if within is None:
            for batch in self.batches():
                self._rows_read += len(batch[0])
                yield _HashedBatch(self, batch)
            return
        if self._kept is None or self._kept[0] is not within:
            is_chosen = np.zeros(within.groups.count, bool)
            is_chosen[within.numbers] = True
            chosen = (rows.only(is_chosen[rows.groups(within.groups)]) for rows in self._rows(None))
            self._kept = within, Spill(_HELD_BYTES, (rows.batch for rows in chosen))
        yield from (_HashedBatch(self, batch) for batch in self._kept[1])

    def _group_sums(self, groups: KeyGroups) -> tuple[np.ndarray, np.ndarray]:
        if self._sums is None or self._sums[0] != groups:
            totals, counts = ExactSums(groups.count), np.zeros(groups.count, np.int64)
            for rows in self._rows(None):
                numbers = rows.groups(groups)
                totals.add(numbers, rows.hashes)
                np.add.at(counts, numbers, 1)
            hashes = np.array([total % PRIME for total in totals.values()], np.int64)
            filled = np.flatnonzero(counts)
            self._sums = groups, hashes[filled], np.stack([filled, counts[filled]], axis=1)
        return self._sums[1:]


class _HashedBatch:
    """One batch, of which only what is asked for is computed."""

    def __init__(self, side: HashedSupplier, batch: Arrays) -> None:
        self.batch, self._side, self._scheme = batch, side, side.scheme

    def only(self, mask: np.ndarray) -> "_HashedBatch":
        rows = buffers.indices(np.flatnonzero(mask))
        return _HashedBatch(self._side, [array.take(rows) for array in self.batch])

    @cached_property
    def _key(self) -> list[Written]:
        return self._side.written(self.batch, range(self._scheme.key_parts))

    @cached_property
    def hashes(self) -> np.ndarray:
        return self._side.hashes(self.batch, self._key)

    @cached_property
    def _key_hashes(self) -> np.ndarray:
        return self._scheme.hashes(self._key, self._side.is_large) if self._key else self.hashes

    @cached_property
    def words(self) -> np.ndarray:
        if self._scheme.widths is None:
            return self._key_hashes[:, None]
        return locator.words_of(self._key, self._scheme)

    def groups(self, groups: KeyGroups) -> np.ndarray:
        numbers = locator.whole_numbers(self._key[0]) if groups.by_blocks else self._key_hashes
        return groups.of(numbers)

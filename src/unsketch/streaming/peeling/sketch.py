"""What the sketches that are read by peeling have in common."""

import math
from typing import Any, Self

import numpy as np

from unsketch.errors import CapacityError
from unsketch.keys.amounts import Amounts
from unsketch.keys.batch import Keys
from unsketch.keys.limits import check_sketch_size
from unsketch.runtime.checks import whole_number
from unsketch.streaming import sizing
from unsketch.streaming.container import Entry
from unsketch.streaming.peeling.cells import Peeled, PeelingCells
from unsketch.streaming.peeling.load import most_keys
from unsketch.streaming.peeling.reading import read_keys
from unsketch.streaming.peeling.spelling import spell
from unsketch.streaming.recovery import Recovery
from unsketch.streaming.sketch import LinearSketch
from unsketch.values.decimals import MOST_PLACES

KEY_BYTES = 32
MOST_DECIMALS = MOST_PLACES
_MOST_KEY_BYTES = 2**16
_LEAST_GROWTH = 1.25  # A table that failed by bad luck must change its width, and so its hashes.


class PeelingSketch(LinearSketch):
    """A sketch whose state is `PeelingCells`."""

    _decimals: int
    _lead_words = 0  # Payload words that stand before the spelling.

    def __init__(self, width: int, levels: int, key_bytes: int, decimals: int, seed: int) -> None:
        super().__init__(seed)
        self._key_bytes = whole_number("key_bytes", key_bytes, low=0, high=_MOST_KEY_BYTES)
        self._decimals = whole_number("decimals", decimals, low=0, high=MOST_DECIMALS)
        self._widest = self._lead_words + sizing.spelling_words(self._key_bytes)
        self._levels = levels
        self._allocate(width)

    @property
    def key_bytes(self) -> int:
        """The longest key, in bytes of text, that comes back from the sketch alone."""
        return self._key_bytes

    @property
    def nbytes(self) -> int:
        """The memory its counters take. It grows with the longest key, up to ``key_bytes``."""
        with self._settled():
            return self._cells.nbytes

    def _allocate(self, row_length: int) -> None:
        nbytes = sizing.peeling_bytes(row_length * self._levels, self._widest)
        check_sketch_size(nbytes, "ask for fewer keys or key_bytes")
        self._cells = PeelingCells(row_length, self._levels, self._seed)
        super()._allocate(row_length)

    def _absorb(self, keys: Keys, weights: np.ndarray) -> None:
        self._cells.add(keys.words, keys.kinds, weights, spell(keys, self._key_bytes))

    def _merge(self, other: Self, sign: int) -> None:
        self._cells.merge(other._cells, sign)

    def _headroom(self) -> int:
        return self._cells.headroom

    def _same(self, other: Self) -> bool:
        return self._cells.same(other._cells)

    def _store(self, entry: Entry) -> None:
        self._cells.store(entry)

    def _restore(self, entry: Entry) -> None:
        self._resize(entry.length("counts") // (self._levels * sizing.PEELING_ROWS))
        self._cells.restore(entry, self._widest)

    def _everything(self, capacity: int, keys_each: int = 1) -> Peeled:
        """Every key of a table of one level. A unit of ``capacity`` stands for ``keys_each``."""
        found, whole = self._cells.peeled()
        if not whole:
            needed = max(most_keys(self._cells) / keys_each, _LEAST_GROWTH * capacity)
            raise CapacityError(capacity, math.ceil(needed))
        return found

    def _read_keys(self, words: np.ndarray, found: Peeled) -> list[Any]:
        spellings = found.payload[:, self._lead_words :]
        return read_keys(
            words, found.kinds, spellings, self._key_bytes, self._key_types, self._seed
        )

    def _recovery(self, found: Peeled, threshold: float | None) -> Recovery:
        by_id = np.argsort(found.words)  # Two sorts give `largest_first` in a third of its time.
        found = found.take(by_id[np.argsort(-np.abs(found.totals[by_id]), kind="stable")])
        keys, values = (
            self._read_keys(found.words, found),
            Amounts(found.totals, self._decimals).numbers(),
        )
        return Recovery(keys, values, np.zeros(len(keys)), threshold, self._seed, self.key_columns)

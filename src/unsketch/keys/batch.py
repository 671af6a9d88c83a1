"""A batch of keys with their ids."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.errors import InputError
from unsketch.kernels.arrays import frozen
from unsketch.kernels.stand_ins import with_stand_in
from unsketch.keys.canonical import identify_written
from unsketch.keys.columns import Integers, Text, convert
from unsketch.keys.hashing import HASHED, KINDS, chain, salts
from unsketch.keys.limits import KEY_BYTES
from unsketch.keys.small_text import identify_small_text, is_small
from unsketch.keys.text import (
    LONGEST_NORMALIZED,
    identify_text,
    identify_values,
    normalize_text,
)
from unsketch.keys.values import KeyValues
from unsketch.values.buffers import from_numpy

_identify_text = with_stand_in(identify_text, identify_small_text, is_small)


class Keys:
    """Keys made of one value from each of ``sources``: equally long, non-empty columns.

    Key i has the id ``(words[i], kinds[i])``. With ``cells``, values count by the looser rules
    for compared cells, and may be of any length.
    """

    _verbatim: frozenset[int] = frozenset()  # The columns known to be their own canonical text.

    def __init__(self, sources: Sequence[Any], seed: int, *, cells: bool = False) -> None:
        self.sources, self.seed = sources, seed
        self.columns = [convert(source, cells=cells) for source in sources]
        if len(self.columns) == 1:
            words, kinds = self._identify(0, cells)
        else:
            secret = salts(seed, "parts", KINDS + 1)
            words = np.full(len(sources[0]), secret[KINDS])
            for place in range(len(self.columns)):
                chain(words, *self._identify(place, cells), secret)
            kinds = np.full(len(words), HASHED, np.uint8)
        self.words, self.kinds = frozen(words), frozen(kinds)

    def _identify(self, place: int, any_length: bool) -> tuple[np.ndarray, np.ndarray]:
        words, kinds, marked = _identify(self.columns[place], self.seed, any_length)
        if not marked:
            self._verbatim |= {place}
        return words, kinds

    def __len__(self) -> int:
        return len(self.words)

    def values(self, rows: np.ndarray) -> list[Any]:
        """Return the keys in ``rows`` as they went in; a key of several parts is a tuple."""
        return KeyValues(self.sources, self.columns).at(rows)

    def canonical_text(self, place: int) -> tuple[np.ndarray, np.ndarray]:
        """As the function `canonical_text` of one column, but offsets may start anywhere."""
        column = self.columns[place]
        if isinstance(column, Text) and place in self._verbatim:
            return column.offsets, column.data
        return canonical_text(column)


def canonical_text(column: Integers | Text) -> tuple[np.ndarray, np.ndarray]:
    """Return offsets and bytes of the one text that all forms of each value share."""
    if isinstance(column, Integers):
        return canonical_text(convert(from_numpy(column.values).cast(pa.string())))
    first, last = column.offsets[[0, -1]].tolist()
    if column.is_canonical or not _hashed(column, 0)[3]:
        return frozen(np.subtract(column.offsets, first, dtype=np.int64)), column.data[first:last]
    offsets, scratch, size = np.empty(len(column.offsets), np.int64), _scratch(), last - first
    while True:  # A canonical text such as that of 1e+20 can be longer; then the size is known.
        data = np.empty(size, np.uint8)
        normalize_text(column.offsets, column.data, column.loose, scratch, offsets, data)
        if offsets[-1] <= size:
            return frozen(offsets), frozen(data[: offsets[-1]])
        size = offsets[-1]


def _scratch() -> np.ndarray:
    return np.zeros(LONGEST_NORMALIZED, np.uint8)


def _identify(
    column: Integers | Text, seed: int, any_length: bool
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The words and kinds of a column, and whether some of its text may not be canonical."""
    if isinstance(column, Integers):
        words = column.values.view(np.uint64)
        if column.values.dtype == np.uint64:
            return words, frozen((words >= 2**63).view(np.uint8)), False
        return words, frozen(np.zeros(len(words), np.uint8)), False
    if column.is_canonical:
        count = len(column.offsets) - 1
        words, kinds = np.empty(count, np.uint64), np.empty(count, np.uint8)
        identify_written(column.offsets, column.data, salts(seed, "text", 4), words, kinds)
        return frozen(words), frozen(kinds), False
    words, kinds, longest, marked = _hashed(column, seed)
    if longest > KEY_BYTES and not any_length:
        raise InputError(
            f"a key of {longest:,} bytes is past the limit of {KEY_BYTES:,}; "
            "use a digest of it as the key"
        )
    if marked:
        secret = salts(seed, "text", 4)
        identify_values(column.offsets, column.data, column.loose, secret, words, kinds, _scratch())
    return frozen(words), frozen(kinds), marked


def _hashed(column: Text, seed: int) -> tuple[np.ndarray, np.ndarray, int, bool]:
    count, secret = len(column.offsets) - 1, salts(seed, "text", 4)
    words, kinds = np.empty(count, np.uint64), np.full(count, HASHED, np.uint8)
    found = _identify_text(column.offsets, column.data, column.loose, secret, words, kinds)
    return words, kinds, *found

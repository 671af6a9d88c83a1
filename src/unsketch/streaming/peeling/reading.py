"""Keys from their ids and spellings."""

import contextlib
import itertools
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.kernels.arrays import frozen
from unsketch.kernels.jit import kernel
from unsketch.kernels.stand_ins import uncompiled, with_stand_in
from unsketch.keys.batch import Keys
from unsketch.keys.hashing import HASHED, SIGNED, UNSIGNED
from unsketch.keys.types import KeyTypes
from unsketch.streaming.peeling.spelling import LONGEST_HEADER, MORE
from unsketch.streaming.recovery import UnnamedKey

_FEW_BYTES = 50_000  # Python splits these in a twentieth of a second.
_UUID_BYTES = 36  # The words for the default `key_bytes` have room for one, so it is read as well.


def read_keys(
    words: np.ndarray,
    kinds: np.ndarray,
    spellings: np.ndarray,
    key_bytes: int,
    types: KeyTypes,
    seed: int,
) -> list[Any]:
    """The keys with these ids. A spelling is believed only if it hashes to its id."""
    keys = words.view(np.int64).astype(object)
    keys[kinds == UNSIGNED] = words[kinds == UNSIGNED]
    hashed = kinds == HASHED
    if type(types.integer(0, SIGNED)) is not int:
        keys[~hashed] = _objects(_typed([b"%d" % key for key in keys[~hashed]], types, 1, 0))
    if hashed.any():
        keys[hashed] = _spelled(words[hashed], _Parts(spellings[hashed]), key_bytes, types, seed)
    return keys.tolist()


class _Parts:
    """The parts of spellings, in one run: the i-th spelling has those from ``firsts[i]`` on."""

    def __init__(self, spellings: np.ndarray) -> None:
        data = frozen(spellings).view(np.uint8)
        self.firsts = np.zeros(len(data) + 1, np.int64)
        self._offsets = np.zeros(np.count_nonzero(data) + 1, np.int64)  # No header starts with 0.
        self._data = np.empty(data.size, np.uint8)
        _split_any(data, self.firsts, self._offsets, self._data)
        self.sizes = np.diff(self._offsets[self.firsts])

    def column(self, rows: np.ndarray, place: int) -> pa.Array:
        starts, ends = (self._offsets[self.firsts[rows] + place + step] for step in (0, 1))
        offsets = np.append(0, np.cumsum(ends - starts))
        data = self._data[np.repeat(starts - offsets[:-1], ends - starts) + np.arange(offsets[-1])]
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
        return pa.Array.from_buffers(pa.large_binary(), len(rows), buffers)

    def joined(self, row: int) -> bytes:
        ends = self._offsets[self.firsts[row] : self.firsts[row + 1] + 1].tolist()
        return b",".join(self._data.data[a:b] for a, b in itertools.pairwise(ends))


@kernel
def _split(spellings: np.ndarray, firsts: np.ndarray, offsets: np.ndarray, out: np.ndarray) -> None:
    """Any bytes are safe: a part ends where its spelling does, whatever its header says."""
    part, size = 0, spellings.shape[1]
    for row in range(len(spellings)):
        at = 0
        while at < size and spellings[row, at]:
            header = 0
            for place in range(min(LONGEST_HEADER, size - at)):
                byte = spellings[row, at]
                header, at = header + (int(byte % MORE) << 7 * place), at + 1
                if byte < MORE:
                    break
            length = max(0, min(header - 1, size - at))
            for place in range(length):
                out[offsets[part] + place] = spellings[row, at + place]
            offsets[part + 1] = offsets[part] + length
            part, at = part + 1, at + length
        firsts[row + 1] = part


_split_any = with_stand_in(_split, uncompiled(_split), lambda data, *_: data.size <= _FEW_BYTES)


def _spelled(
    words: np.ndarray, parts: _Parts, key_bytes: int, types: KeyTypes, seed: int
) -> np.ndarray:
    keys, named = np.empty(len(words), object), np.zeros(len(words), bool)
    counts = np.diff(parts.firsts)
    counts *= (parts.sizes <= key_bytes) | ((counts == 1) & (parts.sizes == _UUID_BYTES))
    for count in set(counts.tolist()) - {0}:
        rows = np.flatnonzero(counts == count)
        columns = [parts.column(rows, place) for place in range(count)]
        named[rows] = right = Keys(columns, seed).words == words[rows]
        texts = (list(itertools.compress(column.to_pylist(), right)) for column in columns)
        typed = [_typed(column, types, count, place) for place, column in enumerate(texts)]
        keys[rows[right]] = _objects(typed[0] if count == 1 else list(zip(*typed, strict=True)))
    for row in np.flatnonzero(~named).tolist():
        prefix = parts.joined(row)[:key_bytes].decode(errors="ignore")
        keys[row] = UnnamedKey(int(words[row]), prefix)
    return keys


def _typed(texts: list[bytes], types: KeyTypes, parts: int, place: int) -> list[Any]:
    """One part of many keys, as `KeyTypes.key` gives it. Text and integers take a short cut."""
    seen = {name for *where, name in types.seen if where == [parts, place]} - {"null"}
    if seen in ({"str"}, {"int"}):
        read = bytes.decode if "str" in seen else int
        with contextlib.suppress(ValueError):
            return [read(text) if text else None for text in texts]
    return [types.part(parts, place, text) for text in texts]


def _objects(values: list[Any]) -> np.ndarray:
    return np.fromiter(values, object, len(values))

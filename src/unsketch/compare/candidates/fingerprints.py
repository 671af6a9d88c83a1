"""Two 64-bit hashes of each row: one of its key, and one of its other cells.

A row's hash is the sum over its cells of a mix of the cell's value and its column's salt, and a
null adds nothing. The hashes are never stored, so a cell is hashed in its own type.
"""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.compare.plan.matching import Matching
from unsketch.compare.rules.text import mixed_cells
from unsketch.kernels.arrays import frozen
from unsketch.kernels.jit import borrowing_kernel
from unsketch.keys.hashing import hash_text, mix, u64
from unsketch.tables.spill import Arrays
from unsketch.values import buffers
from unsketch.values.buffers import is_true, present, storage
from unsketch.values.kinds import kind_of
from unsketch.values.nesting import fields_of, items_of

_ALL_PRESENT = frozen(np.zeros(0, bool))


class Fingerprints:
    """Hashes prepared rows of either side. Rows that the rules call different get different hashes.

    Cells are hashed in canonical form, unless ``canonical`` is false for their column. Then they
    are hashed as they are, which is quicker, and equal rows may get different hashes.
    """

    def __init__(
        self, matching: Matching, seed: int, canonical: Sequence[bool] | None = None
    ) -> None:
        self._matching, self._seed = matching, seed
        self._canonical = canonical or [True] * len(matching.columns)

    def of(self, arrays: Arrays, side: int) -> tuple[np.ndarray, np.ndarray]:
        """Without a key, both hashes are of the whole row."""
        keys, cells = np.zeros((2, len(arrays[0])), np.uint64)
        parts = len(self._matching.key)
        for place, (column, array) in enumerate(zip(self._matching.columns, arrays, strict=True)):
            forms = column.rule.canonical(array, side) if self._canonical[place] else (array,)
            for part, form in enumerate(forms):
                if form is not None and place >= parts:
                    add_hashes(cells, form, f"{self._seed}/{place}/{part}")
                if form is not None and (place < parts or not parts):
                    add_hashes(keys, form, f"{self._seed}/{place}/{part}/key")
        return keys, cells


def add_hashes(totals: np.ndarray, array: pa.Array, label: str) -> None:
    """Add each cell's hash to ``totals``. Other labels and other types give unrelated hashes."""
    if array.null_count == len(array):
        return
    label += f"/{array.type}"
    array = storage(array)
    kind = kind_of(array.type)
    if kind == "mixed":
        array = mixed_cells(array).values
    secret = np.frombuffer(hashlib.shake_128(label.encode()).digest(32), np.uint64)
    kept = frozen(present(array)) if array.null_count else _ALL_PRESENT
    if kind == "nested":
        _add_words(totals, frozen(_nested_hashes(array, label, secret)), 1, kept, secret)
    elif array.type in (pa.string(), pa.binary()):
        _add_texts(
            totals, frozen(buffers.offsets_of(array)), frozen(buffers.bytes_of(array)), kept, secret
        )
    elif kind == "bytes" and array.type.byte_width % 8:
        add_hashes(totals, array.cast(pa.binary()), label)
    else:
        words = _words(array)
        _add_words(totals, frozen(words), len(words) // len(array), kept, secret)


def _words(array: pa.Array) -> np.ndarray:
    if array.type == pa.bool_():
        return is_true(array).astype(np.uint64)
    if (width := array.type.byte_width) < 8:
        return buffers.numbers(array, f"u{width}").astype(np.uint64)
    return buffers.numbers(array, np.uint64, width // 8)


def _nested_hashes(array: pa.Array, label: str, secret: np.ndarray) -> np.ndarray:
    if pa.types.is_struct(array.type):
        hashes = np.zeros(len(array), np.uint64)
        for place, (_, cells) in enumerate(fields_of(array)):
            add_hashes(hashes, cells, f"{label}/{place}")
        return hashes
    items, counts = items_of(array)
    ends = np.cumsum(counts)
    with_places = np.zeros((2, len(items)), np.uint64)
    add_hashes(with_places[0], items, label)
    with_places[1] = np.arange(len(items)) - np.repeat(ends - counts, counts)
    sums = np.zeros(len(items) + 1, np.uint64)
    _add_words(sums[1:], frozen(with_places.T.ravel()), 2, _ALL_PRESENT, secret)
    np.cumsum(sums, out=sums)
    return sums[ends] - sums[ends - counts]


@borrowing_kernel
def _add_words(
    totals: np.ndarray, words: np.ndarray, each: int, kept: np.ndarray, secret: np.ndarray
) -> None:
    first, second = secret[0], secret[1]
    if each == 1 and not len(kept):
        for row in range(len(totals)):
            totals[row] += mix(mix(words[row] ^ first) + second)
        return
    for row in range(len(totals)):
        if not len(kept) or kept[row]:
            state: Any = first
            for place in range(row * each, (row + 1) * each):
                state = mix(words[u64(place)] ^ state)
            totals[row] += mix(state + second)


@borrowing_kernel
def _add_texts(
    totals: np.ndarray, offsets: np.ndarray, data: np.ndarray, kept: np.ndarray, secret: np.ndarray
) -> None:
    for row in range(len(totals)):
        if not len(kept) or kept[row]:
            start, end = np.int64(offsets[u64(row)]), np.int64(offsets[u64(row + 1)])
            totals[row] += hash_text(data, start, end, secret)  # type: ignore[arg-type]

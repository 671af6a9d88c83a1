"""Rows and sketches as the bytes of blocks, and back."""

import struct
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import zstandard

from unsketch.compare.baselines.layout import Saved, refusing
from unsketch.engines.sketching.row_sketch import RowSketch
from unsketch.tables.spill import Arrays, deserialized, serialized, size_of
from unsketch.values import buffers
from unsketch.values.buffers import from_numpy

# The more keys are sorted together, the smaller are the steps between them.
BLOCK_ROWS, BLOCK_BYTES = 1 << 20, 16 << 20
BATCH_ROWS = 1 << 17
_PART = struct.Struct("<BQ")  # How a column is kept, and in how many bytes.
_ARROW, _DIGITS = 0, 1  # Any other code is that of an integer type.
_INTEGERS = dict(enumerate(map(pa.type_for_alias, ["i8", "i4", "i2", "i1", "u4", "u2", "u1"]), 2))
_CODES = {type_: code for code, type_ in _INTEGERS.items()}
_SUM_BYTES = 16
_BEST_RATIO = 2**15  # Zstandard spends at least 4 bytes on a block of 128 KiB.


def packed_rows(batches: Iterable[Arrays], hashed: bool) -> Iterator[tuple[int, bytes]]:
    """Yield blocks with their counts of rows. If ``hashed``, a batch's last array is its hashes."""
    for arrays in _gathered(batches):
        cells = arrays[:-1] if hashed else arrays
        numbers = list(map(_whole_numbers, cells))
        leading = next((at for at, one in enumerate(numbers) if one is None), len(numbers))
        order = np.lexsort(numbers[:leading][::-1]) if leading else None  # type: ignore[arg-type]
        parts = []
        for array, whole in zip(cells, numbers, strict=True):
            if whole is None:
                array = array if order is None else buffers.take(array, order)
                code, data = _ARROW, _compressed(serialized([array]))
            else:
                steps = np.diff(whole if order is None else whole[order], prepend=0)
                code, data = _CODES.get(array.type, _DIGITS), _planes(steps << 1 ^ steps >> 63, 8)
            parts += [_PART.pack(code, len(data)), data]
        if hashed:
            hashes = buffers.integers(arrays[-1])
            parts.append((hashes if order is None else hashes[order]).astype("<i8").tobytes())
        yield len(arrays[0]), b"".join(parts)


def _gathered(batches: Iterable[Arrays]) -> Iterator[Arrays]:
    """Join the batches that have the same types into blocks."""
    held: list[Arrays] = []
    rows = size = 0
    for arrays in batches:
        is_full = rows + len(arrays[0]) > BLOCK_ROWS or size >= BLOCK_BYTES
        if held and (is_full or [a.type for a in arrays] != [a.type for a in held[0]]):
            yield list(map(pa.concat_arrays, zip(*held, strict=True)))
            held, rows, size = [], 0, 0
        if len(arrays[0]):
            held.append(arrays)
            rows, size = rows + len(arrays[0]), size + size_of(arrays)
    if held:
        yield list(map(pa.concat_arrays, zip(*held, strict=True)))


def _whole_numbers(array: pa.Array) -> np.ndarray | None:
    """Return integers, or text that is just their digits, as int64."""
    if array.null_count or not (array.type in _CODES or array.type == pa.string()):
        return None
    if array.type == pa.string() and not buffers.matches(array[:8], r"-?\d+").all():
        return None  # Arrow is slow to refuse a whole column.
    numbers = buffers.try_cast(array, pa.int64())
    if numbers is None or not pc.all(pc.equal(numbers.cast(array.type), array)).as_py():
        return None
    return buffers.integers(numbers)


def saved_rows(saved: Saved) -> Iterator[Arrays]:
    """Yield the kept columns and then, unless rows are kept whole, the hashes."""
    for rows, data in saved.read():
        with refusing(saved.file.name):
            arrays = _unpacked(data, rows, len(saved.record.kept), not saved.record.holds_rows)
        for start in range(0, rows, BATCH_ROWS):
            yield [array.slice(start, BATCH_ROWS) for array in arrays]


def saved_hashes(saved: Saved) -> Iterator[np.ndarray]:
    """Yield the hashes in the order of `saved_rows`, with no work on the keys."""
    for rows, data in saved.read():
        with refusing(saved.file.name):
            hashes = _hashes(data, rows)
        yield hashes


def _hashes(data: bytes, rows: int) -> np.ndarray:
    hashes = np.frombuffer(data, "<i8", rows, len(data) - 8 * rows).astype(np.int64)
    if hashes.min(initial=0) < 0:
        raise ValueError("a hash has more than 63 bits")
    return hashes


def _unpacked(data: bytes, rows: int, columns: int, hashed: bool) -> Arrays:
    arrays, at = [], 0
    for _ in range(columns):
        code, size = _PART.unpack_from(data, at)
        at += _PART.size + size
        part = _expanded(data[at - size : at])
        if code == _ARROW:
            (array,) = deserialized(part)
            array.validate(full=True)
        else:
            folded = _joined_planes(part, 8).view("<u8").ravel()
            steps = (folded >> np.uint64(1)).view(np.int64) ^ -(folded.view(np.int64) & 1)
            array = from_numpy(np.cumsum(steps))
            array = array.cast(pa.string() if code == _DIGITS else _INTEGERS[code])
        arrays.append(array)
    if at + 8 * rows * hashed != len(data) or any(len(array) != rows for array in arrays):
        raise ValueError("a block has other rows than it declares")
    return [*arrays, from_numpy(_hashes(data, rows))] if hashed else arrays


def packed_sketch(sketch: RowSketch) -> tuple[int, bytes]:
    """Return a sketch's count of rows, and its block."""
    sums = (one for totals in sketch.sums for one in totals)
    folded = ((one << 1 ^ -(one < 0)).to_bytes(_SUM_BYTES, "little") for one in sums)
    return sketch.total(0), _planes(np.frombuffer(b"".join(folded), np.uint8), _SUM_BYTES)


def saved_sketch(saved: Saved, moduli: Sequence[int], words: int) -> RowSketch:
    ((rows, data),) = saved.read()
    with refusing(saved.file.name):
        cells, planes = sum(moduli), _expanded(data)
        if len(planes) != _SUM_BYTES * cells * (3 + words):
            raise ValueError("its sketch is not of the size it declares")
        halves = _joined_planes(planes, _SUM_BYTES).view("<u8").tolist()
        sums = [(high << 63 | low >> 1) ^ -(low & 1) for low, high in halves]
        sketch = RowSketch(moduli, 0)
        sketch.sums = [sums[start : start + cells] for start in range(0, len(sums), cells)]
        if not sketch.is_whole() or sketch.total(0) != rows or min(sketch.sums[0]) < 0:
            raise ValueError("its sketch does not add up")
    return sketch


def _planes(numbers: np.ndarray, size: int) -> bytes:
    """Put the bytes of each position together: the high ones are mostly zero, and cost nothing."""
    planes = numbers.astype(numbers.dtype.newbyteorder("<")).view(np.uint8).reshape(-1, size).T
    writer = zstandard.ZstdCompressor().compressobj(planes.size)
    # Each plane ends a block of Zstandard's, so that it has a code of its own.
    parts = [
        writer.compress(plane.tobytes()) + writer.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK)
        for plane in planes
    ]
    return b"".join([*parts, writer.flush()])


def _joined_planes(data: bytes, size: int) -> np.ndarray:
    return np.ascontiguousarray(np.frombuffer(data, np.uint8).reshape(size, -1).T)


def _compressed(data: pa.Buffer) -> bytes:
    return zstandard.ZstdCompressor().compress(data)


def _expanded(frame: bytes) -> bytes:
    if not 0 <= zstandard.frame_content_size(frame) <= _BEST_RATIO * len(frame):
        raise ValueError("a block declares a larger size than it holds")
    return zstandard.ZstdDecompressor().decompress(frame)

"""Batches of rows kept in memory up to a budget, and past it in a temporary file."""

from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa

from unsketch.runtime.scratch import ScratchFile

Arrays = list[pa.Array]


class Spill:
    """A list of batches, whose types may vary. Those on disk may be ``compressed``."""

    def __init__(
        self, budget: int, batches: Iterable[Arrays] = (), *, compressed: bool = False
    ) -> None:
        self.nbytes, self.ends = 0, [0]  # The rows before each batch, and after the last.
        self.types: dict[tuple[pa.DataType, ...], None] = {}  # Each set of types that a batch has.
        self._budget, self._compressed, self._file = budget, compressed, ScratchFile()
        self._batches: list[Arrays | tuple[int, int] | None] = []
        self.extend(batches)

    def __reduce__(self) -> tuple[Any, ...]:
        return Spill, (self._budget, list(self))

    @property
    def rows(self) -> int:
        return self.ends[-1]

    def __len__(self) -> int:
        return len(self._batches)

    def __iter__(self) -> Iterator[Arrays]:
        return map(self.get, range(len(self)))

    def extend(self, batches: Iterable[Arrays]) -> None:
        for arrays in batches:
            self.append(arrays)

    def append(self, arrays: Arrays) -> None:
        if not len(arrays[0]):
            return
        self.ends.append(self.rows + len(arrays[0]))
        self.nbytes += size_of(arrays)
        self.types[tuple(array.type for array in arrays)] = None
        self._batches.append(arrays if self.nbytes <= self._budget else self._written(arrays))

    def get(self, index: int) -> Arrays:
        held = self._batches[index]
        if not isinstance(held, tuple):
            assert held is not None
            return held
        data = pa.allocate_buffer(held[1])
        self._file.read_into(data, held[0])
        return deserialized(data)

    def pop(self, index: int) -> Arrays:
        """Return a batch and let go of it. The others keep their places."""
        arrays, self._batches[index] = self.get(index), None
        return arrays

    def drain(self) -> Iterator[Arrays]:
        return map(self.pop, range(len(self)))

    def _written(self, arrays: Arrays) -> tuple[int, int]:
        data = serialized(arrays, self._compressed)
        return self._file.append(data), data.size


def serialized(arrays: Arrays, compressed: bool = False) -> pa.Buffer:
    batch = pa.RecordBatch.from_arrays(arrays, names=[""] * len(arrays))
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="lz4" if compressed else None)
    with pa.ipc.new_stream(sink, batch.schema, options=options) as stream:
        stream.write_batch(batch)
    return sink.getvalue()


def deserialized(data: Any) -> Arrays:
    return list(pa.ipc.open_stream(data).read_next_batch().columns)


def size_of(arrays: Arrays) -> int:
    """Return the bytes that the arrays take, counting one that is listed twice once."""
    return sum(array.nbytes for array in {id(array): array for array in arrays}.values())

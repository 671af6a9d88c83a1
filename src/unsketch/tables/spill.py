"""Batches of rows kept in memory up to a budget, and past it in a temporary file."""

import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from typing import IO, Any

import pyarrow as pa

from unsketch.errors import InputError

Arrays = list[pa.Array]


class ScratchFile:
    """A file with no name, made at the first write and gone with this object or the process."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._lock, self._size = threading.Lock(), 0

    def write(self, data: Any) -> int:
        """Append a buffer, and return where it starts."""
        with self._lock:
            start = self._size
            try:
                if self._file is None:
                    self._file = tempfile.TemporaryFile()  # noqa: SIM115
                    weakref.finalize(self, self._file.close)
                self._file.seek(start)
                self._size += self._file.write(data)
                self._file.flush()
            except OSError as error:
                raise InputError(
                    f"cannot write a temporary file in {tempfile.gettempdir()}: {error.strerror}; "
                    "set TMPDIR to a folder with more room"
                ) from None
            return start

    def read_into(self, buffer: Any, start: int) -> None:
        with self._lock:
            assert self._file is not None
            self._file.seek(start)
            self._file.readinto(buffer)  # type: ignore[attr-defined]


class Spill:
    """A list of batches, whose types may vary."""

    def __init__(self, budget: int, batches: Iterable[Arrays] = ()) -> None:
        self.nbytes, self.ends = 0, [0]  # The rows before each batch, and after the last.
        self.types: dict[tuple[pa.DataType, ...], None] = {}  # Each set of types that a batch has.
        self._budget, self._file = budget, ScratchFile()
        self._batches: list[Arrays | tuple[int, int] | None] = []
        for arrays in batches:
            self.append(arrays)

    def __reduce__(self) -> tuple[Any, ...]:
        return Spill, (self._budget, list(self))

    @property
    def rows(self) -> int:
        return self.ends[-1]

    def __len__(self) -> int:
        return len(self._batches)

    def __iter__(self) -> Iterator[Arrays]:
        return map(self.get, range(len(self)))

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
        data = serialized(arrays)
        return self._file.write(data), data.size


def serialized(arrays: Arrays) -> pa.Buffer:
    batch = pa.RecordBatch.from_arrays(arrays, names=[""] * len(arrays))
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as stream:
        stream.write_batch(batch)
    return sink.getvalue()


def deserialized(data: Any) -> Arrays:
    return list(pa.ipc.open_stream(data).read_next_batch().columns)


def size_of(arrays: Arrays) -> int:
    """Return the bytes that the arrays take, counting one that is listed twice once."""
    return sum(array.nbytes for array in {id(array): array for array in arrays}.values())

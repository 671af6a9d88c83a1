"""A remote file as a seekable stream, and an upload that starts only when all is written."""

import contextlib
import io
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, cast

from unsketch.errors import InputError
from unsketch.runtime.scratch import ScratchFile

# A jump fetches little, since Parquet jumps over the columns that are not needed. Reading on
# from there doubles the size of each request.
_FIRST_FETCH, _LARGEST_FETCH = 64 << 10, 8 << 20
_KEPT_FETCHES, _KEPT_BYTES = 256, 32 << 20  # Parquet reads on in each of its columns by turns.
_UPLOAD_MEMORY = 32 << 20


class RemoteFile(io.RawIOBase):
    """``fetch(start, count)`` must return exactly ``count`` bytes of a file of ``size``."""

    def __init__(self, name: str, size: int, fetch: Callable[[int, int], bytes]) -> None:
        self._name, self._size, self._fetch = name, size, fetch
        self._position = 0
        self._fetched: list[tuple[int, bytes]] = []

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, (0, self._position, self._size)[whence] + offset)
        return self._position

    def readinto(self, buffer: Any) -> int:
        wanted = min(len(buffer), self._size - self._position)
        if wanted <= 0:
            return 0
        start, data = self._block(wanted)
        part = memoryview(data)[self._position - start :][:wanted]
        buffer[: len(part)] = part
        self._position += len(part)
        return len(part)

    def _block(self, wanted: int) -> tuple[int, bytes]:
        """Return a fetched block that holds the next byte, with where it starts."""
        count = _FIRST_FETCH
        for block in self._fetched:
            if block[0] <= self._position < block[0] + len(block[1]):
                return block
        for place, (start, data) in enumerate(self._fetched):
            if start + len(data) == self._position:
                count = min(2 * len(data), _LARGEST_FETCH)
                del self._fetched[place]
                break
        count = min(max(count, wanted), self._size - self._position)
        data = self._fetch(self._position, count)
        if len(data) != count:
            raise InputError(
                f"{self._name} ended after {self._position + len(data):,} of {self._size:,} "
                "bytes: the connection was lost or the file changed; run again"
            )
        while len(self._fetched) >= _KEPT_FETCHES or self._kept_bytes() > _KEPT_BYTES:
            del self._fetched[0]
        self._fetched.append((self._position, data))
        return self._position, data

    def _kept_bytes(self) -> int:
        return sum(len(data) for _, data in self._fetched)


@contextlib.contextmanager
def staged(upload: Callable[[BinaryIO, int], None]) -> Iterator[BinaryIO]:
    """Yield a temporary file, and if the block succeeds, call ``upload(file, size)``."""
    with ScratchFile(_UPLOAD_MEMORY) as spool:
        file = cast(BinaryIO, spool)
        yield file
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        upload(file, size)

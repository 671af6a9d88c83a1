"""The temporary file that all spilling to disk goes through."""

import contextlib
import io
import tempfile
import threading
from typing import Any

from unsketch.errors import InputError


class ScratchFile(tempfile.SpooledTemporaryFile[bytes]):
    """A binary file with no name, gone with this object or the process.

    It stays in memory up to ``memory`` bytes. A full disk is an `InputError`. Several threads may
    share it through `append`, `read_at` and `read_into`.
    """

    def __init__(self, memory: int = 0) -> None:
        super().__init__()
        self._memory, self._lock = memory, threading.Lock()

    def __del__(self) -> None:
        self.close()

    def close(self) -> None:
        with contextlib.suppress(OSError):  # What it could not write is no longer wanted.
            super().close()

    def write(self, data: Any) -> int:
        try:
            if self.tell() + memoryview(data).nbytes > self._memory:
                self.rollover()
            return super().write(data)
        except OSError as error:
            raise _no_room(error) from None

    def flush(self) -> None:
        try:
            super().flush()
        except OSError as error:
            raise _no_room(error) from None

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self.flush()
        return super().seek(offset, whence)

    def append(self, *buffers: Any) -> int:
        """Write ``buffers`` at the end, and return where they start."""
        with self._lock:
            start = self.seek(0, io.SEEK_END)
            for data in buffers:
                self.write(data)
            self.flush()
            return start

    def read_at(self, start: int, size: int) -> bytes:
        with self._lock:
            self.seek(start)
            return self.read(size)

    def read_into(self, buffer: Any, start: int) -> None:
        with self._lock:
            self.seek(start)
            self.readinto(buffer)


def _no_room(error: OSError) -> InputError:
    folder = f" in {tempfile.tempdir}" if tempfile.tempdir else ""  # It is unset if none is usable.
    return InputError(
        f"cannot write a temporary file{folder}: {error.strerror}; "
        "set TMPDIR to a folder with more room"
    )

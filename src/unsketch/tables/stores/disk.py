"""The local file system as a `Store`."""

import io
import os
import stat
from contextlib import AbstractContextManager
from typing import Any, BinaryIO

from unsketch.errors import InputError
from unsketch.runtime import atomic
from unsketch.tables.stores.store import StoreEntry

_LONGEST_LAST_LINE = 2**16


class _FileAsOpened(io.FileIO):
    """A file that ends where it did when it was opened, so that a busy log is not chased for ever.

    A line that was half written then is read to its end, if that has come since.
    """

    def __init__(self, path: str) -> None:
        super().__init__(path)
        status = os.fstat(self.fileno())
        self._end = status.st_size if stat.S_ISREG(status.st_mode) else 0  # 0 is no end.
        self._extended = False

    def readinto(self, buffer: Any) -> int | None:
        if self._end:
            buffer = memoryview(buffer)[: self._remaining()]
        return super().readinto(buffer)

    def _remaining(self) -> int:
        position = self.tell()
        if position >= self._end and not self._extended:
            self._extended = True
            self.seek(self._end - 1)
            self._end += max(super().read(_LONGEST_LAST_LINE).find(b"\n"), 0)
            self.seek(position)
        return max(self._end - position, 0)


class Disk:
    def entry(self, path: str) -> StoreEntry | None:
        try:
            status = os.stat(path)
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None
        except OSError as error:
            raise unreadable(path, error) from None
        # On some systems, each opening of /dev/stdin goes on from where the last one stopped.
        lasting = stat.S_ISREG(status.st_mode) and not path.startswith(("/dev/fd/", "/dev/stdin"))
        return StoreEntry(path, stat.S_ISDIR(status.st_mode), status.st_size if lasting else None)

    def children(self, folder: str, *, deep: bool = False) -> list[StoreEntry]:
        try:
            with os.scandir(folder or os.curdir) as found:
                return [
                    StoreEntry(os.path.join(folder, one.name), _is_folder(one)) for one in found
                ]
        except OSError as error:
            raise unreadable(folder, error) from None

    def version(self, path: str) -> object:
        try:
            status = os.stat(path)
        except OSError as error:
            raise unreadable(path, error) from None
        # A writer can put the time of modification back, but not the time of change.
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns

    def open(self, path: str) -> BinaryIO:
        try:
            return io.BufferedReader(_FileAsOpened(path))
        except OSError as error:
            raise unreadable(path, error) from None

    def open_for_arrow(self, path: str) -> Any:
        import pyarrow as pa

        try:
            return pa.OSFile(path)
        except OSError as error:
            raise unreadable(path, error) from None

    def check_root(self) -> None:
        """A disk is always there."""

    def check_writable(self, path: str) -> None:
        atomic.check_writable(path)

    def replacing(self, path: str) -> AbstractContextManager[BinaryIO]:
        return atomic.replacing(path)


def store_of(path: str) -> Disk:
    return Disk()


def _is_folder(entry: os.DirEntry[str]) -> bool:
    return os.path.isdir(entry) if entry.is_symlink() else entry.is_dir()


def unreadable(name: str, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError(f"{name} does not exist; check the path")
    return InputError(f"cannot read {name}: {error.strerror or error}; check the file")

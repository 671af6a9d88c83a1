"""Standard streams that are closed or full, which must never pass for a command's answer."""

import contextlib
import errno
import io
import os
import sys
from typing import Any


class Notes(io.FileIO):
    """Standard error. What it cannot take is dropped, so that the job can finish and save."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        try:
            return super().write(data) or len(data)
        except OSError as error:
            self.failure = error
            return len(data)


class OutputClosedError(OSError):
    """There is a result to print, and nowhere to print it."""


class _Closed(io.FileIO):
    def write(self, data: Any) -> int:
        raise OutputClosedError(errno.EBADF, "standard output is closed")


def steady_streams() -> Notes:
    """Give the process a standard output that can only raise OSError, and a safe standard error."""
    # A closed stream's number would go to the next file opened, and stray writes with it.
    for number in range(3):
        try:
            os.fstat(number)
        except OSError:
            os.open(os.devnull, os.O_RDWR)
    if sys.stdout is None:
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(_Closed(1, "w", closefd=False)))
    notes = Notes(2, "w", closefd=False)
    if sys.stderr is None or not sys.stderr.isatty() or os.name == "posix":
        encoding = getattr(sys.stderr, "encoding", None)
        sys.stderr = io.TextIOWrapper(
            io.BufferedWriter(notes), encoding, "backslashreplace", line_buffering=True
        )
    return notes


def discard_output() -> None:
    """Drop what standard output still holds, since the flush at exit would fail again."""
    with contextlib.suppress(OSError):
        sys.stdout.close()

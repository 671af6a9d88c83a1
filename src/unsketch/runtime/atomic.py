"""Writing a file so that it is either the old one or the whole new one."""

import contextlib
import io
import os
import stat
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from unsketch.errors import InputError
from unsketch.runtime import rescue


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a temporary file that is synced and renamed to ``path`` if the block succeeds."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as device:  # A rename would replace the pipe or device itself.
                yield device
        else:
            with _beside(Path(os.path.realpath(path))) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"cannot write {os.fspath(path)}: {error.strerror or error}; "
            "check the folder, its permissions and its free space"
        ) from error


@contextlib.contextmanager
def _beside(target: Path) -> Iterator[BinaryIO]:
    temporary = target.with_name(f".{target.name[:64]}.{os.urandom(6).hex()}.tmp")
    with rescue.temporary(temporary):
        with open(temporary, "xb") as file:
            with contextlib.suppress(FileNotFoundError):
                os.chmod(temporary, stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    with contextlib.suppress(OSError):  # Not every system can sync a folder.
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextlib.contextmanager
def alone_with(path: str) -> Iterator[None]:
    """Keep other such blocks from a file until this one ends, or raise if one has it.

    The lock is on the file itself, so a kill leaves nothing behind. Where there is no such file,
    or the system has no such locks, this does nothing.
    """
    with contextlib.ExitStack() as stack:
        try:
            import fcntl

            while os.path.isfile(path):
                file = stack.enter_context(open(path, "rb"))
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if os.path.samestat(os.fstat(file.fileno()), os.stat(path)):
                    break  # Otherwise another run replaced it between the two steps.
        except BlockingIOError:
            raise InputError(f"another run is saving {path}; wait for that one to end") from None
        except (ImportError, OSError):
            pass
        yield


def sync_output() -> None:
    """Flush standard output, and if it is a file, have that reach the disk."""
    sys.stdout.flush()
    with contextlib.suppress(io.UnsupportedOperation):
        if stat.S_ISREG(os.fstat(sys.stdout.fileno()).st_mode):
            os.fsync(sys.stdout.fileno())


def check_writable(path: str | os.PathLike[str]) -> None:
    """Fail now, before long work, if ``path`` plainly cannot be written."""
    if os.path.isdir(path):
        raise InputError(f"cannot write {os.fspath(path)}: it is a folder; name a file")
    if not os.path.exists(path) and not os.path.isdir(os.path.dirname(os.path.realpath(path))):
        raise InputError(f"cannot write {os.fspath(path)}: its folder does not exist; create it")

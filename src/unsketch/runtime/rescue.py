"""What must still be done if a command is told to end, and cannot unwind in time.

A job may be stuck in a library that waits on a dead link. The command line then does these from
other threads, and exits. Without the command line, nothing here is ever called.
"""

import contextlib
import os
import shutil
import threading
import time
import weakref
from collections.abc import Callable, Iterator

_tasks: dict[object, tuple["weakref.WeakMethod[Callable[[], None]]", str]] = {}
_temporary_paths: set[str] = set()


def on_rescue(method: Callable[[], None], loss: str = "") -> None:
    """Have `rescue` call a method, if its object lives. ``loss`` says what a failure costs."""
    key = object()
    _tasks[key] = weakref.WeakMethod(method, lambda _: _tasks.pop(key, None)), loss


def rescue(seconds: float) -> list[str]:
    """Run all tasks at once, since any may stall. Return the losses of those not done in time."""
    deadline, threads = time.monotonic() + seconds, []
    losses: dict[object, str] = {}

    def attempt(key: object, task: Callable[[], None]) -> None:
        with contextlib.suppress(Exception):
            task()
            del losses[key]

    for key, (reference, loss) in _tasks.copy().items():
        if (task := reference()) is not None:
            losses[key] = loss
            threads.append(threading.Thread(target=attempt, args=(key, task), daemon=True))
            threads[-1].start()
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    return list(filter(None, losses.copy().values()))


def mark_temporary(path: str | os.PathLike[str]) -> None:
    """Have `remove_temporaries` remove a file or folder, unless `remove_temporary` does first."""
    _temporary_paths.add(os.fspath(path))


def remove_temporary(path: str | os.PathLike[str]) -> None:
    """Remove a file or folder, if it is there."""
    with contextlib.suppress(OSError):
        (shutil.rmtree if os.path.isdir(path) else os.unlink)(path)
    _temporary_paths.discard(os.fspath(path))


def remove_temporaries() -> None:
    for path in _temporary_paths.copy():
        remove_temporary(path)


@contextlib.contextmanager
def temporary(path: str | os.PathLike[str]) -> Iterator[None]:
    """Remove ``path`` after the block, or when the command is ended inside it."""
    mark_temporary(path)
    try:
        yield
    finally:
        remove_temporary(path)

"""Ctrl-C, SIGTERM and SIGHUP end a command within five seconds, whatever it is doing.

Each step is for when the one before has not been enough:

1. The main thread gets a `KeyboardInterrupt`, and the job unwinds.
2. A library may wait or compute without returning to Python. So a thread cancels the queries,
   saves what must be saved, removes the temporary files and exits.
3. A library may also keep the interpreter's lock from that thread. So a child process kills us.
"""

import contextlib
import os
import select
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from typing import NoReturn

from unsketch.runtime import rescue

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
_UNWIND_SECONDS, _RESCUE_SECONDS, _KILL_SECONDS = 2.0, 2.2, 4.7
_SIGNALLED = 128  # A shell's exit code for a signal is this plus its number.
_SHOW_CURSOR = b"\x1b[?25h\n"  # A progress bar hides it.

_received: list[int] = []
_interrupted = threading.Event()
_stop: threading.Event | None = None


def interrupted() -> bool:
    """Whether a signal has broken into the job. Any error after that is only an effect of it."""
    return _interrupted.is_set()


@contextlib.contextmanager
def ending_on_signals() -> Iterator[None]:
    """Heed the signals that are not ignored, as SIGHUP is under nohup. After one, never return."""
    heeded = [number for number in _SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    try:
        with _watched():
            for number in heeded:
                signal.signal(number, _handle)
            try:
                yield
            finally:
                if not _received:
                    for number in heeded:
                        signal.signal(number, signal.SIG_DFL)
                if _received:
                    with contextlib.suppress(OSError, ValueError):
                        sys.stdout.flush()
    finally:
        if _received:
            _exit(_received[0])


@contextlib.contextmanager
def stopping_gently(stop: threading.Event) -> Iterator[None]:
    """Let a signal set ``stop`` in place of the first step, so that no update is cut in two."""
    global _stop
    _stop = stop
    if signal.getsignal(signal.SIGTERM) is _handle:  # A script's "&" ignores Ctrl-C, unasked.
        signal.signal(signal.SIGINT, _handle)
    try:
        yield
    finally:
        _stop = None


def _handle(number: int, _: object) -> None:
    _received.append(number)
    if _stop is not None:
        _stop.set()
    elif not interrupted():  # `timeout` sends two, and the second must not cut the unwinding.
        _interrupted.set()
        raise KeyboardInterrupt


def _exit(number: int) -> NoReturn:
    """Skip the interpreter's own shutdown, which would wait for threads that are stuck."""
    rescue.remove_temporaries()
    os._exit(_SIGNALLED + number)


@contextlib.contextmanager
def _watched() -> Iterator[None]:
    """Python writes each signal's number to a socket at once, even while no Python code can run."""
    ours, theirs = socket.socketpair()
    ours.setblocking(False)
    child = _start_killer(theirs)
    if child:
        theirs.close()
    signal.set_wakeup_fd(ours.fileno())
    with contextlib.suppress(RuntimeError):  # No thread is to be had.
        heard = ours if child else theirs
        threading.Thread(target=_rescue_after_signal, args=[heard], daemon=True).start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(-1)
        with contextlib.suppress(OSError):
            ours.shutdown(socket.SHUT_WR)
            if child:
                os.waitpid(child, 0)


def _rescue_after_signal(heard: socket.socket) -> None:
    if not (number := _next_byte(heard)):
        return
    time.sleep(_UNWIND_SECONDS)
    _received.append(number[0])
    _interrupted.set()
    try:
        losses = rescue.rescue(_RESCUE_SECONDS)
        rescue.remove_temporaries()  # Before any write, which may block.
        for loss in losses:
            os.write(2, f"error: {loss}\n".encode())
        if os.isatty(2):
            os.write(2, _SHOW_CURSOR)
    finally:
        _exit(number[0])


def _start_killer(heard: socket.socket) -> int | None:
    """Fork a process that echoes the first signal's number, and kills us if we then go on."""
    parent = os.getpid()
    try:
        if child := os.fork():
            return child
    except (AttributeError, OSError):  # Windows cannot fork.
        return None
    try:
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        os.closerange(0, heard.fileno())  # With our end of the socket, so that it sees us go.
        os.closerange(heard.fileno() + 1, 256)
        if first := _next_byte(heard):
            heard.send(first)
            deadline = time.monotonic() + _KILL_SECONDS
            while select.select([heard], [], [], max(deadline - time.monotonic(), 0))[0]:
                if not heard.recv(1):
                    break
            else:
                os.kill(parent, signal.SIGKILL)
    finally:
        os._exit(0)


def _next_byte(heard: socket.socket) -> bytes:
    """Wait for a signal's number. Nothing comes if the command has ended."""
    try:
        select.select([heard], [], [])
        return heard.recv(1)
    except OSError:
        return b""

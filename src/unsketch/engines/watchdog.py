"""Giving up on a server that makes no progress, however long one that does may take."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

from unsketch.engines.session import Activity, Session
from unsketch.errors import InputError

_TICK_SECONDS = 0.1
_CANCEL_SECONDS = 1  # For the server to answer a cancel, before we hang up.
_MOST_SECONDS_BETWEEN_QUESTIONS = 30
_REMEDIES = {
    Activity.LOCKED: "is locked by another session; check it when that ends, or raise --timeout",
    Activity.SILENT: "is silent; check the server and the link to it",
    Activity.UNKNOWN: "gave no answer, and a second connection could not see why; raise --timeout",
}


class StalledError(InputError):
    """A statement on ``session`` was given up after ``seconds`` without progress."""

    def __init__(self, session: Session, seconds: float, activity: Activity) -> None:
        super().__init__(f"timed out: {session.table_name} {_REMEDIES[activity]}")
        self.session, self.seconds, self.activity = session, seconds, activity


@contextlib.contextmanager
def watched(
    session: Session, timeout: float, patience: Callable[[], float] | None = None
) -> Iterator[None]:
    """Raise `StalledError` from the block once it has waited ``timeout`` seconds in vain.

    A server makes progress while it sends anything, or tells a second connection that it is at
    work. One that is known to make none gets only as many seconds as ``patience`` says.
    """
    if not session.dialect.is_server:
        yield
        return
    watchdog = _Watchdog(session, timeout, patience or (lambda: timeout))
    thread = threading.Thread(target=watchdog.run, name="unsketch-watchdog", daemon=True)
    thread.start()
    try:
        yield
    except InputError:
        if watchdog.stall is None:
            raise
        raise watchdog.stall from None
    finally:
        watchdog.ended.set()
        thread.join()


class _Watchdog:
    def __init__(self, session: Session, timeout: float, patience: Callable[[], float]) -> None:
        self._session, self._timeout, self._patience = session, timeout, patience
        self.ended = threading.Event()
        self.stall: StalledError | None = None
        self._activity, self._is_asking = Activity.SILENT, False
        self._progressed_at = self._asked_at = time.monotonic()

    def run(self) -> None:
        pulse = self._session.pulse()
        while not self.ended.wait(min(_TICK_SECONDS, self._timeout / 10)):
            now, last, pulse = time.monotonic(), pulse, self._session.pulse()
            if pulse is None or pulse != last:
                self._progressed_at, self._activity = now, Activity.SILENT
                continue
            patience, seconds = min(self._patience(), self._timeout), now - self._progressed_at
            if seconds >= (self._timeout if self._activity is Activity.UNKNOWN else patience):
                self.stall = StalledError(self._session, seconds, self._activity)
                self._stop_statement()
                continue
            pause = min(patience / 3, _MOST_SECONDS_BETWEEN_QUESTIONS)
            if not self._is_asking and now - max(self._progressed_at, self._asked_at) >= pause:
                self._is_asking, self._asked_at = True, now
                threading.Thread(target=self._ask, daemon=True).start()  # It may hang as well.

    def _ask(self) -> None:
        activity = self._session.activity()
        if activity is Activity.WORKING:
            self._progressed_at, activity = time.monotonic(), Activity.SILENT
        self._activity, self._is_asking = activity, False

    def _stop_statement(self) -> None:
        """Cancel first: a server that waits for a lock does not notice that we have hung up."""
        pulse, deadline = self._session.pulse(), time.monotonic() + _CANCEL_SECONDS
        canceller = threading.Thread(target=self._session.cancel, daemon=True)
        canceller.start()
        canceller.join(_CANCEL_SECONDS)
        while self._session.pulse() == pulse and time.monotonic() < deadline:
            time.sleep(_TICK_SECONDS / 10)
        if canceller.is_alive() or self._session.pulse() == pulse:  # A late cancel hits nothing.
            self._session.hang_up()
        self._progressed_at = time.monotonic()

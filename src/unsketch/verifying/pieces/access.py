"""Opening a pair of tables: when the pace allows, and again if a server stalls."""

import contextlib
import numbers
import re
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from unsketch.engines.collection import DatabaseCollection, UnreachableError
from unsketch.engines.session import Session
from unsketch.engines.watchdog import StalledError, watched
from unsketch.errors import InputError
from unsketch.tables import Table
from unsketch.tables.collection import Collection, Member
from unsketch.tables.options import Reading

Result = TypeVar("Result")

# How long a server may stall while the other has a snapshot open: as a table is opened, and as it
# is read. Each doubles with every new try, in case the server is only slow.
OPENING_SECONDS, READING_SECONDS = 2.0, 6.0
_SHARE_OF_LONG_READ = 0.1  # A short stall is not worth starting an hour's scan again.
_TICK_SECONDS = 0.2


def share_of(pace: str | float) -> float:
    """Read "25%" or 0.25."""
    share = float("nan")
    if isinstance(pace, numbers.Real) and not isinstance(pace, bool):
        share = float(pace)
    elif found := re.fullmatch(r"(\d+\.?\d*|\.\d+) ?(%?)", str(pace)):
        share = float(found[1]) / (100 if found[2] else 1)
    if not 0 < share <= 1:
        raise InputError(f"--pace must be above 0% and at most 100%, such as 25%, not {pace!r}")
    return share


class Access:
    """How two sides may be read, by all jobs together.

    Attributes
    ----------
    timeout
        The seconds without progress after which a table has failed.
    pace
        The share of time for which a server may be busy.
    short_snapshots
        Whether a large table must be read in pieces.
    """

    def __init__(
        self, sides: Sequence[Collection], timeout: float, pace: float, short_snapshots: bool
    ) -> None:
        self.sides, self.timeout, self.pace = sides, timeout, pace
        self.short_snapshots = short_snapshots
        self.servers = {
            place: side
            for place, side in enumerate(sides)
            if isinstance(side, DatabaseCollection) and side.is_server
        }
        self._lock, self._rested_at = threading.Lock(), time.monotonic()

    def run(
        self, members: Sequence[Member], reading: Reading, work: "Callable[[Attempt], Result]"
    ) -> Result:
        """Do some work on a pair. If a server stalls, let go of the other and start it again."""
        attempt = Attempt(self, members, reading)
        while True:
            started = time.monotonic()
            try:
                return work(attempt)
            except StalledError as error:
                attempt.note_stall(error)
            except UnreachableError:
                if attempt.stall is None:
                    raise
                _sleep(1, reading)
                attempt.waited += time.monotonic() - started
            if attempt.stall and attempt.waited >= self.timeout:
                self.servers[attempt.stalled_side].note_timeout(attempt.stall)
                raise attempt.stall

    def rest(self, reading: Reading) -> None:
        """Wait until the servers have had the rest that their work so far has earned."""
        while (seconds := self._rested_at - time.monotonic()) > 0:
            _sleep(seconds, reading)

    def count_work(self, started: float) -> None:
        if self.pace < 1:
            with self._lock:
                earned = (time.monotonic() - started) / self.pace
                self._rested_at = max(self._rested_at, started) + earned


class Attempt:
    """Opens the tables for one piece of work, and remembers how it has stalled.

    Attributes
    ----------
    stall, stalled_side, waited
        The last stall and its side, and the seconds of all.
    """

    def __init__(self, access: Access, members: Sequence[Member], reading: Reading) -> None:
        self._access, self._members, self._reading = access, members, reading
        self._sessions: dict[int, Session] = {}
        self.stalled_side, self._stalls, self.waited = 0, 0, 0.0
        self.stall: StalledError | None = None

    def note_stall(self, stall: StalledError) -> None:
        self.stalled_side = int(self._sessions.get(1) is stall.session)
        self.stall, self._stalls, self.waited = stall, self._stalls + 1, self.waited + stall.seconds

    @contextlib.contextmanager
    def opened(self, places: Sequence[int] = (0, 1)) -> Iterator[dict[int, Table]]:
        """Yield these sides' tables, each in a new snapshot.

        Whatever may take long is done before any server has one: opening files, connecting, and
        waiting for the side that last stalled.
        """
        access, tables = self._access, dict[int, Table]()
        servers = {at: access.servers[at] for at in places if at in access.servers}
        timeout, started, alone = access.timeout - self.waited, time.monotonic(), True

        def patience() -> float:
            if alone:
                return timeout
            seconds = READING_SECONDS if len(tables) == len(places) else OPENING_SECONDS
            elapsed = time.monotonic() - started
            return max(seconds * 2**self._stalls, _SHARE_OF_LONG_READ * elapsed)

        with contextlib.ExitStack() as stack:
            for at in places:
                if at not in servers:
                    opening = access.sides[at].open(self._members[at], self._reading)
                    tables[at] = stack.enter_context(opening)
                    if servers:
                        _ = tables[at].types  # SQLite reads the table for these.
            self._sessions = {at: stack.enter_context(s.connected()) for at, s in servers.items()}
            for session in self._sessions.values():
                stack.enter_context(watched(session, timeout, patience))
            started = time.monotonic()
            for count, at in enumerate(sorted(servers, key=lambda at: at != self.stalled_side)):
                alone = not count
                opening = servers[at].open_on(self._sessions[at], self._members[at], self._reading)
                tables[at] = stack.enter_context(opening)
                started = max(started, time.monotonic() - OPENING_SECONDS)  # A wait is no work.
            yield tables
        if servers:
            access.count_work(started)


def _sleep(seconds: float, reading: Reading) -> None:
    """Whoever is told of progress may raise, to stop a job."""
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        if reading.progress:
            reading.progress("resting", 0, None)
        time.sleep(min(left, _TICK_SECONDS))

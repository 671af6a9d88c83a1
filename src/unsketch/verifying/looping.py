"""Checking many pairs, some at a time, with word of how far that has come."""

import dataclasses
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait

from unsketch.tables.options import Reading
from unsketch.tables.report import counted
from unsketch.verifying.checking import Checker
from unsketch.verifying.pairs import TablePair
from unsketch.verifying.pieces.comparing import Share
from unsketch.verifying.result import TableResult

_UNFINISHED = 0.99  # The most that a table counts for until its result is known.


def check_all(
    checker: Checker,
    pairs: Sequence[TablePair],
    jobs: int,
    reading: Reading,
    finished: Callable[[TableResult], None],
) -> list[TableResult]:
    """Return a result for each pair, in order. ``finished`` hears of each once it is known."""
    meter, stopped = _Meter(len(pairs), reading), threading.Event()

    def check(pair: TablePair, share: Share | None = None) -> TableResult:
        def progress(label: str, done: float, total: float | None) -> None:
            if stopped.is_set():
                raise KeyboardInterrupt
            meter.show(pair.name, done / total if total else 0)

        progress(pair.name, 0, None)
        result = checker.check(pair, dataclasses.replace(reading, progress=progress), share)
        finished(result)
        meter.finish(result)
        return result

    sides = checker.access.sides
    if jobs == 1 or not all(side.is_shareable for side in sides):
        return list(map(check, pairs))
    with ThreadPoolExecutor(jobs, thread_name_prefix="unsketch-verify") as pool:

        def share(work: Callable[[], None]) -> list[Future[None]]:
            """These wait behind all tables, so a job joins in once it has none left to start."""
            with submitting:
                return [pool.submit(work) for _ in range(jobs - 1)]

        with (submitting := threading.Lock()):
            futures = [pool.submit(check, pair, share) for pair in pairs]
        try:
            return [future.result() for future in futures]
        finally:
            stopped.set()
            while wait(futures, timeout=0.2).not_done:  # A cancel between statements is lost.
                for side in sides:
                    side.cancel()


class _Meter:
    """Counts tables, with the share that is read of those in hand, and says how many rows."""

    def __init__(self, tables: int, reading: Reading) -> None:
        self._tables, self._progress, self._lock = tables, reading.progress, threading.Lock()
        self._finished = self._rows = 0
        self._shares: dict[str, float] = {}

    def show(self, table: str, share: float) -> None:
        with self._lock:
            self._shares[table] = max(self._shares.get(table, 0), min(share, _UNFINISHED))
            self._report()

    def finish(self, result: TableResult) -> None:
        with self._lock:
            del self._shares[result.name]
            self._finished += 1
            self._rows += max(count or 0 for count in result.rows.values())
            self._report()

    def _report(self) -> None:
        if self._progress:
            done = f"{self._finished:,} of {counted(self._tables, 'table')}"
            label = ", ".join([done, counted(self._rows, "row"), *list(self._shares)[:1]])
            self._progress(label, self._finished + sum(self._shares.values()), self._tables)

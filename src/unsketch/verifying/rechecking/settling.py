"""Deciding, for each row that differed, whether it is equal, different or unsettled.

A row is equal once the copy shows a version that the source has held since the check began. Either
side may be the copy, so that is any version seen on both sides. It is different once the source's
row has held still while the copy caught up past that moment, and they still differ. Without
positions in a log, both must hold still for the whole wait.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

import numpy as np

from unsketch.compare import budget
from unsketch.compare.candidates.found import Candidates
from unsketch.compare.plan.planning import Plan
from unsketch.compare.result.row_changes import Findings
from unsketch.compare.returned import RowChanges
from unsketch.compare.verdict.judging import judge
from unsketch.errors import InputError
from unsketch.tables.omissions import UNSETTLED, Omission
from unsketch.tables.report import counted
from unsketch.tables.spill import Spill
from unsketch.verifying.rechecking.lag import Lag
from unsketch.verifying.rechecking.rereading import Sighting, Suspects

# The more often a busy row is read, the sooner both sides are seen with one version of it.
_LEAST_PAUSE = 0.02
_IDLE_PAUSE = 0.5  # While no suspect row changes. Readings also pause for as long as they take.
# A row that leaves a value and returns between two readings looks still. A copy that shows the
# other value in every reading for this long is not just passing through it.
_CONFIRMING_SECONDS, _CONFIRMING_READINGS = 1.0, 2
_RESTART_SECONDS = 6.0  # PostgreSQL starts a failed receiver again after five.
_ROWS_OF_SHORT_SCAN = 10_000_000  # A server tests so many keys in some seconds.

Reopen = Callable[[], AbstractContextManager[Plan]]


@dataclass
class Wait:
    """How long to wait for each table. It remembers a stopped copy, so as to wait for that once."""

    seconds: float
    short_snapshots: bool = False
    _stops: dict[str, float] = field(default_factory=dict)

    def gives_up_on(self, lag: Lag) -> bool:
        if lag.stopped is None:
            return False
        since = self._stops.setdefault(repr(lag.progress), time.monotonic())
        return time.monotonic() - since >= _RESTART_SECONDS


def settled(changes: RowChanges, reopen: Reopen, wait: Wait) -> RowChanges:
    """Return those of the differences that are shown to be real, and count the ``unsettled``.

    ``reopen`` gives both tables in new snapshots. Those of the first pass must be closed.
    """
    matching = changes.matching
    if not len(changes) or matching is None:
        changes.statistics["unsettled"] = 0
        return changes
    if any(one.kind == "local_forms" for one in changes.omissions):
        raise InputError("--wait cannot look up local numbers and dates again; leave it out")
    rows = max(count or 0 for count in changes.summary()["rows"].values())
    may_scan = not wait.short_snapshots or rows <= _ROWS_OF_SHORT_SCAN
    suspects, lag = Suspects(changes, matching, may_scan), Lag()
    history, different = _History(len(suspects.keys)), [Spill(budget.ROWS_BYTES) for _ in (0, 1)]
    deadline = time.monotonic() + wait.seconds
    while True:
        started = time.monotonic()
        with reopen() as plan:
            if any(table.is_frozen for table in plan.whole):
                raise InputError(
                    "--wait cannot see new rows through a connection whose transaction is open; "
                    "commit it first, or give a wait of 0"
                )
            sightings = suspects.sightings(plan)
            states = [table.replication() for table in plan.whole]
        caught_up = lag.caught_up  # As it was known before this reading began.
        lag.add(states)
        is_last = history.readings > 0 and (started >= deadline or wait.gives_up_on(lag))
        is_equal = history.add(suspects.keys, sightings)
        if lag.copies:
            is_different = history.confirmed([1 - copy for copy in lag.copies], caught_up, is_last)
        else:
            is_different = history.never_changed & (is_last and lag.stopped is None)
        for kept, sighting in zip(different, sightings, strict=True):
            kept.extend(sighting.rows_of(is_different & ~is_equal))
        is_open = ~(is_equal | is_different)
        if is_last or not is_open.any():
            break
        suspects.keep(is_open)
        history.keep(is_open)
        if progress := plan.reading.progress:
            progress(f"rechecking {counted(len(suspects.keys), 'row')}", 0, None)
        is_idle = history.never_changed.all() and (history.readings > 50 or lag.stopped is not None)
        pause = max(_IDLE_PAUSE if is_idle else _LEAST_PAUSE, time.monotonic() - started)
        time.sleep(max(min(pause, deadline - time.monotonic()), _LEAST_PAUSE))
    old, new = (sighting.rows_of(is_open) for sighting in sightings)
    unsettled = judge(matching, Candidates(old, new, None), _quiet).tally.rows
    findings = judge(matching, Candidates(different[0], different[1], None), _quiet)
    count = sum(unsettled[kind] for kind in ("added", "removed", "changed"))
    return _with_first_pass(findings, changes, count, lag, wait)


def check_settled(changes: RowChanges) -> None:
    """Raise if no row is shown to differ and some are unsettled, as empty is taken for equal."""
    for one in () if len(changes) else changes.omissions:
        if one.kind == UNSETTLED:
            raise InputError(f"cannot tell whether the inputs are equal: {one.text}; {one.remedy}")


def _with_first_pass(
    findings: Findings, first: RowChanges, unsettled: int, lag: Lag, wait: Wait
) -> RowChanges:
    summary = first.summary()
    rows = summary["rows"]
    findings.rows = None if rows["before"] is None else (rows["before"], rows["after"])
    findings.repeated_keys, findings.omissions = first.repeated_keys, list(first.omissions)
    findings.tally.rows["within_tolerance"] += summary["within_tolerance"]
    findings.statistics = {**first.statistics, "unsettled": unsettled}
    if unsettled:
        text = f"{counted(unsettled, 'row')} unsettled after {wait.seconds:g} s"
        text = f"{counted(unsettled, 'row')} unsettled" if lag.stopped is not None else text
        remedy = "give a longer --wait" if lag.stopped is None else "start it again"
        said = ", as ".join(filter(None, [text, lag.words()]))
        findings.omissions.append(Omission(UNSETTLED, said, remedy=remedy))
    return RowChanges(findings)


def _quiet(note: str) -> None:
    """The first pass has said what there is to say of these rows."""


class _History:
    """The versions that each side has shown of the keys that are still open."""

    def __init__(self, count: int) -> None:
        self.readings = 0
        self._seen = [np.zeros(0, np.uint64), np.zeros(0, np.uint64)]  # Key plus version.
        self._versions = np.zeros((2, count), np.uint64)
        self._still_since = np.zeros((2, count), np.int64)  # The reading that first showed each.
        self._confirmations = np.zeros(count, np.int64)
        self._confirming_since = np.zeros(count)

    @property
    def never_changed(self) -> np.ndarray:
        return (self._still_since == 0).all(axis=0)

    def add(self, keys: np.ndarray, sightings: Sequence[Sighting]) -> np.ndarray:
        """Record a reading. Return a mask of the keys that have now had a version on both sides."""
        versions = np.array([one.versions for one in sightings])
        is_new = (versions != self._versions) | (self.readings == 0)
        self._still_since[is_new], self._versions = self.readings, versions
        self.readings += 1
        marks = keys + versions
        self._seen = [np.append(self._seen[side], marks[side][is_new[side]]) for side in (0, 1)]
        return np.isin(marks[0], self._seen[1]) | np.isin(marks[1], self._seen[0])

    def confirmed(self, sources: list[int], caught_up: int, is_last: bool) -> np.ndarray:
        """Return a mask of the keys that the copy has had every chance to bring up to date."""
        now = time.monotonic()
        has_arrived = (self._still_since[sources] <= caught_up).all(axis=0)
        self._confirmations = np.where(has_arrived, self._confirmations + 1, 0)
        self._confirming_since[self._confirmations == 1] = now
        has_lasted = is_last | (now - self._confirming_since >= _CONFIRMING_SECONDS)
        return has_lasted & (self._confirmations >= _CONFIRMING_READINGS)

    def keep(self, chosen: np.ndarray) -> None:
        self._versions, self._still_since = self._versions[:, chosen], self._still_since[:, chosen]
        self._confirmations = self._confirmations[chosen]
        self._confirming_since = self._confirming_since[chosen]

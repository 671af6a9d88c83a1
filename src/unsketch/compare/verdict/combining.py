"""One result from those of the pieces of two tables."""

import threading
from collections import Counter

import numpy as np

from unsketch.compare import budget
from unsketch.compare.candidates.found import Candidates
from unsketch.compare.plan.matching import Matching
from unsketch.compare.result.row_changes import Differences, Findings
from unsketch.compare.verdict.judging import judge
from unsketch.tables.conditions import NO_ROWS
from unsketch.tables.omissions import Omission
from unsketch.tables.spill import Spill
from unsketch.values import buffers


class Combined:
    """The differences of pieces that hold each row of each side once. Any thread may `add`.

    Their rows are judged again together. So they come out in the order of their keys, and a key
    that two collations put in different pieces still meets itself.
    """

    def __init__(self, matching: Matching, equal_rows: int = 0) -> None:
        self._matching, self._lock = matching, threading.Lock()
        self._sides = Spill(budget.ROWS_BYTES), Spill(budget.ROWS_BYTES)
        self._rows, self._repeated = np.full(2, equal_rows, np.int64), np.zeros(2, np.int64)
        self._tolerated_rows, self._tolerated_cells = 0, Counter[int]()
        self._omissions = dict[Omission, None]()

    def add(self, piece: Differences) -> None:
        with self._lock:
            for batch in piece.batches():
                halves = (batch.old, batch.has_old), (batch.new, batch.has_new)
                for kept, (arrays, has_row) in zip(self._sides, halves, strict=True):
                    rows = np.repeat(np.flatnonzero(has_row), batch.count[has_row])
                    kept.append([buffers.take(array, rows) for array in arrays])
            self._rows += piece._findings.rows or 0
            self._repeated += piece.repeated_keys or 0
            self._tolerated_rows += piece._tally.rows["within_tolerance"]
            self._tolerated_cells += piece._tally.tolerated
            self._omissions |= dict.fromkeys(piece.omissions)

    def findings(self) -> Findings:
        """Return what was found in all the pieces. This may be called once."""
        (before, after), (old, new) = self._rows.tolist(), self._repeated.tolist()
        candidates = Candidates(*self._sides, (before, after), (old, new) if old or new else None)
        found = judge(self._matching, candidates, lambda note: None)
        found.tally.rows["within_tolerance"] += self._tolerated_rows
        found.tally.tolerated |= self._tolerated_cells  # A changed row's are counted in both.
        found.omissions = [
            one for one in self._omissions if one.text != NO_ROWS or not (before or after)
        ]
        return found

"""Hashes sorted into buckets by key, so that each bucket can be worked on alone."""

import numpy as np

from unsketch.compare import budget
from unsketch.compare.candidates.join.kernels import BUCKET_BITS, sort_into_buckets
from unsketch.runtime.scratch import ScratchFile

BUCKETS = 1 << BUCKET_BITS
_RUNS = 6  # A run is this share of the budget, so that each bucket's piece of it is worth a read.


class Buckets:
    """Records of ``width`` words, in memory up to a budget and past it on disk."""

    def __init__(self, width: int) -> None:
        self._width, self._file, self.count = width, ScratchFile(), 0
        self._waiting: list[np.ndarray] = []
        self._runs: list[tuple[np.ndarray | int, np.ndarray]] = []

    def add(self, records: np.ndarray) -> None:
        self._waiting.append(records)
        self.count += len(records)
        if sum(part.nbytes for part in self._waiting) * _RUNS > budget.HASHES_BYTES:
            self.flush()

    def flush(self) -> None:
        """Call this after the last `add`."""
        if not self._waiting:
            return
        records, self._waiting = np.concatenate(self._waiting), []
        run, ends = np.empty_like(records), np.zeros(BUCKETS + 1, np.int64)
        sort_into_buckets(records, run, ends[1:])
        fits = 8 * self._width * self.count <= budget.HASHES_BYTES
        self._runs.append((run if fits else self._file.append(run.data), ends))

    def between(self, first: int, last: int) -> np.ndarray:
        """Return the records of the buckets from ``first`` up to ``last``."""
        size = sum(ends[last] - ends[first] for _, ends in self._runs)
        records, at = np.empty((size, self._width), np.uint64), 0
        for run, ends in self._runs:
            start, end = int(ends[first]), int(ends[last])
            if not isinstance(run, int):
                records[at : at + end - start] = run[start:end]
            elif end > start:
                self._file.read_into(
                    records[at : at + end - start].data, run + 8 * self._width * start
                )
            at += end - start
        return records

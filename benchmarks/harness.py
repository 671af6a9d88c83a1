"""What every benchmark shares: the result row and the clock."""

import importlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Row:
    """One job, done by unsketch and by a peer. Less is better in ``ours`` and ``theirs``."""

    job: str
    peer: str
    ours: float
    theirs: float
    unit: str = "s"
    target: float | None = None  # The least theirs / ours that meets the goal.
    limit: tuple[str, float] | None = None  # What bounds the job on this machine, in ``unit``.
    check: str = ""  # The accuracy that was verified, in a few words.

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours


def best_time(job: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    """Return the least wall time of ``repeats`` runs, and the last result.

    Run ``job`` once beforehand if it compiles kernels and ``repeats`` is 1.
    """
    best, result = float("inf"), None
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        best = min(best, time.perf_counter() - start)
    return best, result


def measure(name: str) -> list[Row]:
    return list(importlib.import_module(f"benchmarks.bench_{name}").rows())

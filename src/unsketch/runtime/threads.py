"""How many threads a large job may use, and sharing it among them."""

import contextlib
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle
from typing import TypeVar

Item = TypeVar("Item")

# Ours first; a process already held to few threads by the others is held here too.
_VARIABLES = ("UNSKETCH_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS")
_MOST_BY_DEFAULT = 8  # Each thread fills a sketch of its own, so memory grows with the count.


def thread_count() -> int:
    """Return the count set in the environment, or else the cores this process may run on."""
    for variable in _VARIABLES:
        setting = os.environ.get(variable, "")
        if setting.isdecimal() and int(setting) > 0:
            return int(setting)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_BY_DEFAULT)


def fill_in_parallel(items: Iterator[Item], workers: Sequence[Callable[[Item], None]]) -> None:
    """Deal ``items`` to ``workers`` in turn, each on a thread of its own and one item at a time.

    The deal is fixed, so that a result never depends on timing. ``items`` is read by the caller's
    thread, and only as fast as the workers go.
    """
    if len(workers) == 1:
        for item in items:
            workers[0](item)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    running: deque[Future[None]] = deque()
    with contextlib.ExitStack() as stack:
        pools = [stack.enter_context(ThreadPoolExecutor(1)) for _ in workers]
        for item, (pool, worker) in zip(items, cycle(zip(pools, workers, strict=True))):
            running.append(pool.submit(worker, item))
            if len(running) > 2 * len(workers):
                running.popleft().result()
        for future in running:
            future.result()

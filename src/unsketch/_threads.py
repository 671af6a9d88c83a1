"""How many threads a large job may use."""

import os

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

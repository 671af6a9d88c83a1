"""The reading limits, and fitting the process under a cap on its address space."""

import os
import sys

# A line this long is parsed, with its copies and indexes, in under 1 GB.
LINE_BYTES = 32 << 20
# Four times what a spreadsheet holds.
COLUMNS = 65_536
# A sheet is loaded whole, at 32 bytes for each cell of its rectangle, filled or not.
SHEET_CELLS = 20_000_000
# A sheet of SHEET_CELLS cells, at the 50 bytes of XML that a cell takes.
WORKBOOK_BYTES = 1 << 30

_M_ARENA_MAX = -8  # From glibc's malloc.h.


def fit_address_space() -> None:
    """Under ``ulimit -v``, stop allocators from reserving addresses that they will never use.

    Arrow's own allocator reserves 1 GB at its first use, and glibc 64 MB or more for each thread.
    This changes the whole process, so it is for programs to call, before they import PyArrow.
    """
    if sys.platform != "linux":
        return
    import resource

    if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
        return
    import ctypes

    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)

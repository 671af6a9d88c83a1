"""Files as people save them, read as Arrow batches.

``open_table`` is the way in. To look at an input before choosing how to read it, wrap it in a
``Source``, which loses nothing even on standard input or a pipe::

    sources = [Source(path) for path in expand("-")]
    if sources[0].peek(8) == MAGIC:
        with sources[0].open() as stream:  # From the first byte.
            ...
    else:
        table = open_table(sources)

PyArrow is loaded only when ``Batch``, ``Table`` or ``open_table`` is first used.
"""

from typing import TYPE_CHECKING, Any

from unsketch.tables.options import ReadOptions
from unsketch.tables.sources import Source, expand

if TYPE_CHECKING:
    from unsketch.tables.table import Batch, Table, open_table

__all__ = ["Batch", "ReadOptions", "Source", "Table", "expand", "open_table"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from unsketch.tables import table

    return getattr(table, name)

"""Tables that can tell, without reading them, that they have some rows in common."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from unsketch.tables.table import Table


@dataclass(frozen=True)
class Unshared:
    """Two tables, each less the same ``shared_rows`` rows. They last as long as the whole ones."""

    before: Table
    after: Table
    shared_rows: int


@runtime_checkable
class Sharing(Protocol):
    def without_shared(self, after: Table) -> Unshared | None:
        """Return this table and ``after`` less the rows known to be in both, or None if none is."""

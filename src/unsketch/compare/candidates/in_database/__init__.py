"""Finding the rows that may differ by a sketch that two database servers compute themselves.

Nothing else here is imported unless both tables are in PostgreSQL, MySQL or MariaDB.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeGuard

from unsketch.errors import InputError

if TYPE_CHECKING:
    from unsketch.compare.candidates.found import Candidates
    from unsketch.compare.plan.matching import Matching
    from unsketch.engines.table import DatabaseTable
    from unsketch.tables.options import Reading
    from unsketch.tables.table import Table

_NOT_SERVERS = "both inputs must be tables or queries in PostgreSQL, MySQL or MariaDB"


@dataclass(frozen=True)
class Traffic:
    """What a comparison cost: bytes to and from both servers, and full scans of each table."""

    bytes_moved: int
    scans: tuple[int, int]

    def statistics(self) -> dict[str, Any]:
        """Return the fields for a summary."""
        scans = dict(zip(("before", "after"), self.scans, strict=True))
        return {"bytes_moved": self.bytes_moved, "scans": scans}

    def __str__(self) -> str:
        megabytes, (before, after) = self.bytes_moved / 1e6, self.scans
        size = f"{megabytes:,.2f} MB" if megabytes >= 0.1 else f"{1000 * megabytes:.0f} kB"
        scans = f"{before} scan{'s' * (before != 1)}"
        tables = "each table" if before == after else f"the first table and {after} of the second"
        return f"moved {size}, with {scans} of {tables}"


def find_candidates(
    before: "Table",
    after: "Table",
    matching: "Matching",
    *,
    seed: int | None,
    capacity: int | None,
    forced: bool,
    reading: "Reading",
) -> "Candidates | str":
    """Return the rows that may differ, or else why the tables must be streamed.

    The reason is empty if the tables are not in two servers, unless the sketch is ``forced``. That
    also has it go on when streaming would be quicker.
    """
    if not (_in_server(before) and _in_server(after)):
        return _NOT_SERVERS if forced else ""
    from unsketch.compare.candidates.in_database.plan import make_plan
    from unsketch.compare.candidates.in_database.search import search
    from unsketch.engines.session import AlteredResultError
    from unsketch.engines.sketching.forms import NoSketchError

    try:
        return search(make_plan(before, after, matching, seed), matching, capacity, forced, reading)
    except (NoSketchError, AlteredResultError) as reason:  # Our SQL may be what it warned of.
        return str(reason)


def statements(
    before: "Table", after: "Table", matching: "Matching", *, seed: int | None, capacity: int | None
) -> str:
    """Return the SQL that `find_candidates` would run, with comments."""
    if not (_in_server(before) and _in_server(after)):
        raise InputError(f"there is no SQL to show: {_NOT_SERVERS}; leave out --show-sql")
    from unsketch.compare.candidates.in_database.listing import listing

    return listing(before, after, matching, seed, capacity)


def traffic(before: "Table", after: "Table") -> Traffic | None:
    """Return what two tables in servers have cost since they were opened, or None for others."""
    if not (_in_server(before) and _in_server(after)):
        return None
    moved = sum(one.bytes_sent + one.bytes_received for one in {before.session, after.session})
    return Traffic(moved, (before.scans, after.scans))


def _in_server(table: "Table") -> "TypeGuard[DatabaseTable]":
    return getattr(getattr(table, "dialect", None), "is_server", False)

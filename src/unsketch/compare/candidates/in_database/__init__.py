"""Finding the rows that may differ by a row sketch, of which a server computes one side or both.

The rest is not imported unless a table is in a server that can sketch.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from unsketch.compare.candidates.in_database.servers import in_server
from unsketch.errors import InputError

if TYPE_CHECKING:
    from unsketch.compare.candidates.found import Candidates
    from unsketch.compare.plan.matching import Matching
    from unsketch.tables.options import Reading
    from unsketch.tables.table import Table

_NO_SERVER = "one input at least must be a table or query in a server, such as PostgreSQL or MySQL"


@dataclass(frozen=True)
class Traffic:
    """What a comparison cost: bytes to and from the servers, and their full scans of each table.

    A side that is in no server has None for its scans.
    """

    bytes_moved: int
    scans: tuple[int | None, int | None]

    def statistics(self) -> dict[str, Any]:
        """Return the fields for a summary."""
        scans = dict(zip(("before", "after"), self.scans, strict=True))
        return {"bytes_moved": self.bytes_moved, "scans": scans}

    def __str__(self) -> str:
        megabytes, (first, *others) = (
            self.bytes_moved / 1e6,
            [n for n in self.scans if n is not None],
        )
        size = f"{megabytes:,.2f} MB" if megabytes >= 0.1 else f"{1000 * megabytes:.0f} kB"
        tables = "each table" if others else "the server's table"
        if others and others != [first]:
            tables = f"the first table and {others[0]} of the second"
        return f"moved {size}, with {first} scan{'s' * (first != 1)} of {tables}"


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

    The reason is empty if neither table is in a server, unless the sketch is ``forced``. That also
    has it go on when streaming would move fewer bytes.
    """
    if not (in_server(before) or in_server(after)):
        return _NO_SERVER if forced else ""
    from unsketch.compare.candidates.in_database.plan import make_plan
    from unsketch.engines.session import AlteredResultError
    from unsketch.engines.sketching.scheme import NoSketchError

    try:
        return make_plan(before, after, matching, seed).candidates(capacity, forced, reading)
    except (NoSketchError, AlteredResultError) as reason:  # Our SQL may be what it warned of.
        return str(reason)


def statements(
    before: "Table", after: "Table", matching: "Matching", *, seed: int | None, capacity: int | None
) -> str:
    """Return the SQL that `find_candidates` would run, with comments."""
    if not (in_server(before) or in_server(after)):
        raise InputError(f"there is no SQL to show: {_NO_SERVER}; leave out --show-sql")
    from unsketch.compare.candidates.in_database.shown_sql import shown_sql

    return shown_sql(before, after, matching, seed, capacity)


def traffic(before: "Table", after: "Table") -> Traffic | None:
    """Return what the tables in servers have cost since they were opened, or None if none is."""
    old, new = in_server(before), in_server(after)
    if not (sessions := {table.session for table in (old, new) if table}):
        return None
    moved = sum(session.bytes_sent + session.bytes_received for session in sessions)
    return Traffic(moved, (old.scans if old else None, new.scans if new else None))

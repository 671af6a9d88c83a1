"""Whether row-level security kept rows from a statement, judged by the locks that it took."""

from unsketch.engines.columns import Run
from unsketch.tables.omissions import HIDDEN_ROWS, Omission

HIDDEN = Omission(HIDDEN_ROWS, "row-level security may hide rows from this user")

# A partition or child that is read through its parent obeys only the parent's policies.
_GUARDED = (
    "WITH locked AS (SELECT relation FROM pg_locks WHERE pid = pg_backend_pid()) "
    "SELECT relation::int8 FROM locked WHERE row_security_active(relation) AND relation NOT IN "
    "(SELECT inhrelid FROM pg_inherits JOIN locked ON relation = inhparent)"
)


def guarded_tables(run: Run) -> set[int]:
    """Return the tables that this transaction has read, and whose policies bind this user."""
    return {oid for (oid,) in run(_GUARDED)}


def may_filter(run: Run, source: str) -> bool:
    """Judge by one SELECT, which also counts tables that the transaction has read before."""
    return bool(run(f"{_GUARDED} AND NOT EXISTS (SELECT FROM {source} WHERE false)"))

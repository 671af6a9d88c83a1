"""Where a standby or a logical subscriber is in its source's WAL. Any account may ask all this."""

from collections.abc import Callable
from typing import Any

from unsketch.tables.replication import Replication

# Commits that did not wait for the disk are on it within three times wal_writer_delay.
_SERVER = """
SELECT pg_is_in_recovery(),
  CASE WHEN has_function_privilege('pg_control_system()', 'EXECUTE')
    THEN (SELECT system_identifier FROM pg_control_system()) END,
  CASE WHEN pg_is_in_recovery() THEN pg_last_wal_replay_lsn()
    ELSE pg_current_wal_insert_lsn() END - '0/0',
  CASE WHEN pg_is_in_recovery() THEN pg_last_wal_replay_lsn()
    ELSE pg_current_wal_flush_lsn() END - '0/0',
  CASE WHEN pg_is_in_recovery()
    THEN pg_is_wal_replay_paused() OR NOT EXISTS (SELECT FROM pg_stat_wal_receiver) END,
  1 + 3 * extract(epoch FROM current_setting('wal_writer_delay')::interval),
  ARRAY(SELECT ARRAY[slot_name::text, coalesce(confirmed_flush_lsn - '0/0', 0)::text]
    FROM pg_replication_slots WHERE database = current_database())
"""
# A worker applies in the order of commits, so all that came before its last message is applied.
# That message may be a commit which it is still applying, unless it is a keepalive: the latest end.
_SUBSCRIPTIONS = """
SELECT subslotname::text, bool_and(srsubstate = 'r'),
  (SELECT max(greatest(received_lsn - '0/1', latest_end_lsn - '0/0')) FROM pg_stat_subscription
    WHERE subid = srsubid AND relid IS NULL),
  EXISTS (SELECT FROM pg_stat_subscription WHERE subid = srsubid AND pid IS NOT NULL)
FROM pg_subscription_rel JOIN pg_subscription s ON s.oid = srsubid WHERE {} GROUP BY srsubid, 1
"""
_FAMILY = (
    "srrelid IN (SELECT {0} UNION SELECT relid FROM pg_partition_tree({0}) "
    "UNION SELECT relid FROM pg_partition_ancestors({0}))"
)
_UNIT = "byte"


def replication(run: Callable[[str], list[tuple[Any, ...]]], table: str | None) -> Replication:
    """``table`` is an expression for the one table that matters, if only one does."""
    ((is_standby, system, written, durable, is_stopped, seconds, slots),) = run(_SERVER)
    logs = [f"WAL of {system}"] * (system is not None)
    own = [*logs, *(f"slot {name}" for name, _ in slots)]
    facts: dict[str, Any] = {
        "written": dict.fromkeys(own, int(written)),
        "durable": dict.fromkeys(own, int(durable)),
        "confirmed": {f"slot {name}": int(position) for name, position in slots},
        "flush_seconds": float(seconds),
        "unit": _UNIT,
    }
    if is_standby:
        applied = dict.fromkeys(logs, int(written))
        return Replication("a standby", is_stopped=is_stopped, applied=applied, **facts)
    rows = run(_SUBSCRIPTIONS.format(_FAMILY.format(table) if table else "true"))
    if not rows:
        return Replication(**facts)
    # A table whose first copy is unfinished has applied nothing, however far the others are.
    applied = {f"slot {slot}": int(at or 0) if ready else -1 for slot, ready, at, _ in rows}
    is_stopped = not all(is_running for *_, is_running in rows)
    return Replication("a logical subscriber", is_stopped=is_stopped, applied=applied, **facts)

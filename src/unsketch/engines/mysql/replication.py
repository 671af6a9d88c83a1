"""Where a replica is in its source's binary log, by GTIDs, which any account may see."""

import contextlib
from collections.abc import Callable
from typing import Any

from unsketch.errors import InputError
from unsketch.tables.replication import Replication

Run = Callable[[str], list[tuple[Any, ...]]]


def replication(run: Run, is_mariadb: bool) -> Replication:
    """``run`` raises `InputError` for a statement that this account may not run."""
    written, applied, is_read_only = (_of_mariadb if is_mariadb else _of_mysql)(run)
    threads = _threads(run, is_mariadb)
    is_sure = bool(threads)
    if threads is None and is_mariadb:  # Any account sees how many replicas run, but not which.
        ((_, count),) = run("SHOW GLOBAL STATUS LIKE 'Slaves_running'")
        is_sure = count != "0"
        is_stopped = not is_sure and bool(applied)
    else:
        is_stopped = any(states != ("Yes", "Yes") for states in threads or ())
    if not (is_sure or (threads is None and (applied or is_read_only))):
        return Replication(written=written)
    role = "a replica" if is_sure else "probably a replica"
    return Replication(role, is_sure, is_stopped, written, applied=applied, applies_every_log=True)


def _threads(run: Run, is_mariadb: bool) -> list[tuple[str, ...]] | None:
    """Return whether each channel's two threads run, or None if this account may not ask."""
    # After the two columns that name the connection, MariaDB's are where MySQL's are.
    statement, place = ("SHOW ALL SLAVES STATUS", 12) if is_mariadb else ("SHOW REPLICA STATUS", 10)
    with contextlib.suppress(InputError):
        return [row[place : place + 2] for row in run(statement)]
    return None


def _of_mariadb(run: Run) -> tuple[dict[str, int], dict[str, int], bool]:
    ((written, applied, read_only),) = run(
        "SELECT @@global.gtid_binlog_pos, @@global.gtid_slave_pos, @@global.read_only LIMIT 1"
    )

    def positions(text: str) -> dict[str, int]:  # Each is DOMAIN-SERVER-NUMBER.
        parts = (one.rpartition("-") for one in text.split(",") if one)
        return {log: int(number) for log, _, number in parts}

    return positions(written), positions(applied), read_only not in (0, "OFF")


def _of_mysql(run: Run) -> tuple[dict[str, int], dict[str, int], bool]:
    ((executed, mode, own, read_only),) = run(
        "SELECT @@global.gtid_executed, @@global.gtid_mode, @@global.server_uuid, "
        "@@global.read_only LIMIT 1"
    )
    if not mode.startswith("ON"):  # GTIDs from an earlier time stand still, and are no position.
        executed = ""
    written, applied = dict[str, int](), dict[str, int]()
    for one in filter(None, executed.replace("\n", "").split(",")):  # UUID:1-5:7, perhaps :TAG:1
        log = server = one.partition(":")[0]
        for part in one.split(":")[1:]:
            if not part[0].isdigit():
                log = f"{server}:{part}"
                continue
            written[log] = int(part.rpartition("-")[2])
            if server != own:  # Past a gap, not all is applied.
                applied.setdefault(log, written[log])
    return written, applied, bool(read_only)

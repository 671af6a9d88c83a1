"""What a diff costs a PostgreSQL server and its link. It reads /proc, so it needs Linux.

The tables are those of `replicas`, unlogged, and in the copy one row in so many has another amount,
picked by a hash. A diff is a whole process with two threads, and must name just those rows.
"""

import contextlib
import dataclasses
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.proxy import Link
from benchmarks.replicas import COLUMNS, ORDERS
from tests.servers import Server

_POLL_SECONDS = 0.02


class Spent(NamedTuple):
    """The server's figures are those of the one of its sessions that took the most."""

    seconds: float
    megabytes: float
    peak_megabytes: float
    server_seconds: float
    server_peak_megabytes: float


def load_orders(server: Server, rows: int) -> None:
    columns = COLUMNS.format("timestamp").replace(" PRIMARY KEY", "")
    server.execute(f"CREATE UNLOGGED TABLE orders {columns}")
    server.execute(f"INSERT INTO orders {ORDERS.format(rows)}")
    _ready(server, "orders")


def load_copy(server: Server, name: str, every: int | None, key: str = "id") -> int:
    """Make a copy of the orders with this expression as its key. Return how many rows changed."""
    picked = "false" if every is None else f"hashint8(id + 99) % {every} = 0"
    amount = f"(CASE WHEN {picked} THEN -1 - customer ELSE amount END)::decimal(12, 2)"
    server.execute(
        f"CREATE UNLOGGED TABLE {name} AS "
        f"SELECT {key} AS id, customer, {amount} AS amount, status, created, note FROM orders"
    )
    _ready(server, name)
    return server.execute(f"SELECT count(*) FROM {name} WHERE amount < 0")[0][0]


def _ready(server: Server, name: str) -> None:
    server.execute(f"SET maintenance_work_mem = '512MB'; ALTER TABLE {name} ADD PRIMARY KEY (id)")
    server.execute(f"VACUUM ANALYZE {name}")


def copy_seconds(server: Server, table: str) -> float:
    """The server's CPU time for psql's binary copy of a table."""
    statement = f"\\copy {table} to '{os.devnull}' (format binary)"
    return _watched(server, ["psql", "-Xq", server.url, "-c", statement])[0].server_seconds


def diff(
    server: Server, before: str, after: str | Path, changes: int, *flags: str, metered: bool = False
) -> Spent:
    """Compare a table with a table or a file. The link that counts bytes slows a stream."""
    link = Link()
    with link.to(server.port) if metered else contextlib.nullcontext(server.port) as port:
        url = dataclasses.replace(server, port=port).url
        sides = [str(one) if isinstance(one, Path) else f"{url}#{one}" for one in (before, after)]
        command = [sys.executable, "-m", "unsketch", "diff", *sides, "--format", "csv", *flags]
        spent, printed = _watched(server, command)
    lines = printed.splitlines()[1:]
    if len(lines) != changes or not all(re.match(r'changed,.*> ""-\d', one) for one in lines):
        raise AssertionError(f"diff was wrong about {changes:,} changes: {printed[:500]}")
    return spent._replace(megabytes=link.bytes_moved / 1e6)


def _watched(server: Server, command: list[str]) -> tuple[Spent, str]:
    """Run a client, and watch the sessions that the server starts meanwhile."""
    children = Path(f"/proc/{server.pid}/task/{server.pid}/children")
    earlier, seconds, peak = set(children.read_text().split()), 0.0, 0
    environment = {**os.environ, "UNSKETCH_THREADS": "2", "OMP_NUM_THREADS": "2"}
    with tempfile.TemporaryFile("w+") as printed:
        start = time.perf_counter()
        client = subprocess.Popen(command, stdout=printed, stderr=subprocess.PIPE, env=environment)
        while not (ended := os.wait4(client.pid, os.WNOHANG))[0]:
            for pid in set(children.read_text().split()) - earlier:
                with contextlib.suppress(OSError, TypeError):  # It has just ended.
                    seconds = max(seconds, int(_proc(pid, "schedstat").split()[0]) / 1e9)
                    private = re.search(r"RssAnon:\s*(\d+)", _proc(pid, "status"))
                    peak = max(peak, int(private[1]))
            time.sleep(_POLL_SECONDS)
        wall, client.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(ended[1])
        with client.stderr as notes:
            if client.returncode > 1:
                raise AssertionError(notes.read().decode())
        printed.seek(0)
        return Spent(wall, 0, ended[2].ru_maxrss / 1e3, seconds, peak / 1e3), printed.read()


def _proc(pid: str, name: str) -> str:
    return Path("/proc", pid, name).read_text()

"""What the benchmarks of two live databases share: the table, its replica and the timed runs.

The table has 3 million rows of (id, customer, decimal amount, status, timestamp, 32-character
text), with id as its primary key. Rows to change are picked by a hash of the id. Each tool is a
whole process, run once, which reaches the servers through a proxy that counts bytes both ways, and
then through one held to 100 Mbit/s. The servers, the proxy and the tool share all the cores.
Every run must name exactly the changed rows.

reladiff has two threads and its default bisection, and is called as a library. To save some minutes
it crosses the slow link in one case only, and the others show its time on loopback. Streaming moves
both tables whatever differs, so a module times it once, on its last case.
"""

import contextlib
import dataclasses
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from benchmarks.harness import Row
from benchmarks.proxy import Link
from tests.servers import Server

ROWS, SLOW_LINK = 3_000_000, 100e6
_WARMING_ROWS = 300_000  # A smaller table is joined without kernels.
_STREAMING = "`--method join`"
COLUMNS = """(id bigint PRIMARY KEY, customer int, amount decimal(12, 2), status varchar(10),
    created {}, note varchar(32))"""
ORDERS = """SELECT i, hashint4(i) & 1048575, (hashint4(i + 7) & 1048575) / 100.0,
    (ARRAY['new', 'paid', 'shipped', 'returned'])[1 + (hashint4(-i) & 3)],
    timestamp '2024-01-01' + i * interval '7.000123 s', md5(i::text)
    FROM generate_series(1, {}) i"""
# Its command line would spend most of the last case on colouring the output.
_RELADIFF = """
import reladiff, sys
others = "customer", "amount", "status", "created", "note"
tables = [
    reladiff.connect_to_table(url, name, "id", thread_count=2, extra_columns=others)
    for url, name in zip(sys.argv[1:], ["orders", "replica"])
]
settings = {"algorithm": "hashdiff", "max_threadpool_size": 2, "validate_unique_key": False}
for sign, row in reladiff.diff_tables(*tables, **settings):
    print(sign, *row)
"""


class Case(NamedTuple):
    """PostgreSQL's ``orders`` against a ``replica`` in which so many rows changed."""

    name: str
    changes: int
    time_target: float
    bytes_target: float | None = None
    slow_reladiff: bool = False
    streamed_bytes_target: float | None = None


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def _load(postgres: Server, replica: Server) -> None:
    """Make ``orders`` in the first server, and an equal ``replica`` in the second."""
    postgres.execute(
        f"CREATE TABLE orders {COLUMNS.format('timestamp')};"
        f"INSERT INTO orders {ORDERS.format(ROWS)}"
    )
    if replica is postgres:
        postgres.execute(
            "CREATE TABLE replica AS TABLE orders; ALTER TABLE replica ADD PRIMARY KEY (id)"
        )
    else:
        file = postgres.folder / "orders.tsv"
        postgres.execute(f"COPY orders TO '{file}'")
        replica.execute(
            f"CREATE TABLE replica {COLUMNS.format('datetime(6)')};"
            f"LOAD DATA INFILE '{file}' INTO TABLE replica; ANALYZE TABLE replica"
        )


def _change(postgres: Server, replica: Server, count: int) -> list[int]:
    """Make so many rows of the replica differ, and return their ids."""
    picked = f"SELECT id FROM orders ORDER BY hashint8(id + 99), id LIMIT {count}"
    ids = sorted(key for (key,) in postgres.execute(picked))
    listed = picked if replica is postgres else ",".join(map(str, ids))
    replica.execute(f"UPDATE replica SET amount = -1 - customer WHERE id IN ({listed})")
    postgres.execute("VACUUM ANALYZE")
    postgres.execute("CHECKPOINT")
    return ids


def _command(tool: str, before: str, after: str) -> tuple[list[str], str]:
    """Return a tool's arguments, and the pattern of the ids in its output."""
    if tool == "reladiff":
        return ["-c", _RELADIFF, before, after], r"(?m)^\+ (\d+)"
    flags = ["--format", "csv", *(["--method", "join"] if tool == _STREAMING else [])]
    tables = f"{before}#orders", f"{after}#replica"
    return ["-m", "unsketch", "diff", *tables, *flags], r"changed,(\d+)"


def _run(tool: str, servers: tuple[Server, Server], ids: list[int], rate: float | None) -> Cost:
    """Time one tool, and raise unless it names just these ids."""
    link = Link(rate)
    with contextlib.ExitStack() as stack:
        urls = [
            dataclasses.replace(server, port=stack.enter_context(link.to(server.port))).url
            for server in servers
        ]
        arguments, pattern = _command(tool, *urls)
        environment = {**os.environ, "UNSKETCH_THREADS": "2", "OMP_NUM_THREADS": "2"}
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *arguments], capture_output=True, text=True, env=environment
        )
        seconds = time.perf_counter() - start
    found = sorted(map(int, re.findall(pattern, done.stdout)))
    failed = done.returncode != (tool != "reladiff" and len(ids) > 0)
    if failed or found != ids or done.stdout.count("\n") > 2 * len(found) + 1:
        raise AssertionError(f"{tool} was wrong about {len(ids):,} changes: {done.stderr}")
    return Cost(seconds, link.bytes_moved / 1e6)


def _case_rows(case: Case, fast: dict[str, Cost], slow: dict[str, Cost]) -> Iterator[Row]:
    """Give the rows for each tool's cost on each link."""
    job, check = f"`diff`, 3 M rows, {case.name}", f"the {case.changes:,} changed rows"
    ours = fast["unsketch"]
    for peer, time_target, bytes_target in (
        ("reladiff", case.time_target, case.bytes_target),
        (_STREAMING, None, case.streamed_bytes_target),
    ):
        yield Row(job, peer, ours.seconds, fast[peer].seconds, target=time_target, check=check)
        yield Row(f"{job}: bytes", peer, ours.megabytes, fast[peer].megabytes, "MB", bytes_target)
        cost, name = (slow[peer], peer) if peer in slow else (fast[peer], f"{peer}, on loopback")
        yield Row(
            f"{job}, at 100 Mbit/s", name, slow["unsketch"].seconds, cost.seconds, check=check
        )


def measured(postgres: Server, replica: Server, cases: Sequence[Case]) -> Iterator[Row]:
    """Run cases, which are in the order of their changes. The two servers may be one."""
    servers, costs = (postgres, replica), []
    _load(*servers)
    some = [
        f"{postgres.url}#select * from orders limit {_WARMING_ROWS}",
        f"{replica.url}#select * from replica limit {_WARMING_ROWS + 1}",
    ]
    for method in "database", "join":  # This compiles the kernels.
        warming = [sys.executable, "-m", "unsketch", "diff", *some, "--key", "id"]
        subprocess.run([*warming, "--method", method], capture_output=True)
    for case in cases:
        ids = _change(*servers, case.changes)
        fast = {tool: _run(tool, servers, ids, None) for tool in ("unsketch", "reladiff")}
        tools = ["unsketch", "reladiff"] if case.slow_reladiff else ["unsketch"]
        costs.append((fast, {tool: _run(tool, servers, ids, SLOW_LINK) for tool in tools}))
    streamed, slowly = (_run(_STREAMING, servers, ids, rate) for rate in (None, SLOW_LINK))
    for case, (fast, slow) in zip(cases, costs, strict=True):
        yield from _case_rows(case, {**fast, _STREAMING: streamed}, {**slow, _STREAMING: slowly})

"""verify of whole databases, beside diff, a loop of reladiff, and pt-table-checksum.

Each tool is a whole process with two threads, which reaches the servers through a proxy that counts
bytes both ways. The servers' CPU time is read from /proc, so this needs Linux. The tables are those
of `replicas`: 300 of 100 rows, one large one, and a shop of the large one and 30 small ones. Three
rows of the large table's copy are damaged, and every run must find just those.

pt-table-checksum names only the chunks that differ, and its statements reach the replica by
replication, which is not counted. On the replica, verify waits and reads in pieces by default.
"""

import contextlib
import dataclasses
import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import Row
from benchmarks.proxy import Link
from benchmarks.replicas import COLUMNS, ORDERS
from tests.replicas import MYSQL_SOURCE, start_mysql_replica
from tests.servers import PASSWORD, USER, Server, start_mysql, start_postgres

LARGE_ROWS, SMALL_ROWS, MANY_TABLES, SHOP_TABLES = 500_000, 100, 300, 30
DAMAGED = [7, LARGE_ROWS // 2, LARGE_ROWS - 7]
_DAMAGE = f"UPDATE orders SET amount = -1 WHERE id IN ({', '.join(map(str, DAMAGED))})"
_SHOP = ["orders", *(f"small{number}" for number in range(SHOP_TABLES))]
_RELADIFF = """
import reladiff, sys
others = "customer", "amount", "status", "created", "note"
servers = [reladiff.connect(url, thread_count=2) for url in sys.argv[1:3]]
settings = {"algorithm": "hashdiff", "max_threadpool_size": 2, "validate_unique_key": False}
for name in sys.argv[3:]:
    tables = [reladiff.TableSegment(one, (name,), ("id",), extra_columns=others) for one in servers]
    for sign, row in reladiff.diff_tables(*tables, **settings):
        print(sign, *row)
"""
Command = Callable[[Server, Server], Sequence[object]]


class Spent(NamedTuple):
    seconds: float
    server_seconds: float
    megabytes: float
    printed: str


def _cpu_seconds(servers: Sequence[Server]) -> float:
    """The time of each server, and of those of its processes that have ended."""
    time.sleep(0.3)
    stats = (Path(f"/proc/{pid}/stat").read_text() for pid in {one.pid for one in servers})
    ticks = sum(sum(map(int, stat.rpartition(")")[2].split()[11:15])) for stat in stats)
    return ticks / os.sysconf("SC_CLK_TCK")


def _run(servers: Sequence[Server], command: Command) -> Spent:
    link, environment = Link(), {**os.environ, "UNSKETCH_THREADS": "2", "OMP_NUM_THREADS": "2"}
    with contextlib.ExitStack() as stack:
        near = [dataclasses.replace(s, port=stack.enter_context(link.to(s.port))) for s in servers]
        arguments = list(map(str, command(*near)))
        used, start = _cpu_seconds(servers), time.perf_counter()
        done = subprocess.run(arguments, capture_output=True, text=True, env=environment)
        seconds = time.perf_counter() - start
    printed = done.stdout + done.stderr * (done.returncode > 1)
    return Spent(seconds, _cpu_seconds(servers) - used, link.bytes_moved / 1e6, printed)


def _verify(servers: Sequence[Server], tables: Sequence[str], *flags: str) -> Spent:
    flags = (*flags, "--tables", ",".join(tables), "--format", "json")
    spent = _run(servers, lambda old, new: [*_unsketch("verify"), old.url, new.url, *flags])
    found = {
        one["name"]: (one["status"], one["added"] + one["removed"], one["changed"])
        for one in json.loads(spent.printed)["tables"]
    }
    damaged = "different", 0, len(DAMAGED)
    if found != {name: damaged if name == "orders" else ("equal", 0, 0) for name in tables}:
        raise AssertionError(f"verify was wrong: {found}")
    return spent


def _diff(servers: Sequence[Server], table: str) -> Spent:
    def command(*near: Server) -> list[str]:
        return [*_unsketch("diff"), *(f"{one.url}#{table}" for one in near), "--format", "csv"]

    spent = _run(servers, command)
    _check("diff", r"changed,(\d+)", spent, DAMAGED * (table == "orders"))
    return spent


def _unsketch(command: str) -> list[str]:
    return [sys.executable, "-m", "unsketch", command]


def _check(tool: str, pattern: str, spent: Spent, expected: Sequence[int]) -> None:
    if "error" in spent.printed or sorted(map(int, re.findall(pattern, spent.printed))) != expected:
        raise AssertionError(f"{tool} was wrong: {spent.printed[:1000]}")


def _checksum(source: Server, replica: Server) -> list[str]:
    """It is told of the replica, and so looks for no other."""
    login = f"h=127.0.0.1,u={USER},p={PASSWORD}"
    source.execute(
        "CREATE DATABASE percona; CREATE TABLE percona.dsns (id int PRIMARY KEY, parent_id int, "
        f"dsn text); INSERT INTO percona.dsns VALUES (1, NULL, '{login},P={replica.port}')"
    )
    (options := source.folder / "empty.cnf").touch()
    place = f"{login},P={source.port},F={options}"
    return [
        *("pt-table-checksum", place, "--no-version-check"),
        *(f"--recursion-method=dsn={place},D=percona,t=dsns", f"--databases={source.database}"),
        f"--tables={','.join(_SHOP)}",
    ]


def _beside(job: str, peer: str, ours: Spent, theirs: Spent, check: str) -> Iterator[Row]:
    yield Row(job, peer, ours.seconds, theirs.seconds, check=check)
    yield Row(f"{job}: servers' CPU", peer, ours.server_seconds, theirs.server_seconds)
    yield Row(f"{job}: bytes", peer, ours.megabytes, theirs.megabytes, "MB")


def _small_tables(count: int, moment: str) -> str:
    return "".join(
        f"CREATE TABLE small{number} {COLUMNS.format(moment)};"
        f"INSERT INTO small{number} SELECT * FROM orders WHERE id <= {SMALL_ROWS};"
        for number in range(count)
    )


def _on_postgres(servers: Sequence[Server]) -> Iterator[Row]:
    many, check = [f"small{number}" for number in range(MANY_TABLES)], "the 3 damaged rows"
    _diff(servers, "orders")  # This warms the caches.
    one = min(_diff(servers, name).seconds for name in many[:2])
    job = f"`verify`, {MANY_TABLES} tables of {SMALL_ROWS} rows"
    yield Row(job, "20 times `diff` of one", _verify(servers, many).seconds, 20 * one, target=1)
    whole, job = _diff(servers, "orders").seconds, f"`verify`, {LARGE_ROWS:,} rows"
    ours = _verify(servers, ["orders"]).seconds
    yield Row(job, "`diff`", ours, whole, target=1 / 1.2, check=check)
    ours = _verify(servers, ["orders"], "--pace", "100%").seconds
    yield Row(f"{job}, in pieces", "`diff`", ours, whole, check=check)
    theirs = _run(servers, lambda a, b: [sys.executable, "-c", _RELADIFF, a.url, b.url, *_SHOP])
    _check("reladiff", r"(?m)^\+ (\d+)", theirs, DAMAGED)
    job = f"`verify`, {len(_SHOP)} tables in PostgreSQL"
    yield from _beside(job, "a loop of reladiff", _verify(servers, _SHOP), theirs, check)


def _on_a_replica(orders: Path) -> Iterator[Row]:
    """pt-table-checksum wants statements to be replicated, and no error to be skipped."""
    shared = {"innodb_buffer_pool_size": "512M", "binlog_format": "STATEMENT"}
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(start_mysql(**MYSQL_SOURCE | shared, secure_file_priv=""))
        server.execute("RESET MASTER")  # The replica makes its own account.
        source = server.new_database()
        pair = stack.enter_context(start_mysql_replica(source, **shared, slave_skip_errors="OFF"))
        source.execute(
            f"CREATE TABLE orders {COLUMNS.format('datetime(6)')};"
            f"LOAD DATA INFILE '{orders}' INTO TABLE orders;"
            f"{_small_tables(SHOP_TABLES, 'datetime(6)')} ANALYZE TABLE orders"
        )
        pair.sync()
        pair.copy.execute(f"SET sql_log_bin = 0; {_DAMAGE}")
        ours = _verify([source, pair.copy], _SHOP)
        theirs = _run([source, pair.copy], _checksum)
    tables = re.findall(r"(?m)^\S+ +0 +(\d+) .* \w+\.(\w+)$", theirs.printed)
    if len(tables) != len(_SHOP) or [name for chunks, name in tables if int(chunks)] != ["orders"]:
        raise AssertionError(f"pt-table-checksum was wrong: {theirs.printed[:1000]}")
    job = f"`verify`, {len(_SHOP)} tables on a MariaDB replica"
    yield from _beside(job, "pt-table-checksum", ours, theirs, "the 3 rows; the peer, their table")


def rows() -> Iterator[Row]:
    with start_postgres(autovacuum="off") as old:
        old.execute(
            f"CREATE TABLE orders {COLUMNS.format('timestamp')};"
            f"INSERT INTO orders {ORDERS.format(LARGE_ROWS)}"
        )
        old.execute(_small_tables(MANY_TABLES, "timestamp"))
        old.execute("VACUUM ANALYZE")
        new = dataclasses.replace(old, database="postgres").new_database(f"TEMPLATE {old.database}")
        new.execute(_DAMAGE)
        yield from _on_postgres([old, new])
        old.execute(f"COPY orders TO '{old.folder}/orders.tsv'")
        yield from _on_a_replica(old.folder / "orders.tsv")

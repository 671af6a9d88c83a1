"""A baseline of the table of orders that `replicas` describes, in PostgreSQL and as Parquet.

Each command is a whole process, run once, and its time is the CPU that it took here. Bytes pass
through a proxy that counts both ways. The peer keeps last night's table as Parquet with Zstandard,
and reads the whole table again. ``python -m benchmarks.bench_baseline ROWS`` takes another size.
"""

import dataclasses
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.harness import Row
from benchmarks.proxy import Link
from benchmarks.replicas import COLUMNS, ORDERS, ROWS
from tests.servers import Server, start_postgres
from unsketch.tables import open_table

_PEER = "a Parquet copy, streamed against"


class _Cost(NamedTuple):
    seconds: float
    peak: float
    moved: float


def _run(server: Server, *arguments: object, changed: int | None = None) -> _Cost:
    """Run a command, in which TABLE stands for the table. Raise unless so many rows changed."""
    link = Link(None)
    with link.to(server.port) as port:
        url = f"{dataclasses.replace(server, port=port).url}#orders"
        command = [url if one == "TABLE" else str(one) for one in arguments]
        command += [] if changed is None else ["--format", "json"]
        # A small process in between keeps this one's memory out of the command's peak.
        probe = [sys.executable, "-c", _PROBE, sys.executable, "-m", "unsketch", *command]
        environment = {**os.environ, "UNSKETCH_THREADS": "2"}
        done = subprocess.run(probe, capture_output=True, text=True, env=environment, check=True)
    *printed, seconds, kilobytes = done.stdout.splitlines()
    if changed is not None and json.loads("".join(printed) or "{}").get("changed") != changed:
        raise AssertionError(f"wrong about {changed:,} changes: {done.stderr}")
    return _Cost(float(seconds), int(kilobytes) / 1e3, link.bytes_moved / 1e6)


_PROBE = """
import resource, subprocess, sys
code, used = subprocess.call(sys.argv[1:]), resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss, sep="\\n")
sys.exit(code > 1)
"""


def _export(server: Server, path: Path) -> None:
    table = open_table(f"{server.url}#orders")
    with pq.ParquetWriter(path, pa.schema(table.types), compression="zstd") as writer:
        for batch in table.batches(table.columns):
            writer.write_batch(pa.record_batch(batch.columns, table.columns))
    table.close()


def rows(count: int = ROWS) -> Iterator[Row]:
    with start_postgres() as server, tempfile.TemporaryDirectory() as scratch:
        night, small, copy, out = (
            Path(scratch, name) for name in ("night.usk", "small.usk", "copy.parquet", "c.parquet")
        )
        server.execute(f"CREATE TABLE orders {COLUMNS.format('timestamp')}")
        server.execute(f"INSERT INTO orders {ORDERS.format(count)}")
        server.execute("VACUUM ANALYZE")
        _export(server, copy)
        job, few = f"baseline, {count / 1e6:g} M rows", count // 2000
        _run(server, "baseline", copy, "--key", "id", "-o", night)  # This compiles the kernels.
        _run(server, "baseline", "TABLE", "-o", night)
        _run(server, "baseline", "TABLE", "-o", small, "--capacity", 2 * few)
        for name, path in (job, night), (f"{job}, `--capacity {2 * few}`", small):
            sizes = (one.stat().st_size / count for one in (path, copy))
            yield Row(f"{name}: bytes a row", "a Parquet copy", *sizes, "B")
        cases = {"none": (0, "FALSE"), "1 in 2,000": (few, "id % 2000 = 7"), "all": (count, "TRUE")}
        for name, (changed, which) in cases.items():
            server.execute(f"UPDATE orders SET amount = amount + 1 WHERE {which}")
            ours = _run(server, "diff", night, "TABLE", "-o", out, "--save", night, changed=changed)
            flags = "-o", out.with_stem("peer"), "--method", "join"
            theirs = _run(server, "diff", copy, "TABLE", *flags, changed=changed)
            case, check = f"{job}, `--save`, {name} changed", f"{changed:,} changed rows"
            yield Row(f"{case}: bytes", _PEER, ours.moved, theirs.moved, "MB", check=check)
            yield Row(f"{case}: memory", _PEER, ours.peak, theirs.peak, "MB")
            yield Row(f"{case}: CPU here", _PEER, ours.seconds, theirs.seconds)


if __name__ == "__main__":
    for row in rows(int(sys.argv[1])):
        print(f"{row.job}: {row.ours:.3g} against {row.theirs:.3g} {row.unit}", flush=True)

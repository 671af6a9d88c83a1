"""The server's CPU and the bytes of a diff of 3 million rows. `server_costs` gives the method.

One row in 2,000 has changed, unless a row says otherwise. A CPU or wall time is the least of three.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from benchmarks.harness import Row
from benchmarks.replicas import ROWS
from benchmarks.server_costs import copy_seconds, diff, load_copy, load_orders
from tests.servers import Server, start_postgres

_JOB, _STREAMING, _JOIN = "`diff`, 3 M rows", "`--method join`", ("--method", "join")
_UUID, _REPEATS = "md5(id || 'key')::uuid", range(3)


def _cpu(server: Server, key: str, tables: tuple[str, str], changes: int, most: float) -> Row:
    runs = [(diff(server, *tables, changes), copy_seconds(server, tables[0])) for _ in _REPEATS]
    ours, theirs = min(run[0].server_seconds for run in runs), min(run[1] for run in runs)
    job, check = f"{_JOB}, {key} key: server CPU", f"the {changes:,} changed rows"
    return Row(job, "binary `\\copy`", ours, theirs, target=1 / most, check=check)


def _against_parquet(server: Server, folder: Path, changes: int) -> Iterator[Row]:
    text, file = server.folder / "replica.csv", folder / "replica.parquet"
    server.execute(f"COPY replica TO '{text}' (FORMAT csv, HEADER)")
    types = {"customer": pa.int32(), "amount": pa.decimal128(12, 2), "created": pa.timestamp("us")}
    options = pyarrow.csv.ConvertOptions(column_types=types)
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(text, convert_options=options), file)
    job, ways = f"{_JOB}, PostgreSQL and Parquet", ((), _JOIN)
    moved = [diff(server, "orders", file, changes, *way, metered=True).megabytes for way in ways]
    yield Row(f"{job}: bytes", _STREAMING, *moved, "MB", 100, check=f"the {changes:,} changed rows")
    runs = [[diff(server, "orders", file, changes, *way).seconds for way in ways] for _ in _REPEATS]
    yield Row(job, _STREAMING, *map(min, zip(*runs, strict=True)), target=1)


def rows() -> Iterator[Row]:
    with start_postgres(autovacuum="off") as server, tempfile.TemporaryDirectory() as folder:
        load_orders(server, ROWS)
        equal = diff(server, "orders", "orders", 0, metered=True).megabytes
        yield Row(f"{_JOB}, equal tables: bytes", "the limit", 1000 * equal, 50, "KB", 1)
        changes = load_copy(server, "replica", every=2000)
        yield _cpu(server, "integer", ("orders", "replica"), changes, most=1.2)
        yield from _against_parquet(server, Path(folder), changes)
        load_copy(server, "by_uuid", None, _UUID)
        load_copy(server, "uuid_replica", 2000, _UUID)
        yield _cpu(server, "UUID", ("by_uuid", "uuid_replica"), changes, most=2.2)

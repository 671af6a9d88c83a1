"""ExactRecovery and diff beside DuckDB's joins and DataSketches' theta sketch.

Keys are random 64-bit integers, or those as text. Sketches have a capacity of 10,000.

Updates: theta takes one key a call from Python, so it gets a ready-made list, the tightest loop
there is, and its small default size. It cannot give keys back; it sets the pace of a hash.

Sets: two of 5 million keys that differ in 10,000. DuckDB has them loaded in its own tables before
the clock starts. Ours is timed from the arrays to the decoded keys, and both must find the same.
The size is that of one set's file. Decoding is timed with a full sketch, a key at a time.

Tables: two Parquet files of a million rows and four columns, in which 1,000 rows changed. Both
tools start from the files and end with the old and new rows.
"""

import tempfile
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import datasketches
import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet

import unsketch as us
from benchmarks.harness import Row, best_time

KEYS, MILLION, DIFFERENCES, CHANGED = 5_000_000, 10**6, 10_000, 1000


def _sketch(keys: Any, capacity: int = DIFFERENCES) -> us.ExactRecovery:
    sketch = us.ExactRecovery(capacity)
    sketch.update(keys)
    return sketch


def _updates(name: str, column: Any, listed: list[Any], **goal: Any) -> Row:
    ours, sketch = best_time(lambda: _sketch(column))
    theirs, _ = best_time(
        lambda: deque(map(datasketches.update_theta_sketch().update, listed), maxlen=0), 3
    )
    if set((sketch - _sketch(column[100:])).decode().keys) != set(listed[:100]):
        raise AssertionError("the keys did not come back")
    job = f"ExactRecovery: {len(listed) // MILLION} M {name} keys"
    return Row(job, "DataSketches theta", ours, theirs, check="keys come back", **goal)


def _sets(before: np.ndarray, after: np.ndarray, database: Any) -> Iterator[Row]:
    for name, keys in ("a", before), ("b", after):
        database.from_arrow(pa.table({"k": keys})).create(name)
    join = """SELECT coalesce(a.k, b.k), if(a.k IS NULL, 1, -1)
        FROM a FULL JOIN b ON a.k = b.k WHERE a.k IS NULL OR b.k IS NULL"""
    ours, found = best_time(lambda: (_sketch(after) - _sketch(before)).decode())
    theirs, joined = best_time(lambda: database.sql(join).fetchall(), 3)
    if found.to_dict() != dict(joined) or len(found) != DIFFERENCES:
        raise AssertionError("the differences are not DuckDB's")
    job = "ExactRecovery: two sets of 5 M keys"
    yield Row(job, "DuckDB FULL JOIN", ours, theirs, target=2, check="the same 10,000 keys")
    size = len(_sketch(after).to_bytes()) / DIFFERENCES
    yield Row("ExactRecovery: file, a difference", "none; the goal", size, 33, "B", target=1)


def _decoding(keys: np.ndarray) -> Row:
    each = []
    for count in DIFFERENCES, 10 * DIFFERENCES, MILLION:
        seconds, found = best_time(_sketch(keys[:count], count).decode)
        if set(found.keys) != set(keys[:count].tolist()):
            raise AssertionError(f"{count} keys did not come back")
        each.append(1e9 * seconds / count)
    job, check = "ExactRecovery: decode 1 M keys, each", f"{each[1]:.0f} ns at 100,000"
    return Row(job, "itself at 10,000", each[2], each[0], "ns", check=check)


def _tables(keys: np.ndarray, names: pa.Array, database: Any) -> Row:
    amounts = keys % 100_000
    with tempfile.TemporaryDirectory() as folder:
        paths = [str(Path(folder, name)) for name in ("before.parquet", "after.parquet")]
        for path in paths:
            columns = {"id": keys, "name": names, "shop": keys % 97, "amount": amounts}
            pyarrow.parquet.write_table(pa.table(columns), path)
            amounts = amounts + (np.arange(len(keys)) % (len(keys) // CHANGED) == 0)
        differs = " OR ".join(f"a.{name} IS DISTINCT FROM b.{name}" for name in columns)
        join = f"FROM '{paths[0]}' a FULL JOIN '{paths[1]}' b ON a.id = b.id WHERE {differs}"
        ours, changes = best_time(lambda: us.diff(*paths, key="id"), 3)
        theirs, joined = best_time(lambda: database.sql(join).fetchall(), 3)
    if [(*c.before.values(), *c.after.values()) for c in changes] != sorted(joined):
        raise AssertionError("the changed rows are not DuckDB's")
    job, check = "diff: two Parquet files of 1 M rows", f"the same {len(changes):,} rows"
    return Row(job, "DuckDB FULL JOIN", ours, theirs, check=check)


def rows() -> Iterator[Row]:
    pa.set_cpu_count(1)
    database = duckdb.connect(config={"threads": 1}).execute("SET enable_progress_bar = false")
    everything = np.random.default_rng(0).integers(-(2**63), 2**63, KEYS + DIFFERENCES // 2)
    keys = everything[:KEYS]
    limit = "reading the keys", best_time(keys.sum)[0]
    yield _updates("integer", keys, keys.tolist(), target=3, limit=limit)
    texts = [f"user-{key:x}" for key in keys[:MILLION].tolist()]
    yield _updates("text", pa.array(texts), texts)
    yield from _sets(keys, everything[-KEYS:], database)
    yield _decoding(keys)
    yield _tables(keys[:MILLION], pa.array(texts), database)

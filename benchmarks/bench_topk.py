"""TopK and CountSketch: 5 million Zipf(1.1) updates over 10 million keys.

DataSketches has no array interface for frequent items, so it is fed from a ready Python list; it
gets the smallest table that finds as many of the top 100 as TopK must. DuckDB reads Arrow memory.
"""

import os
from collections.abc import Iterator
from typing import Any

import datasketches
import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import unsketch as us
from benchmarks.harness import Row, best_time
from benchmarks.totals import zipf_stream

UPDATES, KEYS, LEAST_FOUND = 5_000_000, 10_000_000, 97


def sketched(keys: Any, weights: Any = None, kind: Any = us.TopK) -> Any:
    sketch = kind()
    sketch.update(keys, weights)
    return sketch


def one_by_one(sketch: Any, keys: list[Any]) -> Any:
    update = sketch.update
    for key in keys:
        update(key)
    return sketch


def checked(found: list[Any], truth: set[Any]) -> str:
    hits = len(truth.intersection(found))
    if hits < LEAST_FOUND:
        raise AssertionError(f"only {hits} of the top 100 were found")
    return f"{hits} of the top 100"


def exact_top(keys: pa.Array, weights: Any = None) -> tuple[float, set[Any]]:
    database = duckdb.connect(config={"threads": 1})
    database.register("t", pa.table({"k": keys} if weights is None else {"k": keys, "w": weights}))
    query = f"SELECT k FROM t GROUP BY k ORDER BY {'count(*)' if weights is None else 'sum(w)'}"
    seconds, found = best_time(lambda: database.sql(f"{query} DESC LIMIT 100").fetchall(), 3)
    return seconds, {key for (key,) in found}


def frequent_items(kind: Any, keys: list[Any], truth: set[Any]) -> float:
    for log_size in range(10, 20):
        seconds, sketch = best_time(lambda size=log_size: one_by_one(kind(size), keys), 1)
        items = sketch.get_frequent_items(datasketches.frequent_items_error_type.NO_FALSE_NEGATIVES)
        if len(truth.intersection(item[0] for item in items[:100])) >= LEAST_FOUND:
            break
    return min(seconds, best_time(lambda: one_by_one(kind(log_size), keys), 2)[0])


def rows() -> Iterator[Row]:
    rng = np.random.default_rng(1)
    integers = zipf_stream(rng, UPDATES, KEYS)
    strings = pc.binary_join_element_wise("user-", pa.array(integers).cast(pa.string()), "")
    cases = [
        ("int64", integers, datasketches.frequent_items_sketch, 5, 1),
        ("Arrow strings", strings, datasketches.frequent_strings_sketch, 2.5, 2),
    ]
    for name, keys, peer_kind, over_peer, over_exact in cases:
        listed = keys.tolist()
        exact, truth = exact_top(pa.array(keys))
        peer = frequent_items(peer_kind, listed, truth)
        ours, sketch = best_time(lambda keys=keys: sketched(keys), 9)
        check, job = checked(sketch.top().keys, truth), f"TopK update, {name}"
        memory = np.frombuffer(pa.array(keys).buffers()[-1], np.uint8)
        limit = "reading the keys", best_time(memory.max)[0]
        yield Row(job, "DataSketches frequent items", ours, peer, "s", over_peer, limit, check)
        yield Row(job, "DuckDB GROUP BY", ours, exact, target=over_exact, check=check)

        looped, found = best_time(lambda listed=listed: one_by_one(us.TopK(), listed).top(), 3)
        job = f"TopK, one key a call, {type(listed[0]).__name__}"
        check = checked(found.keys, truth)
        yield Row(job, "DataSketches frequent items", looped, peer, target=1 / 3, check=check)
    yield from beside_itself(integers, strings)

    weights = rng.random(UPDATES)
    exact, truth = exact_top(pa.array(integers), weights)
    ours, sketch = best_time(lambda: sketched(integers, weights))
    check = checked(sketch.top().keys, truth)
    yield Row("TopK update, float weights", "DuckDB GROUP BY", ours, exact, check=check)

    exact, truth = exact_top(pa.array(integers))
    ours, sketch = best_time(lambda: sketched(integers, kind=us.CountSketch))
    check = checked(sketch.recover(100).keys, truth)
    yield Row("CountSketch update, int64", "DuckDB GROUP BY", ours, exact, check=check)


def beside_itself(integers: np.ndarray, strings: pa.Array) -> Iterator[Row]:
    updating = best_time(lambda: sketched(integers[:3_000_000]), 9)[0]
    sketch = sketched(integers)
    copies = [sketch.copy() for _ in range(9)]  # A sketch keeps what it has decoded.
    decoding, found = best_time(lambda: copies.pop().top(100), len(copies))
    check = checked(found.keys, set(np.argsort(-np.bincount(integers))[:100].tolist()))
    yield Row("TopK top(100)", "3 million updates", decoding, updating, target=1, check=check)

    for name, keys in (("int64", integers), ("Arrow strings", strings)):
        alone, expected = best_time(lambda keys=keys: sketched(keys), 9)
        os.environ["UNSKETCH_THREADS"] = "2"
        both, sketch = best_time(lambda keys=keys: sketched(keys), 9)
        os.environ["UNSKETCH_THREADS"] = "1"
        if sketch != expected:
            raise AssertionError("two threads gave other counters")
        job, limit = f"TopK update, {name}, two threads", ("half the time", alone / 2)
        yield Row(job, "one thread", both, alone, limit=limit, check="equal counters")

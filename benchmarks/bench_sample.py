"""DistinctSample beside DuckDB, which must total every key before it can draw one.

3 million random 64-bit keys are inserted, and 2 million of them deleted. Both draw 100 of the rest,
and each key drawn must be live and have its exact total. DuckDB has the updates loaded in its own
table before the clock starts. The limit is one pass over the keys and weights.
"""

from collections.abc import Iterator

import duckdb
import numpy as np
import pyarrow as pa

from benchmarks.harness import Row, best_time
from unsketch import DistinctSample

INSERTED, DELETED, SIZE = 3_000_000, 2_000_000, 100


def _drawn(keys: np.ndarray, weights: np.ndarray) -> list[tuple[int, int]]:
    sketch = DistinctSample(SIZE)
    sketch.update(keys, weights)
    return list(sketch.sample())


def rows() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    keys, weights = rng.integers(-(2**63), 2**63, INSERTED), rng.integers(1, 1000, INSERTED)
    live = dict(zip(keys[DELETED:].tolist(), weights[DELETED:].tolist(), strict=True))
    keys, weights = np.append(keys, keys[:DELETED]), np.append(weights, -weights[:DELETED])
    database = duckdb.connect(config={"threads": 1}).execute("SET enable_progress_bar = false")
    database.from_arrow(pa.table({"k": keys, "w": weights})).create("updates")
    totals = "SELECT k, sum(w) AS total FROM updates GROUP BY k HAVING total != 0"

    ours, drawn = best_time(lambda: _drawn(keys, weights))
    theirs, chosen = best_time(
        lambda: database.sql(f"FROM ({totals}) USING SAMPLE {SIZE} ROWS").fetchall(), 3
    )
    if any(len(set(found) & live.items()) != SIZE for found in (drawn, chosen)):
        raise AssertionError("a key that was drawn is not live, or has another total")
    limit = "reading the updates", best_time(lambda: keys.sum() + weights.sum())[0]
    job, check = "DistinctSample: 5 M updates", f"{SIZE} live keys, exact totals"
    yield Row(job, "DuckDB GROUP BY", ours, theirs, limit=limit, check=check)

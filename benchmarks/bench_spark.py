"""unsketch.spark beside Spark's exact groupBy and join, on two executors of one core each.

For the largest changes, two tables of 3 million random 64-bit keys differ in 200 amounts. For the
diff, two tables of 5 million orders differ in one row of 2,000. All are read from Parquet, and both
sides must find the changes exactly. Times are the better of two runs, since the first warms the JVM
and the workers. Bytes are those written to the shuffle, from Spark's stage metrics. Spark keeps its
defaults, with adaptive execution, but for 8 shuffle partitions, which suit two cores. The limit is
what Spark takes to hand the rows to Python.
"""

import sys
import tempfile
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import unsketch as us
from benchmarks.cluster import local_cluster, why_not
from benchmarks.harness import Row, best_time

ROWS, CHANGED, RUNS = 3_000_000, 200, 2
ORDERS, CHANGED_EVERY = 5_000_000, 2_000
_ORDER_COLUMNS = (
    "id",
    "hash(id) & 1048575 as customer",
    "cast((hash(id + 7) & 1048575) / 100 + {} as decimal(12, 2)) as amount",
    "array('new', 'paid', 'shipped', 'returned')[hash(-id) & 3] as status",
    "timestamp_micros(1704067200000000 + id * 7000123) as created",
    "md5(string(id)) as note",
)
Job = Callable[[Any, Any], Any]


def _write(folder: Path) -> dict[int, int]:
    rng = np.random.default_rng(0)
    keys, amounts = rng.integers(0, 2**63, ROWS), rng.integers(1, 1000, ROWS)
    changes = np.zeros(ROWS, np.int64)
    changes[rng.choice(ROWS, CHANGED, replace=False)] = 1000 + np.arange(CHANGED)
    for name, values in ("before", amounts), ("after", amounts + changes):
        table = pa.table({"key": keys, "amount": values})
        pq.write_table(table, folder / f"{name}.parquet", row_group_size=ROWS // 10)
    return dict(zip(keys[changes > 0].tolist(), changes[changes > 0].tolist(), strict=True))


def _orders(spark: Any, folder: str) -> tuple[list[Any], dict[int, int]]:
    """Return the two tables, and the change in each amount."""
    picked, ids = f"xxhash64(id) % {CHANGED_EVERY} = 0", spark.range(0, ORDERS, 1, 2)
    for side, change in enumerate(("0", f"int({picked})")):
        columns = (column.format(change) for column in _ORDER_COLUMNS)
        ids.selectExpr(*columns).write.parquet(f"{folder}/orders-{side}")
    tables = [spark.read.parquet(f"{folder}/orders-{side}") for side in (0, 1)]
    return tables, {row.id: 1 for row in ids.where(picked).collect()}


def _signed(before: Any, after: Any) -> Any:
    return after.union(before.selectExpr("key", "-amount as amount"))


def _sketched(before: Any, after: Any) -> dict[int, int]:
    sketch = us.spark.sketch(_signed(before, after), us.TopK(CHANGED), "key", "amount")
    return sketch.top().to_dict()


def _grouped(before: Any, after: Any) -> dict[int, int]:
    totals = _signed(before, after).groupBy("key").sum("amount").toDF("key", "total")
    return dict(totals.sort(totals.total * totals.total, ascending=False).take(CHANGED))


def _diffed(before: Any, after: Any) -> dict[int, int]:
    changes = us.spark.diff(before, after, "id")
    return {change.key: change.after["amount"] - change.before["amount"] for change in changes}


def _joined(before: Any, after: Any) -> dict[int, int]:
    same = " and ".join(f"old.{name} <=> new.{name}" for name in before.columns[1:])
    both = before.alias("old").join(after.alias("new"), "id", "full").where(f"not ({same})")
    return dict(both.selectExpr("id", "new.amount - old.amount").collect())


def _handed_over(before: Any, after: Any) -> list[Any]:
    rows = _signed(before, after)
    return rows.mapInArrow(lambda batches: iter(deque(batches, maxlen=0)), rows.schema).collect()


def _cost(job: Job, tables: list[Any], truth: Any) -> tuple[float, float]:
    """The seconds and the megabytes shuffled of one run."""
    context, group = tables[0].sparkSession.sparkContext, uuid.uuid4().hex
    context.setJobGroup(group, job.__name__)
    seconds, found = best_time(lambda: job(*tables), RUNS)
    context.setJobGroup("", "")
    if found != truth:
        raise AssertionError(f"{job.__name__} found other changes than were made")
    tracker, scala = context.statusTracker(), context._jsc.sc()
    scala.listenerBus().waitUntilEmpty()
    stages = {s for j in tracker.getJobIdsForGroup(group) for s in tracker.getJobInfo(j).stageIds}
    written = sum(scala.statusStore().lastStageAttempt(s).shuffleWriteBytes() for s in stages)
    return seconds, written / RUNS / 1e6


def _beside(
    label: str,
    ours: Job,
    peer: str,
    theirs: Job,
    tables: list[Any],
    truth: dict[int, int],
    limit: tuple[str, float] | None = None,
) -> Iterator[Row]:
    seconds, shuffled = zip(_cost(ours, tables, truth), _cost(theirs, tables, truth), strict=True)
    job = f"Spark: {label} rows"
    yield Row(job, peer, *seconds, limit=limit, check=f"all {len(truth):,}, exactly")
    yield Row(f"{job}, shuffled", peer, *shuffled, "MB")


def rows() -> Iterator[Row]:
    if reason := why_not():
        print(f"skipping the Spark benchmark: {reason}", file=sys.stderr)
        return
    settings = {"spark.sql.shuffle.partitions": 8}
    with tempfile.TemporaryDirectory() as name, local_cluster(Path(name), settings) as spark:
        truth = _write(Path(name))
        tables = [spark.read.parquet(f"{name}/{side}.parquet") for side in ("before", "after")]
        one_pass, _ = _cost(_handed_over, tables, [])
        label, limit = f"largest changes, 2 x {ROWS / 1e6:g} M", ("rows to Python", one_pass)
        yield from _beside(label, _sketched, "Spark groupBy", _grouped, tables, truth, limit)
        label = f"table diff, 2 x {ORDERS / 1e6:g} M"
        yield from _beside(label, _diffed, "Spark full join", _joined, *_orders(spark, name))

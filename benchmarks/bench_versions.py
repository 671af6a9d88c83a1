"""``diff`` of two versions of a lakehouse table, against that of a table of only the changed file.

The table has twenty files of 250,000 orders, and one row in 2,000 of one file is changed. The times
are CPU times in the library, over all threads.
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import deltalake
import numpy as np
import pyarrow as pa
from pyiceberg.catalog.sql import SqlCatalog

import unsketch as us
from benchmarks.harness import Row

FILES, ROWS, CHANGED = 20, 250_000, 125


def orders(file: int, changed: bool = False) -> pa.Table:
    rng = np.random.default_rng(file)
    return pa.table(
        {
            "id": file * ROWS + np.arange(ROWS),
            "customer": pa.array(rng.integers(0, 1 << 20, ROWS)).cast("string"),
            "cents": rng.integers(0, 1 << 20, ROWS) + changed * (np.arange(ROWS) % 2000 == 0),
            "placed": rng.integers(1.7e15, 1.8e15, ROWS).astype("M8[us]"),
        }
    )


def delta(folder: Path, files: int) -> tuple[str, str]:
    for file in range(files):
        deltalake.write_deltalake(folder, orders(file), mode="append")
    deltalake.write_deltalake(folder, orders(0, True), mode="overwrite", predicate=f"id < {ROWS}")
    return f"{folder}#{files - 1}", str(folder)


def iceberg(folder: Path, files: int) -> tuple[str, str]:
    catalog = SqlCatalog("bench", uri=f"sqlite:///{folder}/catalog.db", warehouse=str(folder))
    catalog.create_namespace("shop")
    table = catalog.create_table("shop.orders", orders(0).schema, location=f"{folder}/orders")
    for file in range(files):
        table.append(orders(file))
    before = table.snapshots()[-1].snapshot_id
    table.overwrite(orders(0, True), f"id < {ROWS}")
    return f"{folder}/orders#{before}", f"{folder}/orders"


def cpu_time(versions: tuple[str, str], method: str = "auto") -> float:
    times = []
    for _ in range(5):
        start = time.process_time()
        changes = us.diff(*versions, key="id", method=method)
        times.append(time.process_time() - start)
        if [one.key for one in changes] != list(range(0, ROWS, 2000)):
            raise AssertionError("the changed rows are wrong")
    return min(times)


def rows() -> Iterator[Row]:
    for name, write in ("Delta", delta), ("Iceberg", iceberg):
        with tempfile.TemporaryDirectory() as large, tempfile.TemporaryDirectory() as small:
            versions, job = (
                write(Path(large), FILES),
                f"diff: {name}, one file of twenty changed, CPU",
            )
            ours, check = cpu_time(versions), f"the {CHANGED} changed rows"
            alone = cpu_time(write(Path(small), 1))
            yield Row(job, "a table of that one file", ours, alone, target=0.5, check=check)
            yield Row("", "`--method join`", ours, cpu_time(versions, "join"), check=check)

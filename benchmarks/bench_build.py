"""``unsketch build`` on a large CSV file, against DuckDB's exact top 100.

The file has 20 million rows of a text key and a weight. One row in five is Zipf(1.1), and the
others are uniform over 16 million keys, which leaves some 11 million distinct keys. Each side is a
fresh process on two threads, timed from start to exit, with the file in the page cache and the
kernels compiled. The best of three runs counts. Memory is the peak resident size.

The limit is a process that only parses the file, with PyArrow's own threaded reader.

To show how it scales, ``build`` is then given the same file ten times over, in one run.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.harness import Row

ROWS, KEYS, CHUNK_ROWS = 20_000_000, 16_000_000, 1_000_000
THREADS = 2
MOST_MEGABYTES = 500
SAME_MEMORY = 0.9  # A peak varies by some percent from run to run.

DUCKDB = f"""
import duckdb, json, sys
connection = duckdb.connect(config={{"threads": {THREADS}}})
connection.execute("set enable_progress_bar = false")
print(json.dumps(connection.execute('''
    select key, sum(weight) as total
    from read_csv(?, auto_detect=false, header=true, columns={{key: 'text', weight: 'bigint'}})
    group by key order by total desc limit 100
''', [sys.argv[1]]).fetchall()))
"""
PARSE = """
import sys
from pyarrow import csv
csv.read_csv(sys.argv[1], convert_options=csv.ConvertOptions(check_utf8=False))
"""


def write_rows(path: Path) -> None:
    import numpy as np
    import pyarrow as pa
    import pyarrow.compute as pc

    rng = np.random.default_rng(0)
    with open(path, "wb") as file:
        file.write(b"key,weight\n")
        for _ in range(ROWS // CHUNK_ROWS):
            skewed, flat = rng.zipf(1.1, CHUNK_ROWS) % KEYS, rng.integers(KEYS, size=CHUNK_ROWS)
            keys = pa.array(np.where(rng.random(CHUNK_ROWS) < 0.2, skewed, flat)).cast("string")
            weights = pa.array(rng.integers(1, 100, CHUNK_ROWS)).cast("string")
            lines = pc.binary_join_element_wise("user-", keys, ",", weights, "\n", "")
            file.write(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()])


def run(*arguments: object) -> tuple[float, float, bytes]:
    """Return the seconds, the peak megabytes and the output of one Python process."""
    threads = dict.fromkeys(("UNSKETCH_THREADS", "OMP_NUM_THREADS"), str(THREADS))
    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, env=os.environ | threads
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{arguments[:3]} failed")
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, usage.ru_maxrss * unit / 1e6, output


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        data, sketch = Path(folder, "rows.csv"), Path(folder, "rows.usk")
        with ProcessPoolExecutor(1) as pool:  # A child's peak memory starts from its parent's.
            pool.submit(write_rows, data).result()
        columns = ("--key", "key", "--weight", "weight")
        build = ("-m", "unsketch", "build", "-o", sketch, *columns)
        jobs = (
            (*build, data),
            ("-c", DUCKDB, data),
            ("-c", PARSE, data),
        )
        rounds = [[run(*job) for job in jobs] for _ in range(3)]
        ours, theirs, parse = map(min, zip(*rounds, strict=True))
        top = json.loads(run("-m", "unsketch", "top", sketch, "-k", 100, "--format", "json")[2])
        tenfold = run(*build, *[data] * 10)
        [leader] = json.loads(run("-m", "unsketch", "top", sketch, "-k", 1, "--format", "json")[2])

    if abs(leader["value"] / top[0]["value"] - 10) > 1e-3:
        raise AssertionError("ten copies of the file do not give ten times the total")
    found = len({row["key"]["key"] for row in top} & dict(json.loads(theirs[2])).keys())
    if found < 95:
        raise AssertionError(f"the sketch names only {found} of the top 100")
    job, peer = "`build`, 20 M rows of CSV, 2 threads", "DuckDB, exact top 100"
    check = f"names {found} of the top 100"
    yield Row(job, peer, ours[0], theirs[0], target=1, limit=("parsing", parse[0]), check=check)
    yield Row(f"{job}: peak memory", peer, ours[1], theirs[1], "MB", theirs[1] / MOST_MEGABYTES)
    job = "`build`, 200 M rows"
    yield Row(job, "10 times its time on 20 M", tenfold[0], 10 * ours[0], target=1)
    yield Row(f"{job}: peak memory", "its own on 20 M", tenfold[1], ours[1], "MB", SAME_MEMORY)

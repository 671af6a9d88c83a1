"""A small command from start to exit, with its kernels compiled already.

The peer is a script that gives the same ten changes exactly with DuckDB. The limit is a process
that only imports what the command cannot do without.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import unsketch as us
from benchmarks.harness import Row, best_time

EXAMPLES = Path(__file__).parents[1] / "examples"
DUCKDB = """
import duckdb, json, sys
print(json.dumps(duckdb.connect(config={"threads": 1}).execute('''
    select name, sum(births) as change from (
        select name, sex, -births as births from read_csv(?) union all from read_csv(?)
    ) group by name, sex order by abs(change) desc limit 10
''', sys.argv[1:]).fetchall()))
"""


def run(*arguments: object) -> tuple[float, bytes]:
    command = [sys.executable, *map(str, arguments)]
    return best_time(lambda: subprocess.check_output(command))


def rows() -> Iterator[Row]:
    data = [EXAMPLES / f"births-{year}.csv" for year in (2016, 2017)]
    with tempfile.TemporaryDirectory() as folder:
        sketches = [Path(folder, f"{path.stem}.usk") for path in data]
        for path, sketch in zip(data, sketches, strict=True):
            us.build(path, sketch, key="name,sex", weight="births")
        ours, listed = run("-m", "unsketch", "changes", *sketches, "-k", 10, "--format", "json")
    theirs, exact = run("-c", DUCKDB, *data)
    found = {row["key"]["name"] for row in json.loads(listed)} & dict(json.loads(exact)).keys()
    if len(found) < 9:
        raise AssertionError(f"only {len(found)} of the top 10 were found")
    limit = "importing Numba, PyArrow and Typer", run("-c", "import numba, pyarrow, typer")[0]
    job, check = "`changes` on the example's sketches, whole process", f"{len(found)} of the top 10"
    yield Row(job, "DuckDB on the data", ours, theirs, limit=limit, check=check)

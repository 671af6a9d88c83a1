"""After ``unsketch compile``, no command needs a kernel that it did not prepare."""

import datetime
import decimal
import json
import random
import uuid
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse

from tests.faults.processes import finish, start

EXAMPLES = Path(__file__).parents[2] / "examples"
SCRIPT = """
import contextlib, io, json, sys
from unsketch.kernels.jit import kernel_forms
from unsketch.cli.app import run

assert run(["compile"]) == 0
prepared, missing = kernel_forms(), {}
for line in json.loads(sys.argv[1]):
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO())):
        assert run(line.split()) in (0, 1), line
    if new := kernel_forms() - prepared:
        missing[line] = sorted(new)
        prepared |= new
print(json.dumps(missing))
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_orders(name, rows, seed):
    """Other types and sizes than the command's own samples have."""
    rng, start = random.Random(0), datetime.datetime(2025, 1, 1, tzinfo=datetime.UTC)
    orders = [
        {
            "order": str(uuid.UUID(int=rng.getrandbits(128))),
            "line": row % 7 + seed * (row % 500 == 0),
            "placed": start + datetime.timedelta(minutes=row),
            "amount": decimal.Decimal(rng.randrange(10**6)) / 100,
            "share": rng.random(),
            "tags": [row % 3],
            "note": None if row % 5 else "\N{SNOWMAN}" * (row % 40),
        }
        for row in range(rows)
    ]
    table = pa.Table.from_pylist(orders)
    table = table.set_column(1, "line", table["line"].cast(pa.int16()))
    pq.write_table(table.append_column("single", table["share"].cast(pa.float32())), name)


def test_no_command_compiles_afterwards():
    write_orders("a.parquet", 20_000, 0)
    write_orders("b.parquet", 20_003, 1)
    Path("examples").symlink_to(EXAMPLES)
    A = scipy.sparse.random(40, 80, 0.2, "csc", rng=0)
    scipy.sparse.save_npz("A.npz", A)
    np.save("y.npy", A @ np.eye(80)[3])
    births = "examples/births-2016.csv examples/births-2017.csv"
    every = "--for top,diff,distinct,sample,sum"
    lines = [
        f"changes {births} --key name,sex --weight births",
        f"changes {births} --key name --weight births --one-pass --key-bytes 16",
        f"diff {births} --key name,sex --summary",
        f"diff {births} --key name,sex --weight births",
        "diff a.parquet b.parquet --key order --report report.html",
        "diff a.parquet b.parquet --key placed,line -o changes.parquet",
        "diff a.parquet b.parquet",
        "top a.parquet --key placed --weight single --one-pass",
        "top a.parquet --key amount,note --weight share",
        "top a.parquet --key single --one-pass",
        "distinct a.parquet --minus b.parquet",
        "sample a.parquet --key note --weight amount",
        "sum a.parquet --weight amount --by line,note --size 100",
        *(f"build {one}.parquet -o {one}.usk --key order --weight line {every}" for one in "ab"),
        *(f"{command} a.usk b.usk" for command in ("changes", "diff")),
        *(f"{command} a.usk" for command in ("top", "distinct", "sample", "sum", "info")),
        "merge a.usk b.usk -o both.usk",
        "build a.parquet -o rows.usk --key order --for diff",
        "diff rows.usk b.parquet",
        "watch a.parquet --key line --weight share --time placed --every 1d",
        "solve A.npz y.npy",
        "solve A.npz y.npy --noise auto",
        "solve A.npz y.npy --shape 8x10 --no-strict",
        "plan --n 1000 --k 10",
    ]
    code, out, err = finish(start("-c", SCRIPT, json.dumps(lines)))
    assert code == 0, err
    assert "kernels are ready in" in err[0]
    assert json.loads(out) == {}


def test_it_fails_where_nothing_can_be_kept():
    Path("file").touch()
    process = start("-m", "unsketch", "compile", environment={"NUMBA_CACHE_DIR": "file/cache"})
    code, _, [error] = finish(process)
    assert code == 2
    assert "set NUMBA_CACHE_DIR" in error

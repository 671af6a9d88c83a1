"""Past a limit, refusal is clear and needs little memory. Up to it, input is read."""

import gzip
import json
import re
import struct
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zstandard

import unsketch as us
from tests.faults.processes import finish, start
from tests.faults.samples import DATA_COMMANDS, EMPTY, add, filled, sealed, words
from unsketch.keys.limits import KEY_BYTES
from unsketch.streaming import container
from unsketch.tables import open_table
from unsketch.tables.limits import COLUMNS, LINE_BYTES

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="caps memory and reads /proc")

# Runs each command line under the cap. Prints its code, its errors and the peak memory so far.
CAPPED = """
import contextlib, io, json, re, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
from unsketch.cli.app import run
for command in sys.argv[1:]:
    err = io.StringIO()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(err):
        code = run(command.split())
    peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
    print(json.dumps([code, err.getvalue(), peak]))
"""
SIZE_PARAMETERS = {"k": 10**9, "width": 10**10, "capacity": 10**9, "size": 10**9, "eps": 1e-6}
FIXED = [kind for kind in EMPTY if kind != "PrioritySample"]  # A sample need not be full.


def capped(*commands):
    code, out, lines = finish(start("-c", CAPPED, *commands))
    assert (code, lines) == (0, [])
    return [json.loads(line) for line in out.splitlines()]


def declaring(kind, scale=1):
    """A small file whose parameters ask for a huge sketch."""
    [entry] = container.unpack(filled(kind).to_bytes(), kind)
    name, _ = next(
        (n, v) for n, v in entry.header["parameters"].items() if n in SIZE_PARAMETERS and v
    )
    size = SIZE_PARAMETERS[name]
    entry.header["parameters"][name] = size * scale**0.5 if name == "eps" else size // scale
    return container.pack([entry])


def holding(length, k):
    """A file of a TopK whose counters really are ``length`` zeros."""
    [entry] = container.unpack(us.TopK(2).to_bytes(), "TopK")
    zeros = zstandard.ZstdCompressor(1).compressobj(length)
    frame = b"".join(zeros.compress(bytes(2**20)) for _ in range(length >> 20)) + zeros.flush()
    entry.header["parameters"]["k"] = k
    entry.header["arrays"][0].update(length=length, frames=[len(frame)] * 8)
    header = json.dumps({"sketches": [entry.header]}).encode()
    return sealed(container.MAGIC + struct.pack("<IIQ", 1, len(header), 0) + header + frame * 8)


@pytest.mark.parametrize("kind", EMPTY)
def test_a_key_may_reach_the_limit_but_not_pass_it(kind):
    sketch = filled(kind)
    with pytest.raises(us.InputError, match="1,048,577 bytes is past the limit of 1,048,576"):
        add(sketch, ["short", "x" * (KEY_BYTES + 1)])
    assert sketch == filled(kind)
    add(sketch, ["short", "x" * KEY_BYTES], 10**6)
    assert us.from_bytes(sketch.to_bytes()) == sketch != filled(kind)


@pytest.mark.parametrize("command", [name for name in DATA_COMMANDS if name != "diff rows"])
def test_every_command_refuses_a_long_key(cli, command):
    Path("data.csv").write_bytes(b"k,w\n" + b"a,1\n" * 9 + b"x" * (KEY_BYTES + 1) + b",1\n")
    error = cli(*words(DATA_COMMANDS[command], "data.csv")).error
    assert "data.csv: a key of 1,048,577 bytes is past the limit" in error


def test_a_line_may_reach_the_limit_but_not_pass_it():
    head, path = b"k,w\n" + b"a,1\n" * 9, Path("data.csv")
    path.write_bytes(head + b"b,".ljust(LINE_BYTES, b"x") + b"\n")
    assert sum(batch.rows for batch in open_table(path).batches(["k"])) == 10
    path.write_bytes(head + b"b,".ljust(LINE_BYTES + 1, b"x") + b"\n")
    with pytest.raises(us.InputError, match="line 11: longer than the limit of 32 MiB"):
        list(open_table(path).batches(["k"]))


@linux_only
def test_refusals_under_a_cap_of_two_gigabytes(good):
    endless = gzip.compress(b"x" * 2**24, 1) * 256  # One line of 4 GiB.
    lines = gzip.compress(b"x\n" * 2**20, 1) * 2048
    contents = {
        "line.csv.gz": (gzip.compress(b"k,w\na,1\n") + endless, "line 3: longer than the limit"),
        "line.jsonl.gz": (gzip.compress(b'{"k": "') + endless, "line 1: longer than the limit"),
        "quote.csv.gz": (gzip.compress(b"k,w\n" + b"a,1\n" * 9 + b'"') + lines, "still open"),
        "wide.csv": (b"k," * COLUMNS + b"w\n", "limit of 65,536 columns"),
        "size.usk": (good[:16] + struct.pack("<Q", 2**62) + good[24:], "impossible"),
        "short.usk": (good[:16] + struct.pack("<Q", 2**32) + good[24:], "cut short"),
        "zeros.usk": (holding(2**27, k=2), "wrong size"),
        **{f"{kind}.usk": (declaring(kind), "past the limit of 4 GiB") for kind in EMPTY},
        **{f"{kind}-100.usk": (declaring(kind, 100), "damaged|too large") for kind in FIXED},
    }
    reasons = {}
    for name, (content, reason) in contents.items():
        Path(name).write_bytes(content)
        reasons[f"top {name} --key k"] = reason
    pq.write_table(pa.table({"k": ["x" * 2**25]}), "key.parquet")
    build = "build other.csv -o out.usk --key k --weight w"
    reasons["top key.parquet"] = "past the limit of 1,048,576"
    reasons["merge zeros.usk -o out.usk"] = "wrong size"
    reasons[f"{build} --nbytes 4000000000"] = "out of memory"
    for flags in ("top -k", "diff --capacity", "sample -n", "sum --size"):
        reasons[f"{build} --for {flags} 1000000000"] = "past the limit of 4 GiB"
    reasons[f"{build} --for distinct --eps 1e-6"] = "past the limit of 4 GiB"

    for command, (code, err, peak) in zip(reasons, capped(*reasons), strict=True):
        assert (code, err.count("error: ")) == (2, 1), (command, err)
        assert re.search(reasons[command], err.splitlines()[-1]), command
        assert peak < 600e6, command
    assert Path("out.usk").read_bytes() == b"old"


@linux_only
def test_ten_times_the_rows_take_the_same_memory():
    keys = np.random.default_rng(0).integers(10**9, size=100_000)
    rows = "".join(f"user-{key},7,{'unread ' * 12}\n" for key in keys.tolist()).encode()
    for name, copies in (("small.csv", 2), ("large.csv", 20)):
        with open(name, "wb") as file:
            file.writelines([b"k,w,other\n", *[rows] * copies])
    command = DATA_COMMANDS["build"]
    small, large = capped(*(command.replace("FILE", f"{n}.csv") for n in ("small", "large")))
    assert (small[0], large[0]) == (0, 0), large[1]
    assert large[2] < small[2] + Path("large.csv").stat().st_size / 4

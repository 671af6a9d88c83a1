"""NumPy stands in for the kernels on small inputs, and must give the very same bytes."""

import itertools
import os
import subprocess
import sys
import uuid

import numpy as np
import pyarrow as pa
import pytest

import unsketch as us
from unsketch.kernels import stand_ins
from unsketch.keys.batch import Keys, canonical_text


def by_both(job):
    results = []
    for seconds in (np.inf, 0):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(stand_ins, "_seconds_left", seconds)
            results.append(job())
            assert stand_ins._seconds_left == seconds
    return results


# Texts are made of one piece from each list of a form.
NUMBERS = ["", "0", "7", "10", "042", "9" * 18, "9" * 19, str(2**64 - 1), "0" * 31 + "1"]
FORMS = [
    (["", "-", "+"], NUMBERS, ["", ".", "-"], NUMBERS, ["", "e5", "E+20", "e-07", ".1", "f"]),
    (
        ["2024-03-01", "2024-13-01", ""],
        ["", "T", " "],
        ["", "12", "12:00", "12:00:00.50"],
        ["", "Z"],
    ),
    (["", "-", "é"], ["Inf", "Infinity", "True", "FALSE", "nan", "NaN", "x"], ["", "s", "\0"]),
    (["ab" * length for length in range(45)], ["", "c"]),
]


@pytest.mark.parametrize("cells", [False, True])
def test_text_has_the_same_ids_and_canonical_spellings(cells):
    texts = ["".join(pieces) for form in FORMS for pieces in itertools.product(*form)]

    def read():
        keys = Keys([pa.array(texts).slice(1)], seed=3, cells=cells)
        offsets, data = canonical_text(keys.columns[0])
        return keys.words.tolist(), keys.kinds.tolist(), offsets.tolist(), data.tobytes()

    stood_in, compiled = by_both(read)
    assert stood_in == compiled


@pytest.mark.parametrize(
    "make",
    [
        lambda: us.TopK(nbytes=2**15, key_bytes=24),
        lambda: us.ExactRecovery(100, key_bytes=300, decimals=2),
        lambda: us.DistinctSample(5, key_bytes=9, decimals=2),
    ],
    ids=["TopK", "ExactRecovery", "DistinctSample"],
)
@pytest.mark.parametrize("scale", [1, 0.25, 2**40])
def test_a_sketch_has_the_same_file(make, scale):
    rng = np.random.default_rng(0)
    ids, weights = rng.zipf(1.1, 5000) % 3000, rng.integers(-9, 30, 5000) * scale
    names = [str(uuid.UUID(int=n * 3**70)) * (n % 6) for n in ids.tolist()]

    def saved():
        sketch = make()
        sketch.update(names, weights)
        sketch = -sketch  # Which doubles the slots of a record.
        sketch.update({"id": ids, "name": names}, weights)
        sketch.update([0, -1, 2**64 - 1, "text", *ids[4:].tolist()], weights)
        return sketch.to_bytes()

    stood_in, compiled = by_both(saved)
    assert stood_in == compiled


def test_floats_are_added_in_the_same_order():
    def saved():
        sketch = us.TopK()
        sketch.update(np.arange(5000) % 900, np.random.default_rng(0).normal(size=5000))
        return sketch.to_bytes(), sketch.top()

    stood_in, compiled = by_both(saved)
    assert stood_in == compiled


def test_a_small_input_is_sketched_without_compiling(tmp_path):
    program = (
        "import unsketch as us\n"
        "for sketch in us.TopK(), us.ExactRecovery():\n"
        "    sketch.update([('Ada', '2024-03-01', '1.5'), ('Bob', '10.0.0.1', '42')], [3, 4])\n"
        "    us.from_bytes(sketch.to_bytes())\n"
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", program], env=environment, check=True)
    assert not list(tmp_path.rglob("*.nbc"))

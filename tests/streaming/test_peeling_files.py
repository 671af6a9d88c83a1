"""Files with a good checksum and unsound contents, for the sketches that are read by peeling."""

import contextlib

import numpy as np
import pytest

from tests.streaming.peeling_helpers import entry_of, filled
from tests.streaming.peeling_reference import PRIME, Reference, recovery_width
from unsketch import (
    CapacityError,
    DistinctSample,
    ExactRecovery,
    SketchFileError,
    TableDiff,
    UnnamedKey,
    from_bytes,
)
from unsketch.streaming.container import pack

KEYS = ["a", "b" * 40, "c"]
SKETCHES = {
    "decode": lambda: filled(ExactRecovery(5), KEYS),
    "sample": lambda: filled(DistinctSample(5), KEYS),
    "rows": lambda: filled(TableDiff(["k", "v"], key="k", capacity=5), {"k": KEYS, "v": [1, 2, 3]}),
}
FAULTS = {
    "no counts": lambda arrays: arrays.pop("counts"),
    "short counts": lambda arrays: arrays.update(counts=arrays["counts"][1:]),
    "float counts": lambda arrays: arrays.update(counts=arrays["counts"].astype(float)),
    "long sums": lambda arrays: arrays.update(sums=np.tile(arrays["sums"], 2)),
    "unreduced sums": lambda arrays: arrays["sums"].fill(PRIME),
    "ragged payloads": lambda arrays: arrays.update(payloads=arrays["payloads"][1:]),
    "wide payloads": lambda arrays: arrays.update(payloads=np.tile(arrays["payloads"], 2)),
    "unreduced payloads": lambda arrays: arrays["payloads"].fill(2**64 - 1),
}


def read(sketch):
    return sketch.sample() if isinstance(sketch, DistinctSample) else sketch.decode()


def assert_refused(entry):
    with pytest.raises(SketchFileError, match="damaged"):
        from_bytes(pack([entry]))


@pytest.fixture(params=SKETCHES)
def entry(request):
    return entry_of(SKETCHES[request.param]())


@pytest.mark.parametrize("fault", FAULTS)
def test_unsound_arrays_are_refused(entry, fault):
    FAULTS[fault](entry.arrays)
    assert_refused(entry)


@pytest.mark.parametrize("value", [-1, 10**6, 10**30, "5", None, [5]])
def test_a_size_that_the_arrays_do_not_have_is_refused(entry, value):
    parameters = entry.header["parameters"]
    parameters["size" if "size" in parameters else "capacity"] = value
    assert_refused(entry)


@pytest.mark.parametrize("strata", [np.zeros(5, np.uint64), np.full(768, PRIME, np.uint64)])
def test_unsound_strata_are_refused(strata):
    entry = entry_of(SKETCHES["decode"]())
    entry.arrays["strata"] = strata
    assert_refused(entry)


@pytest.mark.parametrize("header", [{"key_columns": ["v"]}, {"weight_column": "v"}])
def test_a_table_sketch_that_contradicts_itself_is_refused(header):
    entry = entry_of(SKETCHES["rows"]())
    entry.header.update(header)
    assert_refused(entry)


@pytest.mark.parametrize("count", [0, 1, -(2**63), 2**63 - 1])
def test_counters_that_no_keys_gave_are_not_read_as_keys(entry, count):
    entry.arrays["counts"][:] = count
    entry.arrays["sums"][:] = np.random.default_rng(0).integers(1, 2**63, len(entry.arrays["sums"]))
    with pytest.raises(CapacityError):
        read(from_bytes(pack([entry])))


def test_a_key_that_is_not_in_all_its_cells_cannot_keep_peeling_going(entry):
    counts = entry.arrays["counts"]
    for cell in np.flatnonzero(counts):
        broken = {name: array.copy() for name, array in entry.arrays.items()}
        broken["counts"][cell] = broken["sums"][2 * cell : 2 * cell + 2] = 0
        with contextlib.suppress(CapacityError):
            found = read(from_bytes(pack([type(entry)(entry.header, broken)])))
            assert len(found) <= len(counts)


def test_a_spelling_that_does_not_hash_to_its_id_is_not_believed():
    rng, entry = np.random.default_rng(0), entry_of(ExactRecovery(50))
    reference = Reference(recovery_width(50))
    for word in range(50):
        noise = rng.choice([0, 1, 2, 9, 65, 127, 128, 255], 40).astype(np.uint8)
        reference.add(word, 2, 1, noise.view(np.uint64).tolist())
    for name, values in reference.arrays().items():
        entry.arrays[name] = np.array(values, np.int64 if name == "counts" else np.uint64)
    assert from_bytes(pack([entry])).decode().keys == [UnnamedKey(word) for word in range(50)]

import datetime as dt
import hashlib
import struct

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import unsketch as us
from unsketch.kernels import stand_ins
from unsketch.streaming.topk import scatter

WORD = 2**64 - 1


def sketch_of(keys, weights=None, **settings):
    sketch = us.TopK(**settings)
    sketch.update(keys, weights)
    return sketch


def reference_counters(updates, buckets, seed):
    """The counters as docs/file-format.md defines them, one at a time in Python's integers."""
    salts = struct.unpack("<8Q", hashlib.shake_128(f"unsketch/topk/{seed}".encode()).digest(64))
    counters = [[0] * 64 for _ in range(2 * buckets)]
    for key, weight in updates:
        for row in range(2):
            signs = (key & WORD) ^ salts[3 * row + (key >= 2**63)]
            signs = (signs ^ signs >> 30) * 0xBF58476D1CE4E5B9 & WORD
            signs = (signs ^ signs >> 27) * 0x94D049BB133111EB & WORD
            signs ^= signs >> 31
            bucket = ((signs * (salts[6 + row] | 1) & WORD) >> 32) * buckets >> 32
            for place in range(64):
                counters[row * buckets + bucket][place] += weight * (2 * (signs >> place & 1) - 1)
    return counters


@pytest.mark.parametrize("largest", [1, 900, 40_000, 2**25, 2**32, 2**52])
@pytest.mark.parametrize("outliers", [False, True])
def test_counters_match_the_reference_at_every_width_of_weight(largest, outliers, monkeypatch):
    monkeypatch.setattr(stand_ins, "_seconds_left", 0)
    monkeypatch.setattr(scatter, "_FEWEST_UPDATES", 100)  # So that narrow counters are used.
    rng = np.random.default_rng(largest)
    keys = rng.choice([0, -1, 5, -(2**63), 2**63 - 1, *rng.integers(0, 2**62, 20)], 600)
    weights = rng.integers(-largest // 4, largest + 1, len(keys))
    if outliers:
        weights[::50] = rng.choice([32767, -32768, 32768, 2**31 - 1, -(2**31), 2**40], 12)
    sketch = sketch_of(keys, weights, nbytes=3 * 1024, seed=7)
    expected = reference_counters(zip(keys.tolist(), weights.tolist(), strict=True), 3, 7)
    assert sketch._counters.exact.whole.tolist() == expected


def test_one_key_repeated_past_the_narrow_counters():
    assert sketch_of(np.full(600_000, 9)).top().to_dict() == {9: 600_000}


@given(
    st.dictionaries(
        st.integers(-(2**63), 2**64 - 1), st.integers(-(2**55), 2**55).filter(bool), max_size=30
    )
)
def test_few_keys_come_back_exactly_whatever_their_sizes(totals):
    found = sketch_of(list(totals), list(totals.values())).top()
    assert found.to_dict() == totals
    assert not found.errors.any()
    assert found.threshold == 0
    assert np.all(np.diff(np.abs(found.values)) <= 0)


def test_the_largest_totals_and_the_edge_keys_are_exact():
    totals = {0: 2**63 - 1, -1: -(2**63) + 1, 2**64 - 1: 1, 2**63: -3, -(2**63): 2}
    assert sketch_of(list(totals), list(totals.values())).top().to_dict() == totals


@pytest.mark.parametrize(
    "key",
    ["Zoë", "042", b"\xff\x00", 1.5, None, True, dt.date(2020, 2, 29), ("a", 1), ("a", None)],
    ids=repr,
)
def test_a_key_comes_back_in_its_type_through_a_file_and_a_subtraction(key):
    before, after = (us.from_bytes(sketch_of([key], [n]).to_bytes()) for n in (3, 10))
    [(found, value)] = (after - before).top()
    assert (found, type(found), value) == (key, type(key), 7)


def test_digits_come_back_as_the_text_they_were():
    assert sketch_of(["42", "x", "42"]).top().keys == ["42", "x"]


def test_a_key_missing_from_the_record_is_marked_and_can_be_resolved():
    names = pa.array([f"user-{n}" for n in range(60_000)])
    heavy = np.full(len(names), 1000)
    heavy[-1] = 1
    before, after = sketch_of(names, heavy), sketch_of(names, heavy)
    after.update("user-59999", 5)
    found = (after - before).top()
    assert found.values.tolist() == [5]
    assert isinstance(found.keys[0], us.UnnamedKey)
    assert "unnamed" in repr(found)
    assert found.resolve(names[:10]).keys == found.keys
    assert found.resolve(names).keys == ["user-59999"]


def test_a_key_too_long_for_the_record_is_still_counted():
    long = "x" * 10_000
    found = sketch_of([long, "short"], [5, 3]).top()
    assert isinstance(found.keys[0], us.UnnamedKey)
    assert found.resolve([long]).to_dict() == {long: 5, "short": 3}


def test_keys_of_many_small_updates_are_named_over_a_long_flat_tail():
    rng = np.random.default_rng(0)
    ids = rng.permutation(np.concatenate([np.arange(400_000), np.repeat(np.arange(-50, 0), 300)]))
    found = sketch_of(pa.table({"host": ids, "port": np.zeros(len(ids), int)})).top(50)
    assert set(found.keys) == {(n, 0) for n in range(-50, 0)}


def test_deleted_keys_leave_no_trace():
    names, weights = [f"n{n}" for n in range(20_000)], np.arange(20_000) * 10**9
    sketch = sketch_of(names, weights)
    sketch.update(names[::-1], -weights[::-1])
    assert sketch == us.TopK()
    assert (len(sketch.top()), sketch.top().threshold) == (0, 0)
    assert len(sketch.to_bytes()) < 1000


@pytest.mark.parametrize("scale", [1e-100, 1e-3, 1e100])
def test_floats_of_any_scale_come_back_and_deleted_ones_do_not(scale):
    rng = np.random.default_rng(0)
    weights = rng.random(5000) * scale
    sketch = sketch_of(np.arange(5000), weights)
    sketch.update(np.arange(4999, 9, -1), -weights[:9:-1])
    found = sketch.top()
    assert found.to_dict() == pytest.approx(dict(enumerate(weights[:10])), rel=1e-5, abs=0)
    assert np.all(np.abs(found.values - weights[found.keys]) <= 2 * found.errors)
    assert found.errors.all()  # Floats are rounded, so they are never called exact.


def test_a_flat_vector_gives_no_keys_and_a_threshold_above_them():
    found = sketch_of(np.arange(100_000)).top()
    assert len(found) == 0
    assert 1 < found.threshold < 3 * np.sqrt(100_000 / 512)


def test_estimates_agree_with_top_and_follow_updates():
    sketch = sketch_of(np.arange(3000), np.arange(3000) ** 3 // 10**6)
    found = sketch.top()
    assert sketch.estimate(found.keys).tolist() == found.values.tolist()
    assert sketch.errors(found.keys).tolist() == found.errors.tolist()
    assert len(sketch.estimate([])) == 0
    sketch.update("late", 10**9)
    assert abs(sketch.estimate("late") - 10**9) <= 2 * sketch.errors("late")
    assert sketch.top(1).keys == ["late"]


def test_overflow_is_an_error_that_changes_nothing():
    sketch = sketch_of([1], [2**62])
    for grow in (lambda: sketch.update([2, 1], [5, 2**62]), lambda: sketch + sketch):
        with pytest.raises(us.WeightOverflowError):
            grow()
    assert sketch.top().to_dict() == {1: 2**62}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"k": 0}, "k must"),
        ({"eps": 0}, "eps must"),
        ({"eps": float("nan")}, "eps must"),
        ({"nbytes": 10}, "nbytes must"),
        ({"eps": 0.1, "nbytes": 2**20}, "only one"),
        ({"k": 10**9}, "past the limit"),
        ({"seed": -1}, "seed must"),
    ],
)
def test_bad_settings_are_named(settings, cause):
    with pytest.raises(us.InputError, match=cause):
        us.TopK(**settings)


@pytest.mark.parametrize("nbytes", [1024, 5000, 2**16])
def test_the_smallest_sketches_work(nbytes):
    sketch = sketch_of([7, 8], [100, -10], nbytes=nbytes)
    assert sketch.nbytes <= nbytes
    assert sketch.top().to_dict() == {7: 100, 8: -10}


def test_a_notebook_shows_keys_as_text_and_never_as_markup():
    html = sketch_of([("<script>", "a&b")], [5]).top()._repr_html_()
    assert "&lt;script&gt;" in html
    assert "a&amp;b" in html
    assert "<script>" not in html


def test_column_names_match_whatever_their_case_and_spaces():
    left, right = sketch_of([1]), sketch_of([2])
    left.key_columns, right.key_columns = ("Order ID",), ("orderid",)
    assert (left - right).top().to_dict() == {1: 1, 2: -1}

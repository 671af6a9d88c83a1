"""What all kinds of sketch promise alike."""

import copy
import pickle
from collections import Counter

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import unsketch as us

# For each kind: its first argument, and two values for it.
SIZES = {
    us.TopK: ("k", 10, 11),
    us.CountSketch: ("width", 64, 65),
    us.ExactRecovery: ("capacity", 50, 51),
    us.DistinctCount: ("eps", 0.2, 0.3),
    us.DistinctSample: ("size", 3, 4),
    us.PrioritySample: ("size", 30, 31),
}
every_kind = pytest.mark.parametrize("kind", SIZES)
linear_kinds = pytest.mark.parametrize("kind", [k for k in SIZES if k is not us.PrioritySample])

KEYS = st.one_of(
    st.integers(-(2**63), 2**64 - 1),
    st.integers(-3, 3),
    st.text("abé", max_size=40),
    st.tuples(st.sampled_from("xy"), st.integers(0, 2)),
    st.none(),
)
UPDATES = st.lists(st.tuples(KEYS, st.integers(-(10**12), 10**12)), max_size=30)


def sketched(kind, keys=None, weights=None, seed=0):
    sketch = kind(SIZES[kind][1], seed=seed)
    if keys is not None:
        sketch.update(keys, weights)
    return sketch


def of_pairs(kind, pairs):
    return sketched(kind, [key for key, _ in pairs], [weight for _, weight in pairs])


def filled(kind):
    return sketched(kind, [1, "two", ("three", 3), None, 2**64 - 1], [5, -4, 3, 2, 1], seed=7)


@every_kind
def test_every_way_of_copying_gives_an_equal_sketch_that_shares_nothing(kind, tmp_path):
    sketch = filled(kind)
    sketch.save(tmp_path / "a.usk")
    copies = [
        sketch.copy(),
        copy.copy(sketch),
        copy.deepcopy(sketch),
        pickle.loads(pickle.dumps(sketch)),
        us.from_bytes(sketch.to_bytes()),
        us.load(tmp_path / "a.usk"),
        sum([sketch]),
    ]
    for other in copies:
        assert type(other) is kind
        assert other == sketch
        other.update("more", 9)
        assert other != sketch
    assert sketch == filled(kind)


@every_kind
def test_an_empty_sketch_round_trips(kind):
    assert us.from_bytes(kind().to_bytes()) == kind()


@every_kind
def test_repr_makes_a_matching_sketch(kind):
    assert eval(repr(filled(kind)), {kind.__name__: kind}) == sketched(kind, seed=7)


@every_kind
def test_a_mismatch_names_the_field_and_both_values(kind):
    field, ours, theirs = SIZES[kind]
    other_kind = us.TopK if kind is not us.TopK else us.CountSketch
    cases = [
        (kind(theirs), field, ours, theirs),
        (kind(ours, seed=5), "seed", 0, 5),
        (other_kind(), "kind", kind.__name__, other_kind.__name__),
    ]
    for other, name, left, right in cases:
        assert kind(ours) != other
        with pytest.raises(us.IncompatibleError, match=f"{name} is {left!r} .* {right!r}"):
            kind(ours) + other


@every_kind
@pytest.mark.parametrize(
    ("keys", "weights"),
    [
        ([1, 2, 3], [1, 2]),
        ([1, 2], [1, float("inf")]),
        ([1, 2], [1, "many"]),
        ([1, object()], None),
        (1, float("inf")),
    ],
)
def test_a_failed_update_changes_nothing(kind, keys, weights):
    sketch = filled(kind)
    with pytest.raises(us.UnsketchError):
        sketch.update(keys, weights)
    assert sketch.to_bytes() == filled(kind).to_bytes()


@every_kind
def test_a_generator_that_fails_late_changes_nothing(kind):
    def keys():
        yield from range(600_000)
        raise ConnectionError

    sketch = filled(kind)
    with pytest.raises(ConnectionError):
        sketch.update(keys())
    assert sketch == filled(kind)


@every_kind
def test_the_container_does_not_matter(kind):
    keys, weights = [3, 0, -1, 3, 10**15], [2, 7, -1, 4, 9]
    expected = sketched(kind, keys, weights)
    for container in (np.array, pa.array, pd.Series, pl.Series, iter):
        assert sketched(kind, container(keys), container(weights)) == expected
    one_by_one = sketched(kind)
    for key, weight in zip(keys, weights, strict=True):
        one_by_one.update(key, weight)
    assert one_by_one == expected


@every_kind
def test_a_null_weight_is_skipped(kind):
    with_null = sketched(kind, ["a", "b", "c"], [1, None, 3])
    if kind is us.PrioritySample:
        assert (with_null.keys, with_null.sum().value) == (["a", "c"], 4)
    else:
        assert with_null == sketched(kind, ["a", "c"], [1, 3])


@linear_kinds
@given(first=UPDATES, second=UPDATES)
def test_a_sketch_is_a_linear_function_of_the_totals(kind, first, second):
    totals = Counter()
    for key, weight in first:
        totals[key] += weight
    a, b = of_pairs(kind, first), of_pairs(kind, second)
    assert a == of_pairs(kind, list(totals.items()))
    assert a + b == b + a == sum([a, b]) == of_pairs(kind, second[::-1] + first)
    assert a - b == a + -b == of_pairs(kind, first + [(key, -weight) for key, weight in second])
    assert a - a == sketched(kind)


@linear_kinds
def test_threads_do_not_change_the_counters(kind, monkeypatch):
    rng = np.random.default_rng(0)
    keys, weights = rng.integers(0, 10**6, 1_200_000), rng.integers(-9, 10, 1_200_000)
    sketches = []
    for threads in ("1", "3"):
        monkeypatch.setenv("UNSKETCH_THREADS", threads)
        sketches.append(sketched(kind, keys, weights))
    assert sketches[0] == sketches[1] != sketched(kind)


def test_a_sample_of_rows_does_not_subtract():
    with pytest.raises((TypeError, us.UnsketchError)):
        us.PrioritySample() - us.PrioritySample()


def test_one_file_holds_several_sketches(tmp_path):
    sketches = [filled(kind) for kind in SIZES]
    us.save_all(sketches, tmp_path / "all.usk")
    assert us.load_all(tmp_path / "all.usk") == sketches
    assert us.load(tmp_path / "all.usk", us.DistinctCount) == filled(us.DistinctCount)
    with pytest.raises(us.InputError, match="holds TopK, CountSketch"):
        us.load(tmp_path / "all.usk")

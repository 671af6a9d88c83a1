"""ExactRecovery, held against sums in Python and against the reference's cells."""

import datetime as dt
import itertools
import uuid
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.streaming.peeling_helpers import UPDATES, applied, filled, parts, stored_arrays, totals
from tests.streaming.peeling_reference import PRIME, Reference, recovery_width
from unsketch import CapacityError, ExactRecovery, InputError, UnnamedKey, WeightOverflowError
from unsketch.keys.hashing import salts, unmix

LARGEST = 2**63 - 1


@given(UPDATES, st.sampled_from([0, 3, 32]), st.integers(0, 2**64 - 1))
def test_the_stored_arrays_are_the_documented_ones(updates, key_bytes, seed):
    reference = Reference(recovery_width(5), seed=seed, key_bytes=key_bytes)
    for key, weight in updates:
        reference.add_key(parts(key), weight)
    sketch = applied(ExactRecovery(5, key_bytes=key_bytes, seed=seed), updates)
    assert stored_arrays(sketch) == reference.arrays()


@pytest.mark.parametrize("length", [126, 127, 128, 16382, 16383, 2**16])
def test_lengths_of_several_bytes_are_stored_and_read(length):
    key = ("x" * (length - 1), "y"), "z" * length
    sketch = filled(ExactRecovery(2, key_bytes=length), list(key))
    assert sketch.decode().to_dict() == dict.fromkeys(key, 1)
    if length < 200:
        reference = Reference(recovery_width(2), key_bytes=length)
        for one in key:
            reference.add_key(parts(one), 1)
        assert stored_arrays(sketch) == reference.arrays()


@given(UPDATES, UPDATES, st.randoms())
def test_it_is_linear(first, second, random):
    a, b = applied(ExactRecovery(60), first), applied(ExactRecovery(60), second)
    both = random.sample(first + second, len(first + second))
    singly = ExactRecovery(60)
    for key, weight in both:
        singly.update(key, weight)
    for other in applied(ExactRecovery(60), both), singly, b + a:
        assert stored_arrays(a + b) == stored_arrays(other)
    assert stored_arrays(a + b - b) == stored_arrays(a)
    assert stored_arrays(a - a) == stored_arrays(ExactRecovery(60))
    assert (a - b).decode().to_dict() == totals(first + [(k, -w) for k, w in second])


def test_every_small_vector_comes_back():
    keys = [0, -1, 2**64 - 1, "a", ("a", 0)]
    for weights in itertools.product([-1, 0, 1, 2], repeat=len(keys)):
        found = filled(ExactRecovery(len(keys)), keys, list(weights)).decode()
        assert found.to_dict() == totals(zip(keys, weights, strict=True))


@pytest.mark.parametrize("capacity", [1, 2, 10, 200])
def test_around_capacity_it_decodes_just_when_the_reference_can(capacity):
    width, outcomes = recovery_width(capacity), set()
    for seed, count in enumerate(np.linspace(capacity, 4 * width, 60).astype(int).tolist()):
        weights = np.random.default_rng(seed).choice([-2, -1, 1, 2], count).tolist()
        reference = Reference(width, seed=seed)
        for key, weight in enumerate(weights):
            reference.add(key, 0, weight)
        sketch = filled(ExactRecovery(capacity, seed=seed), range(count), weights)
        outcomes.add(peelable := reference.peelable())
        if peelable:
            assert sketch.decode().to_dict() == dict(enumerate(weights))
        else:
            with pytest.raises(CapacityError):
                sketch.decode()
    assert outcomes == {True, False}


@pytest.mark.parametrize(("capacity", "seeds"), [(1, 1000), (10, 3000), (100, 3000), (1000, 2000)])
def test_it_decodes_at_capacity_in_999_seeds_of_1000(capacity, seeds):
    keys, failures = np.arange(capacity), 0
    for seed in range(seeds):
        try:
            assert sorted(filled(ExactRecovery(capacity, seed=seed), keys).decode().keys) == [*keys]
        except CapacityError:
            failures += 1
    assert failures <= seeds / 1000


@pytest.mark.parametrize(("capacity", "count"), [(1, 40), (10, 300), (100, 400), (10, 30_000)])
def test_a_full_sketch_names_a_capacity_that_would_do(capacity, count):
    keys, signs = np.arange(count), np.resize([1, -1], count)  # So that many cells count zero.
    for seed in range(25):
        with pytest.raises(CapacityError) as caught:
            filled(ExactRecovery(capacity, seed=seed), keys, signs).decode()
        estimated = caught.value.estimated
        assert str(estimated) in str(caught.value)
        assert estimated <= 2 * count
        assert len(filled(ExactRecovery(estimated, seed=seed), keys, signs).decode()) == count


def test_two_large_sets_give_their_difference_from_33_bytes_a_key():
    keys = np.random.default_rng(0).integers(0, 2**64, 605_000, np.uint64)
    before, after = (filled(ExactRecovery(10_000), side) for side in (keys[:-5000], keys[5000:]))
    found = (after - before).decode()
    expected = dict.fromkeys(keys[:5000].tolist(), -1) | dict.fromkeys(keys[-5000:].tolist(), 1)
    assert found.to_dict() == expected
    assert max(len(after.to_bytes()), after.nbytes) <= 33 * 10_000
    assert (found.threshold, found.errors.any()) == (0, False)


def test_keys_come_largest_first_and_decoding_changes_nothing():
    sketch = filled(ExactRecovery(10), ["a", "b", "c", "d"], [2, -9, 5, -1])
    assert sketch.decode().keys == sketch.decode().keys == ["b", "c", "a", "d"]


@pytest.mark.parametrize(
    "key",
    [
        *("a", "042", "42", "ünï 漢字 🙂", "a\0", "\0", "\ud800", b"\xff\0", None, True, 1.5, 2.0),
        *(Decimal("1.25"), 2**70, dt.date(2024, 3, 1), dt.datetime(2024, 3, 1, 12, 30)),
        *(dt.timedelta(seconds=3), ("ab", "c"), (1, None, "x"), (None, None), tuple("abcdefgh")),
    ],
    ids=ascii,
)
def test_a_key_comes_back_in_its_type(key):
    [found] = filled(ExactRecovery(1), [key]).decode().keys
    assert repr(found) == repr(key)


def test_a_long_key_is_marked_until_it_is_resolved():
    keys = ["x" * 32, "x" * 33, "x" * 99, "é" * 17, ("x" * 16, "y" * 16), ("x" * 16, "y" * 17)]
    found = filled(ExactRecovery(10), keys, [6, 5, 4, 3, 2, 1]).decode()
    unnamed = [key for key in found.keys if isinstance(key, UnnamedKey)]
    assert [key for key in found.keys if key not in unnamed] == [keys[0], keys[4]]
    assert [key.prefix for key in unnamed[:3]] == ["x" * 32, "x" * 32, "é" * 16]
    assert found.resolve(["other", *keys]).keys == keys


def test_key_bytes_sets_what_comes_back():
    key = uuid.UUID(int=7)
    assert filled(ExactRecovery(key_bytes=36), key).decode().keys == [key]
    number, text = filled(ExactRecovery(key_bytes=0), [5, "a"], [2, 1]).decode().keys
    assert (number, type(text)) == (5, UnnamedKey)


@pytest.mark.parametrize("keys", [np.arange(50), pa.array(map(str, range(50)))])
def test_integer_keys_pay_nothing_for_text(keys):
    wide, bare = (filled(ExactRecovery(50, key_bytes=size), keys) for size in (32, 0))
    assert (wide.nbytes, stored_arrays(wide)) == (bare.nbytes, stored_arrays(bare))


def test_a_key_whose_code_lies_past_the_prime_comes_back():
    salt = salts(0, "peeling", 8)[0]
    keys = [
        int((unmix(np.uint64(code)) ^ salt).view(np.int64)) for code in (0, 58, PRIME, -1 % 2**64)
    ]
    assert filled(ExactRecovery(4), keys, 3).decode().to_dict() == dict.fromkeys(keys, 3)


@pytest.mark.parametrize("total", [LARGEST, -LARGEST, 2**62, 2**32, 59, 251 * 65521])
def test_large_totals_are_exact_though_the_cells_they_share_wrap(total):
    keys = [*range(10), "a", "b"]
    parts = [filled(ExactRecovery(12), some, total) for some in (keys[:6], keys[6:])]
    assert (parts[0] + parts[1]).decode().to_dict() == dict.fromkeys(keys, total)


def test_overflow_is_refused_and_changes_nothing():
    sketch = filled(ExactRecovery(5), ["a", "b"], [LARGEST, -LARGEST])
    for overflow in (
        lambda: sketch.update("a"),
        lambda: sketch.update(["c", "b"], [1, -1]),
        lambda: sketch.update(["c"] * 4, 2**62),
        lambda: sketch + sketch,
        lambda: sketch - (-sketch),
    ):
        with pytest.raises(WeightOverflowError):
            overflow()
        assert sketch.decode().to_dict() == {"a": LARGEST, "b": -LARGEST}


def test_decimal_amounts_are_exact():
    sketch = ExactRecovery(5, decimals=2)
    sketch.update(["a", "a", "a", "b", "b"], [0.1, 0.2, -0.3, 19.99, Decimal("0.02")])
    with pytest.raises(InputError, match="decimals"):
        sketch.update(["c", "c"], [1, 0.001])
    assert sketch.decode().to_dict() == {"b": 20.01}
    large = Decimal("12345678901234567.89")  # A float would round it.
    assert filled(sketch, "c", large).decode().to_dict() == {"c": large, "b": Decimal("20.01")}


@pytest.mark.parametrize(
    "settings",
    [{"capacity": 0}, {"capacity": 1.5}, {"capacity": 10**10}, {"key_bytes": -1}, {"decimals": 19}],
)
def test_impossible_settings_are_refused(settings):
    with pytest.raises(InputError, match=r"capacity|key_bytes|decimals"):
        ExactRecovery(**settings)

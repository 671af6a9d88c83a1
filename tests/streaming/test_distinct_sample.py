"""DistinctSample: only live keys, with exact totals, and every one as likely."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2

from tests.streaming.peeling_helpers import UPDATES, applied, filled, parts, stored_arrays, totals
from tests.streaming.peeling_reference import Reference, sample_shape
from unsketch import CapacityError, DistinctSample, InputError, UnnamedKey


def assert_uniform(counts, drawn=1):
    """Pearson's test, both ways. Drawing without replacement shrinks the variance."""
    counts = np.array(counts)
    statistic = ((counts - counts.mean()) ** 2 / counts.mean()).sum()
    statistic *= (len(counts) - 1) / (len(counts) - drawn)
    assert 0.001 < chi2.sf(statistic, len(counts) - 1) < 0.999


@given(UPDATES, st.integers(0, 2**64 - 1))
def test_the_stored_arrays_are_the_documented_ones(updates, seed):
    reference = Reference(*sample_shape(1), seed=seed)
    for key, weight in updates:
        reference.add_key(parts(key), weight)
    assert stored_arrays(applied(DistinctSample(1, seed=seed), updates)) == reference.arrays()


@given(UPDATES, UPDATES)
def test_it_is_linear_and_draws_from_the_totals(first, second):
    a, b = applied(DistinctSample(5), first), applied(DistinctSample(5), second)
    assert a + b == applied(DistinctSample(5), second + first)
    assert a + b - b == a
    live = totals(first + [(key, -weight) for key, weight in second])
    found = (a - b).sample()
    assert found.to_dict().items() <= live.items()
    assert len(found.to_dict()) == min(5, len(live))
    assert (found.threshold == 0) == (len(live) <= 5)
    assert found == applied(DistinctSample(5), live.items()).sample()


def test_the_sample_is_the_keys_with_the_smallest_checks():
    reference = Reference(1)
    ranked = sorted(range(5000), key=lambda key: reference.hashes(key, 0)[1])
    small, large = (filled(DistinctSample(size), range(5000)) for size in (10, 100))
    assert set(large.sample().keys) == set(ranked[:100])
    assert set(large.sample(10).keys) == set(small.sample().keys) == set(ranked[:10])


@pytest.mark.parametrize(("size", "live"), [(1, 20), (5, 60), (30, 1000)])
def test_live_keys_are_equally_likely_whatever_their_weights(size, live):
    weights = np.resize([1, -1, 251, 65521, 2**32, -(10**15)], live)
    keys = np.concatenate([np.arange(3 * live), np.arange(live, 3 * live)])
    updates = np.concatenate([weights, np.full(2 * live, 7), np.full(2 * live, -7)])
    drawn = Counter()
    for seed in range(800):
        found = filled(DistinctSample(size, seed=seed), keys, updates).sample()
        assert len(found) == size
        assert found.values.tolist() == weights[found.keys].tolist()
        drawn.update(found.keys)
    assert_uniform([drawn[key] for key in range(live)], size)


def test_pairs_of_text_keys_are_equally_likely():
    drawn = Counter(
        tuple(sorted(filled(DistinctSample(2, seed=seed), list("abcdef")).sample().keys))
        for seed in range(600)
    )
    assert_uniform([drawn[pair] for pair in itertools.combinations("abcdef", 2)])


def test_a_few_survivors_of_many_deletes_are_found():
    sketch = filled(DistinctSample(10), range(10**6))
    assert len(sketch.sample()) == 10
    sketch.update(range(3, 10**6), -1)
    assert sketch.sample().to_dict() == {0: 1, 1: 1, 2: 1}


def test_decimals_and_long_keys():
    keys = ["short", "long" * 10]
    found = filled(DistinctSample(decimals=2), keys, [19.99, -0.01]).sample()
    assert isinstance(found.keys[1], UnnamedKey)
    assert found.resolve(keys).to_dict() == {"short": 19.99, "long" * 10: -0.01}


def test_keys_that_share_every_cell_are_reported_and_not_dropped():
    reference, seen = Reference(*sample_shape(1)), {}
    for key in itertools.count():
        twin = seen.setdefault(tuple(reference.hashes(key, 0)[2]), key)
        if twin != key:
            break
    with pytest.raises(CapacityError, match="another seed"):
        filled(DistinctSample(1), [key, twin]).sample()
    assert filled(DistinctSample(1), [key, twin, -1]).sample().keys == [-1]


def test_impossible_sizes_are_refused():
    for impossible in (
        lambda: DistinctSample(0),
        lambda: DistinctSample(10**9),
        lambda: DistinctSample(3).sample(4),
        lambda: DistinctSample(3).sample(0),
    ):
        with pytest.raises(InputError):
            impossible()

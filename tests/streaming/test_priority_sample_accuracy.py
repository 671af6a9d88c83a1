"""PrioritySample over many seeds: no bias, intervals that hold, and nearly the least error."""

import numpy as np
import pytest

from benchmarks.samples import sampled

ROWS, SIZE, SEEDS = 2000, 64, 300
KEYS = np.arange(ROWS)
SKEWED = np.random.default_rng(1).lognormal(0, 1.5, ROWS)
TENTHS = np.random.default_rng(2).integers(0, 10, ROWS)


def values(sample, rows=ROWS):
    """What each key is estimated at, zero if it is not kept."""
    table = sample.to_arrow()
    return np.bincount(table["key"].to_numpy(), table["value"].to_numpy(), rows)


def assert_unbiased(estimates, truth):
    errors = np.array(estimates) - truth
    assert (np.abs(errors.mean(0)) <= 4 * errors.std(0) / np.sqrt(len(errors)) + 1e-9).all()


def least_variance(weights):
    """The variance summed over rows of the best scheme with SIZE rows, which VarOpt attains."""
    heaviest = np.sort(weights)[::-1]
    threshold = min(heaviest[whole:].sum() / (SIZE - whole) for whole in range(SIZE))
    return np.sum(weights * np.maximum(threshold - weights, 0))


@pytest.mark.parametrize(
    ("weights", "size"),
    [([1, 2, 3, 4, 5, 6, -2], 3), ([1, 2, 3, 40, 5, -6, -2, -3], 4), ([1, 2, 3, 4, 9], 2)],
)
def test_every_row_of_a_tiny_sample_is_unbiased(weights, size):
    keys = range(len(weights))
    samples = (sampled(keys, weights, size, seed) for seed in range(1500))
    assert_unbiased([values(sample, len(weights)) for sample in samples], weights)


@pytest.mark.parametrize(
    "weights",
    [np.ones(ROWS), SKEWED, np.where(KEYS % 3, SKEWED, -SKEWED), np.where(KEYS < 3, -9.0, SKEWED)],
    ids=["equal", "skewed", "signed", "three refunds"],
)
def test_intervals_hold_for_subsets_of_every_size(weights):
    samples = [sampled(KEYS, weights, SIZE, seed) for seed in range(SEEDS)]
    for count in (0, 1, 5, 40, 200, 1000, 1990, ROWS):
        found, truth = [sample.sum(count > KEYS) for sample in samples], weights[:count].sum()
        assert np.mean([one.low <= truth <= one.high for one in found]) >= 0.93, count
        if 40 <= count <= 1000:
            assert_unbiased([one.value for one in found], truth)
        if count == 1000:
            spread = np.std([one.value for one in found])
            assert np.mean([one.high - one.low for one in found]) < 5 * spread


@pytest.mark.parametrize("weights", [np.ones(ROWS), SKEWED], ids=["equal", "skewed"])
@pytest.mark.parametrize(
    "parts",
    [[KEYS], np.split(KEYS, 5), [KEYS[:30], KEYS[30:60], KEYS[60:]]],
    ids=["whole", "five parts", "uneven parts"],
)
def test_the_error_is_within_a_tenth_of_the_least_possible(weights, parts):
    samples = (sum(sampled(p, weights[p], SIZE, seed) for p in parts) for seed in range(SEEDS))
    sums = [np.bincount(TENTHS, values(sample)) for sample in samples]
    truth = np.bincount(TENTHS, weights)
    assert_unbiased(sums, truth)
    # A scheme that knows the total has 1 - 1/10 of the rows' variance in random tenths.
    assert np.sum((sums - truth) ** 2) / SEEDS < 1.1**2 * 0.9 * least_variance(weights)


@pytest.mark.parametrize(
    "parts",
    [[KEYS[:500]] * 4, [KEYS[:40]] * 5, [KEYS[:500], KEYS, KEYS[:1000]]],
    ids=["copies", "small copies", "one start"],
)
def test_parts_with_the_same_rows_and_seed_merge_as_well(parts):
    rows = np.concatenate(parts)
    samples = [sum(sampled(p, SKEWED[p], SIZE, seed) for p in parts) for seed in range(SEEDS)]
    sums = [np.bincount(TENTHS, values(sample)) for sample in samples]
    truth = np.bincount(TENTHS[rows], SKEWED[rows])
    assert_unbiased(sums, truth)
    assert np.sum((sums - truth) ** 2) / SEEDS < 1.1**2 * least_variance(SKEWED[rows])
    found = [sample.sum(lambda key: TENTHS[key] < 5) for sample in samples]
    assert np.mean([one.low <= truth[:5].sum() <= one.high for one in found]) >= 0.93

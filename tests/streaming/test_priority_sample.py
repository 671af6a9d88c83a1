"""What a PrioritySample keeps, how it is asked, and its file against docs/sum.md."""

import datetime as dt
import math
import struct
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import unsketch as us
from benchmarks.samples import sampled
from tests.keys import reference
from unsketch.streaming import container

ROWS = st.lists(st.tuples(st.integers(0, 9), st.integers(-1000, 1000)), min_size=1, max_size=40)
WEIGHTS = np.random.default_rng(0).lognormal(0, 2, 3000)
KEYS = np.arange(len(WEIGHTS))


def of_rows(rows, size, seed=0):
    return sampled([key for key, _ in rows], [weight for _, weight in rows], size, seed)


def entry_of(sample):
    return container.unpack(sample.to_bytes(), "the sample")[0]


def documented_draws(rows, seed):
    secret, chain = reference.salts(seed, "priority", 3), 0
    for position, (key, weight) in enumerate(rows):
        if weight:
            [bits] = struct.unpack("<Q", struct.pack("<d", weight))
            step = reference.mix(key ^ secret[0]) ^ bits
            chain = ((chain ^ chain >> 32) * 0x9E3779B97F4A7C15 + step) % 2**64
            yield abs(weight) / (((reference.mix(chain) >> 11) + 1) / 2**53), position


@given(ROWS, st.integers(1, 12), st.integers(0, 2**64 - 1))
def test_the_rows_of_highest_priority_are_kept(rows, size, seed):
    draws = sorted(documented_draws(rows, seed), reverse=True)
    positions = sorted(position for _, position in draws[:size])
    sample = of_rows(rows, size, seed)
    entry = entry_of(sample)
    assert sample.keys == [rows[position][0] for position in positions]
    assert entry.arrays["positions"].tolist() == positions
    assert entry.header["threshold"] == (draws[size][0] if len(draws) > size else 0)


@given(ROWS, ROWS)
def test_sums_are_exact_while_everything_fits(first, second):
    sample = of_rows(first, 120) + of_rows(second, 120) + of_rows(first, 120)
    rows = first + second + first
    truth = sum(weight for key, weight in rows if key < 5)
    assert sample.sum(lambda key: key < 5) == us.Estimate(truth, truth, truth)
    assert sample.sum([key < 5 for key, _ in rows]).value == truth


@given(ROWS, ROWS, st.integers(1, 6))
def test_merging_commutes_and_keeps_the_total(first, second, size):
    a, b = of_rows(first, size), of_rows(second, size)
    assert a + b == b + a
    assert a + us.PrioritySample(size) == a
    assert len((a + b).keys) <= size
    truth = sum(weight for _, weight in first + second + first)
    assert (a + b + a).sum() == us.Estimate(truth, truth, truth)


@given(ROWS, st.integers(0, 40))
def test_neither_batching_nor_saving_changes_the_sample(rows, cut):
    sample = us.from_bytes(of_rows(rows[:cut], 5).to_bytes())
    for key, weight in rows[cut:]:
        sample.update(key, weight)
    assert sample == of_rows(rows, 5)
    assert sample.sum(lambda key: key % 2) == of_rows(rows, 5).sum(lambda key: key % 2)


@given(ROWS, st.integers(1, 8))
def test_sums_of_disjoint_subsets_add_up(rows, size):
    sample = of_rows(rows, size)
    parts = [sample.sum(lambda key, rest=rest: key % 3 == rest) for rest in range(3)]
    assert all(part.low <= part.value <= part.high for part in parts)
    whole = sample.sum(lambda key: True).value
    assert sum(part.value for part in parts) == pytest.approx(whole, abs=1e-6)


def test_an_update_of_several_pieces_equals_smaller_ones():
    keys, sample = np.arange(600_000), us.PrioritySample(100)
    for some in np.split(keys, 6):
        sample.update(some, some % 97)
    assert sample == sampled(keys, keys % 97, 100)


def test_every_way_of_asking_agrees():
    sample = sampled(KEYS, WEIGHTS, 100)
    found, table = sample.sum(lambda key: key % 3 == 0), sample.to_arrow().to_pandas()
    assert found == sample.sum(KEYS % 3 == 0) == sample.sum(pd.Series(KEYS % 3 == 0))
    assert found == sample.sum(key % 3 == 0 for key in sample.keys)
    assert table["value"][table["key"] % 3 == 0].sum() == pytest.approx(found.value)
    assert table["weight"].tolist() == WEIGHTS[sample.keys].tolist()
    assert sample.sum().low <= math.fsum(WEIGHTS) <= sample.sum().high


def test_whole_rows_come_back_in_their_types():
    instant = dt.datetime(2024, 3, 1, 12, tzinfo=dt.UTC)
    rows = [("é", 2**64 - 1, 1.5, None), (b"\xff", True, Decimal("0.1"), instant), "007", 7]
    found = us.from_bytes(sampled(rows, [1, 2, -3, 4], 9).to_bytes())
    assert repr(found.keys) == repr(rows)
    assert found.sum(lambda row: row == "007").value == -3


def test_whole_totals_stay_exact_past_64_bits():
    sample = sampled(range(50), 2**63 - 1, 4)
    truth, twins = 100 * (2**63 - 1), (sample + sample).sum()
    assert (sample + sampled(range(50, 100), 2**63 - 1, 4)).sum().value == truth
    assert twins.low < truth < twins.high < truth * (1 + 1e-9)  # One row cannot weigh 2**64.


def test_a_weight_too_heavy_is_refused_and_changes_nothing():
    sample = sampled([1, 2], [1.5, 2], 4)
    with pytest.raises(us.WeightOverflowError, match="larger unit"):
        sample.update([3, 4], [1, 1e200])
    assert sample == sampled([1, 2], [1.5, 2], 4)


@pytest.mark.parametrize("where", [[1, 2], {1}, "F", True, [True, None], [[True], []]])
def test_what_is_no_mask_is_refused(where):
    with pytest.raises(us.InputError, match="function of a key, or a column of booleans"):
        sampled([1, 2], 1, 4).sum(where)


def test_a_mask_that_cannot_be_placed_is_refused():
    sample = sampled(KEYS, WEIGHTS, 100)
    with pytest.raises(us.InputError, match=r"100 kept rows.*3,000 rows that went in"):
        sample.sum([True] * 5)
    with pytest.raises(us.InputError, match="began with the same rows"):
        (sample + sample).sum([True] * 6000)


@pytest.mark.parametrize("size", [0, -1, 2.5, "9", None, 10**12])
def test_a_bad_size_is_refused(size):
    with pytest.raises(us.InputError, match="size"):
        us.PrioritySample(size)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("threshold", value) for value in (0.0, -1.0, 1e300, "1", None)],
        *[("gains", value) for value in (-1, 1e200, True, [])],
        *[("seen", value) for value in (3, 2**64, 3000.0)],
        *[("chain", value) for value in (-1, 2**64)],
        *[("types", value) for value in ([], ["pickle"], ["date"], None)],
        ("parameters", {"size": 3}),
    ],
)
def test_an_unsound_header_is_refused(name, value):
    entry = entry_of(sampled(KEYS, WEIGHTS, 8))
    entry.header[name] = value
    with pytest.raises(us.SketchFileError, match="damaged"):
        us.from_bytes(container.pack([entry]))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[(name, v) for name in ("weights", "bases", "priorities") for v in (0, np.nan, np.inf)],
        *[("bases", 1e-9), ("tags", 7), ("positions", -2), ("positions", 3000), ("types", 9)],
        *[("parts", 0), ("parts", 2**32 - 1), ("lengths", 2**32 - 1), ("text", 255)],
    ],
)
def test_an_unsound_array_is_refused(name, value):
    entry = entry_of(sampled(KEYS, WEIGHTS, 8))
    entry.arrays[name][:2] = value
    with pytest.raises(us.SketchFileError, match="damaged"):
        us.from_bytes(container.pack([entry]))

"""Exact totals in bounded memory, held against Python's own integers and fractions."""

import tempfile
import tracemalloc
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest

import unsketch as us
from unsketch.keys.batch import Keys
from unsketch.totals.by_key import Totals

TINY = 2**16  # So little memory that every path to disk is taken.


def largest(batches, k, memory=2**28):
    hashed = [(Keys([keys], 0), weights, sign) for keys, weights, sign in batches]
    with Totals(0, memory) as totals:
        for batch in hashed:
            totals.add(*batch)
        return totals.largest(k, (batch[0] for batch in hashed), None)[0], totals.count()


def truth_of(batches):
    truth = Counter()
    for keys, weights, sign in batches:
        for key, weight in zip(keys, pa.array(weights).to_pylist(), strict=True):
            truth[key] += sign * Fraction(str(weight))
    return {key: total for key, total in truth.items() if total}


@pytest.mark.parametrize("memory", [TINY, 2**20, 2**28])
@pytest.mark.parametrize("spell", [int, "k{}".format, lambda n: n if n % 2 else f"k{n}"])
def test_the_largest_are_the_true_ones_at_any_memory(memory, spell):
    rng = np.random.default_rng(0)
    batches = [
        (
            [spell(n) for n in rng.integers(0, 20_000, 4000).tolist()],
            rng.integers(-999, 1000, 4000) / 10 ** (number % 3),
            (-1) ** number,
        )
        for number in range(12)
    ]
    truth = truth_of(batches)
    sizes = sorted(map(abs, truth.values()), reverse=True)
    found, count = largest(batches, 50, memory)
    assert [Fraction(str(value)) for _, value in found] == [truth[key] for key in found.keys]
    assert [abs(truth[key]) for key in found.keys] == sizes[:50]
    assert (found.threshold, found.errors.any(), count) == (float(sizes[50]), False, len(truth))


def test_ties_do_not_depend_on_memory_or_order():
    batches = [(list(range(n, n + 1000)), None, 1) for n in range(0, 30_000, 1000)]
    assert largest(batches, 5, TINY)[0] == largest(batches[::-1], 5)[0]


@pytest.mark.parametrize("memory", [TINY, 2**28])
def test_totals_past_64_bits_are_exact(memory):
    huge = pa.array([2**63 - 1, 2**62, 1 - 2**63] * 3000)
    batches = [([1, 2, 3] * 3000, huge, 1), ([1, 4], pa.array([Decimal("0.01")] * 2), 1)] * 2
    found, _ = largest(batches, 9, memory)
    assert {key: Fraction(value) for key, value in found} == truth_of(batches)


def test_integers_that_share_their_bits_stay_apart():
    batches = [(np.array([-1]), [5], 1), (np.array([2**64 - 1], np.uint64), [7], 1)]
    assert largest(batches, 5)[0].to_dict() == {2**64 - 1: 7, -1: 5}


@pytest.mark.parametrize("memory", [TINY, 2**28])
def test_true_floats_get_errors_that_hold_and_invent_no_change(memory):
    rng = np.random.default_rng(1)
    keys, weights = rng.integers(0, 3000, 30_000), rng.lognormal(3, 3, 30_000)
    order = rng.permutation(len(keys))
    batches = [(keys[rows], weights[rows], -1) for rows in np.split(np.arange(len(keys)), 10)]
    batches += [(keys[rows], weights[rows], 1) for rows in np.split(order, 10)]
    batches += [(np.array([7]), np.array([1e-6 / 3]), 1)]
    found, _ = largest(batches, 10, memory)
    assert found.keys == [7]
    assert abs(found.values[0] - 1e-6 / 3) <= found.errors[0] < 1e-9
    assert 0 < found.threshold < 1e-6


def test_memory_stays_within_the_budget():
    budget = 2**23
    largest([(np.arange(9000), None, 1)], 1, TINY)  # Compiling takes memory too.
    tracemalloc.start()
    with Totals(0, budget) as totals:
        for start in range(0, 3_000_000, 30_000):
            totals.add(Keys([np.arange(start, start + 30_000)], 0), None)
        count = totals.count()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 3_000_000
    assert peak < 1.3 * budget


def test_no_room_on_disk_is_a_clear_error(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    with pytest.raises(us.InputError, match="TMPDIR"):
        largest([(np.arange(n, n + 9000), None, 1) for n in range(0, 90_000, 9000)], 1, TINY)

"""Peeling and the estimate of the load, on sums made here."""

import math
import random
from collections import defaultdict

import pytest

from unsketch.engines.sketching.row_sketch import DifferingItem, RowSketch, check, moduli_for


def filled(rows, capacity):
    moduli, sums = moduli_for(capacity), defaultdict(lambda: [0] * 4)
    for row_hash, row in rows.items():
        for part, modulus in enumerate(moduli):
            cell = sums[sum(moduli[:part]) + row_hash % modulus]
            for place, value in enumerate((1, row_hash, check(row_hash), *row.words)):
                cell[place] += row.count * value
    cells = RowSketch(moduli, 1)
    cells.add_cells([cell, *values] for cell, values in sums.items())
    return cells


def random_rows(count, seed, counts=(1, -1)):
    draw = random.Random(seed)
    return {
        draw.getrandbits(63): DifferingItem(draw.choice(counts), (draw.getrandbits(64) - 2**63,))
        for _ in range(count)
    }


@pytest.mark.parametrize("capacity", [1, 10, 100, 1000, 4000, 10**6])
def test_moduli_are_coprime(capacity):
    moduli = moduli_for(capacity)
    assert math.lcm(*moduli) == math.prod(moduli) < 2**63


@pytest.mark.parametrize(("capacity", "seeds"), [(0, 1), (10, 50), (4000, 10)])
def test_a_sketch_at_capacity_gives_every_row_back(capacity, seeds):
    for seed in range(seeds):
        rows = random_rows(capacity, seed, (1, -1, 2, -3, 10**9))
        assert filled(rows, capacity).peel() == rows


def test_around_the_threshold_the_answer_is_whole_or_none():
    outcomes = set()
    for seed in range(100):
        rows = random_rows(200 + seed, seed)
        found = filled(rows, 1).peel()
        assert found in (rows, None)
        outcomes.add(found is None)
    assert outcomes == {True, False}


def test_rows_whose_counts_cancel_in_every_cell_are_not_missed():
    step = math.prod(moduli_for(1))
    rows = {5: DifferingItem(1, (7,)), 5 + step: DifferingItem(-1, (7,))}
    assert filled(rows, 1).peel() is None


@pytest.mark.parametrize("counts", [(1, -1), (1,), (1, 1, 1, -1)])
def test_the_load_is_estimated_from_a_full_sketch(counts):
    for seed in range(8):
        rows = random_rows(6000, seed, counts)
        rows[seed] = DifferingItem(10**6, (0,))  # A row that was copied over and over.
        load, enough = filled(rows, 1000).estimate_load()
        assert load == pytest.approx(6000, rel=0.15)
        assert 6000 < enough < 8200

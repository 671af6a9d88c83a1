"""DistinctCount against exact counts, and its counters against docs/distinct.md."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import unsketch as us
from tests.keys import reference
from unsketch.streaming import container

PRIMES = [p for p in range(2**15 + 1, 2**16, 2) if all(p % q for q in range(3, 256, 2))]
KEYS = st.integers(-(2**63), 2**64 - 1) | st.integers(0, 5) | st.text("abc", min_size=1, max_size=3)
WEIGHTS = st.integers(-3, 3) | st.integers(-(2**16), 2**16) | st.integers(1 - 2**63, 2**63 - 1)


def counted(keys, weights=None, eps=0.02, seed=0):
    sketch = us.DistinctCount(eps, seed=seed)
    sketch.update(keys, weights)
    return sketch


def entry_of(sketch):
    return container.unpack(sketch.to_bytes(), "the sketch")[0]


def documented_cells(pairs, width, seed):
    secret, cells = reference.salts(seed, "distinct", 5), Counter()
    for key, weight in pairs:
        word, kind = reference.text_id(str(key).encode(), seed)
        first = reference.mix(word ^ secret[kind])
        second = reference.mix((first + secret[3]) % 2**64)
        level = min(39, (second & -second).bit_length() - 1)
        for row, placing, bits in (level, second, first), (40, first, first >> 16):
            cells[row, (placing >> 32) * width >> 32] += weight * (bits % 2**15 + 1)
    residues = {at: total % PRIMES[(secret[4] + at[1]) % 3030] for at, total in cells.items()}
    return {at: residue for at, residue in residues.items() if residue}


@given(st.lists(st.tuples(KEYS, WEIGHTS), min_size=1, max_size=30), st.integers(0, 2**64 - 1))
def test_the_stored_counters_are_as_documented(pairs, seed):
    arrays = entry_of(counted(*map(list, zip(*pairs, strict=True)), 0.05, seed)).arrays
    places = np.flatnonzero(np.unpackbits(arrays["occupied"], bitorder="little")).tolist()
    stored = zip((divmod(at, 1040) for at in places), arrays["residues"].tolist(), strict=True)
    assert dict(stored) == documented_cells(pairs, 1040, seed)


@given(st.lists(st.tuples(st.integers(0, 8), st.integers(-2, 2)), max_size=40))
def test_a_few_keys_are_counted_exactly(pairs):
    sketch, totals = us.DistinctCount(), Counter()
    for key, weight in pairs:
        sketch.update(key, weight)
        totals[key] += weight
    live = sum(map(bool, totals.values()))
    assert sketch.count() == us.Estimate(live, live, live)


def test_deleting_everything_gives_exactly_zero():
    rng = np.random.default_rng(0)
    keys, weights = rng.integers(0, 2**63, 10**6), rng.integers(-(2**62), 2**62, 10**6)
    sketch = counted(keys, weights)
    sketch.update(keys[::-1], -weights[::-1])
    assert sketch.count() == us.Estimate(0, 0, 0)
    assert sketch == us.DistinctCount()


@pytest.mark.parametrize(
    ("eps", "counts"), [(0.02, (1, 30, 49, 100, 3000, 10**5)), (0.1, (9, 300, 10**5)), (0.5, [999])]
)
def test_counts_are_within_eps_and_intervals_hold(eps, counts):
    for count in counts:
        found = [counted(range(count), eps=eps, seed=seed).count() for seed in range(200)]
        errors = np.array([one.value / count - 1 for one in found])
        assert np.mean(np.abs(errors) <= eps + 1e-12) >= 0.95, count
        assert abs(errors.mean()) < eps / 8, count
        assert np.mean([one.low <= count <= one.high for one in found]) >= 0.91, count
        assert np.mean([one.high - one.low for one in found]) <= 2 * eps * count + 1, count


def test_ten_million_keys():
    assert counted(range(10**7)).count().value == pytest.approx(10**7, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_large_sets_that_differ_in_100_give_about_100_from_small_files(seed):
    files = [counted(range(start, start + 10**6), seed=seed).to_bytes() for start in (0, 50)]
    assert max(map(len, files)) <= 128_000
    assert (us.from_bytes(files[0]) - us.from_bytes(files[1])).count().value == pytest.approx(
        100, abs=2
    )


@pytest.mark.parametrize(
    "weight", [251, 65521, 2**32, -(2**62), 614889782588491410, math.prod(PRIMES[:4])]
)
def test_no_weight_makes_keys_vanish(weight):
    for seed in range(10):
        assert counted("one", weight, seed=seed).count().value == 1
    found = [counted(range(20_000), weight, seed=seed).count().value for seed in range(20)]
    assert np.mean(found) == pytest.approx(20_000, rel=0.006)


def test_opposite_totals_do_not_cancel_in_a_cell():
    assert counted(range(10**5), [1, -1] * 50_000).count().value == pytest.approx(10**5, rel=0.02)


def test_decimal_amounts_cancel_exactly():
    sketch = us.DistinctCount(decimals=2)
    sketch.update(["a", "a", "a", "b"], [0.1, 0.2, -0.3, 0.01])
    assert sketch.count().value == 1
    with pytest.raises(us.InputError, match="decimals=2"):
        sketch.update("a", 0.001)


@pytest.mark.parametrize("eps", [0, 1, -0.1, math.nan, "0.1", None, 1e-6])
def test_a_bad_eps_is_refused(eps):
    with pytest.raises(us.InputError, match="eps"):
        us.DistinctCount(eps)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("residues", lambda array: np.full_like(array, 65535)),
        ("residues", np.zeros_like),
        ("residues", lambda array: array[1:]),
        ("residues", lambda array: array.astype(np.uint32)),
        ("occupied", lambda array: array[1:]),
    ],
)
def test_an_unsound_file_is_refused(name, change):
    entry = entry_of(counted(range(100)))
    entry.arrays[name] = change(entry.arrays[name])
    with pytest.raises(us.SketchFileError, match="damaged"):
        us.from_bytes(container.pack([entry]))


@pytest.mark.parametrize("full", [slice(None), slice(39, 40), slice(40, 41), slice(0, 1)])
def test_counters_that_no_keys_would_give_still_have_a_finite_count(full):
    entry, cells = entry_of(us.DistinctCount(0.5)), np.zeros((41, 256), np.uint16)
    cells[full] = 1
    entry.arrays.update(occupied=np.packbits(cells, bitorder="little"), residues=cells[cells > 0])
    found = us.from_bytes(container.pack([entry])).count()
    assert 256 <= found.low <= found.value <= found.high < math.inf

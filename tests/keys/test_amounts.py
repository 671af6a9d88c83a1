from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from unsketch.keys.amounts import Amounts, aligned, as_amounts
from unsketch.values.decimals import shortest


def exactly(source):
    amounts = as_amounts(source, len(source))
    assert amounts.exact
    return [Fraction(units, 10**amounts.decimals) for units in amounts.values.tolist()]


@given(st.lists(st.integers(-(10**15) + 1, 10**15 - 1), min_size=1), st.integers(0, 12))
def test_a_decimal_of_fifteen_digits_is_exact_in_any_type(units, places):
    amounts = [Decimal(one).scaleb(-places) for one in units]
    floats, truth = list(map(float, amounts)), list(map(Fraction, amounts))
    types = [pa.decimal64(18, places), pa.decimal128(38, 20), pa.decimal256(76, 56)]
    arrays = [pa.array([1, *amounts, None], kind)[1:] for kind in types]
    for source in (amounts, floats, [floats[0], *amounts[1:]], np.array(amounts)):
        assert exactly(source) == truth
    for source in (*arrays, pa.chunked_array([arrays[1][:1], arrays[1][1:]])):
        assert exactly(source) == [*truth, 0]


def test_a_place_that_few_values_have_is_found():
    values = np.full(10_000, 2.5)
    values[4321] = 0.125
    assert exactly(values) == list(map(Fraction, values))


@pytest.mark.parametrize(
    "source",
    [
        [0.5, 0.1 + 0.2],
        [Fraction(1, 3)],
        [1e300],
        [Decimal("1e-400")],
        [Decimal("9007199254740991.00005")],
        pa.array([Decimal("9007199254740991.00005")]),
        [2**62, 0.5],
    ],
    ids=str,
)
def test_what_64_bits_cannot_hold_is_not_called_exact(source):
    assert not as_amounts(source, len(source)).exact


def test_a_float32_is_read_as_numpy_prints_it():
    rng = np.random.default_rng(0)
    anything = rng.integers(0, 2**32, 50_000).astype(np.uint32).view(np.float32)
    powers = np.float32(2) ** np.arange(-60, 20, dtype=np.float32)
    values = np.concatenate([anything, powers, (rng.random(50_000) * 1e6).astype(np.float32)])
    values = values[np.isfinite(values)]
    values = values[values != np.rint(values)]
    assert np.array_equal(shortest(values), values.astype(str).astype(np.float64))


def test_scales_are_aligned_exactly_or_not_at_all():
    cents, large = Amounts(np.array([199]), 2), Amounts(np.array([2**62]))
    assert [a.values.tolist() for a in aligned([cents, Amounts(np.array([3]))])] == [[199], [300]]
    assert [a.values.tolist() for a in aligned([cents, large])] == [[1.99], [2.0**62]]

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.keys.reading import totals
from unsketch.errors import InputError, WeightOverflowError
from unsketch.keys import containers

LARGEST = 2**63 - 1


def converted(weights, decimals=None):
    return list(totals(range(len(weights)), weights, decimals).values())


@pytest.mark.parametrize("decimals", [None, 0])
@pytest.mark.parametrize(
    "weights",
    [
        [LARGEST, None, -(2**53) - 1],
        [np.uint64(LARGEST), float("nan"), Decimal(-(2**53) - 1)],
        [pa.scalar(LARGEST), pd.NA, Fraction(-(2**53) - 1)],
        np.ma.array([LARGEST, 5, -(2**53) - 1], mask=[0, 1, 0]),
        pa.array([5, LARGEST, None, -(2**53) - 1])[1:],
        pa.chunked_array([[LARGEST], [None, -(2**53) - 1]]),
        pa.array([LARGEST, None, -(2**53) - 1]).dictionary_encode(),
        pa.array([LARGEST, None, -(2**53) - 1], pa.decimal128(38, 0)),
        pd.Series([LARGEST, None, -(2**53) - 1], dtype="Int64"),
        pl.Series([LARGEST, None, -(2**53) - 1]),
    ],
)
def test_whole_weights_are_exact_and_null_is_skipped(weights, decimals):
    found = converted(weights, decimals)
    assert (found, set(map(type, found))) == ([LARGEST, 0, -(2**53) - 1], {int})


def test_defaults_and_single_weights():
    assert totals(["a", "b", "a"]) == {"a": 2, "b": 1}
    assert totals(["a", "b", "a"], decimals=2) == {"a": 200, "b": 100}
    assert totals(["a", "b", "a"], np.float32(-0.5)) == {"a": -1, "b": -0.5}
    assert totals(("a", 1), 3) == totals(("a", 1), [3]) == {("a", 1): 3}
    assert converted([True, False]) == converted(pa.array([True, None])) == [1, 0]


@given(st.lists(st.integers(-(10**14), 10**14), min_size=1))
def test_amounts_are_exact_in_any_type(cents):
    amounts = [Decimal(amount).scaleb(-2) for amount in cents]
    floats = [amount / 100 for amount in cents]
    for weights in (amounts, floats, [*floats[:1], *amounts[1:]], pa.array(amounts)):
        assert converted(weights, 2) == cents
        assert converted(weights) == floats


def test_rounding_noise_is_not_a_decimal_place():
    assert converted([0.1 + 0.2, 3 * 19.99], 2) == [30, 5997]
    assert converted(np.array([19.99, np.nan], np.float32), 2) == [1999, 0]
    assert converted([np.float32(19.99), None], 2) == [1999, 0]


@pytest.mark.parametrize(
    ("weight", "decimals", "error", "words"),
    [
        *((w, None, InputError, "infinite") for w in (np.inf, -np.inf, Decimal("Infinity"))),
        *((w, None, InputError, "not a number") for w in ("3", 1j, np.timedelta64(1, "s"), [1])),
        *((w, 0, InputError, "decimals=0") for w in (0.5, Fraction(1, 3), 1e-300)),
        *((w, 2, InputError, "decimals=2") for w in (19.999, Decimal("0.001"), 1e-9)),
        (Decimal("1e-999999999"), 2, InputError, "decimals=2"),
        *((w, None, WeightOverflowError, "64 bits") for w in (2**63, -(2**63), 10**5000)),
        (Fraction(10**400, 3), None, WeightOverflowError, "64 bits"),
        *((w, 2, WeightOverflowError, "64 bits") for w in (10**17, 1e17, Decimal("1e17"), 1e308)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_bad_weight_is_named_by_its_index(weight, decimals, error, words, monkeypatch):
    monkeypatch.setattr(containers, "PIECE_ROWS", 2)
    for others in (1, 1.0, None):
        with pytest.raises(error, match=f"at index 3 .*{words}") as caught:
            converted([others, others, others, weight], decimals)
        assert len(str(caught.value)) < 200


def test_a_uint64_weight_does_not_wrap():
    with pytest.raises(WeightOverflowError):
        converted(np.array([1, 2**63], np.uint64))


def test_a_short_float_is_exact_at_any_number_of_places():
    assert converted([0.5, 1e-18, -0.1, 2.0], 18) == [5 * 10**17, 1, -(10**17), 2 * 10**18]
    assert converted([20_000_000.5], 8) == [2_000_000_050_000_000]
    with pytest.raises(InputError, match=r"at index 1 has too many digits"):
        converted([0.5, 0.1 + 0.2], 18)
    with pytest.raises(WeightOverflowError, match="at index 1"):
        converted([0.5, 10.5], 18)

"""Which values are one key, and what they come back as."""

import datetime as dt
import enum
import uuid
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.keys.reading import batches, ids, names, spelled
from unsketch.errors import InputError
from unsketch.keys.hashing import HASHED, SIGNED, UNSIGNED
from unsketch.keys.limits import KEY_BYTES
from unsketch.keys.types import KeyTypes

NEW_YORK = ZoneInfo("America/New_York")
ID = uuid.UUID(int=2**100 + 5)
Level = enum.IntEnum("Level", {"HIGH": 42})

# The values of a row are one key, and no two rows are.
KEYS = [
    [
        *(42, np.int8(42), np.uint64(42), 42.0, np.float32(42), "42", "42.0", b"42", "4.2e+01"),
        *(Decimal("42.00"), (42,), pa.scalar(42), np.str_("42"), Level.HIGH),
    ],
    ["042"],
    ["+42"],
    [" 42"],
    ["42."],
    [0, 0.0, -0.0, "0", "-0.0", Decimal("-0E-9"), np.float32(-0.0)],
    [1, 1.0],
    [-1, "-1", -1.0],
    [2**64 - 1, np.uint64(2**64 - 1), "18446744073709551615", Decimal(2**64 - 1)],
    [2**63, 2.0**63, "9.223372036854776e+18"],
    [-(2**63), -(2.0**63), np.int64(-(2**63))],
    [2**53 + 1, "9007199254740993", "9007199254740993.0"],
    [2**53, 2.0**53],
    [10**20, 1e20, "1e+20", Decimal("1E20")],
    [10**120, 1e120, Decimal(10**120), Decimal("10e119")],
    [1.5, "1.5", Decimal("1.50"), np.float16(1.5)],
    ["1.50"],
    [3.1, "3.1"],
    ["3.10"],
    [12000, 12e3],
    ["12e3"],
    [1e-5, "1e-05", "0.00001", "1.0E-5", Decimal("1e-5"), np.float32(1e-5)],
    [0.1, np.float32(0.1), np.longdouble(0.1)],
    [2**40, np.float32(2**40)],
    [float("inf"), "inf", Decimal("Infinity"), np.float32("inf")],
    [
        *(None, float("nan"), np.float32("nan"), "", b"", Decimal("NaN"), pd.NA, pd.NaT),
        *(np.datetime64("NaT", "s"), np.ma.masked, pa.scalar(None, pa.int8()), (None,)),
    ],
    ["NA"],
    ["nan"],
    ["None"],
    [True, np.True_, "true"],
    [False, "false"],
    ["True"],
    ["é", "é".encode(), bytearray("é".encode()), memoryview("é".encode())],
    ["e\u0301"],
    [("ab", "c")],
    [("a", "bc")],
    [("bc", "a")],
    [("abc", None), ("abc", ""), ("abc", float("nan"))],
    ["abc"],
    [(1, 2), ("1", 2.0)],
    [(2, 1)],
    [(-1, 0)],
    [(2**64 - 1, 0)],
    [
        *(dt.date(2024, 3, 1), "2024-03-01", dt.datetime(2024, 3, 1), "2024-03-01 00:00:00.000"),
        *(np.datetime64("2024-03"), np.datetime64("2024-03-01", "ns"), "2024-02-29T19:00-05:00"),
        *(dt.datetime(2024, 2, 29, 19, tzinfo=NEW_YORK), pd.Timestamp("2024-03-01", tz="UTC")),
    ],
    [pd.Timestamp("2024-03-01 00:00:00.000000001"), "2024-03-01T00:00:00.000000001Z"],
    [dt.time(9, 30, 0, 500_000), "09:30:00.5"],
    [dt.timedelta(minutes=1), np.timedelta64(60_000, "ms"), pd.Timedelta("1min")],
    [ID, str(ID)],
    [pd.Period("2024-03"), "2024-03"],
]

ROUND_TRIPS = [
    *(
        [0, -1, 2**63 - 1, -(2**63)],
        [2**64 - 1, -1, 10**30, 7**200],
        [1.5, 42.0, 1e300, 5e-324, 2.0**63],
    ),
    *(["42", "042", "é", "NA", "1.50", "\udc80"], [b"\xff", b"42"], [True, False], [ID]),
    *([Decimal("19.99"), Decimal(3)], [dt.date(1, 1, 1)], [dt.time(1, 2, 3, 400)]),
    [dt.datetime(2024, 3, 1), dt.datetime(2024, 3, 1, 1, 2, 3, 400)],
    [dt.datetime(2024, 3, 1, 1, 2, 3, 400, tzinfo=NEW_YORK)],
    [dt.timedelta(days=-3, microseconds=1)],
    *([("a", 1, None), ("b", 2, 0.5)], [1, "a", None, "042", 2.5, 1e300, True], [1, ("a", 2)]),
]


@pytest.mark.parametrize("values", KEYS, ids=lambda values: ascii(values[0])[:30])
def test_a_key_is_its_value(values):
    alone = [pair for value in values for pair in ids(value)]
    assert alone == [alone[0]] * len(values)
    assert ids(values) == alone


def test_other_values_are_other_keys():
    assert len(set(ids([values[0] for values in KEYS]))) == len(KEYS)


def test_an_integer_is_its_own_id_under_any_seed():
    expected = [(0, SIGNED), (2**64 - 1, SIGNED), (2**64 - 1, UNSIGNED), (2**63, SIGNED)]
    assert ids([0, -1, 2**64 - 1, -(2**63)], seed=9) == expected
    assert [kind for _, kind in ids([2**64, -(2**63) - 1, "a", 0.5, None])] == [HASHED] * 5


@pytest.mark.parametrize(
    "values",
    [
        [1.5, "1.50", "15e-1"],
        [0.5, ".5"],
        [12000, "12e3"],
        [True, "True", "TRUE"],
        [None, "nan", "NaN"],
        [float("-inf"), "-Inf", "-Infinity"],
    ],
)
def test_compared_cells_count_more_spellings(values):
    assert len(set(ids(values, cells=True))) == 1
    assert len(set(ids(values))) == len(values)


def test_compared_cells_keep_leading_zeros_and_the_text_na():
    assert len(set(ids(["042", "42", "NA", None], cells=True))) == 4


@pytest.mark.parametrize("way_back", [names, spelled])
@pytest.mark.parametrize("keys", ROUND_TRIPS, ids=lambda keys: ascii(keys)[:30])
def test_keys_come_back_in_their_type(keys, way_back):
    back = way_back(keys)
    assert back == keys
    assert list(map(type, back)) == list(map(type, keys))


@pytest.mark.parametrize("way_back", [names, spelled])
def test_other_libraries_values_come_back_as_pythons(way_back):
    late = np.datetime64("2024-03-01T05:00:00.000000001")
    for given_as, expected in [
        (np.int8(3), 3),
        (np.float32(0.1), 0.1),
        (np.str_("a"), "a"),
        (np.datetime64("2024-03-01"), dt.date(2024, 3, 1)),
        (np.datetime64("2024-03-01T12", "ns"), dt.datetime(2024, 3, 1, 12)),
        (pd.Timestamp("2024-03-01 00:00:00.000000001", tz=NEW_YORK), late),
        (pd.Timestamp("2024-03-01 10:30:00.000000001+05:30"), late),
        *((null, None) for null in ("", float("nan"), pd.NaT)),
    ]:
        [back] = way_back([given_as])
        assert (back, type(back)) == (expected, type(expected))


@pytest.mark.parametrize("key", [-1, 2**64 - 1, "42", 42.0, Decimal(42), b"42"])
def test_an_integer_id_comes_back_in_the_type_it_went_in(key):
    [batch] = batches([key])
    back = KeyTypes.of(batch).integer(*ids(key)[0])
    assert (back, type(back)) == (key, type(key))


@given(st.lists(st.floats() | st.floats(width=32) | st.integers().map(float), min_size=1))
def test_a_float_is_one_key_in_any_container_and_as_printed(values):
    expected = ids([*values, "mixed"])[:-1]
    assert ids(values) == ids(np.array(values)) == ids(pa.array([*values, None]))[:-1] == expected
    assert ids([repr(value) if value == value else "" for value in values]) == expected
    assert ids(names(values)) == ids(spelled(values)) == expected


@given(st.lists(st.floats(width=32), min_size=1))
def test_a_float32_is_one_key_in_any_container(values):
    array = np.array(values, np.float32)
    assert ids(array) == ids(pa.array(array)) == ids(list(array)) == ids(names(array))


@given(st.lists(st.datetimes(timezones=st.none() | st.just(NEW_YORK)), min_size=1))
def test_an_instant_is_one_key_in_any_zone(values):
    values = [value.replace(year=min(max(value.year, 4), 9996) // 4 * 4) for value in values]
    utc = [v.astimezone(dt.UTC).replace(tzinfo=None) if v.tzinfo else v for v in values]
    assert ids(values) == ids(np.array(utc, "M8[us]")) == ids(list(map(str, utc)))
    assert ids(names(values)) == ids(values)


@pytest.mark.parametrize("key", [object(), 1j, [frozenset([1])], [()], np.zeros((1, 1, 1))])
def test_what_is_no_key_is_refused(key):
    with pytest.raises(InputError):
        ids(key)


def test_the_limit_on_a_key():
    assert names(["x" * KEY_BYTES, "y"]) == ["x" * KEY_BYTES, "y"]
    with pytest.raises(InputError, match="past the limit"):
        ids([("a", "x" * (KEY_BYTES + 1))])

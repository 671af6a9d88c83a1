"""Pairs of cells that are equal, and near misses that are not, by every route and as keys."""

import datetime as dt
import uuid
from decimal import Decimal

import pyarrow as pa
import pytest

from tests.compare.routes import BASELINES, diff_by, diff_by_baseline

NAN, TOKEN = float("nan"), uuid.UUID("6f9619ff-8b86-d011-b42d-00c04fc964ff")
MARCH = dt.datetime(2024, 3, 1)
MAP, NUMBERS = pa.map_(pa.string(), pa.int64()), pa.list_(pa.float64())


class Csv(str):
    """A cell as it is written in a CSV file."""


def cell(value, type_=None):
    return pa.array([value], type_)


def quoted(text):
    return Csv('"' + text.replace('"', '""') + '"')


def json_cell(text):
    return cell(text, pa.json_())


def money(text, digits=18, places=2):
    return cell(Decimal(text), (pa.decimal128 if digits <= 38 else pa.decimal256)(digits, places))


EQUAL = [
    (cell(NAN), cell(-NAN)),
    (cell(0.0), cell(-0.0)),
    (cell(NAN), Csv("NaN")),
    (cell(float("-inf")), Csv("-Infinity")),
    (cell(None, pa.int64()), cell(None, pa.string())),
    (cell(None), Csv("")),
    (cell(""), Csv("")),
    (cell(True), Csv("t")),
    (cell(False), cell(0)),
    (cell(1.5), Csv("1.50")),
    (cell(3), Csv("3.0")),
    (cell(7), cell("7")),
    (cell(2**64 - 1, pa.uint64()), Csv(str(2**64 - 1))),
    (cell(123456792.0, pa.float32()), cell(123456792.0)),
    (cell(19.99, pa.float32()), cell(19.99)),
    (cell(123456792.0, pa.float32()), Csv("1.2345679e+08")),
    (money("1.50"), Csv("1.5")),
    (money("1500"), Csv("1.5e3")),
    (money("19.99"), cell(19.99)),
    (money("1.5", 9, 1), money("1.5", 50, 20)),
    (cell(MARCH.date()), cell(MARCH)),
    (cell(MARCH, pa.timestamp("ns", "UTC")), Csv("2024-03-01 01:00:00+01")),
    (cell(dt.datetime(1890, 1, 1)), Csv("1890-01-01 00:19:32+00:19:32")),
    (cell(dt.datetime.max), Csv("9999-12-31T23:59:59.999999")),
    (cell(dt.time(10, 0, 0, 250000)), Csv("10:00:00.25")),
    (cell(dt.timedelta(days=1, hours=2)), Csv("1 day 02:00:00")),
    (cell((1, 2, 0), pa.month_day_nano_interval()), Csv("1 mon 2 days")),
    (cell(TOKEN.bytes, pa.uuid()), Csv(str(TOKEN).upper())),
    (cell(TOKEN.bytes, pa.uuid()), cell(TOKEN.bytes)),
    (cell(TOKEN.bytes, pa.uuid()), cell(TOKEN.hex)),
    (cell(b"\xde\xad"), Csv("\\xdead")),
    (cell([1, None]), quoted("{1,NULL}")),
    (cell(["a", "b c", ""]), quoted('{a,"b c",""}')),
    (cell([NAN, float("inf")]), cell([NAN, float("inf")], pa.large_list(pa.float32()))),
    (cell([("a", 1), ("b", 2)], MAP), cell([("b", 2), ("a", 1)], MAP)),
    (cell([("a", 1), ("b", 2)], MAP), quoted('{"b": 2, "a": 1.0}')),
    (cell({"a": 1, "b": MARCH}), quoted('{"b": "2024-03-01T00:00:00Z", "a": 1}')),
    (json_cell('{"a": 1, "b": [1.50]}'), json_cell('{"b":[1.5],"a":1}')),
    (json_cell('{"a": 1}'), cell({"a": 1})),
]
DIFFERENT = [
    (cell(""), cell(None, pa.string())),
    (cell(""), cell(None)),
    (cell(b""), cell(None, pa.binary())),
    (cell(NAN), cell(None, pa.float64())),
    (cell(NAN), Csv("")),
    (cell(None, pa.float64()), Csv("NaN")),
    (cell(None, pa.int64()), Csv("n/a")),
    (cell(None, pa.int64()), cell("")),
    (cell(None, pa.timestamp("us")), Csv("2024-02-30")),
    (cell(None, NUMBERS), Csv("[]")),
    (cell(None), Csv("NaN")),
    (cell(0), cell(None, pa.int64())),
    (cell("3.1"), cell("3.10")),
    (cell("3.1"), Csv("3.10")),
    (cell("12e3"), cell("12000")),
    (cell("true"), Csv("TRUE")),
    (cell(3.1), cell("3.10")),
    (cell(7), Csv("007")),
    (cell(7), Csv("7.5")),
    (cell(16), Csv("0x10")),
    (cell(True), cell(2)),
    (cell(-1), cell(2**64 - 1, pa.uint64())),
    (cell(1), Csv(str(2**64 + 1))),
    (cell(2**53 + 1), cell(2.0**53)),
    (cell(2.0**53), Csv(str(2**53 + 1))),
    (cell(0.3), cell(0.1 + 0.2)),
    (cell(0.0), Csv("1e-999")),
    (cell(float("inf")), Csv("1e999")),
    (cell(float("inf"), pa.float32()), cell(1e300)),
    (cell(0.1, pa.float32()), cell(0.100000001)),
    (money("1.50"), Csv("1.501")),
    (money("1.50"), money("1.501", 18, 3)),
    (money("0"), Csv("1e-200")),
    (money("0"), Csv("1e200")),
    (money("0"), Csv("0." + "0" * 60 + "1")),
    (money("1", 18, 0), Csv(str(2**128 + 1))),
    (money("1", 18, 0), Csv(str(2**128 + 1) + ".0")),
    (money("1", 50, 0), Csv(str(2**256 + 1))),
    (money("1", 38, 10), Csv(str(2**118 + 1))),
    (money("1", 38, 10), money(str(2**118 + 1), 38, 0)),
    (money("0.1", 38, 30), money("0.1" + "0" * 28 + "1", 38, 30)),
    (money("0.1" + "0" * 28 + "1", 38, 30), cell(0.1)),
    (cell(MARCH.date()), cell(MARCH.replace(second=1))),
    (cell(MARCH), Csv("2024-03-01 00:00:00.0000001")),
    (cell(MARCH), Csv("2024-03-01 00:00:00+01")),
    (cell(1, pa.timestamp("ns")), cell(0, pa.timestamp("s"))),
    (cell(0, pa.timestamp("ns")), cell(2**55, pa.timestamp("s"))),
    (cell(2**63 - 1, pa.timestamp("ns")), cell(dt.datetime.max)),
    (cell(253402214400 * 10**9 % 2**64 - 2**64, pa.timestamp("ns")), Csv("9999-12-31")),
    (cell(0, pa.timestamp("us")), cell(0)),
    (cell(dt.time(0)), Csv("24:00:00")),
    (cell(dt.timedelta(days=30)), Csv("1 mon")),
    (cell(TOKEN.bytes, pa.uuid()), Csv(str(TOKEN)[:-1] + "e")),
    (cell(str(TOKEN)), cell(str(TOKEN).upper())),
    (cell(b"a"), cell(b"a\0")),
    (cell([], NUMBERS), cell(None, NUMBERS)),
    (cell([], NUMBERS), cell([None], NUMBERS)),
    (cell([NAN]), cell([None], NUMBERS)),
    (cell([1, 2]), cell([2, 1])),
    (cell([[1], [2]]), cell([[1, 2], []])),
    (cell(["a,b"]), cell(["a", "b"])),
    (cell(["NULL"]), quoted("{NULL}")),
    (cell([None], pa.list_(pa.string())), quoted('["None"]')),
    (cell({"a": 1, "b": 2}), cell({"b": 1, "a": 2})),
    (cell({"a": 1}), quoted('{"a": 1, "b": 2}')),
    (cell({"a": 1}), cell({"a": 1, "b": ""})),
    (cell([("a", 1), ("b", 2)], MAP), cell([("a", 2), ("b", 1)], MAP)),
    (cell([("a", None)], MAP), cell([], MAP)),
    (json_cell('{"a": 1}'), json_cell('{"a": "1"}')),
    (json_cell("[0.1]"), json_cell("[0.10000000000000000001]")),
    (json_cell("null"), json_cell(None)),
    (json_cell("true"), json_cell("1")),
]
UNTYPED_EQUAL = [("1.50", "1.5"), ("12e3", "12000"), ("TRUE", "true"), ("NaN", ""), ('""', "")]
UNTYPED_DIFFERENT = [("007", "7"), ("true", "1"), ("NA", ""), ("0.1", "0.10000000000000000001")]


@pytest.fixture
def differs(tmp_path):
    """Compare two cells by each route, in both directions, and check that all agree."""

    def table(given, name):
        if not isinstance(given, Csv):
            return pa.table({"id": [1], "v": given})
        (tmp_path / name).write_text(f"id,v\n1,{given}\n")
        return tmp_path / name

    def compare(old, new, keys=("id", "v"), **rules):
        old, new = table(old, "old.csv"), table(new, "new.csv")
        found = {
            bool(diff_by("small", old, new, key=keys[0], **rules)),
            bool(diff_by("small", new, old, key=keys[-1], **rules)),
            bool(diff_by("hashed", new, old, key=keys[0], **rules)),
            bool(diff_by("sketched", old, new, key=keys[0], **rules)),
        }
        for route in () if "tolerance" in rules else list(BASELINES)[:3]:
            changes = diff_by_baseline(route, old, new, tmp_path, key=keys[0], **rules)
            found |= set() if changes is None else {bool(changes)}
        assert len(found) == 1
        return found.pop()

    return compare


def shown(value):
    return value[:30] if isinstance(value, str) else str(value.type)


@pytest.mark.parametrize(("old", "new"), EQUAL, ids=shown)
def test_one_value_in_two_forms_is_equal(differs, old, new):
    assert not differs(old, new)


@pytest.mark.parametrize(("old", "new"), DIFFERENT, ids=shown)
def test_a_near_miss_differs(differs, old, new):
    assert differs(old, new)


@pytest.mark.parametrize(("old", "new"), UNTYPED_EQUAL + UNTYPED_DIFFERENT)
def test_untyped_cells_go_by_value_unless_strict(differs, old, new):
    assert differs(Csv(old), Csv(new), ["id"]) == ((old, new) in UNTYPED_DIFFERENT)
    assert differs(Csv(old), Csv(new), strict=True)


def test_untyped_keys_keep_their_stricter_rules(differs):
    assert differs(Csv("3.10"), Csv("3.1"), ["v"])
    assert not differs(Csv("3.0"), Csv("3"), ["v"])


def test_another_spelling_of_null_holds_only_in_text_files(differs):
    assert not differs(Csv("NA"), cell(None, pa.int64()), null=["NA", "\\N"])
    assert not differs(Csv("NA"), Csv("\\N"), null=["NA", "\\N"])
    assert differs(cell("NA"), cell(None, pa.string()), null="NA")


def test_strict_text_tells_empty_from_null_against_a_typed_side(differs):
    assert not differs(Csv('""'), cell(""), strict=True)
    assert differs(Csv(""), cell(""), strict=True)


@pytest.mark.parametrize(
    ("old", "new", "tolerance", "is_within"),
    [
        (Csv("0.3"), Csv("0.30000000000000004"), 1e-9, True),
        (Csv("0.4999"), Csv("0.5001"), "v=0.001", True),  # Rounding would part these,
        (Csv("0.51"), Csv("1.49"), 0.5, False),  # and join these.
        (cell(1.1), cell(1.0), 0.1, True),
        (cell(2**62), cell(2**62 + 2), 1, False),
        (cell(1000.0), money("1001"), "0.1%", True),
        (cell(1000.0), money("1001.01"), {"v": "0.1%"}, False),
        (cell(1.0), cell(NAN), 1e300, False),
        (cell(1.0), cell(float("inf")), "100%", False),
        (cell(0.0), cell(None, pa.float64()), 1, False),
        (cell("1.0"), cell("1.1"), 1, False),
        (cell(True), cell(False), 1, False),
        (cell(MARCH), Csv("2024-03-01 00:00:00.001"), "1ms", True),
        (cell(MARCH), Csv("2024-03-01 00:00:00.001000001"), "1ms", False),
        (cell(MARCH), cell(MARCH.replace(second=1)), 5, False),
        (cell(MARCH), cell(MARCH.replace(second=1)), dt.timedelta(seconds=1), True),
        (Csv("10:00:00"), Csv("10:00:01"), ["1s", "0.5"], True),
        (Csv("1"), Csv("2"), "1s", False),
    ],
)
def test_tolerance(differs, old, new, tolerance, is_within):
    assert differs(old, new, ["id"], tolerance=tolerance) != is_within

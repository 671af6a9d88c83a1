"""The row encoding is frozen: it is held to its page, a slow reference and the cell rules."""

import datetime as dt
import itertools
import re
import uuid
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.values import reference_encoding as reference
from unsketch.compare.candidates.in_database.writing import form_of_rule, written
from unsketch.compare.rules import Rule
from unsketch.engines.columns import MIXED, NUMERIC
from unsketch.values.encoding.fields import encode, misfits
from unsketch.values.encoding.hashing import row_hashes
from unsketch.values.encoding.reading import field_text

PAGE = (Path(__file__).parents[2] / "docs" / "row-hash.md").read_text()
INTEGERS = st.integers(-(2**63), 2**63 - 1)
TYPED = [
    (pa.int64(), INTEGERS),
    (pa.uint64(), st.integers(0, 2**64 - 1)),
    (pa.bool_(), st.booleans()),
    (pa.decimal128(12, 2), st.decimals(-(10**9), 10**9, places=2)),
    (pa.decimal256(60, 20), st.decimals(-1000, 1000, places=20)),
    (pa.decimal128(9, -2), st.integers(-99, 99).map(lambda n: Decimal(n).scaleb(2))),
    (pa.float64(), st.floats()),
    (pa.float32(), st.floats(width=32)),
    (pa.string(), st.text()),
    (pa.large_string(), st.text(max_size=3)),
    (pa.dictionary(pa.int32(), pa.string()), st.text(max_size=1)),
    (pa.binary(), st.binary()),
    (pa.binary(3), st.binary(min_size=3, max_size=3)),
    (pa.date32(), st.dates()),
    (pa.date64(), st.dates()),
    (pa.timestamp("us"), st.datetimes()),
    (pa.timestamp("us", "Asia/Tokyo"), st.datetimes(timezones=st.just(dt.UTC))),
    (pa.time64("ns"), st.times()),
    (pa.duration("us"), st.timedeltas(dt.timedelta(-(10**6)), dt.timedelta(10**6))),
    (pa.list_(pa.list_(pa.string())), st.lists(st.none() | st.lists(st.none() | st.text()))),
    (
        pa.struct([("z", pa.int64()), ("é", pa.list_(pa.float64())), ("a", pa.string())]),
        st.fixed_dictionaries(
            {}, optional={"z": INTEGERS, "é": st.lists(st.floats()), "a": st.text()}
        ),
    ),
]


def extension(type_, values):
    return pa.ExtensionArray.from_storage(type_, pa.array(values, type_.storage_type))


def sqlite_cells(values):
    codes = [[int, float, str, bytes].index(int if v is None else type(v)) for v in values]
    members = [[v for v, c in zip(values, codes, strict=True) if c == at] for at in range(4)]
    places = [codes[:row].count(code) for row, code in enumerate(codes)]
    arrays = [pa.array(own, member.type) for own, member in zip(members, MIXED, strict=True)]
    parts = pa.array(codes, pa.int8()), pa.array(places, pa.int32())
    return pa.UnionArray.from_dense(*parts, arrays, [member.name for member in MIXED])


@pytest.mark.parametrize(("type_", "values"), TYPED, ids=[str(one[0]) for one in TYPED])
@settings(max_examples=15)
@given(data=st.data())
def test_fields_are_those_of_the_reference(type_, values, data):
    cells = data.draw(st.lists(st.none() | values, min_size=2, max_size=12))
    fields = encode(pa.array(cells, type_)[1:]).to_pylist()
    assert [field or b"" for field in fields] == list(map(reference.field, cells[1:]))


@pytest.mark.parametrize("compiled", [False, True])
def test_hashes_are_those_of_the_reference_at_every_length(compiled):
    rows = [(at, None if at % 7 == 0 else "é" * (at % 2) + "x" * at) for at in range(700)]
    rows = [rows[at] for at in np.random.default_rng(0).permutation(len(rows))]
    fields = [encode(pa.array(column)) for column in zip(*rows, strict=True)]
    hashes = row_hashes(fields, 2**63 - 1, compiled=compiled)
    assert hashes.tolist() == [reference.row_hash(row, 2**63 - 1) for row in rows]


# The page's examples, by the words in its second column.
EXAMPLES = {
    "-12.50": pa.array([Decimal("-12.50")]),
    "true": pa.array([True]),
    "1e3": extension(NUMERIC, ["1e3"]),
    "a decimal NaN": extension(NUMERIC, ["NaN"]),
    "1.5": pa.array([1.5], pa.float32()),
    "-0.0": pa.array([-0.0]),
    "any NaN": pa.array(np.array([-1], np.int64).view(np.float64), from_pandas=False),
    "café": pa.array(["café"]),
    "empty text": pa.array([""]),
    "bytes 0, 255": pa.array([b"\0\xff"]),
    "a UUID": extension(pa.uuid(), [uuid.UUID(int=0xABC).bytes]),
    "2024-03-01": pa.array([dt.date(2024, 3, 1)]),
    "1 ns before 1970": pa.array([-1], pa.timestamp("ns")),
    "infinity": pa.array([2**31 - 1], pa.date32()),
    "01:00:00": pa.array([dt.time(1)]),
    "1 month -2 days 3 s": pa.array([(1, -2, 3 * 10**9)], pa.month_day_nano_interval()),
    "10.0.0.1/8": extension(pa.opaque(pa.binary(), "inet", "PostgreSQL"), [b"\2\x08\0\4\n\0\0\1"]),
    '{"bb":1.50,"c":[null,"\\u00e9\\n"]}': extension(
        pa.json_(), ['{"bb":1.50,"c":[null,"\\u00e9\\n"]}']
    ),
    "[1, null]": pa.array([[1, None]]),
    "a struct b: 1, a: x, c: null": pa.array([{"b": 1, "a": "x", "c": None}]),
    "a map 2: null, 10: 1": pa.array([[(2, None), (10, 1)]], pa.map_(pa.int8(), pa.int8())),
    "the float 0.1": sqlite_cells(["x", 0.1])[1:],
}


def test_the_examples_on_the_page():
    listed = dict(re.findall(r"(?m)^\| [\w ]*\| (.+?) \| `(.+)` \|$", PAGE))
    assert misfits(pa.array(["n/a"]))[0].as_py().decode() == listed.pop("n/a among numbers")
    found = {name: encode(array)[0].as_py().decode() for name, array in EXAMPLES.items()}
    assert found == {name.strip("`"): field for name, field in listed.items()}
    row = [7, "café", None, Decimal("1.50"), dt.date(2024, 3, 1)]
    (row_hash,) = row_hashes([encode(pa.array([cell])) for cell in row], 42)
    assert row_hash == reference.row_hash(row, 42)
    assert f"`42,7,5:café,,1.5,t1709251200000000`, and its hash is {row_hash}" in PAGE


TEXTS = ["", "1", "1.0", "01", "1e0", "true", "0.1", "NaN", "nan", "1e40", "1" + "0" * 40, "n/a"]
TEXTS += ["2024-03-01", "2024-03-01 00:00", "2024-03-01T01:00+01:00", "infinity", "0000-00-00"]
TEXTS += ["01:00:00", "PT1H", "1 mon", "30 days", "[1, null]", "{1,NULL}", "[]", "\\x01", "?1:1"]
TEXTS += ["[[1]]", "{{1}}", '["[1]"]', "a ", "a", "1,NULL"]
TEXTS += [str(uuid.UUID(int=10)), uuid.UUID(int=10).hex.upper(), '{"a":1.0}', '{"a": 1}', '"1"']
COLUMNS = [
    pa.array([0, 1, None]),
    pa.array([True, False, None]),
    pa.array([Decimal("1.00"), Decimal("0.10"), None]),
    extension(NUMERIC, ["1.000", "NaN", "1" + "0" * 40, None]),
    pa.array([1.0, 0.1, -0.0, 0.0, float("nan"), 1e40, None]),
    pa.array([1.0, 0.1, None], pa.float32()),
    pa.array([dt.date(2024, 3, 1), None]),
    pa.array([dt.datetime(2024, 3, 1), dt.datetime(2024, 3, 1, 1), None], pa.timestamp("ns")),
    pa.array([dt.time(1), None]),
    pa.array([dt.timedelta(hours=1), dt.timedelta(30), None]),
    pa.array([(1, 0, 0), (0, 30, 0), (0, 0, 3600 * 10**9), None], pa.month_day_nano_interval()),
    pa.array([b"", b"\1", b"1", uuid.UUID(int=10).bytes, None]),
    extension(pa.uuid(), [uuid.UUID(int=10).bytes, None]),
    extension(pa.json_(), ['{"a":1}', '{ "a": 1.00 }', '"1"', "1", "null", "[1,null]", None]),
    pa.array([[1, None], [], [None], None]),
    pa.array([["[1]"], ["a"], None]),
    pa.array([[1.0, None], [0.1], None]),
    pa.array([{"a": 1}, {"a": None}, None]),
    sqlite_cells([1, 1.0, "1", b"1", 0.1, None]),
    pa.array([*TEXTS, None]),
]


def test_cells_get_one_field_exactly_if_their_rule_calls_them_equal():
    sides = [*((array.type, array) for array in COLUMNS), (None, COLUMNS[-1])]
    wrong, without_form = [], 0
    for (old_type, old), (new_type, new) in itertools.combinations_with_replacement(sides, 2):
        rule = Rule((old_type, new_type))
        if (form := form_of_rule(rule)) is None:
            without_form += 1
            continue
        places = np.indices((len(old), len(new))).reshape(2, -1)
        cells = [rule.prepared(one.take(places[side]), side) for side, one in enumerate((old, new))]
        fields = [written(rule, cells[side], side, form).fields().to_pylist() for side in (0, 1)]
        for row, (before, after) in enumerate(zip(*fields, strict=True)):
            if (before != after) != rule.differs(*(side[row : row + 1] for side in cells))[0]:
                wrong.append((str(old_type), str(new_type), before, after))
    assert wrong == []
    assert without_form <= len(sides)  # A struct against anything else.


@pytest.mark.parametrize("array", [COLUMNS[at] for at in (2, 4, 7, 9, 10, 11, 12, -1)])
def test_a_field_reads_back_as_its_value(array):
    array = array.drop_null()
    texts = pa.array(map(field_text, encode(array).to_pylist()))
    rule = Rule((array.type, None))
    assert not rule.differs(rule.prepared(array, 0), rule.prepared(texts, 1))[1:].any()

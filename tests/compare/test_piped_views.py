"""Arrow writes these forms a column at a time. The oracle is Python, a value at a time."""

import csv
import datetime as dt
import io
import json
from decimal import Decimal

import duckdb
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import unsketch as us
from unsketch.compare import views
from unsketch.compare.result import row_changes as results
from unsketch.display.cells import cell_text, harmless
from unsketch.values import strings
from unsketch.values.printing import python_values
from unsketch.values.python_style import as_python_text

TEXTS = st.text('a1 ,;"\\\n\r\t=+-@\x1b\x7f\x85é日\uff1d', max_size=5)
INSTANTS = st.datetimes(dt.datetime(1700, 1, 1), dt.datetime(2200, 1, 1))
RECENT = st.datetimes(dt.datetime(1969, 1, 1), dt.datetime(2040, 1, 1))
ZONES = "Asia/Kolkata", "America/New_York", "Africa/Monrovia", "-03:30"
COLUMNS = [
    (pa.float64(), st.floats(allow_nan=False) | st.integers(-(10**17), 10**17).map(float)),
    (pa.float32(), st.floats(allow_nan=False, width=32)),
    (pa.decimal128(20, 9), st.decimals(-(10**9), 10**9, places=9)),
    (pa.date32(), st.dates()),
    (pa.timestamp("us"), st.datetimes(dt.datetime(1, 1, 3), dt.datetime(9999, 12, 29))),
    *((pa.timestamp(unit, "UTC"), INSTANTS) for unit in ("s", "ms", "ns")),
    (pa.timestamp("ns"), st.integers(-(2**62), 2**62)),
    *((pa.timestamp("us", zone), INSTANTS | RECENT) for zone in ZONES),
    (pa.uuid(), st.binary(min_size=16, max_size=16)),
]


@pytest.mark.parametrize(("kind", "values"), COLUMNS, ids=[str(kind) for kind, _ in COLUMNS])
@settings(max_examples=25)
@given(data=st.data())
def test_values_are_written_as_python_writes_them(kind, values, data):
    cells = pa.array([None, *data.draw(st.lists(values | st.none(), max_size=8))], kind)[1:]
    expected = [value if value is None else cell_text(value) for value in python_values(cells)]
    assert as_python_text(cells).to_pylist() == expected


@given(texts=st.lists(TEXTS, min_size=1, max_size=8))
def test_text_is_escaped_as_python_escapes_it(texts):
    cells = pa.array(texts)
    assert strings.harmless(cells).to_pylist() == list(map(harmless, texts))
    for ascii_only in True, False:
        expected = [json.dumps(text, ensure_ascii=ascii_only) for text in texts]
        assert strings.json_strings(cells, ascii_only).to_pylist() == expected
    written = strings.csv_lines([strings.quoted(cells)] * 2).decode()
    assert list(csv.reader(io.StringIO(written, newline=""))) == [[text] * 2 for text in texts]


OLD = {"id": [1, 2, 3, 10], "price": [1.5, 2.0, 3.0, None], "name": ["a", "=b", "c", "日本"]}
NEW = {"id": [2, 3, 4, 10], "price": [2.5, 3.0, 4.0, float("nan")], "name": ["", "c", "+d", None]}


@pytest.fixture
def changes(monkeypatch):
    monkeypatch.setattr(results, "_BATCH_ROWS", 3)
    return us.diff(pa.table(OLD), pa.table(NEW), key="id")


def printed(changes, form, printer=views.print_changes):
    printer(changes, form, stream := io.StringIO())
    return stream.getvalue()


def test_the_table_is_aligned_across_batches(changes):
    assert printed(changes, "table").splitlines() == [
        "change   id  cells",
        "removed   1",
        'changed   2  price: 2.0 -> 2.5; name: "=b" -> ""',
        "added     4",
        'changed  10  price: null -> NaN; name: "日本" -> null',
    ]


def test_csv_keeps_its_fields(changes):
    assert list(csv.reader(io.StringIO(printed(changes, "csv")))) == [
        ["change", "id", "count", "cells"],
        ["removed", "1", "1", ""],
        ["changed", "2", "1", 'price: 2.0 -> 2.5; name: "=b" -> ""'],
        ["added", "4", "1", ""],
        ["changed", "10", "1", 'price: null -> NaN; name: "日本" -> null'],
    ]


def test_json_keeps_its_fields(changes):
    removed, changed, added, last = json.loads(printed(changes, "json"))
    start = {"change": "removed", "key": {"id": 1}, "count": 1, "value": -1, "error": 0}
    assert removed == start | {"old": {"id": 1, "price": 1.5, "name": "a"}}
    assert changed["cells"] == {"price": {"old": 2, "new": 2.5}, "name": {"old": "=b", "new": ""}}
    assert (added["value"], added["new"]["name"]) == (1, "+d")
    assert last["cells"]["price"] == {"old": None, "new": "NaN"}


def test_a_json_key_has_the_type_of_its_own_side(tmp_path):
    (tmp_path / "old.csv").write_text("id,v\n1,a\n")
    changes = us.diff(tmp_path / "old.csv", pa.table({"id": [2], "v": ["a"]}), key="id")
    assert [one["key"] for one in json.loads(printed(changes, "json"))] == [{"id": "1"}, {"id": 2}]


def test_no_differences_print_no_rows():
    same = us.diff(pa.table(OLD), pa.table(OLD), key="id")
    forms = [printed(same, form) for form in ("table", "csv", "json")]
    assert forms == ["", "change,id,count,cells\n", "[]\n"]


def test_where_a_key_repeats_the_row_is_shown():
    old, new = pa.table({"id": [1, 1], "v": ["x", "y"]}), pa.table({"id": [1], "v": ["x"]})
    assert printed(us.diff(old, new, key="id"), "table").splitlines()[1] == 'removed   1  v: "y"'


def test_the_summary_in_each_form(changes):
    summary = json.loads(printed(changes, "json", views.print_summary))
    assert (summary["rows"], summary["changed"]) == ({"before": 4, "after": 4}, 2)
    fields = dict(csv.reader(io.StringIO(printed(changes, "csv", views.print_summary))))
    assert (fields["columns.price.changed"], fields["added"]) == ("2", "1")
    assert "1 added, 1 removed, 2 changed" in printed(changes, "table", views.print_summary)


@pytest.mark.parametrize("suffix", ["parquet", "csv", "jsonl", "json"])
def test_written_differences_can_be_queried(changes, tmp_path, suffix):
    path, notes = tmp_path / f"d.{suffix}", []
    views.write_changes(changes, path, notes.append)
    rows = duckdb.sql(f"select change, id, price_old, name_old from '{path}' limit 3").fetchall()
    escaped = "'=b" if suffix == "csv" else "=b"
    assert rows == [
        ("removed", 1, 1.5, "a"),
        ("changed", 2, 2.0, escaped),
        ("added", 4, None, None),
    ]
    assert bool(notes) == (suffix == "csv")


@pytest.mark.parametrize("suffix", ["parquet", "csv", "jsonl"])
def test_any_type_can_be_written(tmp_path, suffix):
    columns = {
        "money": [Decimal("0.00000001")],
        "span": pa.array([(1, 2, 3000)], pa.month_day_nano_interval()),
        "nested": [{"a": [1.5, float("nan")], "b": "é"}],
        "far": pa.array([2**31 - 1], pa.date32()),
        "bytes": [b"\xff"],
        "nothing": [None],
    }
    table = pa.table({"id": [1], **columns})
    views.write_changes(us.diff(table[:0], table, key="id"), path := tmp_path / f"d.{suffix}")
    (row,) = duckdb.sql(f"select money_new::double, span_new is null from '{path}'").fetchall()
    assert row == (1e-8, False)
    if suffix == "jsonl":
        assert json.loads(path.read_text())["nested_new"] == {"a": [1.5, "NaN"], "b": "é"}


def test_many_batches_keep_their_order_and_the_sign_of_zero(monkeypatch, tmp_path):
    monkeypatch.setattr(results, "_BATCH_ROWS", 7)
    monkeypatch.setenv("UNSKETCH_THREADS", "2")
    ids = list(range(100))
    old = pa.table({"id": ids, "same": ["a,b"] * 100, "zero": [0.0] * 100, "n": ids})
    new = pa.table({"id": ids, "same": ["a,b"] * 100, "zero": [-0.0] * 100, "n": [-1] * 100})
    views.write_changes(us.diff(old, new, key="id"), path := tmp_path / "d.csv")
    expected = [f'changed,{i},1,"a,b","a,b",0.0,-0.0,{i},-1' for i in ids]
    assert path.read_text().splitlines()[1:] == expected


def test_an_unknown_suffix_is_refused_early(tmp_path):
    with pytest.raises(us.InputError, match=r"\.parquet, \.csv or \.jsonl"):
        views.check_output(tmp_path / "d.xlsx")

"""Values that are easily taken for one another stay apart, and are shown apart."""

import datetime as dt
import json
import uuid

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import unsketch as us
from unsketch.values import calendar


@pytest.mark.parametrize(
    ("old", "new"),
    [("1", "1.0"), ("", None), ("2024-03-01", "2024-03-01 00:00"), ("1.0", "\x011.0")],
)
def test_text_keys_stay_apart_in_one_pass(old, new):
    sides = (pa.table({"id": pa.array([key], pa.string()), "v": [1]}) for key in (old, new))
    found = us.diff(*sides, key="id", one_pass=True)
    assert {one.change: one.key for one in found} == {"removed": old, "added": new}


def test_bytes_are_shown_apart(tmp_path, cli):
    keys = [b"\xff", b"\\xff", b"\x01\xff", b"\x01ff", b"word"]
    for name, rows in ("a", keys), ("b", []):
        pq.write_table(pa.table({"id": pa.array(rows, pa.binary())}), tmp_path / f"{name}.parquet")
    outcome = cli("diff", tmp_path / "a.parquet", tmp_path / "b.parquet", "--format", "json")
    shown = {one["key"]["id"] for one in json.loads(outcome.out)}
    assert shown == {"\\xff", "\\x5c786666", "\\x01ff", "\\x016666", "word"}


@pytest.mark.parametrize("before", ["a.parquet", "a.usk"])
def test_an_interval_is_written_as_one(tmp_path, cli, before):
    import duckdb

    for name, span in ("a", "1 hour"), ("b", "1 month 2 days 3 hours"):
        query = f"SELECT 1 AS id, INTERVAL '{span}' AS v"
        duckdb.execute(f"COPY ({query}) TO '{tmp_path / name}.parquet'")
    cli("build", tmp_path / "a.parquet", "--for", "diff", "--key", "id", "-o", tmp_path / "a.usk")
    out = tmp_path / "out.jsonl"
    cli("diff", tmp_path / before, tmp_path / "b.parquet", "--key", "id", "-o", out)
    assert json.loads(out.read_text())["v_new"] == "1 month 2 days 03:00:00"


def test_the_keys_of_a_dict_keep_their_types():
    pandas = pytest.importorskip("pandas")
    number, text = (pandas.DataFrame({"id": [1], "v": [{key: 2}]}) for key in (1, "1"))
    assert [one.change for one in us.diff(number, text, key="id")] == ["changed"]
    assert not us.diff(number, number.copy(), key="id")


def test_typed_files_stay_strict_beside_csv(tmp_path):
    for name, cells in ("a", ["3.1", "", "x"]), ("b", ["3.10", None, "x"]):
        (folder := tmp_path / name).mkdir()
        pq.write_table(pa.table({"id": [1, 2, 3], "v": cells}), folder / "1.parquet")
        (folder / "2.csv").write_text("id,v\n4,y\n5,\n")
    before, after = (str(tmp_path / name / "*") for name in "ab")
    assert [int(one.key) for one in us.diff(before, after, key="id")] == [1, 2]
    whole = pa.table({"id": [1, 2, 3, 4, 5], "v": ["3.1", "", "x", "y", None]})
    assert not us.diff(before, whole, key="id")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (True, "t"),
        (uuid.UUID(int=0xABC), str(uuid.UUID(int=0xABC)).upper()),
        (dt.timedelta(days=1), "1 day"),
        ({"a": 1, "b": 2}, '"{""b"": 2, ""a"": 1}"'),
    ],
)
def test_a_sketch_says_where_it_is_stricter_than_two_tables(tmp_path, value, text):
    typed, notes = pa.table({"id": [1], "v": [value]}), []
    (path := tmp_path / "a.csv").write_text(f"id,v\n1,{text}\n")
    assert not us.diff(typed, path, key="id")
    for built, data in (typed, path), (path, typed):
        sketch = us.build(built, key="id", purposes="diff")
        assert us.diff(sketch, data, reading=us.Reading(note=notes.append))
        assert "ways of writing 'v'" in notes.pop()


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-01 08:00:00,5",
        "2024/03/01 08:00:00.5 UTC",
        "20240301T080000.5Z",
        "[01/Mar/2024:09:00:00.5 +0100]",
    ],
)
def test_the_times_of_logs(text):
    expected = dt.datetime(2024, 3, 1, 8, tzinfo=dt.UTC).timestamp()
    assert calendar.read_logged_instant(text) == int(expected) * 10**9 + 5 * 10**8

"""Columns, keys and saved rules, from the command line and from the library."""

import datetime as dt
import json
import pickle
import subprocess
import sys
import uuid
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import unsketch as us
from tests.compare.routes import ROUTES, diff_by
from unsketch.compare.candidates import sketched
from unsketch.compare.plan.matching import Outline, match
from unsketch.compare.plan.request import Request
from unsketch.compare.rules import untyped


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(**files):
    for name, text in files.items():
        Path(name.replace("_", ".")).write_text(text.replace(" ", "\n") + "\n")


def summary(cli, *arguments):
    found = cli("diff", *arguments, "--summary", "--format", "json").json
    return found["added"], found["removed"], found["changed"]


def test_a_column_on_one_side_is_refused_unless_others_are_chosen(cli):
    write(a_csv="id,price 1,2 2,5", b_csv="id,PRICE,tax 1,3,0 2,5,0")
    assert "only b.csv has 'tax'" in (error := cli("diff", "a.csv", "b.csv", "--key", "id").error)
    assert error.endswith("--common")
    for flags in ["--common"], ["--columns", "price"], ["--ignore", "tax"]:
        assert summary(cli, "a.csv", "b.csv", "--key", "id", *flags) == (0, 0, 1)
    assert us.diff("a.csv", "b.csv", key="id", common=True).summary()["only_after"] == ["tax"]


def test_the_suggested_rename_works(cli):
    write(a_csv="id,price,n 1,2,3", b_csv="n,cost,pid 3,4,1")
    error = cli("diff", "a.csv", "b.csv", "--key", "id").error
    assert error.endswith("give --rename id=pid --rename price=cost")
    assert summary(cli, "a.csv", "b.csv", "--key", "pid", *error.split()[-4:]) == (0, 0, 1)
    [change] = us.diff("a.csv", "b.csv", key="id", rename={"id": "pid", "price": "cost"})
    assert change.cells == {"price": ("2", "4")}


def test_a_missing_json_field_is_null_and_so_differs_from_a_value():
    write(a_jsonl='{"id":1} {"id":2}', b_jsonl='{"id":1,"note":null} {"id":2,"note":"x"}')
    assert [one.cells for one in us.diff("a.jsonl", "b.jsonl", key="id")] == [{"note": (None, "x")}]


def test_row_numbers_from_pandas_are_left_out_but_not_an_index_of_dates():
    frame = pd.DataFrame({"id": [1, 2]}, index=[7, 3])
    frame.to_parquet("a.parquet")
    frame.set_axis([9, 5]).to_parquet("b.parquet", index=True)
    write(a_csv="id 1 2")
    assert us.diff("a.parquet", "a.csv") == us.diff("a.parquet", "b.parquet") == []
    for name, day in ("a", 2), ("b", 3):
        frame.set_axis([dt.date(2024, 1, 1), dt.date(2024, 1, day)]).to_parquet(f"{name}.parquet")
    assert [one.key for one in us.diff("a.parquet", "b.parquet", key="id")] == [2]


@pytest.mark.parametrize("route", ROUTES)
def test_a_repeated_key_is_said_and_the_row_that_went_is_shown(route):
    write(a_csv="id,v 1,a 1,b 2,c", b_csv="id,v 2,c 1,b")
    notes = []
    [change] = diff_by(route, "a.csv", "b.csv", key="id", reading=us.Reading(note=notes.append))
    assert (change.change, change.before) == ("removed", {"id": "1", "v": "a"})
    assert any("the key 'id' repeats" in note for note in notes)


@pytest.mark.parametrize("route", ROUTES)
def test_copies_of_a_row_are_counted_even_if_it_is_all_null(route):
    old, new = (pa.table({"v": [None] * nulls + [1] * 300}) for nulls in (500, 2))
    assert diff_by(route, old, new) == [us.RowChange(None, "removed", 498, {"v": None})]


@pytest.mark.parametrize("route", ROUTES)
def test_each_column_of_a_wide_table_has_its_own_counts(route):
    names = [f"c{place}" for place in range(40)]
    old = pa.table({"id": [1, 2], **{name: [1.0, 1.0] for name in names}})
    new = pa.table({"id": [1, 2], **{n: [1.0 + p % 2, 1.0 + p] for p, n in enumerate(names)}})
    columns = diff_by(route, old, new, key="id", tolerance=1).summary()["columns"]
    assert columns["c0"] == {"changed": 0, "within_tolerance": 0}
    assert columns["c1"] == {"changed": 0, "within_tolerance": 2}
    for place in range(2, 40):
        assert columns[f"c{place}"] == {
            "changed": 1,
            "within_tolerance": place % 2,
            "largest_change": place,
            "example": {"key": 2, "old": 1.0, "new": 1.0 + place},
        }


@pytest.mark.parametrize("route", ROUTES)
def test_a_key_too_long_for_a_sketch_is_compared(route, monkeypatch):
    monkeypatch.setattr(untyped, "_FEW_CELLS", 0)
    write(a_csv=f"k,v y,1 {'x' * 2**21},1", b_csv=f"k,v y,1 {'x' * 2**21},2")
    assert [one.cells for one in diff_by(route, "a.csv", "b.csv", key="k")] == [{"v": ("1", "2")}]


def test_a_table_that_changes_between_two_passes_is_an_error():
    sides = [Outline(name, {"id": pa.int64()}) for name in "ab"]
    matching, sketch = match(*sides, Request(key="id"), print), sketched.hash_sketch(10, 0)
    for side, ids in enumerate([[1, 2], [1]]):
        sketched.add_rows(sketch, sketched.Fingerprints(matching, 0), [pa.array(ids)], side)
    with pytest.raises(us.InputError, match="other rows when it was read again"):
        sketched.fetch_candidates(sketch, matching, lambda wanted: [[pa.array([1, 2])]])


def test_the_result_is_a_list_however_it_is_kept():
    old, new = pa.table({"id": range(300)}), pa.table({"id": range(0, 300, 2)})
    changes, odd = diff_by("spilled", old, new, key="id"), list(range(1, 300, 2))
    assert [one.key for one in pickle.loads(pickle.dumps(changes))] == odd
    assert (changes[-1].key, [one.key for one in changes[3:5]]) == (299, [7, 9])
    changes.reverse()
    assert [one.key for one in changes] == changes.to_arrow()["id"].to_pylist()[::-1] == odd[::-1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--tolerance 0.1", "give --key"),
        ("--key id --tolerance -1", "--tolerance cannot be '-1'"),
        ("--key id --tolerance id=1", "must match exactly"),
        ("--key id --tolerance w=1", "no column 'w' for --tolerance"),
        ("--key id --tolerance 1 --one-pass", "cannot honour --tolerance"),
        ("--key id --weight v --strict", "for comparing rows, not totals"),
        ("--key id --rename v", "takes OLD=NEW"),
        ("--key id --rename v=w", "has no column 'w' for --rename"),
        ("--key id --columns w", "no column 'w' to compare"),
        ("--key id --method fast", "must be one of"),
    ],
)
def test_a_flag_that_cannot_be_honoured_is_refused(cli, flags, message):
    write(a_csv="id,v 1,2")
    assert message in cli("diff", "a.csv", "a.csv", *flags.split()).error


def built(cli, data, *flags):
    assert cli("build", data, "-o", f"{data}.usk", "--for", "diff", *flags).code == 0
    return f"{data}.usk"


@pytest.mark.parametrize("key", [["--key", "id"], []])
def test_a_sketch_keeps_the_rules_that_it_was_built_with(cli, key):
    write(a_csv='id,v 1,3.1 2,"" 3,NA 4,x', b_csv="id,v 1,3.10 2, 3, 4,x")
    for rules, count in ([], 1), (["--null", "NA"], 0), (["--strict"], 3):
        expected = (0, 0, count) if key else (count, count, 0)
        old, new = (built(cli, name, *key, *rules) for name in ("a.csv", "b.csv"))
        assert summary(cli, "a.csv", "b.csv", *key, *rules) == expected
        assert summary(cli, old, new) == summary(cli, old, "b.csv") == expected


def test_rules_that_a_sketch_cannot_honour_are_refused(cli):
    write(a_csv="id,v,w 1,2,3", b_csv="id,v,w 1,2,3")
    plain, strict = (
        built(cli, "a.csv", "--key", "id"),
        built(cli, "b.csv", "--key", "id", "--strict"),
    )
    assert "strict" in cli("diff", plain, strict).error
    for flags, message in {
        "--strict": "built without --strict",
        "--null NA": "built without --null",
        "--tolerance 1": "cannot tell how far apart",
        "--columns v": "built to compare 'w'",
        "--ignore w": "built to compare 'w'",
    }.items():
        assert message in cli("diff", plain, "b.csv", *flags.split()).error


@pytest.mark.parametrize(
    "pair",
    [("", None), ("3.1", "3.10"), (float("nan"), None), ([float("nan")], [None]), ([""], [None])],
    ids=repr,
)
def test_strict_sketches_of_typed_tables_tell_near_misses_apart(pair):
    table = pa.table({"id": [1, 1], "v": list(pair)})
    old, new = (
        us.build(table[at : at + 1], key="id", purposes="diff", strict=True) for at in (0, 1)
    )
    assert [one.change for one in us.diff(old, new)] == ["changed"]


def test_a_uuid_key_comes_back_whole_from_default_sketches(cli):
    token = str(uuid.UUID(int=2**127 + 11))
    write(a_csv=f"u,v {token},1", b_csv=f"u,v {token},2")
    [change] = us.diff(*(built(cli, name, "--key", "u") for name in ("a.csv", "b.csv")))
    assert change.key == token


def test_a_date_past_9999_in_a_list_can_be_sketched():
    old, new = (
        pa.table({"id": [1], "v": pa.array([[day]], pa.list_(pa.date32()))})
        for day in (3_000_000, 3_000_001)
    )
    assert len(us.diff(us.build(old, key="id", purposes="diff"), new)) == 1


def test_small_files_are_compared_without_numba():
    write(a_csv="name,at,v ant,2024-03-01T00:00Z,1.50", b_csv="name,at,v ant,2024-03-02,2.50")
    pq.write_table(
        pa.table({"name": ["ant"], "at": [dt.date(2024, 3, 1)], "v": [2.5]}), "b.parquet"
    )
    program = (
        "import sys; from unsketch.cli.app import run\n"
        "codes = [run(['diff', 'a.csv', b, *key]) for b in ('b.csv', 'b.parquet')"
        " for key in ([], ['--key', 'name'])]\n"
        "print([*codes, int('numba' in sys.modules)])"
    )
    printed = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, check=True
    ).stdout
    assert json.loads(printed.splitlines()[-1]) == [1, 1, 1, 1, 0]

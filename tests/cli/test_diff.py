"""unsketch diff, held against the csv module and known answers."""

import csv
import datetime as dt
import io
import sys
from collections import Counter
from decimal import Decimal
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest

import unsketch as us

JSON = ("--format", "json")
OLD = "id,name,price,seen\n1,ant,1.50,mon\n2,bee,2,mon\n3,cat,,mon\n10,dog,4,mon\n"
NEW = "seen,price,name,id\ntue,5,eel,9\ntue,,cat,3\ntue,2.25,Bee,2\ntue,1.5,ant,1\n"
BY_ID = ("--key", "id", "--ignore", "seen")
CHANGES = [("changed", "2"), ("added", "9"), ("removed", "10")]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(old=OLD, new=NEW)


@pytest.fixture
def pipe(monkeypatch):
    def give(data):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(data))))

    return give


def write(**texts):
    for name, text in texts.items():
        Path(f"{name}.csv").write_text(text)


def build(*names, **settings):
    for name in names:
        us.build(f"{name}.csv", f"{name}.usk", purposes="diff", **settings)


def changes(outcome):
    assert outcome.code == 1, outcome
    return [(row["change"], *row["key"].values()) for row in outcome.json]


def totals(outcome):
    assert outcome.code == 1, outcome
    return {",".join(row["key"].values()): row["value"] for row in outcome.json}


@pytest.mark.parametrize("way", ["files", "one pass", "sketches", "old sketch", "new sketch"])
def test_the_regions_give_their_known_changes(cli, public_data, way):
    paths = [public_data / "regions" / f"{side}.csv" for side in ("before", "after")]
    old, new = (
        {row["id"]: row for row in csv.DictReader(io.StringIO(path.read_text("utf-8")))}
        for path in paths
    )
    for path, name in zip(paths, ["a.usk", "b.usk"], strict=True):
        assert cli("build", path, "-o", name, "--key", "id", "--for", "diff").code == 0
    inputs = {
        "files": [*paths, "--key", "id"],
        "one pass": [*paths, "--key", "id", "--one-pass"],
        "sketches": ["a.usk", "b.usk"],
        "old sketch": ["a.usk", paths[1]],
        "new sketch": [paths[0], "b.usk"],
    }
    outcome = cli("diff", *inputs[way], *JSON)
    differing = sorted((key for key in new if new[key] != old.get(key)), key=int)
    assert changes(outcome) == [("changed" if key in old else "added", key) for key in differing]
    assert outcome.err.endswith("45 added, 0 removed, 22 changed\n")
    for row in outcome.json if way == "files" else ():
        if (key := row["key"]["id"]) in old:
            cells = {name: (cell, new[key][name]) for name, cell in old[key].items()}
            shown = {name: (c["old"] or "", c["new"] or "") for name, c in row["cells"].items()}
            assert shown == {name: pair for name, pair in cells.items() if pair[0] != pair[1]}


def test_each_format_shows_the_changed_cells(cli):
    assert cli("diff", "old.csv", "new.csv", *BY_ID).out.splitlines() == [
        "change   id  cells",
        'changed  2   name: "bee" -> "Bee"; price: "2" -> "2.25"',
        "added    9",
        "removed  10",
    ]
    rows = list(
        csv.reader(io.StringIO(cli("diff", "old.csv", "new.csv", *BY_ID, "--format", "csv").out))
    )
    assert rows[:3] == [
        ["change", "id", "count", "cells"],
        ["changed", "2", "1", 'name: "bee" -> "Bee"; price: "2" -> "2.25"'],
        ["added", "9", "1", ""],
    ]
    changed, added, removed = cli("diff", "old.csv", "new.csv", *BY_ID, *JSON).json
    assert changed["cells"]["price"] == {"old": "2", "new": "2.25"}
    assert added["new"] == {"id": "9", "name": "eel", "price": "5"}
    assert removed == {
        **{"change": "removed", "key": {"id": "10"}, "count": 1, "value": -1, "error": 0},
        "old": {"id": "10", "name": "dog", "price": "4"},
    }


@pytest.mark.parametrize("flags", [(), ("--key", "id"), ("--key", "id", "--weight", "price")])
def test_equal_inputs_exit_0_and_a_table_with_no_rows_differs(cli, flags):
    outcome = cli("diff", "old.csv", "old.csv", *flags, *JSON)
    assert (outcome.code, outcome.json) == (0, [])
    skipped = " (old.csv: skipped 1 row with a missing weight, at line 4)" * ("--weight" in flags)
    assert outcome.err.endswith(f"no differences{skipped}\n")
    write(none="id,name,price,seen\n")
    assert cli("diff", "none.csv", "none.csv", *flags).code == 0
    rows = cli("diff", "old.csv", "none.csv", *flags, *JSON).json
    assert [row["value"] for row in rows] == ([-4, -2, -1.5] if "price" in flags else [-1] * 4)


@pytest.mark.parametrize("flags", [(), ("--key", "id"), ("--one-pass",)])
def test_duplicates_count(cli, flags):
    write(more=OLD + "3,cat,,mon\n" * 2)
    outcome = cli("diff", "old.csv", "more.csv", *flags, *JSON)
    [row] = outcome.json
    assert (row["change"], row["key"]["id"], row["count"]) == ("added", "3", 2)
    assert "2 added, 0 removed" in outcome.err


@pytest.mark.parametrize("flags", [(), ("--one-pass",)])
def test_without_a_key_whole_rows_are_compared(cli, flags):
    assert changes(cli("diff", "old.csv", "new.csv", "--ignore", "seen", *flags, *JSON)) == [
        ("added", "2", "Bee", "2.25"),
        ("removed", "2", "bee", "2"),
        ("added", "9", "eel", "5"),
        ("removed", "10", "dog", "4"),
    ]


TYPED = pa.table(
    {
        "id": [1, 2, 3],
        "big": [2**63 - 1, -(2**63), 0],
        "ratio": [3.0, 1e-7, None],
        "huge": [1e22, float("inf"), 0.1 + 0.2],
        "single": pa.array([0.1, 2.5, None], pa.float32()),
        "price": [Decimal("1.50"), Decimal("-0.10"), None],
        "flag": [True, False, None],
        "code": ["007", "NA", None],
        "day": [dt.date(2024, 2, 29), None, dt.date(1969, 12, 31)],
        "at": pa.array([0, 1_700_000_000_123_456, None], pa.timestamp("us", "Europe/Paris")),
        "time": [dt.time(1, 2, 3), dt.time(0, 0, 0, 500_000), None],
    }
)
WRITERS = {
    "arrow": lambda: pyarrow.csv.write_csv(TYPED, "typed.csv"),
    "pandas": lambda: TYPED.to_pandas().to_csv("typed.csv", index=False),
    "duckdb": lambda: duckdb.from_arrow(TYPED).write_csv("typed.csv"),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("flags", [(), ("--key", "id")])
def test_a_table_as_csv_equals_it_as_parquet(cli, writer, flags):
    WRITERS[writer]()
    pyarrow.parquet.write_table(TYPED, "typed.parquet")
    assert cli("diff", "typed.csv", "typed.parquet", *flags, *JSON).json == []


def test_near_misses_between_csv_and_parquet_are_differences(cli):
    write(text="id,n\n1,007\n2,1234567890123456789\n3,1234567890123456789\n")
    numbers = {"id": [1, 2, 3], "n": [7, 1234567890123456790, 1234567890123456789]}
    pd.DataFrame(numbers).to_parquet("numbers.parquet")
    rows = cli("diff", "text.csv", "numbers.parquet", "--key", "id", *JSON).json
    assert [row["cells"]["n"] for row in rows] == [
        {"old": "007", "new": 7},
        {"old": "1234567890123456789", "new": 1234567890123456790},
    ]


def test_weights_give_the_totals_that_differ_with_the_decimals_they_need(cli):
    write(a="k,w\nx,0.1\nx,0.2\ny,19.99\nz,5\n", b="k,w\nx,0.3\ny,20\nv,-0.125\nz,\n")
    for key in ("--key", "k"), ():
        outcome = cli("diff", "a.csv", "b.csv", *key, "--weight", "w", "--capacity", 1, *JSON)
        assert totals(outcome) == {"z": -5, "v": -0.125, "y": 0.01}
    assert "decimals" in cli("diff", "a.csv", "b.csv", "--weight", "w", "--decimals", 2).error
    write(b="k,w\nx,1e-25\n")
    assert "round them" in cli("diff", "a.csv", "b.csv", "--weight", "w").error


@pytest.mark.parametrize(
    ("old", "new", "change"),
    [
        ("9007199254740992", "9007199254740993", 1),
        ("1.000000000000000001", "1.000000000000000002", 1e-18),
    ],
)
def test_weights_keep_digits_that_a_float_would_drop(cli, old, new, change):
    write(a=f"k,w\nx,{old}\ny,0.5\n", b=f"k,w\nx,{new}\ny,0.5\n")
    assert totals(cli("diff", "a.csv", "b.csv", "--weight", "w", *JSON)) == {"x": change}


def test_the_names_give_their_known_changes(cli, public_data):
    paths = [public_data / "names" / f"yob{year}.txt" for year in (2019, 2020)]
    truth = Counter()
    for sign, path in zip((-1, 1), paths, strict=True):
        for line in path.read_text().split():
            key, _, count = line.rpartition(",")
            truth[key] += sign * int(count)
    found = totals(cli("diff", *paths, "--key", "1,2", "--weight", "3", *JSON))
    assert (found, len(found)) == ({key: total for key, total in truth.items() if total}, 35_833)


@pytest.mark.parametrize("flags", [("--key", "k"), ("--key", "k", "--weight", "v"), ()])
def test_data_is_read_again_with_the_capacity_it_needs(cli, pipe, flags):
    for name, value in ("a", 1), ("b", 2.5):
        write(**{name: "k,v\n" + "".join(f"{'long' * 9}{key},{value}\n" for key in range(300))})
    expected = cli("diff", "a.csv", "b.csv", *flags, *JSON).json
    assert len({row["key"]["k"] for row in expected}) == 300
    pipe(Path("b.csv").read_bytes())
    for second in "b.csv", "-":
        outcome = cli("diff", "a.csv", second, *flags, "--capacity", 5, *JSON)
        assert outcome.json == expected
        assert outcome.err.count("reading again") == 1


def test_sketches_that_are_too_small_name_a_capacity_that_does(cli):
    write(a="k,v\n", b="k,v\n" + "".join(f"{key},x\n" for key in range(500)))
    assert "run again" in cli("diff", "a.csv", "b.csv", "--capacity", 5, "--one-pass").error
    build("a", "b", key="k", capacity=5)
    assert "--capacity" in cli("diff", "a.usk", "b.csv").error
    advice, _, capacity = cli("diff", "a.usk", "b.usk").error.rpartition(" ")
    assert advice.endswith("rebuild the sketches with --capacity")
    build("a", "b", key="k", capacity=int(capacity))
    assert len(cli("diff", "a.usk", "b.usk", *JSON).json) == 500


@pytest.mark.parametrize("weight", [None, "v"])
def test_a_long_key_is_marked_unless_data_or_key_bytes_names_it(cli, weight):
    key = "k" * 33
    write(a=f"k,v\n{key},1\n", b=f"k,v\n{key},2\n")
    build("a", "b", key="k", weight=weight)
    outcome = cli("diff", "a.usk", "b.usk", *JSON)
    assert outcome.json[0]["key"]["k"].startswith("<unnamed key")
    assert "--key-bytes" in outcome.err
    assert cli("diff", "a.usk", "b.csv", *JSON).json[0]["key"] == {"k": key}
    build("a", "b", key="k", weight=weight, key_bytes=33)
    assert cli("diff", "a.usk", "b.usk", *JSON).json[0]["key"] == {"k": key}


def test_a_sketch_of_whole_rows_takes_data_in_any_column_order(cli):
    build("old", ignore="seen")
    assert changes(cli("diff", "old.usk", "new.csv", *JSON))[-2:] == [
        ("added", "9", "eel", "5"),
        ("removed", "10", "dog", "4"),
    ]
    assert "--key" in cli("diff", "old.usk", "new.csv", "--key", "id").error


def test_a_sketch_remembers_what_it_ignores(cli, pipe):
    build("old", "new", key="id", ignore="seen")
    pipe(NEW.encode())
    for inputs in ["new.usk"], ["new.csv"], ["-"], ["new.usk", *BY_ID], ["new.csv", *BY_ID]:
        assert changes(cli("diff", "old.usk", *inputs, *JSON)) == CHANGES
    assert "rebuild it with --ignore" in cli("diff", "old.usk", "new.csv", "--ignore", "name").error


def test_differing_columns_are_named_and_can_be_ignored(cli):
    write(other=NEW.replace("seen", "note"))
    message = cli("diff", "old.csv", "other.csv", "--key", "id").error
    assert "only old.csv has 'seen' and only other.csv has 'note'" in message
    flags = "--key", "id", "--ignore", "seen,note"
    assert changes(cli("diff", "old.csv", "other.csv", *flags, *JSON)) == CHANGES
    build("old", "other", key="id")
    for second in "other.usk", "other.csv":
        message = cli("diff", "old.usk", second).error
        assert all(name in message for name in ("'seen'", "'note'"))


def test_lists_of_words_need_no_header_and_the_error_says_so(cli):
    write(a="ant\nbee\n", b="bee\ncat\n")
    assert "--no-header" in cli("diff", "a.csv", "b.csv").error
    found = changes(cli("diff", "a.csv", "b.csv", "--no-header", *JSON))
    assert found == [("removed", "ant"), ("added", "cat")]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--key", "nope"), "no column 'nope'"),
        (("--ignore", "nope"), "'nope' to ignore"),
        (("--key", "id", "--ignore", "id"), "cannot be ignored"),
        (("--ignore", "id,name,price,seen"), "no column left"),
        (("--weight", "price", "--ignore", "id,name,seen"), "no column left"),
        (("--key", "id", "--weight", "price", "--ignore", "seen"), "leave out --ignore"),
        (("--weight", "name"), "not a number"),
        (("--capacity", 0), "capacity"),
    ],
)
def test_bad_flags_are_refused(cli, flags, message):
    assert message in cli("diff", "old.csv", "new.csv", *flags).error


def test_a_bad_row_on_standard_input_is_an_error_and_not_a_difference(cli, pipe):
    pipe(OLD.encode() + b"11,fox,free,mon\n")
    assert "'free'" in cli("diff", "old.csv", "-", "--key", "id", "--weight", "price").error


def test_the_library_call_gives_what_the_command_prints():
    changed, added, removed = us.diff("old.csv", "new.csv", key="id", ignore="seen")
    assert [(one.change, one.key) for one in (changed, added, removed)] == CHANGES
    assert changed.cells == {"name": ("bee", "Bee"), "price": ("2", "2.25")}
    found = us.diff("old.csv", "new.csv", key="id", weight="price")
    assert found.to_dict() == {"9": 5, "10": -4, "2": 0.25}

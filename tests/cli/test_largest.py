"""changes, top, build, merge and info, held against exact sums in Python."""

import csv
import gzip
import io
import json
import subprocess
import sys
from collections import Counter
from decimal import Decimal

import numpy as np
import pyarrow.csv
import pyarrow.parquet
import pytest
import zstandard

import unsketch as us
from benchmarks.totals import EXAMPLES, births

YEARS = [EXAMPLES / f"births-{year}.csv" for year in (2016, 2017)]
COLUMNS = ("--key", "name,sex", "--weight", "births")
JSON = ("--format", "json")


@pytest.fixture(scope="module")
def truth():
    change = Counter(births(2017))
    change.subtract(births(2016))
    return change


@pytest.fixture(scope="module")
def sketches(tmp_path_factory):
    paths = [tmp_path_factory.mktemp("sketches") / f"{year.stem}.usk" for year in YEARS]
    for year, path in zip(YEARS, paths, strict=True):
        us.build(year, path, key="name,sex", weight="births")
    return paths


def totals_of(outcome):
    assert outcome.code == 0, outcome
    return {tuple(row["key"].values()): row["value"] for row in outcome.json}


def test_data_files_give_the_exact_changes(cli, truth):
    outcome = cli("changes", *YEARS, *COLUMNS, "-k", 300, *JSON)
    found = totals_of(outcome)
    assert outcome.json[0] == {"key": {"name": "Logan", "sex": "M"}, "value": 2748, "error": 0}
    assert found == {key: truth[key] for key in found}
    assert list(map(abs, found.values())) == sorted(map(abs, truth.values()))[:-301:-1]
    assert "note" not in outcome.err


@pytest.mark.parametrize("way", ["sketches", "mixed", "one pass"])
def test_sketches_give_the_changes_with_error_bars(cli, truth, sketches, way):
    inputs = {
        "sketches": sketches,
        "mixed": [sketches[0], YEARS[1]],
        "one pass": [*YEARS, *COLUMNS, "--one-pass"],
    }
    rows = cli("changes", *inputs[way], *JSON).json
    assert len(rows) == 20
    assert rows[0]["key"] == {"name": "Logan", "sex": "M"}
    # The sketch of one pass has room to solve for some keys exactly, which the next line checks.
    assert way == "one pass" or all(row["error"] > 0 for row in rows)
    assert all(abs(r["value"] - truth[*r["key"].values()]) <= 2 * r["error"] for r in rows)


def test_every_format_gives_the_same_sketch(tmp_path, sketches):
    text, table = YEARS[0].read_bytes(), pyarrow.csv.read_csv(YEARS[0])
    lines = "\n".join(map(json.dumps, table.to_pylist())).encode()
    pyarrow.parquet.write_table(table, tmp_path / "a.parquet")
    (tmp_path / "a.tsv").write_bytes(text.replace(b",", b"\t"))
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(text))
    (tmp_path / "a.jsonl").write_bytes(lines)
    (tmp_path / "a.jsonl.zst").write_bytes(zstandard.compress(lines))
    for path in tmp_path.iterdir():
        assert us.build(path, key="name,sex", weight="births") == [us.load(sketches[0])], path


def test_standard_input_is_read_once():
    command = [sys.executable, "-m", "unsketch", "top", "-", "--key", "word", "--format", "csv"]
    done = subprocess.run(command, input=b"word\na\nb\na\n", capture_output=True, check=True)
    assert done.stdout.split() == [b"word,value,error", b"a,2,0", b"b,1,0"]


def test_merging_parts_equals_building_the_whole(cli, tmp_path, sketches):
    assert cli("merge", *sketches, "-o", tmp_path / "merged.usk").code == 0
    assert cli("build", *YEARS, *COLUMNS, "-o", tmp_path / "whole.usk").code == 0
    assert us.load(tmp_path / "merged.usk") == us.load(tmp_path / "whole.usk")
    assert list(totals_of(cli("top", tmp_path / "merged.usk", "-k", 1, *JSON))) == [("Emma", "F")]


def test_the_second_pass_adds_cents_exactly(cli, tmp_path):
    rng = np.random.default_rng(0)
    rows = [(f"c{n}", Decimal(int(c)) / 100) for n, c in rng.integers(0, [40, 10**7], (20_000, 2))]
    (tmp_path / "a.csv").write_text("id,sum\n" + "".join(f"{n},{c}\n" for n, c in rows))
    exact = Counter()
    for name, amount in rows:
        exact[name] += amount
    out = cli("top", tmp_path / "a.csv", "--weight", "sum", "-k", 40, "--format", "csv").out
    assert {r["id"]: Decimal(r["value"]) for r in csv.DictReader(io.StringIO(out))} == exact


def test_a_data_file_names_what_the_sketches_cannot(cli, tmp_path):
    shared = "".join(f"user{n},1000\n" for n in range(60_000))
    for name, weight in (("a", 1), ("b", 9)):
        (tmp_path / f"{name}.csv").write_text(f"id,n\n{shared}small,{weight}\n")
        us.build(tmp_path / f"{name}.csv", tmp_path / f"{name}.usk", key="id", weight="n")
    alone = cli("changes", tmp_path / "a.usk", tmp_path / "b.usk")
    assert "<unnamed key #" in alone.out
    assert "known only by id" in alone.err
    assert totals_of(cli("changes", tmp_path / "a.usk", tmp_path / "b.csv", *JSON)) == {
        ("small",): 8
    }


def test_a_short_list_says_what_could_be_hiding(cli, sketches):
    outcome = cli("changes", *sketches, "-k", 5000)
    assert "could be hiding below about" in outcome.err
    assert 100 < len(outcome.out.splitlines()) < 5000


def test_no_change_is_said(cli, sketches):
    outcome = cli("changes", sketches[0], sketches[0], *JSON)
    assert (outcome.json, outcome.err) == ([], "note: every total is zero\n")


def test_the_plot_shows_the_keys(cli, tmp_path, sketches):
    assert cli("changes", *sketches, "--plot", tmp_path / "a.svg").code == 0
    assert "Logan M" in (tmp_path / "a.svg").read_text()
    assert "end its name in .png" in cli("changes", *sketches, "--plot", tmp_path / "a.txt").error


def test_info(cli, sketches):
    [row] = cli("info", sketches[0], *JSON).json
    assert 0 < sketches[0].stat().st_size - row.pop("bytes") < 2000
    assert row == {
        **{"kind": "TopK", "for": "top", "key": ["name", "sex"], "weight": "births"},
        **{"parameters": {"k": 100, "eps": None, "nbytes": None}, "seed": 0, "format": 1},
    }
    assert "k=100" in cli("info", sketches[0]).out
    assert "not a sketch file" in cli("info", YEARS[0]).error


@pytest.mark.parametrize(
    ("arguments", "causes"),
    [
        (["build", "absent.csv", "--key", "a"], ["absent.csv"]),
        (["build", "bad.csv", "--key", "nope"], ["nope", "'a', 'n'"]),
        (["build", "bad.csv"], ["--key"]),
        (["build", "bad.csv", "--key", "a", "--weight", "n"], ["bad.csv", "3", "many"]),
        (["build", "bad.csv", "--key", "a", "--for", "all"], ["'all'", "top"]),
        (["build", "one.usk"], ["merge"]),
        (["merge", "one.usk", "two.usk"], ["seed is 1 in one and 2", "two.usk"]),
        (["merge", "one.usk", "cut.usk"], ["cut.usk", "damaged"]),
        (["merge", "one.usk", "bad.csv"], ["bad.csv"]),
    ],
)
def test_bad_input_is_one_line_and_keeps_the_output(cli, tmp_path, monkeypatch, arguments, causes):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.csv").write_text("a,n\nx,1\ny,many\n")
    (tmp_path / "out.usk").write_text("old")
    (tmp_path / "cut.usk").write_bytes(us.TopK(seed=1).to_bytes()[:-9])
    us.TopK(seed=1).save("one.usk")
    us.TopK(seed=2).save("two.usk")
    message = cli(*arguments, "-o", "out.usk").error
    assert all(cause in message for cause in causes), message
    assert (tmp_path / "out.usk").read_text() == "old"


def test_a_flag_that_a_sketch_cannot_honour_is_refused(cli, sketches):
    assert "--key name,sex" in cli("top", sketches[0], "--key", "name").error
    assert "--seed 0" in cli("top", sketches[0], "--seed", 1).error


@pytest.mark.parametrize("nbytes", [(), ("--nbytes", 4096)])
def test_even_sales_give_the_true_top(cli, tmp_path, nbytes):
    rng = np.random.default_rng(0)
    sales = {f"p{n}": units for n, units in enumerate(rng.integers(900, 1100, 60_000).tolist())}
    (tmp_path / "a.csv").write_text("id,n\n" + "".join(f"{p},{n}\n" for p, n in sales.items()))
    outcome = cli("top", tmp_path / "a.csv", "--weight", "n", "-k", 500, *nbytes, *JSON)
    found = totals_of(outcome)
    assert found == {key: sales[key[0]] for key in found}
    assert list(found.values()) == sorted(sales.values())[:-501:-1]
    assert outcome.err == ""


def test_any_table_names_the_keys_of_two_sketches(cli, tmp_path):
    shared = "".join(f"user{n},1000\n" for n in range(60_000))
    for name, weight in (("a", 1), ("b", 9)):
        (tmp_path / f"{name}.csv").write_text(f"id,n\n{shared}small,{weight}\n")
        us.build(tmp_path / f"{name}.csv", tmp_path / f"{name}.usk", key="id", weight="n")
    (tmp_path / "people.jsonl").write_text('{"city": "Oslo", "ID": "small"}\n')
    (tmp_path / "other.csv").write_text("city,zip\nOslo,1\n")
    changes = ("changes", tmp_path / "a.usk", tmp_path / "b.usk", *JSON)
    assert all(remedy in cli(*changes).err for remedy in ("--names", "--key-bytes"))
    assert totals_of(cli(*changes, "--names", tmp_path / "people.jsonl")) == {("small",): 8}
    assert "no column 'id'" in cli(*changes, "--names", tmp_path / "other.csv").error
    assert "is a sketch" in cli(*changes, "--names", tmp_path / "a.usk").error


def test_a_sketch_without_a_folder_column_still_meets_its_data(cli, tmp_path):
    (folder := tmp_path / "lake" / "region=EU").mkdir(parents=True)
    (folder / "part.csv").write_text("id,n\na,1\nb,2\n")
    us.build(folder / "part.csv", tmp_path / "a.usk", weight="n", purposes="top,distinct,sample")
    assert cli("changes", tmp_path / "a.usk", folder.parent, *JSON).json == []
    assert cli("sample", tmp_path / "a.usk", "--minus", folder.parent, *JSON).json == []
    assert us.distinct(tmp_path / "a.usk", minus=folder.parent).value == 0


def test_a_terminal_shows_both_sides_of_each_change(cli, tmp_path, monkeypatch):
    old, new = tmp_path / "old.csv", tmp_path / "new.csv"
    old.write_text("shop,day,amount\na,1,10\na,1,10\nb,1,-4\nc,2,0.25\nd,2,1\nf,1,\n")
    new.write_text("shop,day,amount\na,1,25.5\nb,1,-8\nc,2,0.5\nd,2,1\ne,2,3\n")
    line = "changes", old, new, "--key", "shop,day", "--weight", "amount", "-k", 3
    assert cli(*line).out.split()[:4] == ["shop", "day", "value", "error"]
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    assert [row.split() for row in cli(*line).out.splitlines()] == [
        ["shop", "day", "before", "after", "change", "percent"],
        ["a", "1", "20.00", "25.50", "5.50", "27.5"],
        ["b", "1", "-4.00", "-8.00", "-4.00", "-100.0"],
        ["e", "2", "0.00", "3.00", "3.00"],
        ["(all", "keys)", "17.25", "22.00", "4.75", "27.5"],
    ]
    assert set(cli(*line, "--format", "json").json[0]) == {"key", "value", "error"}
    assert cli("top", old, "--key", "day").out.split() == ["day", "value", "1", "4", "2", "2"]

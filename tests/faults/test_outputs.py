"""No output replaces an input, another output or foreign data, or becomes input unsaid."""

import contextlib
import os
import shlex
import sqlite3
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import unsketch as us

ROWS = "k,w\na,1\nb,3\n"
INPUT, JOINS, TWICE = "it is an input", "read as part of the input", "another output"


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def _inputs(_folder):
    for name in ("a.csv", "parts/1.csv", "parts/deep/2.csv", "far/3.csv", "x[1]/1.csv", "n.svg"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(ROWS)
    Path("links").mkdir()
    os.symlink("../a.csv", "links/a.csv")
    os.symlink("../far", "links/far")
    os.symlink("a.csv", "soft.csv")
    os.symlink("parts", "alias")
    os.symlink("new.csv", "dangling.html")
    os.link("a.csv", "hard.csv")
    with contextlib.closing(sqlite3.connect("shop.db")) as connection:
        connection.executescript("create table t (k primary key, w); insert into t values ('a', 1)")
    Path("bare").write_bytes(Path("shop.db").read_bytes())
    Path("my.cnf").write_text("[client]\n")
    np.savez("both.npz", A=np.eye(2), y=np.ones(2))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("diff shop.db#t a.csv --report shop.db", INPUT),
        ("diff sqlite:///shop.db#t a.csv --report ./shop.db", INPUT),
        ("diff shop.db#t a.csv --report shop.db-wal", INPUT),
        ("build shop.db#t -o shop.db-journal --key k", INPUT),
        ("diff parts other.csv -o parts/deep/2.csv", INPUT),
        ("diff other.csv parts/*.csv -o alias/1.csv", INPUT),
        ("diff links other.csv -o a.csv", INPUT),
        ("diff soft.csv other.csv -o a.csv", INPUT),
        ("diff a.csv other.csv -o soft.csv", INPUT),
        ("diff a.csv other.csv -o hard.csv", INPUT),
        ("diff file://{here}/a.csv other.csv -o a.csv", INPUT),
        ("diff a.csv other.csv -o file://{here}/a.csv", INPUT),
        ("diff mysql://127.0.0.1:1/d?defaults_file=my.cnf#t a.csv --report my.cnf", INPUT),
        ("top n.svg --key k --plot n.svg", INPUT),
        ("changes a.csv other.csv --key k --names n.svg --plot n.svg", INPUT),
        ("solve both.npz:A both.npz:y -o both.npz", INPUT),
        ("watch parts --key k --every 1h --save parts/new", JOINS),
        ("diff a.csv other.csv -o new.csv --report ./new.csv", TWICE),
        ("diff a.csv other.csv -o new.csv --report dangling.html", TWICE),
        ("diff a.csv other.csv --report bare", "a database"),
        ("diff a.csv other.csv --report shop.db-wal", "part of the database shop.db"),
        ("solve both.npz -o bare", "a database"),
        ("build a.csv -o other.csv --key k", "data of another kind"),
        ("diff a.csv other.csv --report out.usk", "data of another kind"),
    ],
)
def test_a_harmful_output_is_refused(cli, command, cause):
    before = everything()
    assert cause in cli(*shlex.split(command.format(here=Path.cwd()))).error
    assert everything() == before
    assert not Path("parts/new").exists()


@pytest.mark.parametrize(
    "command",
    [
        "diff parts/*.csv other.csv --report parts/new.html",
        "diff parts/*.csv other.csv -o parts/deep/new.csv",
        "diff pa*/ other.csv -o page.csv",
        "diff parts other.csv -o parts/.new.csv",
        "diff parts other.csv -o parts-new.csv",
        f"diff a.csv other.csv -o new.csv --report {os.devnull}",
        "diff a.csv other.csv --report page.json",
        "build a.csv -o sketch.gz --key k",
        "watch parts/*.csv --key k --every 1h --save parts",
    ],
)
def test_a_harmless_output_is_written_and_written_again(cli, command):
    assert cli(*command.split()).code == cli(*command.split()).code != 2


@pytest.mark.parametrize(
    "command",
    [
        "diff parts other.csv -o parts/new.csv",
        "diff alias other.csv --report parts/deep/new.html",
        "diff links other.csv -o far/new.csv",
        "diff x[1] other.csv -o x[1]/new.csv",
        "diff p*/**/*.csv other.csv -o parts/deep/new.csv",
        "diff par* other.csv -o parts/new.jsonl",
        "build parts -o parts/new.usk --key k",
    ],
)
def test_a_new_file_among_the_inputs_is_written_once_with_a_warning(cli, caplog, command):
    before = everything()
    assert cli(*command.split()).code != 2
    assert "will be read as part of" in caplog.text
    written = everything()
    assert written.items() > before.items()
    assert cli(*command.split()).code == 2
    assert everything() == written


def test_merge_may_update_a_sketch_or_add_one_to_its_inputs(cli, caplog):
    Path("days").mkdir()
    for day in "12":
        us.build("a.csv", f"days/{day}.usk", key="k", weight="w")
    assert cli("merge", "days", "-o", "days/week.usk").code == 0
    assert "days/week.usk will be read as part of days" in caplog.text
    assert cli("merge", "days", "-o", "days/week.usk").code == 0  # Now each day counts twice.
    assert "days/week.usk is being read as part of days" in caplog.text
    os.remove("days/week.usk")
    assert cli("merge", "days", "-o", "days/1.usk").code == 0
    assert us.load("days/1.usk").top().to_dict() == {"b": 6, "a": 2}


def test_redirected_streams_count_as_their_files(cli, monkeypatch):
    with open("a.csv") as rows, monkeypatch.context() as patch:
        patch.setattr(sys, "stdin", rows)
        assert INPUT in cli("diff", "-", "other.csv", "-o", "a.csv").error
    with open("a.csv", "a") as rows, contextlib.redirect_stdout(rows):
        assert INPUT in cli("build", "a.csv", "-o", "-", "--key", "k").error
    assert Path("a.csv").read_text() == ROWS


def test_the_library_replaces_no_foreign_file():
    before = everything()
    for path in ("shop.db", "a.csv"):
        with pytest.raises(us.InputError, match="would be lost"):
            us.TopK().save(path)
    with pytest.raises(us.InputError, match=INPUT):
        us.build([Path("other.csv"), Path("links")], "hard.csv", key="k")
    assert everything() == before


def test_nothing_is_written_into_a_delta_table(cli):
    pytest.importorskip("deltalake").write_deltalake("lake", pa.table({"k": ["a"], "w": [1]}))
    before, [part] = everything(), Path("lake").glob("*.parquet")
    for output in (part, "lake/_delta_log/00000000000000000001.json"):
        assert JOINS in cli("diff", "lake#0", "a.csv", "-o", output).error
    assert "a file of the Delta table" in cli("diff", "other.csv", "a.csv", "-o", part).error
    assert everything() == before


def test_objects_in_a_store_are_guarded_too(cli, bucket):
    for key in ("d/1.csv", "b.csv"):
        bucket.client.put_object(Bucket=bucket.name, Key=key, Body=ROWS.encode())
    root = f"s3://{bucket.name}"
    for given, output, cause in [
        (f"{root}/b.csv", f"s3a://{bucket.name}/b.csv", INPUT),
        (f"{root}/d/", f"{root}/d/1.csv", INPUT),
        (f"{root}/*/*.csv", f"{root}/d/1.csv", INPUT),
        ("a.csv", f"{root}/b.csv", "data of another kind"),
    ]:
        assert cause in cli("diff", given, "other.csv", "--report", output).error
    for output in "d.csv", "d/new.csv":
        assert cli("diff", f"{root}/d", "other.csv", "-o", f"{root}/{output}").code == 1

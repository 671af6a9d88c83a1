"""Finding the capacity, turning to streaming, and the flags."""

import dataclasses
import re

import pyarrow.parquet
import pytest

import unsketch as us
from benchmarks.proxy import Link
from unsketch.engines.sketching.row_sketch import RowSketch


def change_every(pair, step):
    pair.after.execute(f"UPDATE {pair.table} SET v = 1 WHERE MOD(id, {step}) = 0")


def summary(cli, *arguments):
    done = cli("diff", *arguments, "--summary", "--format", "json")
    return done.json, done.err


def test_equal_tables_take_one_scan_and_the_bytes_are_those_on_the_wire(pair, cli):
    pair.numbered(20_000)
    link = Link()
    with link.to(pair.before.port) as first, link.to(pair.after.port) as second:
        pair.before = dataclasses.replace(pair.before, port=first)
        pair.after = dataclasses.replace(pair.after, port=second)
        found, notes = summary(cli, *pair.urls)
    assert found["rows"] == {"before": 20_000, "after": 20_000}
    assert (found["method"], found["changed"], found["scans"]) == (
        "database",
        0,
        {"before": 1, "after": 1},
    )
    assert found["bytes_moved"] == pytest.approx(link.bytes_moved, rel=0.05, abs=9000)
    assert link.bytes_moved < (30_000 if pair.after.engine == "postgresql" else 10**6)
    assert re.search(r"moved (0\.\d\d MB|\d+ kB), with 1 scan of each table", notes)


def test_a_full_sketch_says_how_large_the_second_must_be(pair, peeled):
    urls = pair.numbered(20_000)
    change_every(pair, 60)
    changes = us.diff(*urls, capacity=10, seed=0)
    assert [change.key for change in changes] == list(range(60, 20_001, 60))
    assert peeled == [None, 2 * len(changes)]
    scans = [1 if server.engine == "postgresql" else 2 for server in pair.servers]  # By a cursor.
    assert list(changes.summary()["scans"].values()) == scans


def test_many_differences_are_streamed_unless_the_sketch_is_forced(pair, cli):
    urls = pair.numbered(10_000)
    change_every(pair, 2)
    found, notes = summary(cli, *urls, "--seed", 1)
    assert (found["method"], found["changed"], found["scans"]["after"]) == ("join", 5000, 2)
    estimate = re.search(r"about ([\d,]+) of the tables' 20,000 rows differ", notes)[1]
    assert int(estimate.replace(",", "")) == pytest.approx(10_000, rel=0.35)
    found, _ = summary(cli, *urls, "--seed", 1, "--method", "database")
    assert (found["method"], found["changed"], found["scans"]["after"]) == ("database", 5000, 2)


def test_a_large_sketch_asks_for_memory(pair):
    urls = pair.numbered(10)
    change_every(pair, 10)
    assert [change.key for change in us.diff(*urls, capacity=80_000)] == [10]


def test_a_capacity_must_be_positive(postgres_pair, cli):
    assert "at least 1" in cli("diff", *postgres_pair.numbered(1), "--capacity", -1).error


def test_if_no_sketch_peels_the_hashes_are_listed(postgres_pair, cli, monkeypatch, peeled):
    monkeypatch.setattr(RowSketch, "peel", lambda cells: None)
    urls = postgres_pair.numbered(10)
    change_every(postgres_pair, 10)
    found, _ = summary(cli, *urls)
    assert (found["method"], found["changed"], found["scans"]["after"]) == ("database", 1, 2)


def test_streaming_can_be_forced(pair, cli, peeled):
    found, notes = summary(cli, *pair.numbered(100), "--method", "join")
    assert (found["method"], found["scans"], peeled) == ("join", {"before": 1, "after": 1}, [])
    assert "moved" in notes


def test_a_column_without_a_common_form_is_named(mixed_pair, cli):
    columns = {"id": "int PRIMARY KEY", "price": ("float8", "decimal(5, 2)")}
    urls = mixed_pair.create(columns, [(1, 0.1), (2, 0.2)], [(1, 0.1), (2, 0.25)])
    found, notes = summary(cli, *urls)
    assert (found["method"], found["changed"]) == ("join", 1)
    reason = "column 'price' cannot be written alike on both sides, as it is double precision"
    assert reason in notes
    assert reason in cli("diff", *urls, "--method", "database").error
    assert reason in cli("diff", *urls, "--show-sql").out
    assert summary(cli, *urls, "--ignore", "price")[0]["method"] == "database"


def test_json_that_is_only_written_differently(mixed_pair, cli):
    rows = [(at, '{"b":1,"a":2}') for at in range(4000)]
    urls = mixed_pair.create({"id": "int PRIMARY KEY", "doc": ("jsonb", "text")}, rows, rows)
    assert us.diff(*urls, method="database") == []
    done = cli("diff", *urls, "--capacity", 1)
    assert done.code == 0
    assert "equal values of 'doc' may be written differently" in done.err


def test_a_row_too_long_for_mysql_to_hash_is_streamed(pair_of, cli, start):
    pair = pair_of("mysql", "mysql")
    urls = pair.create({"id": "int PRIMARY KEY", "data": "longblob"})
    for server, value in zip(pair.servers, ("NULL", "REPEAT('x', 9000000)"), strict=True):
        server.execute(f"INSERT INTO {pair.table} VALUES (1, {value})")
    assert "max_allowed_packet" in cli("diff", *urls, "--method", "database").error
    assert [change.key for change in us.diff(*urls)] == [1]


def test_tables_that_cannot_be_read_twice_are_streamed(mixed_pair, cli):
    urls = mixed_pair.numbered(5)
    changing = f"{mixed_pair.before.url}#select id, random() AS v from {mixed_pair.table}"
    found, notes = summary(cli, changing, changing, "--key", "id")
    assert found["changed"] == 5
    assert "gave other rows when it was read again" in notes
    mixed_pair.after.execute(f"ALTER TABLE {mixed_pair.table} ENGINE = MyISAM")
    assert "has no transactions" in summary(cli, *urls)[1]


def test_empty_tables(pair):
    assert us.diff(*pair.create({"k": "varchar(9) PRIMARY KEY"}), method="database") == []
    pair.after.insert(pair.table, [("a",)])
    assert [(c.key, c.change) for c in us.diff(*pair.urls, method="database")] == [("a", "added")]


def test_one_side_must_be_a_server(postgres_pair, cli, tmp_path):
    (tmp_path / "t.csv").write_text("id,v\n1,0\n")
    inputs = postgres_pair.numbered(1)[0], tmp_path / "t.csv"
    assert "t.csv is hashed on this machine" in cli("diff", *inputs, "--show-sql").out
    for flags in ["--method", "database"], ["--show-sql"]:
        assert "in a server" in cli("diff", inputs[1], inputs[1], *flags).error


def test_the_sql_is_printed_and_not_run_and_its_seed_is_fresh(pair, cli, peeled):
    urls = pair.numbered(50)

    def printed(*flags):
        done = cli("diff", *urls, "--show-sql", *flags)
        assert done.code == 0
        return done.out

    assert printed() != printed()
    assert printed("--seed", 1) == printed("--seed", 1) != printed("--seed", 2)
    assert peeled == []
    scripts = re.split(r"(?m)^(?=-- AFTER)", printed())
    answers = [
        server.execute(sql[: sql.rindex(";\n--")])
        for server, sql in zip(pair.servers, scripts, strict=True)
    ]
    for at, server in enumerate(pair.servers):
        if server.engine == "postgresql":  # Its cursor gives a sketch as one text.
            answers[at] = list(zip(*[map(int, answers[at][0][0].split())] * 5, strict=True))
    assert sorted(answers[0]) == sorted(answers[1])
    assert sum(cell[1] for cell in answers[0]) == 3 * 50


def test_the_flags_of_diff_give_what_streaming_gives(mixed_pair, cli, tmp_path):
    columns = {"id": "int PRIMARY KEY", "price": "decimal(9, 3)", "name": "text", "extra": "int"}
    old = [(1, 1.0, "a", 0), (2, 2.0, "b", 0), (3, 3.0, "c", 0), (4, 4.0, "d", 0), (6, 6, "f", 0)]
    new = [
        (1, 1.001, "a", 0),
        (2, 2.5, "b", 1),
        (3, 3.0, " c", 0),
        (5, 5.0, "e", 0),
        (6, 6, "f", 0),
    ]
    urls = mixed_pair.create(columns, old, new)
    mixed_pair.after.execute(f"ALTER TABLE {mixed_pair.table} RENAME COLUMN name TO title")
    rename = ["--rename", "name=title"]
    for flags in (
        rename,
        ["--common", "--format", "csv"],
        ["--columns", "price", "--tolerance", "0.01", "--format", "json"],
        [*rename, "--ignore", "price,extra", "--trim", "--strict"],
        [*rename, "--key", "name", "--format", "json"],
        [*rename, "--format", "sql"],
    ):
        ours, streamed = (
            cli("diff", *urls, *flags, "--method", way) for way in ("database", "join")
        )
        assert (ours.code, ours.out) == (1, streamed.out), (ours.err, streamed.err)
    for way in "database", "join":
        files = ["-o", tmp_path / f"{way}.parquet", "--report", tmp_path / f"{way}.html"]
        assert cli("diff", *urls, *rename, *files, "--method", way).code == 1
    read = pyarrow.parquet.read_table
    assert read(tmp_path / "database.parquet") == read(tmp_path / "join.parquet")
    assert "2.5" in (tmp_path / "database.html").read_text()

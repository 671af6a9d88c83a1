"""``diff --save`` loses no change: not to a kill, a second run, or a table that is written to."""

import contextlib
import itertools
import os
import random
import signal
import subprocess
import sys
import threading

import pyarrow.parquet as pq
import pytest

import unsketch as us
from tests.databases.places import counting
from unsketch.compare import views
from unsketch.runtime.atomic import alone_with

# Runs the command, and kills it just before or just after one of its steps that touch a file.
KILLING = """
import os, signal, sys
from unsketch.cli.app import run
def step():
    steps[0] -= 1
    if not steps[0]:
        os.kill(os.getpid(), signal.SIGKILL)
def killing(function):
    return lambda *given: (step(), function(*given), step())[1]
os.fsync, os.replace = killing(os.fsync), killing(os.replace)
steps, answers = [0], os.fdopen(os.dup(1), "w")
os.dup2(2, 1)
run(sys.argv[1:])  # Whatever it loads is then loaded for all.
print(0, file=answers, flush=True)
for line in sys.stdin:
    steps = [int(line)]
    if not (child := os.fork()):
        os._exit(run(sys.argv[1:]))
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), file=answers, flush=True)
"""


def apply(copy, file):
    for row in pq.read_table(file).to_pylist():
        if row["change"] == "removed":
            del copy[int(row["id"])]
        else:
            copy[int(row["id"])] = int(row["v_new"])


def write(text, rows):
    return text("table.csv", "id,v", *(f"{key},{value}" for key, value in rows.items()))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks, to start many runs quickly")
def test_a_kill_at_any_step_loses_no_change(text, night, tmp_path, cli):
    rng, rows, changes = random.Random(0), dict.fromkeys(range(30), 0), tmp_path / "c.parquet"
    copy, killed = dict(rows), 0
    us.baseline(write(text, rows), night, key="id")
    command = ["diff", night, tmp_path / "table.csv", "-o", changes, "--save", night]

    def edit():
        for key in rng.sample(range(40), 8):
            rows.pop(key, None) if rng.random() < 0.3 else rows.update({key: rng.randrange(2)})
        write(text, rows)

    with subprocess.Popen(
        [sys.executable, "-W", "ignore", "-c", KILLING, *map(str, command)],
        stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True,
    ) as runner:  # fmt: skip
        runner.stdout.readline()
        for step in itertools.count(1):
            for _ in range(2):  # The second finds what the first has left.
                edit()
                print(step, file=runner.stdin, flush=True)
                code = int(runner.stdout.readline())
                killed += code == -signal.SIGKILL
                assert us.info(night)[0]["rows"]
            edit()
            assert cli(*command).code in (0, 1)
            for file in [*sorted(tmp_path.glob("c.parquet.*")), changes]:
                apply(copy, file)
                file.unlink()
            assert copy == rows, step
            if code >= 0:
                break
    assert killed >= 24


def test_changes_that_cannot_be_written_leave_the_baseline(text, night, tmp_path, monkeypatch):
    us.baseline(write(text, {1: 1}), night, key="id")
    saved = night.read_bytes()

    def fail(*_):
        raise OSError("no space")

    monkeypatch.setattr(views, "write_changes", fail)
    with pytest.raises(OSError, match="no space"):
        us.diff(night, write(text, {1: 2}), output=tmp_path / "c.csv", save=night)
    assert night.read_bytes() == saved


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs a device that is full")
def test_standard_output_must_take_the_changes_first(text, night):
    us.baseline(write(text, {1: 1}), night, key="id")
    saved, table = night.read_bytes(), write(text, {1: 2})
    command = [sys.executable, "-m", "unsketch", "diff", night, "-", "--save", night]
    with open("/dev/full", "w") as full:
        run = subprocess.run(command, input=table.read_bytes(), stdout=full, check=False)
    assert (run.returncode, night.read_bytes()) == (2, saved)
    run = subprocess.run(command, input=table.read_bytes(), capture_output=True, check=False)
    assert (run.returncode, us.diff(night, table)) == (1, [])
    assert b"changed" in run.stdout


def test_what_would_lose_changes_or_data_is_refused(text, night, tmp_path, cli):
    us.baseline(table := write(text, {1: 1}), night, key="id")
    other, saved = text("other.csv", "id,v", "1,2"), night.read_bytes()
    assert "not listed" in cli("diff", night, other, "--save", night, "--summary").error
    assert "is an input" in cli("diff", night, other, "--save", other).error
    assert "is an input" in cli("diff", table, other, "--save", table).error
    assert "is an input" in cli("diff", other, night, "--save", night).error
    assert "name a file" in cli("diff", night, other, "--save", "-").error
    assert "not go with" in cli("diff", table, other, "--save", night, "--one-pass").error
    same = tmp_path / "same.csv"
    assert "another output" in cli("diff", night, other, "--save", same, "-o", same).error
    with pytest.raises(us.InputError, match="output"):
        us.diff(night, other, save=night)
    with alone_with(str(night)):
        assert "another run" in cli("diff", night, other, "--save", night).error
    assert night.read_bytes() == saved


def test_a_baseline_that_is_replaced_during_a_run_is_not_written_over(text, night, tmp_path):
    us.baseline(table := write(text, {1: 1}), night, key="id")
    reading = us.Reading(progress=lambda *_: us.baseline({"id": [5], "v": [5]}, night, key="id"))
    with pytest.raises(us.InputError, match="was replaced during this run"):
        us.diff(night, table, output=tmp_path / "c.csv", save=night, reading=reading)
    assert not (tmp_path / "c.csv").exists()


def test_two_tables_start_a_series(text, night, cli):
    old, new = text("old.csv", "id,v,x", "1,1,1"), text("new.csv", "key,v,x", "1,2,2")
    flags = "--key", "id", "--rename", "id=key", "--ignore", "x"
    assert cli("diff", old, new, *flags, "--save", night).code == 1
    assert us.diff(night, text("third.csv", "key,v,x", "1,2,3")) == []


def test_a_baseline_in_a_bucket(bucket, text):
    night, changes = f"{bucket.url}/night.usk", f"{bucket.url}/c.csv"
    us.baseline(write(text, {1: 1}), night, key="id")
    notes, table = [], write(text, {1: 2})
    for count in 1, 0:
        reading = us.Reading(note=notes.append)
        assert len(us.diff(night, table, output=changes, save=night, reading=reading)) == count
    assert "kept the last run's changes" in notes[-1]


@pytest.mark.parametrize("capacity", [None, 2000])
def test_the_saved_baseline_is_of_the_snapshot_that_was_compared(database, capacity, night):
    database.execute("CREATE TABLE t (id int PRIMARY KEY, v int, s text)")
    database.execute(f"INSERT INTO t SELECT n, 0, 'x' FROM {counting(database, 1000)}")
    us.baseline(url := f"{database.url}#t", night, capacity=capacity)
    copy, changes, stop = (
        dict.fromkeys(range(1, 1001), 0),
        night.with_name("c.pq"),
        threading.Event(),
    )

    def keep_writing():
        rng = random.Random(0)
        with contextlib.closing(database.connect()) as connection:
            while not stop.wait(0.002):
                key = rng.randrange(1100)
                connection.cursor().execute(f"DELETE FROM t WHERE id = {key}")
                if rng.random() < 0.8:
                    connection.cursor().execute(f"INSERT INTO t VALUES ({key}, {key % 7}, '')")

    (writer := threading.Thread(target=keep_writing)).start()
    try:
        for turn in range(6):
            if turn == 5:
                stop.set()
                writer.join()
            us.diff(night, url, output=changes, save=night, method=["auto", "join"][turn % 2])
            apply(copy, changes)
    finally:
        stop.set()
        writer.join()
    assert copy == dict(database.execute("SELECT id, v FROM t")) != dict.fromkeys(copy, 0)


def test_a_query_that_never_gives_the_same_rows_is_read_once(postgres, night, tmp_path):
    url = f"{postgres.url}#select n as id, (random() * 1e9)::int as v from generate_series(1, 5) n"
    us.baseline({"id": [1], "v": [1.0]}, night, key="id")
    changes = us.diff(night, url, output=tmp_path / "c.csv", save=night)
    assert us.diff(night, {name: [c.after[name] for c in changes] for name in ("id", "v")}) == []


@pytest.mark.parametrize("key", ["id", "name"])
def test_a_server_sends_only_a_sketch_when_little_has_changed(database, key, night, tmp_path):
    database.execute(f"CREATE TABLE t (id int, name varchar(20), v int, PRIMARY KEY ({key}))")
    database.execute(f"INSERT INTO t SELECT n, CONCAT('k', n), 0 FROM {counting(database, 60_000)}")
    us.baseline(url := f"{database.url}#t", night)
    us.baseline(url, small := tmp_path / "small.usk", capacity=20)
    database.execute("UPDATE t SET v = 1 WHERE id IN (7, 50000)")
    database.execute("DELETE FROM t WHERE id = 9")
    for saved in night, small:
        changes = us.diff(saved, url, output=tmp_path / "c.csv", save=saved)
        assert sorted((str(c.key).lstrip("k"), c.change) for c in changes) == [
            ("50000", "changed"),
            ("7", "changed"),
            ("9", "removed"),
        ]
        summary = changes.summary()
        assert summary["method"] == "database"
        assert summary["bytes_moved"] < (50_000 if saved is small else 500_000)
        assert us.diff(saved, url, method="join") == []

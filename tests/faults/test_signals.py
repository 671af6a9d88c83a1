"""A signal ends a command that is stuck, cancels its queries and leaves no temporary file."""

import contextlib
import json
import os
import signal
import sys
import time
from pathlib import Path

import pytest

import unsketch as us
from tests.databases.test_safety import sessions_running, wait_until
from tests.faults.links import Link
from tests.faults.processes import PATIENCE, finish, start

# The promise is five seconds. Without it, each of these waits for a minute or for ever.
SOON = 30
MANY_ROWS = b"t,k\n" + b"0,key\n" * 10**6
# The command's work is replaced by a call that does not return to Python.
STUCK = """
import ctypes, sys
from unsketch.cli import app
from unsketch.tables.stores.writing import replacing
def run(_):
    with replacing("out.usk"):
        lock, library = (ctypes.c_int * 32)(), getattr(ctypes, sys.argv[1])(None)
        library.pthread_mutex_init(lock, None)
        library.pthread_mutex_lock(lock)
        print("stuck", flush=True)
        library.pthread_mutex_lock(lock)
app.run = run
app.main()
"""


@contextlib.contextmanager
def running(*arguments, **streams):
    Path("tmp").mkdir()
    with start(*arguments, environment={"TMPDIR": os.path.abspath("tmp")}, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def unsketch(*arguments, **streams):
    return running("-m", "unsketch", *arguments, **streams)


def assert_ends(process, number=signal.SIGTERM):
    process.send_signal(number)
    process.send_signal(number)  # As `timeout` does.
    assert process.wait(SOON) == 128 + number
    assert [line for line in finish(process)[2] if not line.startswith("note")] == []
    assert [*Path("tmp").iterdir(), *Path().rglob(".*.tmp")] == []


def await_stall(link):
    assert link.stalled.wait(PATIENCE)
    time.sleep(0.5)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_command_that_waits_for_its_input(number):
    os.mkfifo("rows")
    with unsketch("build", "rows", "-o", "out.usk", "--key", "k") as process, open("rows", "w"):
        assert_ends(process, number)
    assert Path("out.usk").read_bytes() == b"old"


def test_a_call_that_never_returns_to_python():
    with running("-c", STUCK, "CDLL") as process:
        process.stdout.readline()
        time.sleep(0.3)
        assert_ends(process)


def test_a_call_that_also_keeps_pythons_lock():
    with running("-c", STUCK, "PyDLL") as process:
        process.stdout.readline()
        time.sleep(0.3)
        process.terminate()
        assert process.wait(SOON) == -signal.SIGKILL
    assert Path("out.usk").read_bytes() == b"old"


def test_a_hangup_is_ignored_under_nohup():
    os.mkfifo("rows")
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with unsketch("diff", "rows", "other.csv") as process:
            with open("rows", "w") as rows:
                process.send_signal(signal.SIGHUP)
                rows.write(Path("other.csv").read_text())
            assert finish(process)[0] == 0
    finally:
        signal.signal(signal.SIGHUP, before)


def test_a_stalled_server_does_not_keep_the_other_side_running(database):
    busy = "pg_sleep(900)" if database.engine == "postgresql" else "benchmark(1e12, sha2(id, 256))"
    database.execute("CREATE TABLE t (id int); INSERT INTO t VALUES (1)")
    with Link(database.port) as link:
        far = database.url.replace(f":{database.port}/", f":{link.port}/")
        query = "#select id, length(concat({}, '')) as nap, '{}' as side from t".format
        sides = far + query(busy, "far side"), database.url + query(busy, "near side")
        with unsketch("diff", *sides, "--key", "id", "--method", "database") as process:

            def summing(side):
                return set(sessions_running(database, side)) & set(sessions_running(database, "("))

            wait_until(lambda: summing("far side") and summing("near side"))
            time.sleep(0.5)
            link.stall()
            assert_ends(process, signal.SIGINT)
        wait_until(lambda: not sessions_running(database, "near side"), seconds=SOON)
    stop = "SELECT pg_terminate_backend({})" if database.engine == "postgresql" else "KILL {}"
    for session in sessions_running(database, "far side"):
        database.execute(stop.format(session))


@pytest.mark.parametrize("method", ["join", "database"])
def test_one_ctrl_c_ends_a_library_call_on_a_dead_connection(database, method):
    busy = "pg_sleep(900)" if database.engine == "postgresql" else "benchmark(1e12, sha2(id, 256))"
    database.execute("CREATE TABLE t (id int); INSERT INTO t VALUES (1)")
    call = "import sys, unsketch as us; us.diff(*sys.argv[1:3], key='id', method=sys.argv[3])"
    with Link(database.port) as link:
        url = database.url.replace(f":{database.port}/", f":{link.port}/")
        query = f"{url}#select id, length(concat({busy}, '')) as doze from t"
        with running("-c", call, query, query, method) as process:

            def scanning():
                first = sessions_running(database, "doze")
                time.sleep(0.5)
                return set(first) & set(sessions_running(database, "doze"))

            wait_until(scanning)
            link.freeze()
            time.sleep(0.1)
            process.send_signal(signal.SIGINT)
            assert process.wait(SOON) == -signal.SIGINT
        wait_until(lambda: not sessions_running(database, "doze"), seconds=SOON)


@pytest.mark.skipif(sys.platform != "linux", reason="only /proc shows a file that has no name")
def test_a_stalled_download_is_removed(site):
    site.ranges = False
    Path(site.folder, "a.csv").write_bytes(MANY_ROWS)
    with Link(site.server_port, stall_after=10**6) as link:
        url = f"http://127.0.0.1:{link.port}/a.csv"
        with unsketch("top", url, "--key", "k") as process:
            await_stall(link)
            opened = map(os.readlink, Path(f"/proc/{process.pid}/fd").iterdir())
            assert any(path.startswith(os.path.abspath("tmp")) for path in opened)
            assert_ends(process)


def test_watch_saves_its_window_while_a_store_has_stalled(bucket, monkeypatch):
    url = bucket.put("a.csv", b"t,k\n" + b"0,a-key-of-some-length\n" * 10**6)
    port = int(os.environ["AWS_ENDPOINT_URL"].rpartition(":")[2])
    with Link(port, stall_after=18 * 10**6) as link:
        for name in ("AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{link.port}")
        with unsketch("watch", url, "--key", "k", "--every", "1d", "--save", "saved") as process:
            await_stall(link)
            assert_ends(process)
    assert us.top("saved").to_dict()["a-key-of-some-length"] > 10**5


def test_watch_saves_its_window_while_nobody_reads_its_output():
    key = "k" * 1000
    rows = [f"{time},{key}{row}" for time in (0, 100) for row in range(200)]
    flags = "--key", "k", "--time", "t", "--every", "1m", "-k", "200", "--format", "json"
    with unsketch("watch", "-", *flags, "--save", "saved") as process:
        process.stdin.write("\n".join(["t,k", *rows, ""]).encode())
        process.stdin.flush()
        assert process.stdout.read(1)  # The rest of the first window fills the pipe.
        time.sleep(0.5)
        process.terminate()
        assert process.wait(SOON) == 143
    assert len(list(Path("saved").iterdir())) == 2


@pytest.mark.parametrize(
    ("stream", "state", "other", "code"),
    [
        ("stdout", "closed", "other.csv --summary", 2),
        ("stdout", "closed", "new.csv", 2),
        ("stderr", "closed", "other.csv", 0),
        ("stderr", "closed", "new.csv", 1),
        ("stderr", "full", "other.csv", 2),
        ("stderr", "full", "missing.csv", 2),
    ],
)
def test_a_broken_stream_is_never_a_false_answer(stream, state, other, code):
    if not os.path.exists("/dev/full"):
        pytest.skip("needs /dev/full")
    Path("new.csv").write_text("k,w\na,1\n")
    number = {"stdout": 1, "stderr": 2}[stream]
    harm = f"close({number})"
    if state == "full":
        harm = f"dup2(os.open('/dev/full', os.O_WRONLY), {number})"
    shell = f"import os, sys; os.{harm}; os.execv(sys.executable, [sys.executable, *sys.argv[1:]])"
    command = "-m", "unsketch", "diff", "other.csv", *other.split(), "--format", "json"
    outcome, out, lines = finish(start("-c", shell, *command))
    assert outcome == code
    if stream == "stdout":
        assert lines[-1] == "error: cannot write the result: standard output is closed"
    elif other != "missing.csv":
        assert len(json.loads(out)) == (other == "new.csv")

"""Servers that are in use: writers, few rights, and statements that are stopped."""

import itertools
import runpy
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import unsketch as us
from tests.databases.places import heed_ctrl_c
from tests.servers import IS_MARIADB, PASSWORD, USER, start_postgres, start_standby
from unsketch.engines.sketching.row_sketch import RowSketch

_readers = itertools.count()


def test_writes_between_the_scans_and_the_fetch_are_not_seen(pair, monkeypatch, peeled):
    urls, peel = pair.numbered(2000), RowSketch.peel
    pair.after.execute(f"UPDATE {pair.table} SET v = 1 WHERE id <= 300")

    def writing(cells):
        for server in pair.servers:
            server.execute(
                f"UPDATE {pair.table} SET v = v + id; DELETE FROM {pair.table} WHERE id < 9"
            )
        return peel(cells)

    monkeypatch.setattr(RowSketch, "peel", writing)
    changes = us.diff(*urls, capacity=1, method="database", seed=0)
    assert peeled == [None, 600]
    assert [(c.key, c.cells) for c in changes] == [(key, {"v": (0, 1)}) for key in range(1, 301)]


def test_while_another_connection_writes_one_moment_is_compared(pair):
    """Transaction n sets row n to 1 and the last row to n, so the last row dates a snapshot."""
    urls, stop, last = pair.numbered(3000), threading.Event(), 3000

    def write():
        with pair.after.connect() as connection, connection.cursor() as cursor:
            for n in range(1, last):
                cursor.execute(
                    f"UPDATE {pair.table} SET v = CASE id WHEN {last} THEN {n} ELSE 1 END "
                    f"WHERE id IN ({n}, {last})"
                )
                if stop.wait(0.002):
                    return

    with ThreadPoolExecutor(1) as pool:
        writer, moments = pool.submit(write), set()
        try:
            while len(moments) < 3 and not writer.done():
                seen = {c.key: c.after["v"] for c in us.diff(*urls, method="database")}
                moments.add(moment := seen.pop(last, 0))
                assert seen == dict.fromkeys(range(1, moment + 1), 1)
        finally:
            stop.set()
        writer.result()
    assert moments != {0}


def as_reader(server, table):
    """Return the table's URL for a new user who may only SELECT."""
    user = f"only_select{next(_readers)}"
    if server.engine == "postgresql":
        server.execute(f"CREATE USER {user} PASSWORD 'pw'")
        server.execute(f"REVOKE TEMP ON DATABASE {server.database} FROM public")
    else:
        server.execute(f"CREATE USER {user} IDENTIFIED BY 'pw'")
    server.execute(f"GRANT SELECT ON {table} TO {user}")
    return server.url.replace(f"{USER}:{PASSWORD}", f"{user}:pw") + f"#{table}"


def test_the_right_to_select_is_enough(pair):
    pair.numbered(10)
    pair.after.execute(f"DELETE FROM {pair.table} WHERE id = 4")
    urls = [as_reader(server, pair.table) for server in pair.servers]
    assert [c.key for c in us.diff(*urls, method="database", capacity=80_000)] == [4]


def test_a_hot_standby_can_be_sketched(postgres_server):  # The fixture skips without PostgreSQL.
    with start_postgres() as primary:
        primary.execute(
            "CREATE TABLE t (id int PRIMARY KEY, v text);"
            "INSERT INTO t SELECT i, md5(i::text) FROM generate_series(1, 1000) i"
        )
        with start_standby(primary) as standby:
            urls = f"{primary.url}#t", f"{standby.url}#t"
            assert us.diff(*urls, method="database") == []
            standby.execute("SELECT pg_wal_replay_pause()")
            primary.execute("UPDATE t SET v = 'late' WHERE id = 7")
            (change,) = us.diff(*urls, method="database", capacity=80_000)
            assert (change.key, change.before["v"]) == (7, "late")
            standby.execute("SELECT pg_wal_replay_resume()")
            standby.execute("ALTER SYSTEM SET max_standby_streaming_delay = 0")
            standby.execute("SELECT pg_reload_conf()")
            view = slow_view(primary, "t")
            wait_until(lambda: standby.execute(f"SELECT to_regclass('{view}')") != [(None,)])
            with ThreadPoolExecutor(1) as pool:
                running = pool.submit(us.diff, urls[0], f"{standby.url}#{view}")
                wait_until(lambda: running.done() or sketching(standby))
                primary.execute(f"DROP VIEW {view}")
                with pytest.raises(us.InputError, match="max_standby_streaming_delay"):
                    running.result()


def slow_view(server, table):
    """Make a view of the table that gives some rows, and then works for minutes."""
    nap = "pg_sleep(10)::text = ''" if server.engine == "postgresql" else "SLEEP(10) < 2"
    wait = f"CASE WHEN id < 50 THEN TRUE ELSE {nap} END"
    server.execute(f"CREATE VIEW slow_{table} AS SELECT * FROM {table} WHERE {wait}")
    return f"slow_{table}"


def sketching(server):
    """The sessions that are computing a sketch in this database."""
    if server.engine == "postgresql":
        listing = "SELECT pid, datname, query FROM pg_stat_activity WHERE state = 'active'"
    else:
        listing = "SELECT id, db, info FROM information_schema.processlist"
    rows = server.execute(listing)
    return [
        one
        for one, database, sql in rows
        if database == server.database and "SUM(h)" in (sql or "")
    ]


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("whole_connection", [True, False])
def test_a_killed_sketch_is_an_error_and_stops_the_other_server(pair, cli, whole_connection):
    pair.numbered(100)
    urls = [f"{server.url}#{slow_view(server, pair.table)}" for server in pair.servers]

    def kill():
        wait_until(lambda: all(map(sketching, pair.servers)))  # So both work at once.
        (session,) = sketching(pair.after)
        if pair.after.engine == "postgresql":
            pair.after.execute(
                f"SELECT pg_{'terminate' if whole_connection else 'cancel'}_backend({session})"
            )
        else:
            pair.after.execute(f"KILL {'CONNECTION' if whole_connection else 'QUERY'} {session}")

    with ThreadPoolExecutor(1) as pool:
        killer = pool.submit(kill)
        done = cli("diff", *urls, "--key", "id")
        killer.result()
    assert pair.after.database in done.error
    assert "no differences" not in done.err
    wait_until(lambda: not any(map(sketching, pair.servers)))


def test_ctrl_c_stops_both_servers(mixed_pair):
    mixed_pair.numbered(100)
    urls = [f"{server.url}#{slow_view(server, mixed_pair.table)}" for server in mixed_pair.servers]
    command = [sys.executable, "-m", "unsketch", "diff", *urls, "--key", "id"]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, **streams, preexec_fn=heed_ctrl_c) as process:
        try:
            wait_until(lambda: process.poll() or all(map(sketching, mixed_pair.servers)))
            process.send_signal(signal.SIGINT)
            assert (process.wait(300), process.stdout.read()) == (130, b"")
        finally:
            process.kill()
    assert not any(map(sketching, mixed_pair.servers))


def test_a_statement_timeout_is_an_error(mixed_pair, cli):
    mixed_pair.numbered(100)
    postgres, mysql = mixed_pair.servers
    slow = [f"{server.url}#{slow_view(server, mixed_pair.table)}" for server in (postgres, mysql)]
    limited = slow[0].replace("#", "?options=-cstatement_timeout=500#")
    assert "time limit" in cli("diff", limited, mixed_pair.urls[1], "--key", "id").error
    limit = "max_statement_time = 0.5" if IS_MARIADB else "max_execution_time = 500"
    with mysql.connect() as connection:
        connection.query(f"SET {limit}")
        view = us.Database(connection, f"slow_{mixed_pair.table}")
        with pytest.raises(us.InputError, match="time limit"):
            us.diff(mixed_pair.urls[0], view, key="id")


def test_waiting_for_the_other_server_is_not_idling(postgres_pair):
    before, after = postgres_pair.numbered(1)
    impatient = before.replace("#", "?options=-cidle_in_transaction_session_timeout=200#")
    slow = after.replace("#", "#select id, 1 AS v from pg_sleep(0.4), ")
    assert len(us.diff(impatient, slow, method="database")) == 1


def test_a_connection_lost_before_the_fetch_is_an_error(postgres_pair, cli, monkeypatch, peeled):
    urls, server, peel = postgres_pair.numbered(10), postgres_pair.after, RowSketch.peel
    server.execute(f"UPDATE {postgres_pair.table} SET v = 1")

    def killing(cells):
        server.execute(
            "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )
        return peel(cells)

    monkeypatch.setattr(RowSketch, "peel", killing)
    assert "connection was lost" in cli("diff", *urls).error


def test_the_example(database, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["live_diff.py", database.url, "20000"])
    runpy.run_path(str(Path(__file__).parents[2] / "examples/live_diff.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert printed.count("1 removed, 2 changed") == 2
    assert "method database" in printed

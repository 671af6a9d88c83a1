"""Passwords stay hidden, nothing is written, one snapshot is seen, and failures are errors."""

import contextlib
import signal
import socket
import subprocess
import sys
import time

import pytest

import unsketch as us
from tests.databases.places import counting, heed_ctrl_c, opened, read, rows_in
from tests.servers import IS_MARIADB, PASSWORD, USER, free_port


@pytest.fixture
def shop(database):
    database.execute("CREATE TABLE t (a int, b text); INSERT INTO t VALUES (1, 'x'), (2, 'y')")
    return database


def sessions_running(server, words):
    """The ids of the other sessions whose running statement holds these words."""
    if server.engine == "postgresql":
        listing = "SELECT pid, query FROM pg_stat_activity WHERE state = 'active'"
    else:
        listing = "SELECT id, info FROM information_schema.processlist WHERE info IS NOT NULL"
    return [session for session, sql in server.execute(listing) if words in sql]


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_password_is_in_no_output(shop, cli, tmp_path):
    labels = []
    with opened(f"{shop.url}#t", progress=lambda label, *_: labels.append(label)) as table:
        rows_in(table)
        assert labels
        assert PASSWORD not in repr([table, table.name, labels, vars(table)])
    outcomes = [
        cli("build", f"{shop.url}#t", "--key", "a", "-o", tmp_path / "t.usk"),
        cli("top", f"{shop.url}#t", "--key", "none"),
        cli("top", f"{shop.url}#select nonsense"),
        cli("top", f"{shop.url}?no_such=1#t"),
        cli("diff", f"{shop.url}#t", f"{shop.url}#select a, 'z' as b from t", "--key", "a"),
        cli("merge", f"{shop.url}#t", "-o", tmp_path / "u.usk"),
        cli("info", f"{shop.url}#t"),
    ]
    assert [outcome.code for outcome in outcomes] == [0, 2, 2, 2, 1, 2, 2]
    assert PASSWORD not in repr(outcomes)
    assert PASSWORD.encode() not in (tmp_path / "t.usk").read_bytes()


def test_the_password_may_come_from_the_usual_places(shop, monkeypatch, tmp_path):
    url = shop.url.replace(f":{PASSWORD}", "") + "#t"
    with pytest.raises(us.InputError, match="password"):
        read(url)
    with monkeypatch.context() as patch:
        patch.setenv("PGPASSWORD" if shop.engine == "postgresql" else "MYSQL_PWD", PASSWORD)
        assert len(read(url)) == 2
    (tmp_path / "pgpass").write_text(f"127.0.0.1:{shop.port}:*:{USER}:{PASSWORD}\n")
    (tmp_path / "pgpass").chmod(0o600)
    (tmp_path / "my.cnf").write_text(
        f'!includedir x\n[client]\nquick\npassword = "{PASSWORD}" # c\n'
    )
    assert len(read(url)) == 2


def test_each_failure_to_open_is_one_line(shop, cli):
    def error(old, new):
        return cli("top", f"{shop.url}#t".replace(old, new), "--key", "a").error

    assert "refused" in error(str(shop.port), str(free_port()))
    assert "password" in (wrong := error(PASSWORD, "wrong-one"))
    assert "wrong-one" not in wrong
    assert "check the database's name" in error(shop.database, "none")
    assert "has no table 'none'; choose from 't'" in error("#t", "#none")
    checked = "sslmode=require" if shop.engine == "postgresql" else "ssl_mode=verify_ca"
    assert "check the SSL settings" in error("#t", f"?{checked}#t")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        place = f"{silent.getsockname()[1]}/x?connect_timeout=1"
        assert "wait longer" in error(f"{shop.port}/{shop.database}", place)


def test_a_missing_socket_is_named(no_ambient_login, cli, tmp_path):
    (tmp_path / "my.cnf").write_text(f"[client]\nsocket = {tmp_path}/none\n")
    assert f"no socket {tmp_path}/none" in cli("top", "mysql://me@localhost/shop#t").error


def test_only_the_columns_needed_are_asked_for(shop, cli):
    reader = f"reader_{shop.database}"
    login = "PASSWORD 'pw'" if shop.engine == "postgresql" else "IDENTIFIED BY 'pw'"
    shop.execute(f"CREATE USER {reader} {login}; GRANT SELECT (a) ON t TO {reader}")
    url = shop.url.replace(f"{USER}:{PASSWORD}", f"{reader}:pw")
    assert us.top(f"{url}#t", key="a").to_dict() == {1: 1, 2: 1}
    assert "denied" in cli("top", f"{url}#select b from t").error
    compared = cli("diff", f"{url}#t", f"{url}#t")  # Never a bare "no differences".
    assert ("only some of its columns" if shop.engine == "mysql" else "denied") in compared.err


WRITES = [
    "delete from t",
    "select 1; delete from t",
    "select 1) q; commit; delete from t; select * from (select 1",
    "with gone as (delete from t returning a) select a from gone",
    "select wipe()",
    "select a into copied from t",
]


def test_no_query_can_write(place, cli):
    place.execute("CREATE TABLE t (a int); INSERT INTO t VALUES (1)")
    if place.engine == "postgresql":
        place.execute(
            "CREATE FUNCTION wipe() RETURNS int AS 'DELETE FROM t; SELECT 1' LANGUAGE sql"
        )
    elif place.engine == "mysql":
        place.execute("CREATE FUNCTION wipe() RETURNS int BEGIN DELETE FROM t; RETURN 1; END")
    for query in WRITES:
        assert cli("top", f"{place.url}#{query}").error
    assert place.execute("SELECT * FROM t") == [(1,)]
    assert "choose from 't'" in cli("top", f"{place.url}#copied").error


@pytest.mark.parametrize("engine", ["postgres", "mysql", "sqlite"])
def test_all_passes_see_one_snapshot_even_after_one_is_abandoned(request, engine, monkeypatch):
    monkeypatch.setattr("unsketch.engines.postgres.session.BLOCK_BYTES", 1 << 12)
    place = request.getfixturevalue(engine)
    if engine == "sqlite":
        place.execute("PRAGMA journal_mode = WAL")
    place.execute(f"CREATE TABLE t AS SELECT n FROM {counting(place, 20_000)}")
    with opened(f"{place.url}#t") as table:
        place.execute("DELETE FROM t WHERE n > 10")
        next(table.batches(["n"]))
        with pytest.raises(us.InputError):
            table.execute("SELECT nonsense")
        assert len(rows_in(table)) == len(rows_in(table)) == 20_000


def test_a_table_without_transactions_is_read_only_once(mysql):
    mysql.execute("CREATE TABLE t (a int) ENGINE=MyISAM; CREATE VIEW v AS SELECT * FROM t")
    with opened(f"{mysql.url}#t") as table, opened(f"{mysql.url}#v") as view:
        assert not table.rereadable
        assert rows_in(view) == []
        mysql.execute("INSERT INTO t VALUES (1)")
        with pytest.raises(us.InputError, match="gave 0 rows and then 1"):
            rows_in(view)


def test_a_connection_lost_midway_is_an_error(database):
    wide = f"select n, repeat('x', 1000) as filler from {counting(database, 200_000)}"
    with opened(f"{database.url}#{wide}") as table:
        batches = table.batches(table.columns)
        next(batches)
        (session,) = sessions_running(database, "filler")
        kill = "SELECT pg_terminate_backend({})" if database.engine == "postgresql" else "KILL {}"
        database.execute(kill.format(session))
        with pytest.raises(us.InputError, match="connection was lost"):
            list(batches)
        with pytest.raises(us.InputError):
            rows_in(table)


def test_a_time_limit_is_an_error(database):
    is_postgres = database.engine == "postgresql"
    slow = f"select n, {'pg_' * is_postgres}sleep(n - 1) as nap from {counting(database, 100)}"
    with opened(f"{database.url}#{slow}") as table:
        limit = "max_statement_time = 0.2" if IS_MARIADB else "max_execution_time = 200"
        table.execute(f"SET {'statement_timeout = 200' if is_postgres else limit}")
        with pytest.raises(us.InputError, match="raise the limit"):
            rows_in(table)


def test_ctrl_c_cancels_the_query_on_the_server(database):
    busy = "pg_sleep(900)" if database.engine == "postgresql" else "benchmark(1e12, sha2(1, 256))"
    url = f"{database.url}#select {busy} as nap from {counting(database, 2)}"
    command = [sys.executable, "-m", "unsketch", "top", url]
    with subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=heed_ctrl_c) as process:
        try:
            reading = "COPY" if database.engine == "postgresql" else "SELECT `nap`"
            wait_until(lambda: process.poll() is not None or sessions_running(database, reading))
            process.send_signal(signal.SIGINT)
            assert (process.wait(300), process.stderr.read()) == (130, b"")
        finally:
            with contextlib.suppress(ProcessLookupError):
                process.kill()
    wait_until(lambda: not sessions_running(database, "nap"), seconds=200)

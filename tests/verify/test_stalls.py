"""Locks and silent servers end in one table's error, and slow ones do not."""

import contextlib
import dataclasses
import threading

import pytest

import unsketch as us
from tests.faults.links import Link
from tests.verify.test_servers import TABLES
from unsketch.engines.collection import DatabaseCollection
from unsketch.verifying.pieces import access, comparing


@pytest.fixture
def copies(database, postgres_server, monkeypatch):
    """A PostgreSQL database, whose snapshots can be seen, and its copy in either engine."""
    monkeypatch.setattr(access, "OPENING_SECONDS", 0.5)
    monkeypatch.setattr(access, "READING_SECONDS", 0.5)
    servers = postgres_server.new_database(), database
    for server in servers:
        server.execute(TABLES)
    return servers


@contextlib.contextmanager
def locked(server, table):
    with server.connect() as connection, connection.cursor() as cursor:
        is_postgres = server.engine == "postgresql"
        cursor.execute(f"begin; lock {table}" if is_postgres else f"lock tables {table} write")
        yield


def snapshots(server):
    return server.execute(
        "select pid from pg_stat_activity where application_name = 'unsketch' "
        "and datname = current_database() and xact_start is not null"
    )


def waiting(server):
    if server.engine == "postgresql":
        return server.execute("select pid from pg_locks where not granted")
    return server.execute("select id from information_schema.processlist where state like '%lock'")


@contextlib.contextmanager
def sampled(look):
    seen, ended = [], threading.Event()

    def sample():
        while not ended.wait(0.1):
            seen.append(bool(look()))

    (thread := threading.Thread(target=sample)).start()
    try:
        yield seen
    finally:
        ended.set()
        thread.join()


def through(link, server):
    return dataclasses.replace(server, port=link.port).url + "?connect_timeout=2"


def before_reading(monkeypatch, table, action):
    """Act once, when this table is open on both sides."""
    find_changes, pending = comparing.find_changes, [action]

    def acting(plan):
        if plan.whole[0].name.endswith(f"#{table}") and pending:
            pending.pop()()
        return find_changes(plan)

    monkeypatch.setattr(comparing, "find_changes", acting)


def test_a_lock_fails_one_table_and_holds_no_snapshot_on_the_other_side(copies):
    old, new = copies
    with locked(new, "b"):
        with sampled(lambda: waiting(new) and snapshots(old)) as both:
            result = us.verify(old.url, new.url, timeout="5s")
        assert not waiting(new)
    assert [table.status for table in result] == ["equal", "error", "equal"]
    assert "#b is locked by another session" in result["b"].error
    assert result["b"].seconds >= 5
    assert sum(both) < len(both) / 3


def test_a_lock_that_ends_in_time_costs_nothing(copies):
    old, new = copies
    with contextlib.ExitStack() as lock:
        lock.enter_context(locked(new, "b"))
        (timer := threading.Timer(2, lock.close)).start()
        assert us.verify(old.url, new.url, jobs=2).verdict == "equal"
        timer.join()


def test_a_server_at_work_may_take_longer_than_the_timeout(database):
    pause = "pg_sleep(4)::text" if database.engine == "postgresql" else "sleep(4)"
    database.execute(f"create view slow as select {pause} as v")
    other = {"slow": {"v": ["" if database.engine == "postgresql" else 0]}}
    rules = {"defaults": {"method": "join"}}
    table = us.verify(database.url, other, tables="slow", rules=rules, timeout=2)["slow"]
    assert (table.status, table.error) == ("equal", None)


def test_a_server_that_is_gone_costs_the_timeout_once(copies, monkeypatch):
    old, new = copies
    for server in copies:
        server.execute("".join(f"create table t{n} (id int);" for n in range(20)))
    with Link(new.port) as link, sampled(lambda: link.stalled.is_set() and snapshots(old)) as held:
        before_reading(monkeypatch, "b", link.stall)
        result = us.verify(old.url, through(link, new), timeout=6)
    assert (result.verdict, result.counts) == ("unknown", {"error": 22, "equal": 1})
    assert "#b is silent" in result["b"].error
    assert result["b"].seconds >= 6
    assert sum(table.seconds > 1 for table in result.tables[2:]) <= 1
    assert sum(held) < len(held) / 2


def test_a_connection_that_freezes_is_replaced(copies, monkeypatch):
    old, new = copies
    with Link(new.port) as link:
        before_reading(monkeypatch, "b", link.freeze)
        assert us.verify(old.url, through(link, new)).verdict == "equal"


def test_a_server_that_takes_connections_and_answers_on_none_is_given_up(postgres, monkeypatch):
    postgres.execute("".join(f"create table t{n} (id int);" for n in range(9)))
    with Link(postgres.port) as link:
        open_on = DatabaseCollection.open_on
        monkeypatch.setattr(
            DatabaseCollection, "open_on", lambda *given: link.freeze() or open_on(*given)
        )
        others = {f"t{n}": {"id": [1]} for n in range(9)}
        result = us.verify(through(link, postgres), others, timeout=1)
    assert ["is silent" in table.error for table in result] == [True] * 2 + [False] * 7
    assert "has stopped answering" in result["t8"].error

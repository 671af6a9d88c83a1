"""Rows that PostgreSQL's row-level security hides are on record, however they are reached."""

import contextlib

import psycopg
import pytest

import unsketch as us
from tests.databases.places import opened, rows_in
from tests.servers import PASSWORD, USER
from unsketch.tables.omissions import HIDDEN_ROWS

GUARDED = ["t", "parted", "open_part", "parent"]
SCHEMA = """
    CREATE USER tenant PASSWORD 'pw'; CREATE USER keeper;
    CREATE TABLE t (a int); CREATE TABLE plain (a int);
    CREATE TABLE parted (a int) PARTITION BY LIST (a);
    CREATE TABLE part PARTITION OF parted DEFAULT;
    CREATE TABLE open (a int) PARTITION BY LIST (a);
    CREATE TABLE open_part PARTITION OF open DEFAULT;
    CREATE TABLE parent (a int); CREATE TABLE child () INHERITS (parent);
    CREATE VIEW as_owner AS TABLE t;
    CREATE VIEW as_invoker WITH (security_invoker) AS TABLE t;
    CREATE VIEW as_keeper AS TABLE t; ALTER VIEW as_keeper OWNER TO keeper;
    CREATE FUNCTION listed() RETURNS SETOF t AS 'BEGIN RETURN QUERY TABLE t; END' LANGUAGE plpgsql;
    CREATE VIEW by_function AS SELECT * FROM listed();
    GRANT SELECT ON ALL TABLES IN SCHEMA public TO tenant, keeper;
"""
TARGETS = [
    *(*GUARDED, "plain", "part", "open", "child", "as_owner", "as_invoker", "as_keeper"),
    *("by_function", "select * from t", "select * from open", "select * from listed()"),
    "select * from plain where a in (select a from as_invoker)",
]


@pytest.fixture(scope="module")
def tenant(postgres_server):
    """The URL of a user who may see one of the two rows of each guarded table."""
    server = postgres_server.new_database()
    server.execute(SCHEMA)
    for table in "t", "plain", "parted", "open", "child":
        server.execute(f"INSERT INTO {table} VALUES (1), (2)")
    for table in GUARDED:
        server.execute(
            f"ALTER TABLE {table} ENABLE ROW LEVEL SECURITY;"
            f"CREATE POLICY first ON {table} USING (a = 1)"
        )
    return server.url.replace(f"{USER}:{PASSWORD}", "tenant:pw")


def seen(given):
    notes = []
    with opened(given, note=notes.append) as table:
        rows = rows_in(table)
        assert notes == [omission.text for omission in table.omissions]
        return len(rows), [omission.kind for omission in table.omissions]


@pytest.mark.parametrize("target", TARGETS)
def test_hidden_rows_are_on_record_just_where_there_are_some(tenant, no_ambient_login, target):
    with psycopg.connect(tenant) as connection:
        for given in f"{tenant}#{target}", us.Database(connection, target):
            assert seen(given) in [(1, [HIDDEN_ROWS]), (2, [])]


@pytest.mark.parametrize("driver", ["psycopg2", "adbc_driver_postgresql.dbapi"])
@pytest.mark.parametrize("target", ["t", "plain", "open", "select * from as_invoker"])
def test_other_drivers_tell_of_them_too(tenant, no_ambient_login, driver, target):
    with contextlib.closing(pytest.importorskip(driver).connect(tenant)) as connection:
        assert seen(us.Database(connection, target)) in [(1, [HIDDEN_ROWS]), (2, [])]


@pytest.mark.parametrize("target", ["as_invoker", "by_function"])
def test_a_sketch_in_the_server_tells_of_them_too(tenant, no_ambient_login, cli, target):
    sides = [f"{tenant}#{target}"] * 2
    assert "row-level security" in repr(cli("diff", *sides, "--key", "a", "--method", "database"))


@pytest.mark.parametrize("method", ["join", "database"])
def test_they_qualify_a_verdict_of_equal(tenant, no_ambient_login, cli, method):
    sides = [f"{tenant}#as_invoker"] * 2
    outcome = cli("diff", *sides, "--key", "a", "--method", method, "--summary", "--format", "json")
    assert (outcome.code, "no differences" in outcome.err) == (0, False)
    assert "row-level security" in outcome.err.splitlines()[-1]
    assert {one["kind"] for one in outcome.json["omissions"]} == {HIDDEN_ROWS}

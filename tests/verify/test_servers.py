"""Whole databases on real servers: partitions, rights and connections."""

import secrets

import pytest

import unsketch as us
from tests.servers import PASSWORD, USER

TABLES = "".join(
    f"create table {name} (id int primary key, v int); insert into {name} values (1, 1), (2, 2);"
    for name in "abc"
)


@pytest.fixture
def copies(database):
    servers = database, database.new_database()
    for server in servers:
        server.execute(TABLES)
    return servers


def reader(servers, grants):
    """Return the URLs of an account that may read only what is granted, as "(v) on a"."""
    name, first = f"reader_{secrets.token_hex(4)}", servers[0]
    if first.engine == "postgresql":
        first.execute(f"create user {(account := name)} password '{PASSWORD}'")
    else:
        first.execute(f"create user {(account := f'{name}@127.0.0.1')} identified by '{PASSWORD}'")
    for server, own in zip(servers, grants, strict=True):
        for grant in own:
            server.execute(f"grant select {grant} to {account}")
    return [server.url.replace(USER, name) for server in servers]


def test_a_table_that_cannot_be_read_is_never_equal(copies):
    urls = reader(copies, [["on a", "on b"], ["on a"]])
    result = us.verify(*urls)
    assert (result.verdict, result["a"].status, result["b"].status) == ("unknown", "equal", "error")
    if copies[0].engine == "mysql":  # It does not even list c.
        assert "hides the tables" in result.doubts[0]
        assert us.verify(*urls, skip="b").verdict == "unknown"
    else:
        assert "permission" in result["c"].error
    assert us.verify(*urls, tables="a").verdict == "equal"


def test_a_column_that_cannot_be_read_is_neither_missing_nor_equal(copies):
    result = us.verify(*reader(copies, [["on a"], ["(id) on a"]]), tables="a")
    assert (result["a"].status, result["a"].schema) == ("error", [])


def test_a_right_on_the_whole_database_is_enough(mysql):
    mysql.execute(TABLES)
    [url] = reader([mysql], [["on *"]])
    assert us.verify(url, url).verdict == "equal"


def test_hidden_rows_are_neither_lost_nor_equal(postgres):
    servers = postgres, postgres.new_database()
    for server in servers:
        server.execute(TABLES)
    servers[1].execute("alter table a enable row level security; create policy p on a using (id=1)")
    servers[1].execute("alter table b enable row level security; create policy p on b using (true)")
    result = us.verify(*reader(servers, [["on a, b, c"]] * 2))
    assert [table.status for table in result] == ["error", "error", "equal"]
    assert "row-level security" in result["a"].error


def test_partitions_count_once(postgres):
    postgres.execute(
        "create table a (id int primary key, v int) partition by range (id);"
        "create table a1 partition of a for values from (0) to (2);"
        "create table a2 partition of a for values from (2) to (9);"
        "insert into a values (1, 1), (2, 2)"
    )
    (plain := postgres.new_database()).execute(TABLES + "drop table b, c")
    result = us.verify(postgres.url, plain.url)
    assert [(table.name, table.status, table.rows["before"]) for table in result] == [
        ("a", "equal", 2)
    ]


def test_a_partition_is_a_table_where_its_parent_is_in_another_schema(postgres):
    servers = postgres, postgres.new_database()
    for value, server in enumerate(servers):
        server.execute(
            "create schema s; create table s.b (id int); create table a (id int) partition by list "
            f"(id); create table s.a1 partition of a default; insert into a values ({value})"
        )
    assert us.verify(*(f"{one.url}#s" for one in servers))["a1"].status == "different"
    assert [table.name for table in us.verify(*(one.url for one in servers))] == ["a", "b"]


def connections(server):
    if server.engine == "postgresql":
        return server.execute("select pid from pg_stat_activity where datname = current_database()")
    return server.execute("select id from information_schema.processlist where db = database()")


def test_there_is_one_connection_a_side_and_a_lost_one_is_made_anew(copies):
    old, new = copies
    seen = []

    def progress(label, done, total):
        if label.endswith("rows"):  # Between two tables.
            seen.append(min(connections(new))[0])
            if len(seen) == 1:
                is_postgres = new.engine == "postgresql"
                new.execute(
                    ("select pg_terminate_backend({})" if is_postgres else "kill {}").format(
                        seen[0]
                    )
                )

    new.execute("create table d (id int); create table e (id int)")
    old.execute("create table d (id int); create table e (id int)")
    result = us.verify(old.url, new.url, reading=us.Reading(progress=progress))
    assert [table.status for table in result][2:] == ["equal"] * 3
    assert result["b"].status == "equal" or "lost" in result["b"].error
    assert seen[2] == seen[3] == seen[4] != seen[0]


def test_no_password_is_shown_or_kept(copies, cli, tmp_path):
    copies[1].execute("update a set v = 3")
    files = {"--report": tmp_path / "r.html", "--resume": tmp_path / "state"}
    flags = [part for pair in files.items() for part in pair]
    done = cli("verify", *(server.url for server in copies), "--format", "junit", *flags)
    assert done.code == 1
    assert PASSWORD not in done.out + done.err + "".join(p.read_text() for p in files.values())

"""Any key brings its rows back, by index where there is one."""

import datetime as dt
import time
import uuid
from decimal import Decimal

import pytest

import unsketch as us
from tests.servers import UUID_TYPE
from unsketch.compare import budget
from unsketch.engines.mysql.sketch import MySQLSketch
from unsketch.engines.postgres.sketch import PostgresSketch

# The key's types, and the key of row i.
KEYS = {
    "integer": (["bigint"], lambda i: [(i - 20) * 2**57]),
    "uuid": (
        [("uuid", UUID_TYPE)],
        lambda i: [uuid.UUID(int=i * 0x9E3779B97F4A7C15F39CC0605CEDC835 % 2**128, version=4)],
    ),
    "uuid as bytes": ([("bytea", "binary(16)")], lambda i: [bytes([i]).ljust(16, b"\0")]),
    "text": (["varchar(80)"], lambda i: [f"o'brien\\{'é' * (i // 2)}{i}@example.com"]),
    "decimal": (["decimal(9, 2)"], lambda i: [Decimal(i - 20) / 4]),
    "several": (
        ["int", "date", ("timestamptz", "datetime(6)"), "boolean", "varchar(9)"],
        lambda i: [
            i % 3,
            dt.date(2024, 1, 1 + i % 5),
            dt.datetime(2024, 1, 1, 0, 0, i, i % 2),
            i % 2 == 0,
            "k",
        ],
    ),
}


def scans(changes):
    return tuple(changes.summary()["scans"].values())


def keyed_tables(pair, name, more):
    kinds, key_of = KEYS[name]
    key = {f"k{at}": kind for at, kind in enumerate(kinds)}
    old = [(*key_of(i), i, 0) for i in range(30)]
    new = [(*key_of(i), i, int(i == 17)) for i in range(1, 31)]
    columns = {**key, "i": "int", "v": "int"}
    return pair.create(columns, old, new, more.format(", ".join(key))), list(key)


def found(changes):
    return {((change.after or change.before)["i"], change.change) for change in changes}


@pytest.mark.parametrize("name", KEYS)
def test_a_primary_key_is_looked_up(pair, name):
    changes = us.diff(*keyed_tables(pair, name, "PRIMARY KEY ({})")[0])
    assert found(changes) == {(0, "removed"), (17, "changed"), (30, "added")}
    assert scans(changes) == (1, 1)


@pytest.mark.parametrize("name", ["integer", "several"])
def test_without_an_index_fetching_takes_a_scan(pair, name):
    urls, key = keyed_tables(pair, name, "")
    changes = us.diff(*urls, key=key)
    assert found(changes) == {(0, "removed"), (17, "changed"), (30, "added")}
    assert scans(changes) == (2, 2)
    pair.after.execute(f"CREATE INDEX {pair.table}_key ON {pair.table} (k0)")
    again = us.diff(*urls, key=key)
    assert (found(again), scans(again)) == (found(changes), (2, 1))


def test_postgres_counts_the_scans_that_we_report(postgres_pair):
    urls = postgres_pair.create({"k": "text PRIMARY KEY", "v": "int"})
    table, server = postgres_pair.table, postgres_pair.before
    for step, one in enumerate(postgres_pair.servers):
        one.execute(
            f"INSERT INTO {table} SELECT 'user-' || i, {step} * (i % 500 = 0)::int "
            f"FROM generate_series(1, 20000) i; ANALYZE {table}"
        )
    changes = us.diff(*urls)
    assert (len(changes), scans(changes)) == (40, (1, 1))
    read = f"SELECT seq_tup_read FROM pg_stat_user_tables WHERE relname = '{table}'"
    while server.execute(read) == [(0,)]:  # The server counts a moment after a session ends.
        time.sleep(0.05)
    assert server.execute(read) == [(20000,)]


def test_many_keys_take_several_statements(pair, monkeypatch, peeled):
    for engine in MySQLSketch, PostgresSketch:
        monkeypatch.setattr(engine, "most_words", 1000)
    urls = pair.numbered(1200)
    pair.after.execute(f"UPDATE {pair.table} SET v = 1")
    assert [change.key for change in us.diff(*urls)] == list(range(1, 1201))
    changes = us.diff(*(url.replace("#", "#select * from ") for url in urls), key="id")
    assert (len(changes), scans(changes)) == (1200, (3, 3))


def test_keys_that_an_index_cannot_be_asked_for(pair):
    """The long key is in the middle of the index, where no sample sees it."""
    long = "m" * 150
    rest = [(f"{letter}{i}", 0) for letter in "az" for i in range(600)]
    old = [(None, 0), (long + "a", 0), (long + "a", 1), (long + "b", 0), *rest]
    new = [(None, 1), (long + "a", 0), (long + "b", 0), *rest]
    urls = pair.create({"k": "varchar(200)", "v": "int"}, old, new)
    for server in pair.servers:
        server.execute(f"CREATE INDEX {pair.table}_key ON {pair.table} (k)")
    changes = us.diff(*urls, key="k", method="database")
    assert {(c.key, c.change) for c in changes} == {(None, "changed"), (long + "a", "removed")}
    assert changes.summary()["repeated_keys"] == {"before": 1, "after": 0}


def test_a_null_integer_key_is_found_by_a_scan(pair):
    urls = pair.create({"k": "int UNIQUE", "v": "int"}, [(None, 0), (0, 0)], [(None, 1), (0, 0)])
    changes = us.diff(*urls, key="k", method="database")
    assert ([change.key for change in changes], scans(changes)) == ([None], (2, 2))


def test_a_lenient_collation_brings_no_other_keys(mixed_pair):
    rest = [("A", 0), ("a ", 0), ("á", 0)]
    columns = {"k": ("text", "varchar(9) COLLATE utf8mb4_general_ci"), "v": "int"}
    urls = mixed_pair.create(columns, [("a", 0), *rest], [("a", 1), *rest])
    for server in mixed_pair.servers:
        server.execute(f"CREATE INDEX {mixed_pair.table}_key ON {mixed_pair.table} (k)")
    changes = us.diff(*urls, key="k")
    assert ([change.key for change in changes], scans(changes)) == (["a"], (1, 1))


@pytest.mark.parametrize(
    ("kinds", "old", "new"),
    [
        (("text", "varchar(9) CHARACTER SET latin1"), "😀", "é"),
        (("text", "varchar(9)"), "a", "a\0b"),
        (("uuid", "char(36)"), uuid.UUID(int=1), "no uuid"),
        (("bool", "tinyint"), True, 2),
        (("int2", "bigint unsigned"), -1, 2**64 - 1),
        (("numeric", "int"), Decimal("NaN"), 1),
        (("date", "date"), "infinity", "0000-00-00"),
    ],
)
def test_a_key_that_the_other_side_cannot_hold(mixed_pair, kinds, old, new):
    urls = mixed_pair.create({"k": kinds}, [(old,)], [(new,)], "PRIMARY KEY (k)")
    changes = us.diff(*urls, method="database")
    assert sorted(change.change for change in changes) == ["added", "removed"]


def test_a_key_that_brings_many_rows_takes_the_disk(postgres_pair, cli, monkeypatch):
    monkeypatch.setattr(budget, "ROWS_BYTES", 1000)
    urls = postgres_pair.numbered(500)
    postgres_pair.after.execute(f"DELETE FROM {postgres_pair.table} WHERE id = 7")
    done = cli("diff", *urls, "--key", "v", "--summary", "--format", "json")
    assert (done.json["removed"], done.json["method"]) == (1, "database")


def test_awkward_names_stay_names(pair):
    pair.table = "odd names"
    names = ["h", "w0", "m", "cell", "a%s;'b"]
    for step, server in enumerate(pair.servers):
        quote = "`{}`" if server.engine == "mysql" else '"{}"'
        columns = ", ".join(f"{quote.format(name)} int" for name in names)
        server.execute(
            f"DROP TABLE IF EXISTS {quote.format(pair.table)};"
            f"CREATE TABLE {quote.format(pair.table)} ({columns}, PRIMARY KEY (h));"
            f"INSERT INTO {quote.format(pair.table)} VALUES (1, 2, 3, 4, {step}), (2, 0, 0, 0, 0)"
        )
    (change,) = us.diff(*pair.urls, method="database")
    assert change.cells == {"a%s;'b": (0, 1)}


def test_a_wide_table(pair):
    columns = {f"c{at}": "varchar(1)" if at < 60 else "smallint" for at in range(400)}
    urls = pair.create(columns, [["1"] * 400], [["1"] * 399 + ["2"]])
    (change,) = us.diff(*urls, key="c0", method="database")
    assert change.cells == {"c399": (1, 2)}

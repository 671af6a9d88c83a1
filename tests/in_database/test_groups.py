"""Large tables are narrowed by groups of keys first. Here small ones are made to."""

from collections import Counter

import numpy as np
import pyarrow as pa
import pytest

import unsketch as us
from tests.databases.places import counting
from tests.in_database.conftest import start_by
from unsketch.compare.candidates.in_database import lists, search
from unsketch.engines.sketching import indexes
from unsketch.engines.sketching.scheme import PRIME
from unsketch.engines.sketching.server import ServerSupplier

ROWS = 12_000
# The key's columns, the key of row n, and whether an index can give the rows of a group.
KEYS = {
    "dense": ({"k": "bigint"}, "n", True),
    "with gaps": ({"k": "bigint"}, "1000000 + 3 * n", True),
    "far apart": ({"k": "bigint"}, "n * 4294967296", False),
    "negative": ({"k": "bigint"}, "n - 5000", False),
    "lines of orders": ({"k": "int", "line": "int"}, "FLOOR(n / 3), MOD(n, 3)", True),
    "few tenants": ({"k": "int", "line": "int"}, "MOD(n, 3), n", False),
    "text": ({"k": "varchar(20)"}, "CONCAT('user-', n)", False),
}


@pytest.fixture(autouse=True)
def in_groups(monkeypatch):
    start_by(monkeypatch, "groups")
    monkeypatch.setattr(search, "_FEW_ROWS", 100)
    monkeypatch.setattr(search, "FIRST_CAPACITY", 300)


def filled(pair, name, more="PRIMARY KEY ({})"):
    key, key_of, _ = KEYS[name]
    urls = pair.create({**key, "n": "int", "v": "int"}, more=more.format(", ".join(key)))
    for server in pair.servers:
        rows = f"(SELECT {'n::int8' if server.engine == 'postgresql' else 'CAST(n AS SIGNED)'} AS n"
        server.execute(
            f"INSERT INTO {pair.table} SELECT {key_of}, n, 0 "
            f"FROM {rows} FROM {counting(server, ROWS)}) numbered"
        )
        server.execute(f"ANALYZE {'TABLE' * (server.engine == 'mysql')} {pair.table}")
    return urls


def edit(pair, every):
    pair.after.execute(f"UPDATE {pair.table} SET v = 1 WHERE MOD(n, {every}) = 0")
    pair.before.execute(f"DELETE FROM {pair.table} WHERE n = 1")
    pair.after.execute(f"DELETE FROM {pair.table} WHERE n = 7001")
    return {1: "added", 7001: "removed", **dict.fromkeys(range(every, ROWS + 1, every), "changed")}


def found(changes):
    assert changes.summary()["method"] == "database"
    assert changes.summary()["rows"] == {"before": ROWS - 1, "after": ROWS - 1}
    return {(change.after or change.before)["n"]: change.change for change in changes}


@pytest.mark.parametrize("name", KEYS)
def test_only_the_differing_rows_are_fetched(pair_of, name, fetched):
    for pair in pair_of("postgres", "postgres"), pair_of("postgres", "mysql"):
        urls = filled(pair, name)
        expected = edit(pair, 400)
        changes = us.diff(*urls, seed=0)
        assert found(changes) == expected
        assert fetched.pop() == (len(expected) - 1,) * 2
        if KEYS[name][2]:
            assert changes.summary()["scans"] == {"before": 1, "after": 1}


@pytest.mark.parametrize("every", [5000, 300, 10])
@pytest.mark.parametrize("key", ["k", None])
def test_without_an_index_or_a_key(postgres_pair, every, key):
    urls = filled(postgres_pair, "dense", "")
    expected, changes = edit(postgres_pair, every), us.diff(*urls, key=key, method="database")
    assert found(changes).keys() == expected.keys()
    assert list(changes) == list(us.diff(*urls, key=key, method="join"))


def test_a_tenth_is_listed_and_most_is_streamed(pair, fetched, cli):
    urls = filled(pair, "dense")
    expected = edit(pair, 10)
    assert (found(us.diff(*urls)), fetched) == (expected, [(len(expected) - 1,) * 2])
    pair.after.execute(f"UPDATE {pair.table} SET v = 2")
    done = cli("diff", *urls, "--summary", "--format", "json")
    assert (done.json["method"], done.json["changed"]) == ("join", ROWS - 2)
    assert "too many to sketch" in done.err


def test_a_run_of_changed_rows_overfills_the_sketch_of_its_groups(pair):
    urls = filled(pair, "dense")
    expected = edit(pair, 10**6) | dict.fromkeys(range(2000, 3500), "changed")
    pair.after.execute(f"UPDATE {pair.table} SET v = 1 WHERE n BETWEEN 2000 AND 3499")
    assert found(us.diff(*urls)) == expected


def test_rows_that_an_index_misses_are_found_by_a_scan(pair, monkeypatch):
    urls = filled(pair, "dense")
    expected = edit(pair, 400)
    monkeypatch.setattr(indexes, "bounds", lambda engine, column: (1, 6000))
    assert found(us.diff(*urls)) == expected


def test_a_null_key_in_a_unique_column(pair):
    urls = filled(pair, "dense", "UNIQUE ({})")
    expected = edit(pair, 400) | {0: "changed"}
    for step, server in enumerate(pair.servers):
        server.execute(f"UPDATE {pair.table} SET k = NULL, n = 0, v = {step} WHERE n = 2")
    assert found(us.diff(*urls, key="k")) == expected


def test_listed_hashes_that_collide_hide_nothing(postgres_pair, monkeypatch, cli):
    monkeypatch.setattr(search, "_LISTED_MASK", 3)
    urls = filled(postgres_pair, "dense")
    expected = edit(postgres_pair, 10)
    assert cli("diff", *urls, "--summary", "--format", "json").json["changed"] == len(expected) - 2


@pytest.mark.parametrize("copies", [2, 2**10])
def test_copies_of_a_row_do_not_cancel_in_its_group(postgres_pair, copies):
    urls = postgres_pair.create({"k": "int", "v": "int"}, [(1, 1)] * copies, [(1, 2)] * copies)
    assert sum(change.count for change in us.diff(*urls, key="k", method="database")) == copies
    assert all(pow(base, PRIME - 1, PRIME) == 1 for base in (2, 3, 5, 7))


def test_no_cursor_outlasts_a_comparison(postgres_pair, monkeypatch):
    urls, left, close = filled(postgres_pair, "dense"), [], ServerSupplier.close
    edit(postgres_pair, 400)

    def closing(side):
        close(side)
        left.extend(side.table.execute("SELECT name FROM pg_cursors WHERE name <> ''"))

    monkeypatch.setattr(ServerSupplier, "close", closing)
    with postgres_pair.before.connect() as connection:  # Both sides share it.
        tables = (us.Database(connection, postgres_pair.table) for _ in urls)
        assert us.diff(*tables, method="database") == []
    left.clear()
    assert (len(us.diff(*urls)), left) == (32, [])


@pytest.mark.parametrize("name", ["dense", "text"])
@pytest.mark.parametrize("every", [400, 10])
def test_against_a_frame(postgres_pair, name, every, fetched):
    url, _ = filled(postgres_pair, name)
    expected = edit(postgres_pair, every)
    rows = postgres_pair.after.execute(f"SELECT * FROM {postgres_pair.table}")
    frame = pa.table(list(map(pa.array, zip(*rows, strict=True))), names=["k", "n", "v"])
    assert (found(us.diff(url, frame)), fetched) == (expected, [(len(expected) - 1,) * 2])


@pytest.mark.parametrize("few", [10**6, 300])
def test_lists_cancel_as_multisets_in_any_number_of_parts(monkeypatch, few):
    monkeypatch.setattr(lists, "_FEW_ROWS", few)
    rng = np.random.default_rng(0)
    old, new = rng.integers(-8, 8, (2000, 3)), rng.integers(-8, 8, (250, 3))
    for after in new, np.concatenate([old[5:], new[:3]]), new[:0]:
        left = Counter(map(tuple, old.tolist()))
        left.subtract(map(tuple, after.tolist()))
        sides = (
            lists.HashList((part[:, 0], part[:, 1:]) for part in np.array_split(rows, 3))
            for rows in (old, after)
        )
        expected = sorted({row[1:] for row, count in left.items() if count})
        assert list(map(tuple, lists.differing_words(*sides, 10**6).tolist())) == expected

"""The server's sums by key give the very sketch that the rows give."""

import collections

import pytest

import unsketch as us
from tests.databases.places import counting, opened, rows_in

LENIENT = {
    "postgresql": "CREATE COLLATION lenient (provider = icu, locale = 'und-u-ks-level1', "
    "deterministic = false); CREATE TABLE names (i int, name text COLLATE lenient)",
    "mysql": "CREATE TABLE names (i int, name text COLLATE utf8mb4_general_ci)",
}
NAMES = ["e", "E", "é", "e ", "", None, "x" * 2000 + "a", "x" * 2000 + "b"]


@pytest.fixture
def sales(database):
    database.execute(LENIENT[database.engine])
    database.insert("names", list(enumerate(NAMES)))
    database.execute(
        "CREATE TABLE t AS SELECT n, name, left(name, 9) AS short, "
        "CAST(n % 3 + 1.0000001 AS float) AS ratio, nullif(n % 100, 7) * 10000000000 AS whole, "
        "CAST(n % 100 * 0.01 AS decimal(9, 2)) AS money, CAST(n * 0.1 AS float) AS inexact "
        f"FROM {counting(database, 2000)} JOIN names ON i = n % 8"
    )
    return f"{database.url}#t"


@pytest.mark.parametrize("key", [["name"], ["short", "ratio"]])
def test_the_totals_are_exact_under_a_lenient_collation(sales, key):
    with opened(sales) as table:
        for weight in (None, "whole", "money"):
            expected, found = collections.Counter(), collections.Counter()
            for row in rows_in(table, [*key, weight or "n"]):
                expected[row[:-1]] += (row[-1] or 0) if weight else 1
            for batch in table.summed(key, weight):
                keys = zip(*(column.to_pylist() for column in batch.columns), strict=True)
                for one, total in zip(keys, batch.weights.to_pylist(), strict=True):
                    found[one] += total or 0
            assert found == expected


def test_floats_and_keys_that_seldom_repeat_are_left_to_the_rows(sales):
    with opened(sales) as table:
        assert table.summed(["name"], "inexact") is None
        assert table.summed(["n"], None) is None


def test_keys_stored_in_short_runs_are_told_from_keys_that_recur(postgres):
    postgres.execute(
        "CREATE TABLE t AS SELECT n / 4 AS runs, hashint4(n) % 4000 AS recurring "
        f"FROM {counting(postgres, 100_000)}; ANALYZE t"
    )
    with opened(f"{postgres.url}#t") as table:
        assert table.summed(["runs"], None) is None
        assert table.summed(["recurring"], None) is not None


@pytest.mark.parametrize("weight", [None, "whole", "money"])
def test_commands_use_the_sums_and_give_the_same_answer(sales, weight, monkeypatch, cli):
    streamed = sales.replace("#t", "#select * from t")
    settings = {"key": "short", "weight": weight}
    sketches, largest = us.build(streamed, **settings), us.top(streamed, **settings).to_dict()
    monkeypatch.delattr("unsketch.engines.table.DatabaseTable.select")
    assert us.build(sales, **settings) == sketches
    assert us.top(sales, **settings).to_dict() == largest
    if weight == "whole":
        outcome = cli("top", sales, "--key", "short", "--weight", weight)
        assert "skipped 20 rows with a missing weight" in outcome.err


def test_nan_is_a_missing_weight_and_infinity_an_error(postgres):
    postgres.execute(
        f"CREATE TABLE t AS SELECT 'a' AS k, 0.5::numeric AS w FROM {counting(postgres, 2000)};"
        "INSERT INTO t VALUES ('a', 'NaN')"
    )
    assert us.top(f"{postgres.url}#t", key="k", weight="w").to_dict() == {"a": 1000}
    postgres.execute("INSERT INTO t VALUES ('a', 'Infinity'), ('a', '-Infinity')")
    with pytest.raises(us.InputError, match="infinite"):
        us.top(f"{postgres.url}#t", key="k", weight="w")

"""Table engines, settings and changes between passes: a table is read whole, or not at all."""

import pyarrow as pa
import pytest

import unsketch as us
from tests.databases.places import counting, opened, read, rows_in
from unsketch.compare.baselines.making import Maker
from unsketch.engines.sketching.server import ServerSupplier
from unsketch.errors import InputError

ORDERS = "SELECT number + 1 AS id, toString(id) AS name, 0 AS v FROM numbers(1000)"


def unmerged(house, engine, *inserts, order="k"):
    house.execute(
        f"CREATE TABLE t (k Int8, v Int8, s Int8, gone UInt8) ENGINE = {engine} ORDER BY {order};\n"
        "SYSTEM STOP MERGES t"
    )
    for values in inserts:
        house.execute(f"INSERT INTO t VALUES {values}")


@pytest.mark.parametrize(
    ("engine", "second", "rows", "key"),
    [
        ("MergeTree", "(1, 7, 1, 0)", [(1, 5), (1, 7), (2, 5)], []),
        ("ReplacingMergeTree", "(1, 7, 1, 0)", [(1, 7), (2, 5)], ["k"]),
        ("ReplacingMergeTree(v, gone)", "(1, 4, 1, 0), (2, 6, 1, 1)", [(1, 5)], ["k"]),
        ("CollapsingMergeTree(s)", "(1, 5, -1, 0), (3, 5, -1, 0)", [(2, 5)], ["k"]),
        ("VersionedCollapsingMergeTree(s, v)", "(1, 5, -1, 0)", [(2, 5)], []),
        ("SummingMergeTree(v)", "(1, 7, 1, 0)", [(1, 12), (2, 5)], ["k"]),
    ],
)
def test_a_table_is_read_as_if_it_were_merged(house, engine, second, rows, key):
    unmerged(house, engine, "(1, 5, 1, 0), (2, 5, 1, 0)", second)
    house.execute(
        f"CREATE TABLE spread AS t ENGINE = Distributed(one, {house.database}, t);\n"
        f"CREATE TABLE joined AS t ENGINE = Merge({house.database}, '^t$');\n"
        "CREATE TABLE feed AS t ENGINE = Null;\n"
        "CREATE MATERIALIZED VIEW kept TO t AS SELECT * FROM feed"
    )
    here = pa.table(list(zip(*rows, strict=True)), names=["k", "v"])
    for name, own_key in {"t": key, "kept": key, "spread": [], "joined": []}.items():
        with opened(house[name]) as table:
            assert (sorted(rows_in(table, ["k", "v"])), table.primary_key) == (rows, own_key), name
        assert us.diff(house[name], here, key="k", common=True, method="database") == []


def test_a_view_with_its_own_table_and_deleted_rows(house):
    unmerged(house, "MergeTree")
    house.execute(
        "CREATE MATERIALIZED VIEW sums ENGINE = SummingMergeTree ORDER BY k "
        "AS SELECT k, v FROM t;\n"
        "INSERT INTO t VALUES (1, 5, 0, 0), (2, 1, 0, 0);\nINSERT INTO t VALUES (1, 7, 0, 0);\n"
        "SYSTEM START MERGES t;\nDELETE FROM t WHERE k = 1;\nSET apply_deleted_mask = 0"
    )
    with opened(house["sums"]) as table:
        assert (sorted(rows_in(table)), table.primary_key) == ([(1, 12), (2, 1)], ["k"])
    assert read(house["t"]) == [(2, 1, 0, 0)]


def test_a_row_that_only_cancels_is_no_row(house):
    unmerged(house, "VersionedCollapsingMergeTree(s, v)", "(1, 5, 1, 0), (2, 5, -1, 0)")
    house.execute(f"CREATE TABLE spread AS t ENGINE = Distributed(one, {house.database}, t)")
    assert read(house["t"]) == read(house["spread"]) == [(1, 5, 1, 0)]


def test_a_key_with_an_expression_is_not_offered(house):
    unmerged(house, "ReplacingMergeTree", order="(k, abs(v))")
    with opened(house["t"]) as table:
        assert table.primary_key == []
    assert us.diff(house["t"], house["t"], method="database") == []


@pytest.mark.parametrize("key", ["id", "name", "id,name", None])
def test_the_sketch_finds_what_a_join_does(house, start, key, fetched):
    house.execute(
        f"CREATE TABLE a ENGINE = ReplacingMergeTree ORDER BY (id, name) AS {ORDERS};\n"
        "CREATE TABLE b ENGINE = MergeTree ORDER BY id AS "
        "SELECT id, name, toInt64(id % 400 = 0) AS v FROM a WHERE id != 7;\n"
        "INSERT INTO b VALUES (9, '9', 0), (5000, '', 0)"
    )
    before = house["a" if key else "select * from a"]
    expected = us.diff(before, house["b"], key=key, method="join")
    assert len(expected) == (5 if key else 7)
    assert us.diff(before, house["b"], key=key, method="database") == expected
    assert sum(fetched[0]) < 400


@pytest.mark.parametrize("key", ["id", "name"])
def test_against_another_server(house, database, start, key, fetched):
    house.execute(f"CREATE TABLE t ENGINE = MergeTree ORDER BY id AS {ORDERS}")
    database.execute(
        f"CREATE TABLE t (id int, name char(9), v decimal(5, 2), PRIMARY KEY ({key})); "
        f"INSERT INTO t SELECT n, n, CASE WHEN n = 77 THEN 0.5 ELSE 0 END "
        f"FROM {counting(database, 1000)}"
    )
    (change,) = us.diff(house["t"], f"{database.url}#t", method="database")
    assert (str(change.key), change.cells) == ("77", {"v": (0, 0.5)})
    assert sum(fetched[0]) < 100


def test_columns_named_like_our_aliases_are_still_compared(house, start):
    names = ["h", "r", "g", "w0", "w1", "cell", "c_0", "q", "x1", "a`b\\"]
    quoted = [name.replace("\\", "\\\\").replace("`", "\\`") for name in names]
    before = ", ".join(f"0 AS `{name}`" for name in quoted)
    after = ", ".join(f"toUInt8(number = {n}) AS `{name}`" for n, name in enumerate(quoted))
    sides = (house[f"select number id, {cells} from numbers(20)"] for cells in (before, after))
    changes = us.diff(*sides, key="id", method="database")
    assert [list(change.cells) for change in changes] == [[name] for name in names]


@pytest.mark.parametrize("change", ["INSERT INTO t VALUES (1, 6, 0, 0)", "TRUNCATE t"])
def test_a_change_between_two_passes_is_an_error(house, change):
    unmerged(house, "ReplacingMergeTree", "(1, 5, 0, 0)")
    with opened(house["t"]) as table:
        assert rows_in(table, ["k", "v"]) == rows_in(table, ["k", "v"])
        house.execute(change)
        with pytest.raises(InputError, match="changed between two passes"):
            rows_in(table, ["k"])


def test_a_change_after_the_sketch_is_noticed(house, start, monkeypatch):
    unmerged(house, "ReplacingMergeTree", "(1, 5, 0, 0), (2, 5, 0, 0)")
    here, fetch = pa.table({"k": [1, 2], "v": [6, 5]}), ServerSupplier.fetch

    def fetch_later(*arguments):
        house.execute("INSERT INTO t VALUES (1, 6, 0, 0), (2, 9, 0, 0)")
        return fetch(*arguments)

    monkeypatch.setattr(ServerSupplier, "fetch", fetch_later)
    assert [change.key for change in us.diff(house["t"], here, common=True)] == [2]


@pytest.mark.parametrize("capacity", [None, 50])
def test_a_write_while_a_baseline_is_saved_is_listed_next(house, capacity, tmp_path, monkeypatch):
    house.execute(f"CREATE TABLE t ENGINE = ReplacingMergeTree ORDER BY id AS {ORDERS}")
    night, make = tmp_path / "night.usk", Maker.make
    us.baseline(house["t"], output=night, capacity=capacity)
    house.execute("INSERT INTO t VALUES (1, '1', 1)")

    def write():
        house.execute("INSERT INTO t VALUES (2, '2', 1)")

    monkeypatch.setattr(Maker, "make", lambda *given: write() or make(*given))
    first = us.diff(night, house["t"], output=tmp_path / "changes.parquet", save=night)
    write()
    assert [[one.key for one in found] for found in (first, us.diff(night, house["t"]))] == [
        [1],
        [2],
    ]


@pytest.mark.parametrize(
    "settings",
    [
        "max_result_rows = 200, result_overflow_mode = 'break'",
        "max_rows_to_read = 5000, read_overflow_mode = 'break'",
        "max_result_rows = 200",
    ],
)
def test_a_limit_is_an_error_and_never_a_shorter_table(house, settings):
    house.execute("CREATE TABLE t ORDER BY number AS SELECT number FROM numbers(100000)")
    house.execute(f"SET {settings}")
    with pytest.raises(InputError, match="raise that limit"):
        read(house["t"])


@pytest.mark.parametrize(
    "setting",
    [
        "limit = 3",
        "offset = 3",
        "additional_table_filters = {'t': 'id < 4'}",
        "filter = 'NOT ignore(1) AND rowNumberInAllBlocks() < 100'",
    ],
)
def test_settings_that_hide_rows_are_lifted_for_our_statements_alone(house, setting):
    house.execute(f"CREATE TABLE t ENGINE = Log AS {ORDERS};\nSET {setting}")
    assert len(read(house["t"])) == len(read(house["select * from t"])) == 1000
    assert len(house.client.query("SELECT * FROM t").result_rows) < 1000
    house.execute("SET readonly = 1")
    if "table_filters" in setting:
        with pytest.raises(InputError, match="user's profile"):
            read(house["t"])
    else:
        assert len(read(house["t"])) == 1000


def test_a_user_who_may_change_no_setting_is_served(house):
    house.execute(f"CREATE TABLE t ENGINE = Log AS {ORDERS};\nSET readonly = 1")
    assert len(us.diff(house["t"], house[f"{ORDERS} LIMIT 999"], key="id", method="database")) == 1


def test_a_query_may_only_read_and_may_not_cut_itself(house):
    house.execute("CREATE TABLE t ENGINE = Log AS SELECT 1 AS n")
    for query in "select 1); drop table t; select (1", "select 1; drop table t", "drop table t":
        with pytest.raises(InputError):
            read(house[query])
    with pytest.raises(InputError, match="sets read_overflow_mode"):
        read(house["select * from t settings read_overflow_mode = 'break'"])
    assert read(house["t"]) == [(1,)]

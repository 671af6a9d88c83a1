"""`us.Database`: a connection that is the caller's, and is left as it was."""

import contextlib
import datetime as dt
import itertools
import sqlite3
from decimal import Decimal

import pyarrow.parquet as pq
import pytest

import unsketch as us
from tests.databases import ordinary
from tests.databases.places import counting, opened, read, rows_in
from unsketch.engines.values import from_values


class Unknown:
    """A DB-API connection of a driver that unsketch has not heard of."""

    def __init__(self, connection):
        self.cursor = connection.cursor


def run(connection, sql):
    cursor = connection.cursor() if hasattr(connection, "get_server_info") else connection
    cursor = cursor if isinstance(result := cursor.execute(sql), int) else result
    return list(cursor.fetchall()) if cursor.description else []


def test_a_connection_gives_what_its_url_gives(place):
    ordinary.create(place, "things")
    expected = read(f"{place.url}#things")
    with contextlib.closing(place.connect()) as connection:
        assert read(us.Database(connection, "things")) == expected
        run(connection, "DELETE FROM things")
    assert place.execute("SELECT count(*) FROM things") == [(0,)]


def test_an_open_transaction_is_used_and_left_open(place):
    place.execute("CREATE TABLE t (a int)")
    with contextlib.closing(place.connect()) as connection:
        run(connection, "BEGIN")
        run(connection, "INSERT INTO t VALUES (1)")
        assert read(us.Database(connection, "t")) == [(1,)]
        run(connection, "INSERT INTO t VALUES (2)")
        assert len(run(connection, "SELECT * FROM t")) == 2
        run(connection, "ROLLBACK")
    assert place.execute("SELECT * FROM t") == []


def test_the_settings_of_a_connection_are_put_back(database):
    database.execute("CREATE TABLE t (a int)")
    is_postgres = database.engine == "postgresql"
    with database.connect() as connection:
        run(connection, "SET TIME ZONE 'Asia/Tokyo'" if is_postgres else "SET time_zone = '+09:00'")
        read(us.Database(connection, "t"))
        with pytest.raises(us.InputError):
            read(us.Database(connection, "select nonsense"))
        zone = run(connection, "SHOW TIME ZONE" if is_postgres else "SELECT @@time_zone")
        assert zone == [("Asia/Tokyo" if is_postgres else "+09:00",)]


def test_a_mysql_connection_in_another_character_set_loses_nothing(mysql):
    mysql.execute(
        "CREATE TABLE `表` (`é` text, PRIMARY KEY (`é`(5))); INSERT INTO `表` VALUES ('😀')"
    )
    with mysql.connect() as connection:
        connection.set_character_set("latin1")
        with opened(us.Database(connection, "表")) as table:
            assert (table.primary_key, rows_in(table)) == (["é"], [("😀",)])
        assert run(connection, "SELECT 'é', @@character_set_results") == [("é", "latin1")]


def test_two_tables_on_one_connection_can_be_read_in_turns(place, monkeypatch):
    monkeypatch.setattr("unsketch.engines.postgres.session.BLOCK_BYTES", 1 << 12)
    monkeypatch.setattr("unsketch.engines.duckdb.session._BLOCK_ROWS", 2048)
    place.execute(f"CREATE TABLE t AS SELECT n FROM {counting(place, 30_000)}")
    with (
        contextlib.closing(place.connect()) as connection,
        opened(us.Database(connection, "t")) as one,
        opened(us.Database(connection, "select -n as n from t")) as other,
    ):
        totals = [0, 0]
        for pair in itertools.zip_longest(one.batches(["n"]), other.batches(["n"])):
            for side, batch in enumerate(pair):
                totals[side] += sum(batch.columns[0].to_pylist()) if batch else 0
    assert totals == [450_015_000, -450_015_000]


@pytest.mark.parametrize("wrap", [lambda connection: connection, Unknown])
def test_diff_takes_two_tables_on_one_connection(place, wrap):
    place.execute(
        "CREATE TABLE a (id int, v text); INSERT INTO a VALUES (1, 'x'), (2, '');"
        "CREATE TABLE b (id int, v text); INSERT INTO b VALUES (1, 'x'), (2, NULL)"
    )
    for name in "ab":  # Enough rows for several batches.
        place.execute(f"INSERT INTO {name} SELECT n + 2, 'y' FROM {counting(place, 2000)}")
    if wrap is Unknown and place.engine == "mysql":
        with place.connect() as connection, pytest.raises(us.InputError, match="syntax"):
            read(us.Database(wrap(connection), "a"))  # Never the quoted name as every value.
        return
    with contextlib.closing(place.connect()) as connection:
        sides = [us.Database(given, name) for given in [wrap(connection)] for name in "ab"]
        assert len(us.diff(*sides, key="id")) == 1


@pytest.mark.parametrize("driver", ["adbc", "unknown"])
def test_other_drivers_cancel_against_the_parquet_file(postgres, tmp_path, driver):
    ordinary.create(postgres, "things")
    columns = [name for name in ordinary.COLUMNS if name not in ("document", "single")]
    pq.write_table(ordinary.as_arrow().select(columns), file := tmp_path / "things.parquet")
    query = "select " + ", ".join(f'"{name}"' for name in columns) + " from things"
    adbc = pytest.importorskip("adbc_driver_postgresql.dbapi")
    with adbc.connect(postgres.url) if driver == "adbc" else postgres.connect() as connection:
        given = us.Database(connection if driver == "adbc" else Unknown(connection), query)
        assert us.build(given, key=columns) == us.build(file, key=columns)


def test_an_unknown_driver_gets_one_select():
    connection = sqlite3.connect(":memory:")
    connection.executescript("CREATE TABLE t (a); INSERT INTO t VALUES ('x;y')")
    assert read(us.Database(Unknown(connection), "select a from t where a = 'x;y';")) == [("x;y",)]
    with pytest.raises(us.InputError, match="semicolon"):
        read(
            us.Database(Unknown(connection), "select 1) q; delete from t; select * from (select 1")
        )


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([2**70, 1, None], ["1180591620717411303424", "1", None]),
        ([Decimal("1.50"), Decimal("1E+3")], [Decimal("1.5"), 1000]),
        ([Decimal("1.50"), Decimal("NaN")], ["1.5", "NaN"]),
        ([dt.date(2024, 3, 1), "0000-00-00"], ["2024-03-01", "0000-00-00"]),
        ([{"b": 1, "a": [2.5]}], ['{"a":[2.5],"b":1}']),
    ],
)
def test_python_values_that_fit_no_plain_type_are_kept(cells, expected):
    assert from_values(cells, None).to_pylist() == expected


def test_what_is_no_connection_is_refused_without_showing_it():
    with pytest.raises(us.InputError, match="not an ADBC or DB-API") as caught:
        us.Database("postgresql://me:secret@db.example/shop", "t")
    assert "secret" not in str(caught.value)

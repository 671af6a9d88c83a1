"""Every value arrives whole, and is the same key wherever its table is kept."""

import datetime as dt
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import unsketch as us
from tests.databases import ordinary
from tests.databases.places import counting, opened, read, rows_in
from tests.servers import IS_MARIADB


def keys_of(given, column):
    sketch = us.ExactRecovery(capacity=20)
    with opened(given) as table:
        for batch in table.batches([column]):
            sketch.update(batch.columns[0])
    return sketch


def sketch_of(values):
    sketch = us.ExactRecovery(capacity=20)
    sketch.update(values)
    return sketch


@pytest.mark.parametrize("target", ["things", "select * from things"])
def test_a_table_of_ordinary_types_cancels_against_its_parquet_file(place, tmp_path, target):
    ordinary.create(place, "things")
    pq.write_table(ordinary.as_arrow(), file := tmp_path / "things.parquet")
    url = f"{place.url}#{target}"
    for column in ordinary.COLUMNS:
        assert not (keys_of(url, column) - keys_of(file, column)).decode().to_dict(), column
    assert us.build(url, key="id", purposes="diff") == us.build(file, key="id", purposes="diff")


def test_a_table_of_ordinary_types_shows_no_difference_from_its_parquet_file(place, tmp_path, cli):
    ordinary.create(place, "things")
    pq.write_table(ordinary.as_arrow(), file := tmp_path / "things.parquet")
    inexact = ["--ignore", "single"] if place.engine == "sqlite" else []  # It has no float32.
    outcome = cli("diff", f"{place.url}#things", file, "--key", "id", *inexact)
    assert outcome.code == 0, outcome


def test_a_live_table_against_a_parquet_folder_on_s3(postgres, bucket, tmp_path, cli):
    ordinary.create(postgres, "things")
    (folder := tmp_path / "things").mkdir()
    for part, start in enumerate((0, 2)):
        pq.write_table(ordinary.as_arrow()[start : start + 2], folder / f"{part}.parquet")
    bucket.put_folder("things", folder)
    sides = f"{bucket.url}/things", f"{postgres.url}#things"
    assert cli("diff", *sides).code == 0
    postgres.execute("UPDATE things SET money = money + 0.01 WHERE id = 1")
    assert [(change.key, list(change.cells)) for change in us.diff(*sides)] == [(1, ["money"])]
    outcome = cli("changes", *sides, "--key", "mood", "--weight", "money", "--format", "csv")
    assert outcome.out.splitlines()[1:] == ["ok,0.01,0"]


def test_the_settings_of_a_server_or_client_change_nothing(database, monkeypatch):
    ordinary.create(database, "things")
    expected = read(f"{database.url}#things")
    if database.engine == "postgresql":
        odd = ["DateStyle = 'German'", "extra_float_digits = -5", "bytea_output = 'escape'"]
        for setting in [*odd, "standard_conforming_strings = off"]:
            database.execute(f"ALTER DATABASE {database.database} SET {setting}")
        monkeypatch.setenv("PGTZ", "Asia/Kolkata")
        monkeypatch.setenv("PGCLIENTENCODING", "LATIN1")
        assert read(f"{database.url}#things") == expected
        return
    odd = {
        "time_zone": "'+05:30'",
        "sql_select_limit": 1,
        "sql_mode": "'ANSI,EMPTY_STRING_IS_NULL'" if IS_MARIADB else "'ANSI'",
    }
    try:
        database.execute("SET " + ", ".join(f"GLOBAL {name} = {to}" for name, to in odd.items()))
        assert read(f"{database.url}#things") == expected
    finally:
        database.execute("SET " + ", ".join(f"GLOBAL {name} = DEFAULT" for name in odd))


NOON = dt.datetime(2024, 3, 1, 12, 0, 0, 500000)
# An engine, a type, an ordinary value as written and as Python has it, and values that stay text.
ODD = [
    ("postgres", "date", "2024-03-01", NOON.date(), ["infinity", "-infinity", "0044-03-15 BC"]),
    ("postgres", "timestamp", str(NOON), NOON, ["infinity", "12000-01-01 00:00:00"]),
    ("postgres", "timestamptz", f"{NOON}+00", NOON, ["infinity", "-infinity"]),
    ("postgres", "time", "12:00:00.5", NOON.time(), ["24:00:00"]),
    ("postgres", "numeric(9,2)", "1.50", Decimal("1.5"), ["NaN"]),
    ("postgres", "numeric", "1.50", Decimal("1.5"), ["Infinity", "1" * 80 + ".25"]),
    ("postgres", "int[]", "{1,NULL}", [[1, None]], ["[0:1]={7,8}"]),
    ("mysql", "date", "2024-03-01", NOON.date(), ["0000-00-00", "2024-00-15"]),
    ("mysql", "datetime(1)", str(NOON), NOON, ["0000-00-00 00:00:00"]),
    ("mysql", "time(3)", "12:00:00", dt.time(12), ["838:59:50", "-00:00:01.5"]),
    ("mysql", "boolean", "1", True, ["2"]),
    ("sqlite", "boolean", "1", True, ["2", "maybe"]),
    ("duck", "date", "2024-03-01", NOON.date(), ["infinity", "-infinity"]),
    ("duck", "timestamptz", f"{NOON}+00", NOON, ["infinity", "-infinity"]),
]


@pytest.mark.parametrize(("engine", "declared", "written", "value", "odd"), ODD)
def test_values_that_arrow_cannot_hold_stay_as_text(request, engine, declared, written, value, odd):
    place = request.getfixturevalue(engine)
    rows = ", ".join(f"('{text}')" for text in [written, *odd])
    place.execute(f"CREATE TABLE t (v {declared}); INSERT INTO t VALUES {rows}, (NULL)")
    assert [cell for (cell,) in read(f"{place.url}#t")][1:] == [*odd, None]
    ordinary_key = pa.array(value) if isinstance(value, list) else [value]
    assert keys_of(f"{place.url}#t", "v") == sketch_of(ordinary_key) + sketch_of([*odd, None])


def test_postgres_types_beyond_the_ordinary(postgres):
    postgres.execute("CREATE DOMAIN price AS numeric(5,2); CREATE TYPE pair AS (a int, b text)")
    expected = {
        "'1 year -2 days -03:00:00.5'::interval": pa.MonthDayNano([12, -2, -108005 * 10**8]),
        "'0'::interval": pa.MonthDayNano([0, 0, 0]),
        r"""'{"a\"b\\",NULL,"NULL","","{c},"}'::text[]""": ['a"b\\', None, "NULL", "", "{c},"],
        "'{{1.50},{2}}'::numeric[]": "[[1.5],[2]]",
        "'{infinity,2024-03-01}'::timestamp[]": '["infinity","2024-03-01T00:00:00"]',
        "'{{NaN,NULL}}'::float8[]": '[["NaN",null]]',
        "'{1.5}'::price[]": [Decimal("1.5")],
        r"ARRAY['\x00ff'::bytea]": [b"\0\xff"],
        "1234.5::money": Decimal("1234.5"),
        "1200::numeric(2,-2)": 1200,
        "1e-60::numeric": Decimal("1e-60"),
        "'-Infinity'::float8": float("-inf"),
        "'ab'::char(4)": "ab  ",
        "'10.0.0.1'::inet": "10.0.0.1",
        "(1, 'x')::pair": "(1,x)",
    }
    (row,) = read(f"{postgres.url}#select {', '.join(expected)}")
    assert dict(zip(expected, row, strict=True)) == expected


def test_mysql_types_beyond_the_ordinary(mysql):
    mysql.execute(
        "CREATE TABLE t (a bit(9), b bit(1), c year, d int(5) zerofill, e set('x', 'y'), "
        "f varchar(5) charset latin1, g binary(2), h tinyint unsigned, i double(10, 2));"
        "INSERT INTO t VALUES (257, 1, 2020, 42, 'x,y', 'é', x'ff', 255, 0.25)"
    )
    expected = [(257, True, 2020, 42, "x,y", "é", b"\xff\0", 255, 0.25)]
    assert read(f"{mysql.url}#t") == read(f"{mysql.url}#select * from t") == expected


@pytest.mark.skipif(not IS_MARIADB, reason="MySQL has no such type")
def test_a_year_of_two_digits_keeps_its_century(mysql):
    mysql.execute("CREATE TABLE t (y year(2)); INSERT INTO t VALUES (1970), (2069), (2070)")
    expected = [(1970,), (2069,), (2070,)]
    assert read(f"{mysql.url}#t") == read(f"{mysql.url}#select * from t") == expected


def test_duckdb_types_that_its_arrow_export_would_cut(duck):
    duck.execute(
        f"CREATE TABLE t AS SELECT {2**127 - 1}::hugeint, '10:00:00+02'::timetz, '101'::bit"
    )
    assert read(duck.url) == [(2**127 - 1, "10:00:00+02", "101")]


def test_sqlite_mixed_columns_keep_each_storage_class(sqlite):
    mixed = [1, 1.5, "1", b"1", "", None]
    sqlite.execute("CREATE TABLE t (mixed, numbers numeric, large numeric)")
    sqlite.insert(
        "t", [(cell, n + n % 2 / 2, [2**62 + 1, 0.5][n % 2]) for n, cell in enumerate(mixed)]
    )
    with opened(sqlite.url) as table:
        before_survey = rows_in(table)
        assert table.types["numbers"] == pa.float64()
        assert rows_in(table) == before_survey == sqlite.execute("SELECT * FROM t")
    assert [type(row[0]) for row in before_survey] == list(map(type, mixed))


@pytest.mark.parametrize("engine", ["mysql", "sqlite"])
def test_a_column_that_is_only_nearly_of_its_type_can_be_the_weight(request, engine):
    place = request.getfixturevalue(engine)
    blank = "''" if engine == "sqlite" else "NULL"
    place.execute(
        "CREATE TABLE t (k text, flag boolean, amount integer);"
        f"INSERT INTO t VALUES ('a', 1, 5), ('a', 2, {blank}), ('a', 0, 7)"
    )
    assert us.top(f"{place.url}#t", key="k", weight="flag").to_dict() == {"a": 3}
    assert us.top(f"{place.url}#t", key="k", weight="amount").to_dict() == {"a": 12}


@pytest.mark.parametrize("first", [None, "", "\ufeffa", "\\.", "\n"])
def test_rows_of_one_odd_cell_are_kept(place, first):
    place.execute("CREATE TABLE t (v text)")
    place.insert("t", rows := [(first,), (None,), (None,)])
    assert read(f"{place.url}#t") == rows


def test_long_cells_come_whole(database):
    sizes = [0, 250, 251, 252, 65535, 65536, 2**24]
    rows = " union all ".join(f"select repeat('x', {size}) as a, {size} as b" for size in sizes)
    assert read(f"{database.url}#{rows}") == [("x" * size, size) for size in sizes]


def test_rows_stream_in_batches_with_progress(place, monkeypatch):
    monkeypatch.setattr("unsketch.engines.postgres.session.BLOCK_BYTES", 1 << 16)
    place.execute(f"CREATE TABLE t AS SELECT n, 'x' AS other FROM {counting(place, 70_000)}")
    seen = []
    with opened(f"{place.url}#t", progress=lambda *step: seen.append(step)) as table:
        assert sorted(rows_in(table, ["n"])) == [(n,) for n in range(1, 70_001)]
    assert len(seen) > 1
    assert seen[-1][1] == 70_000


def test_an_empty_table_has_columns_and_no_rows(place):
    place.execute("CREATE TABLE t (a bigint, b text, c int, PRIMARY KEY (c, a))")
    with opened(f"{place.url}#t") as table:
        assert (table.columns, rows_in(table)) == (["a", "b", "c"], [])
        assert (table.types["a"], table.primary_key) == (pa.int64(), ["c", "a"])


@pytest.mark.parametrize(
    "nested",
    [
        "[[X]]",
        "[X]::timetz[1]",
        """{'a "b': X, 'n': 1.5, 'e': 'x'::enum('x', 'y')}""",
        "row(X, 1)",
        "map {X: [X]}",
        "[union_value(a := X)::union(a timetz, b int)]",
    ],
)
def test_duckdb_keeps_the_zone_of_a_time_in_any_nesting(duck, nested):
    old, new = (
        f"select 1 as id, {nested} as v".replace("X", f"'10:00:00+0{zone}'::timetz")
        for zone in (1, 2)
    )
    with duck.connect() as connection:
        for given in connection.sql, lambda query: us.Database(connection, query):
            assert len(us.diff(given(old), given(new), key="id")) == 1
            assert len(us.diff(given(old), given(old), key="id")) == 0


def test_empty_text_in_a_sqlite_boolean_is_not_null(sqlite, tmp_path):
    for name, cell in ("a", "NULL"), ("b", "''"):
        sqlite.execute(f"CREATE TABLE {name} (id int PRIMARY KEY, v boolean)")
        sqlite.execute(f"INSERT INTO {name} VALUES (1, {cell}), (2, 1), (3, NULL)")
    null, empty = f"{sqlite.url}#a", f"{sqlite.url}#b"
    for method in "join", "sketch":
        assert [one.cells for one in us.diff(null, empty, method=method)] == [{"v": (None, "")}]
    (tmp_path / "b.csv").write_text("id,v\n1,\n2,true\n3,\n")
    assert not us.diff(empty, tmp_path / "b.csv")
    assert not us.diff(empty, empty)


@pytest.mark.parametrize("form", ["{}", "[{}]"])
def test_duckdb_unions_differ_by_their_tags(duck, form):
    def query(tag, members):
        cell = form.format(f"union_value({tag} := 1)::union({members})")
        return f"select id, {cell} as v from range(3) t(id)"

    with duck.connect() as connection:
        old = us.Database(connection, query("x", "x int, y int"))
        for tag, changes in ("x", 0), ("y", 3):
            for members in "x int, y int", "y int, x int":
                new = us.Database(connection, query(tag, members))
                for method in "join", "sketch":
                    assert len(us.diff(old, new, key="id", method=method)) == changes


def test_a_duckdb_interval_never_wraps_around(duck):
    with duck.connect() as connection:
        for given in connection.sql, lambda query: us.Database(connection, query):
            long = given("select * from (values (to_hours(2500000) + to_years(999)), (null))")
            assert not us.diff(long, long)
            with pytest.raises(us.InputError, match="292 years"):
                us.diff(long, given("select to_hours(-3000000) as col0"))


@pytest.mark.parametrize(
    "shape",
    [
        *("[null, ?]", "array_value(?)", "{'a': 1, 'b': [[?]]}", "row(1, ?)", "map([?], [1])"),
        *("map([1], [?])", "union_value(a := ?)", "{'a': ?, 'b': '01:00:00+02'::timetz}"),
    ],
)
def test_a_nested_duckdb_interval_never_wraps_around(duck, shape):
    with duck.connect() as connection:
        one, two, long = (
            us.Database(connection, f"select 1 as id, {shape.replace('?', f'to_hours({n})')} as v")
            for n in (1, 2, 3_000_000)
        )
        assert (len(us.diff(one, one, key="id")), len(us.diff(one, two, key="id"))) == (0, 1)
        with pytest.raises(us.InputError, match="292 years"):
            us.diff(one, long, key="id")


def test_money_and_square_arrays_equal_their_own_export(postgres, tmp_path):
    postgres.execute(
        "CREATE TABLE t (id int PRIMARY KEY, price money, grid int[][], words text[][]); "
        "INSERT INTO t VALUES (1, 1234.5, '{{1,2},{3,NULL}}', '{{a,\"b c\"},{\"\",NULL}}'), "
        "(2, -7.25, '{5,6}', '{}'), (3, NULL, NULL, '{{\"NULL\",1}}')"
    )
    export = "COPY t TO STDOUT (FORMAT csv, HEADER)"
    with postgres.connect() as connection, connection.cursor().copy(export) as copy:
        text = b"".join(copy).decode()
    (file := tmp_path / "t.csv").write_text(text)
    assert not us.diff(f"{postgres.url}#t", file)
    file.write_text(text.replace("{3,NULL}", "{NULL,3}").replace("-$7.25", "$7.25"))
    found = us.diff(f"{postgres.url}#t", file)
    assert [(one.key, *one.cells) for one in found] == [(1, "grid"), (2, "price")]
    file.write_text(text.replace("{{1,2},{3,NULL}}", "{{1},{2},{3},{NULL}}"))
    assert [one.key for one in us.diff(f"{postgres.url}#t", file)] == [1]

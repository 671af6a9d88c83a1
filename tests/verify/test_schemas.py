"""What a copy no longer declares, within each engine and between them."""

import datetime
from decimal import Decimal

import duckdb
import pyarrow as pa
import pytest

import unsketch as us

NARROWER = [
    ("varchar(50)", "varchar(40)"),
    ("text", "varchar(40)"),
    ("bigint", "int"),
    ("int", "smallint"),
    ("decimal(10,2)", "decimal(9,2)"),
    ("decimal(10,2)", "decimal(12,1)"),
    ("bigint", "decimal(10,0)"),
    ("bigint", "double precision"),
    ("decimal(10,2)", "double precision"),
    ("double precision", "int"),
    ("int", "varchar(50)"),
    ("time(6)", "time(3)"),
]
WIDER = [
    ("varchar(40)", "varchar(50)"),
    ("varchar(40)", "text"),
    ("char(4)", "varchar(4)"),
    ("smallint", "bigint"),
    ("int", "decimal(10,0)"),
    ("int", "double precision"),
    ("decimal(9,1)", "decimal(12,2)"),
    ("time(3)", "time(6)"),
]


def changes(result, kind="schema", table="t"):
    assert result[table].error is None
    return {(one.column, one.change) for one in getattr(result[table], kind)}


def check(old, new, narrower=(), holds=()):
    """Make a table with a column for each pair of types, and see which are called narrowed."""
    pairs = [*narrower, *holds]
    sides = [
        make("create table t (" + ", ".join(f"c{n} {p[side]}" for n, p in enumerate(pairs)) + ")")
        for side, make in enumerate((old, new))
    ]
    result = us.verify(*sides)
    found = sorted((int(column[1:]), change) for column, change in changes(result))
    assert [(pairs[n], change) for n, change in found] == [(pair, "narrowed") for pair in narrower]
    assert result.verdict == ("different" if narrower else "equal")
    return result


def maker(server):
    def make(script):
        own = server.new_database()
        own.execute(script)
        return own.url

    return make


def test_sqlite_is_taken_at_its_word(sqlite):
    old, new = (lambda script, name=name: sqlite(name, script) for name in ("a.db", "b.db"))
    result = check(old, new, [*NARROWER, ("datetime", "date")], [*WIDER, ("date", "datetime")])
    assert changes(result, "warnings") == set()
    first = result.summary()["tables"][0]["schema"][0]
    assert first == {
        **{"column": "c0", "change": "narrowed"},
        **{"before": "varchar(50)", "after": "varchar(40)"},
    }


def test_postgres(postgres):
    def make(script):
        labels = "create type big as enum ('a', 'b'); create type small as enum ('a');"
        return maker(postgres)(labels + script)

    narrower = [
        *[("timestamptz", "date"), ("timestamp", "timestamp(0)"), ("float8", "float4")],
        *[("numeric", "numeric(30,10)"), ("big", "small"), ("int8[]", "int4[]")],
        *[("varchar(9)[]", "varchar(8)[]"), ("varbit(9)", "varbit(8)")],
    ]
    wider = [("date", "timestamp"), ("small", "big"), ("big", "text"), ("json", "jsonb")]
    result = check(make, make, NARROWER + narrower, WIDER + wider)
    assert changes(result, "warnings") == set()
    assert result["t"].schema[0].before == "varchar(50)"


def test_mysql(mysql):
    narrower = [
        *[("datetime", "date"), ("datetime(6)", "datetime"), ("datetime", "timestamp null")],
        *[("int unsigned", "int"), ("int", "int unsigned"), ("int", "mediumint")],
        *[("longtext", "text"), ("enum('a','b')", "enum('a')"), ("varbinary(9)", "varbinary(8)")],
        *[("varchar(5)", "varchar(5) charset utf8mb3"), ("bit(9)", "bit(8)")],
    ]
    wider = [("int(11)", "int(5)"), ("int unsigned", "bigint"), ("blob", "longblob")]
    check(maker(mysql), maker(mysql), NARROWER + narrower, WIDER + wider)


def test_the_usual_casts_between_engines_pass(mysql, postgres):
    usual = [
        *[("tinyint(1)", "boolean"), ("int unsigned", "bigint"), ("bigint unsigned", "numeric")],
        *[("datetime", "timestamptz"), ("timestamp null", "timestamptz"), ("year", "integer")],
        *[("longtext", "text"), ("blob", "bytea"), ("json", "jsonb"), ("char(36)", "uuid")],
        *[("float", "double precision"), ("enum('a')", "text"), ("set('a')", "text[]")],
        *[("bit(8)", "bit(8)"), ("point", "point"), ("binary(16)", "uuid"), ("time", "time")],
    ]
    narrower = [*NARROWER, ("int unsigned", "integer"), ("smallint unsigned", "smallint")]
    result = check(maker(mysql), maker(postgres), narrower, WIDER + usual)
    assert changes(result, "warnings") == set()


def test_what_two_engines_make_of_one_declaration_is_a_warning(mysql, postgres):
    narrower = [("timestamp(6)", "datetime(3)"), ("uuid", "char(20)")]
    holds = [("text", "text"), ("boolean", "boolean"), ("uuid", "char(36)"), ("jsonb", "json")]
    result = check(maker(postgres), maker(mysql), narrower, holds)
    assert changes(result, "warnings") == {("c2", "may_narrow")}


def test_files_and_frames(tmp_path):
    def table(*types):
        values = [1, Decimal("1.5"), datetime.datetime(2026, 1, 1), 1]
        return {
            "t": pa.table(
                [pa.array([v]).cast(t) for v, t in zip(values, types, strict=True)], list("abcd")
            )
        }

    wide = table(pa.int64(), pa.decimal128(9, 2), pa.timestamp("us"), pa.int8())
    narrow = table(pa.int32(), pa.float64(), pa.date32(), pa.string())
    assert changes(us.verify(wide, narrow)) == {(name, "narrowed") for name in "abcd"}
    with duckdb.connect(tmp_path / "a.duckdb") as connection:
        connection.execute(
            "create table t (a int primary key, b decimal(9, 2), c timestamp, d tinyint);"
            "insert into t values (1, 1.5, '2026-01-01', 1)"
        )
    assert us.verify(tmp_path / "a.duckdb", wide).verdict == "equal"  # A file declares no key.
    loaded = us.verify(wide, tmp_path / "a.duckdb")  # Nor does it choose its integers' width.
    assert (loaded.verdict, changes(loaded, "warnings")) == ("equal", {("a", "may_narrow")})


FULL = """
create table p (id int primary key);
create table t (id int primary key, u int not null unique, p int, gone int,
                foreign key (p) references p (id));
insert into p values (1); insert into t values (1, 1, 1, 1), (2, 2, 1, 1)
"""
BARE = """
create table p (id int primary key); create table t (id int not null, u int, p int, new int);
insert into p values (1); insert into t values (1, 1, 1, 1), (2, 3, 1, 1)
"""


@pytest.mark.parametrize("engine", ["postgres", "mysql", "sqlite", "duckdb"])
def test_lost_columns_and_keys(engine, request, tmp_path):
    def make(script):
        name = f"{len(script)}.{engine}"
        if engine == "duckdb":
            duckdb.connect(tmp_path / name).execute(script).close()
            return tmp_path / name
        found = request.getfixturevalue(engine)
        return found(name, script) if engine == "sqlite" else maker(found)(script)

    old, new = make(FULL), make(BARE)
    result = us.verify(old, new)
    assert changes(result) == {("gone", "missing"), ("new", "extra"), ("id", "lost_primary_key")}
    assert changes(result, "warnings") == {
        ("u", "nullability"),
        ("u", "lost_unique_key"),
        ("p", "lost_foreign_key"),
    }
    assert (result["t"].changed, result["t"].columns) == (1, {"u": 1})
    same = us.verify(old, old)
    assert (same.verdict, changes(same, "warnings")) == ("equal", set())


@pytest.mark.parametrize("key", ["serial", "int generated by default as identity"])
def test_a_sequence_behind_its_key_is_a_warning(postgres, key):
    postgres.execute(f"create table t (id {key} primary key); insert into t values (1), (7)")
    for setting, behind in ("1, false", True), ("6", True), ("7, false", True), ("7", False):
        postgres.execute(f"select setval(pg_get_serial_sequence('t', 'id'), {setting})")
        result = us.verify(postgres.url, postgres.url)
        assert result.verdict == "equal"
        assert changes(result, "warnings") == ({("id", "sequence_behind")} if behind else set())


@pytest.mark.parametrize(("values", "behind"), [("(7)", True), ("(default), (default)", False)])
def test_a_sequence_of_duckdb(tmp_path, values, behind):
    duckdb.connect(path := tmp_path / "a.duckdb").execute(
        "create sequence s; create table t (id int primary key default nextval('s'));"
        f"insert into t values {values}"
    ).close()
    assert bool(changes(us.verify(path, path), "warnings")) == behind

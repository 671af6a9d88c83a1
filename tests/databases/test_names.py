"""URLs, and the names of tables and columns."""

import pytest

import unsketch as us
from tests.databases.places import opened, quoted, read, rows_in
from unsketch.engines.address import parse_url

AWKWARD = ["Order Items", 'a"b`c', "x'; DROP TABLE kept; --", "a.b", "select", "50%s #1\\", "naïve"]


def test_any_name_is_a_name(place):
    place.execute("CREATE TABLE kept (a int)")
    for number, name in enumerate(AWKWARD):
        sql = quoted(place, name)
        place.execute(
            f"CREATE TABLE {sql} ({sql} int PRIMARY KEY); INSERT INTO {sql} VALUES ({number})"
        )
    for number, name in enumerate(AWKWARD):
        for target in (name, quoted(place, name)):
            with opened(f"{place.url}#{target}") as table:
                assert (table.columns, table.primary_key) == ([name], [name])
                assert rows_in(table) == [(number,)]
    assert read(f"{place.url}#order%20items") == read(f"{place.url}#ORDER ITEMS") == [(0,)]
    assert read(f"{place.url}#kept") == []


def test_case_and_schema_choose_between_tables(postgres):
    postgres.execute(
        'CREATE SCHEMA old; CREATE TABLE "Ab" AS SELECT 1; CREATE TABLE ab AS SELECT 2;'
        "CREATE TABLE old.ab AS SELECT 3; CREATE MATERIALIZED VIEW old.v AS SELECT 4"
    )
    targets = ["Ab", "ab", "public.ab", "old.ab", '"old"."ab"', "old.v"]
    assert [read(f"{postgres.url}#{one}")[0][0] for one in targets] == [1, 2, 2, 3, 3, 4]
    with pytest.raises(us.InputError, match="could be any of 'Ab', 'ab'"):
        read(f"{postgres.url}#AB")


@pytest.mark.parametrize("engine", ["sqlite", "duck"])
def test_a_file_with_one_table_needs_no_name(request, engine, cli, tmp_path):
    place = request.getfixturevalue(engine)
    place.execute("CREATE TABLE one AS SELECT 1 AS a")
    odd = tmp_path / "no #1 suffix?"
    odd.write_bytes(place.path.read_bytes())
    for given in (place.path, odd, f"{odd}#one", f"{place.engine}:///{place.path}#one"):
        assert read(given) == [(1,)]
    place.execute("CREATE TABLE two (a int)")
    assert "choose from 'one', 'two'" in cli("top", place.url).error
    assert "does not exist" in cli("top", tmp_path / "none.db#one").error
    assert not (tmp_path / "none.db").exists()


@pytest.mark.parametrize("engine", ["sqlite", "duck"])
def test_a_file_cut_short_is_an_error(request, engine, cli):
    place = request.getfixturevalue(engine)
    place.execute(f"CREATE TABLE t AS SELECT '{'x' * 50_000}' AS a")
    place.path.write_bytes(place.path.read_bytes()[:20_000])
    assert place.url in cli("top", f"{place.url}#t").error


@pytest.mark.parametrize(
    "query",
    [
        "SELECT a FROM t WHERE a > 1;",
        "/* c */ with u as (select max(a) a from t) select a from u -- end",
    ],
)
def test_a_query_stands_for_a_table(place, query):
    place.execute("CREATE TABLE t (a int); INSERT INTO t VALUES (1), (2)")
    assert read(f"{place.url}#{query}") == [(2,)]


@pytest.mark.parametrize(
    ("written", "password"),
    [(one, one) for one in ("plain", "p@ss", "a#b", "a/b?c", "a b:c", "123#x")]
    + [("a%40b", "a@b")],
)
@pytest.mark.parametrize("target", ["t", "select 'a@b/c#d' from t"])
def test_a_password_may_hold_any_mark(written, password, target):
    address, found = parse_url(f"postgresql://me:{written}@db.example:5432/shop?sslmode=x#{target}")
    assert (address.password, address.settings, found) == (password, {"sslmode": "x"}, target)
    assert address.shown == "postgresql://me@db.example:5432/shop"
    assert password not in repr(address)


def test_other_forms_of_url():
    address, target = parse_url("postgres:///shop?host=/run/pg&password=s@fe&user=me#a@b")
    assert (address.shown, address.password) == ("postgres://me@/shop?host=/run/pg", "s@fe")
    assert target == "a@b"
    assert parse_url("mysql://[::1]:3306/shop#t")[0].hosts == "[::1]:3306"
    with pytest.raises(us.InputError, match="malformed") as caught:
        parse_url("mysql://me:secret/shop#t")
    assert "secret" not in str(caught.value)


def test_a_postgres_url_needs_no_database(postgres, monkeypatch):
    postgres.execute("CREATE TABLE t AS SELECT 1 AS a")
    server = postgres.url.rpartition("/")[0]
    assert read(f"{server}?dbname={postgres.database}#t") == [(1,)]
    monkeypatch.setenv("PGDATABASE", postgres.database)
    assert read(f"{server}#t") == [(1,)]


def test_a_mysql_database_with_one_table_needs_no_name(mysql):
    mysql.new_database().execute("CREATE TABLE other (a int)")
    mysql.execute("CREATE TABLE one AS SELECT 1 AS a")
    assert read(mysql.url) == [(1,)]

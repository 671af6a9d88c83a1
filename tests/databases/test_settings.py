"""However a server is set up, a query means what it does in its own client, and is read whole."""

import contextlib
import datetime as dt
import time

import pytest

import unsketch as us
from tests.databases.places import counting, opened, read, rows_in
from tests.servers import IS_MARIADB

only_mariadb = pytest.mark.skipif(not IS_MARIADB, reason="MySQL has no such thing")


@contextlib.contextmanager
def configured(server, **settings):
    """Give every new connection these settings."""
    if server.engine == "postgresql":
        for name, value in settings.items():
            server.execute(f"ALTER DATABASE {server.database} SET {name} = {value!r}")
        yield
        return
    with server.connect() as connection, connection.cursor() as cursor:
        try:
            for name, value in settings.items():
                cursor.execute(f"SET GLOBAL {name} = {value!r}")
            yield
        finally:
            for name in settings:
                cursor.execute(f"SET GLOBAL {name} = DEFAULT")


def changed(before, after):
    """The keys that differ, on which the join and the sketch in the servers must agree."""
    joined, sketched = (
        sorted(change.key for change in us.diff(before, after, key="id", method=method))
        for method in ("join", "database")
    )
    assert joined == sketched
    return joined


MEANINGS = [
    ("mysql", {"sql_mode": "NO_BACKSLASH_ESCAPES"}, r"v = 'C:\temp'"),
    ("mysql", {"sql_mode": "ANSI"}, r""" "v" = 'C:' || '\\temp' """),
    ("mysql", {"sql_mode": "HIGH_NOT_PRECEDENCE"}, "not id + 1 = id"),
    ("mysql", {"sql_mode": "NO_UNSIGNED_SUBTRACTION"}, "cast(id as unsigned) - 2 < 0"),
    ("mysql", {"time_zone": "+09:00"}, "t < '2024-03-01 10:00:00'"),
    ("mysql", {"sql_select_limit": 0}, "id = 1"),
    ("postgres", {"standard_conforming_strings": "off"}, r"v = 'C:\\temp'"),
    ("postgres", {"TimeZone": "Asia/Tokyo"}, "t < '2024-03-01 10:00:00'"),
    ("postgres", {"TimeZone": "America/New_York"}, "t::date = '2024-02-29'"),
    ("postgres", {"DateStyle": "SQL, DMY"}, "t < '01/03/2024 06:00'"),
    ("postgres", {"search_path": "other"}, "id in (select id from chosen)"),
]


@pytest.mark.parametrize(("engine", "settings", "condition"), MEANINGS)
def test_a_query_means_what_it_does_in_the_servers_own_client(request, engine, settings, condition):
    server = request.getfixturevalue(engine)
    instant = "timestamptz" if engine == "postgres" else "timestamp(3) NULL"
    server.execute(f"CREATE TABLE t (id int, v text, t {instant})")
    first = 1, r"C:\temp", dt.datetime(2024, 3, 1, 0, 0, 0, 500000, dt.UTC)
    server.insert("t", [first, (2, "C:\temp", dt.datetime(2024, 3, 1, 8, tzinfo=dt.UTC))])
    if engine == "postgres":
        server.execute(
            "CREATE SCHEMA other; CREATE TABLE other.chosen AS SELECT 1 AS id;"
            "CREATE VIEW other.t AS TABLE t"
        )
    query = f"{server.url}#select * from t\nwhere {condition}"
    with configured(server, **settings):
        assert read(query) == [first]
        assert changed(query, f"{server.url}#t") == [2]


@only_mariadb
@pytest.mark.parametrize("mode", ["ORACLE", "EMPTY_STRING_IS_NULL"])
def test_a_mode_that_blurs_empty_text_and_null_hides_no_difference(mysql, mode):
    mysql.execute(
        "CREATE TABLE a (id int, v text); INSERT INTO a VALUES (1, '');"
        "CREATE TABLE b (id int, v text); INSERT INTO b VALUES (1, NULL)"
    )
    with configured(mysql, sql_mode=mode):
        assert changed(f"{mysql.url}#a", f"{mysql.url}#b") == [1]
        assert len(us.diff(*(f"{mysql.url}#select * from {one}" for one in "ab"), key="id")) == 1


def test_a_view_runs_in_the_users_zone_and_keeps_the_repeated_hour_apart(database):
    seconds = [1698539400, 1698543000]  # Both are 02:30 in Berlin.
    instants = [dt.datetime.fromtimestamp(second, dt.UTC) for second in seconds]
    is_postgres = database.engine == "postgresql"
    database.execute(
        f"CREATE TABLE t (id int, t {'timestamptz' if is_postgres else 'timestamp NULL'});"
        "CREATE VIEW v AS SELECT id, t, extract(hour FROM t) AS h FROM t"
    )
    database.insert("t", [*enumerate(instants), (2, None)])
    if not is_postgres:
        database.execute(
            "USE mysql; INSERT INTO time_zone VALUES (1, 'N');"
            "INSERT INTO time_zone_name VALUES ('Europe/Berlin', 1);"
            "INSERT INTO time_zone_transition_type VALUES (1,0,7200,1,'S'), (1,1,3600,0,'W');"
            "INSERT INTO time_zone_transition VALUES (1, 1000, 0), (1, 1698541200, 1)"
        )
        database.insert("t", [(3, "0000-00-00 00:00:00")])
    with configured(database, **{"TimeZone" if is_postgres else "time_zone": "Europe/Berlin"}):
        view = read(f"{database.url}#v")
        assert [row[2] for row in view[:2]] == [2, 2]
        assert [row[:2] for row in view] == read(f"{database.url}#t")
        assert changed(f"{database.url}#select id, t from v", f"{database.url}#t") == []
        with database.connect() as connection:  # The two take turns, each under its own settings.
            sides = (us.Database(connection, one) for one in ("select id, t from v", "t"))
            assert changed(*sides) == []


def test_a_query_that_cannot_run_in_the_users_zone_says_so(postgres):
    postgres.execute("CREATE TABLE t AS SELECT tstzrange('2024-03-01', NULL) AS r")
    with configured(postgres, TimeZone="Asia/Tokyo"), opened(f"{postgres.url}#table t") as query:
        assert rows_in(query) == read(f"{postgres.url}#t")
        assert [omission.kind for omission in query.omissions] == ["time_zone"]


COUNTING = "with recursive s(n) as (select 1 union all select n + 1 from s where n < 3000) "
WARNED = [
    pytest.param(f"{COUNTING} select n from s", {}, "max_recursive_iter", marks=only_mariadb),
    pytest.param("select n from t limit rows examined 9", {}, "ROWS EXAMINED", marks=only_mariadb),
    ("select group_concat(n) as n from t", {"group_concat_max_len": 20}, "cut by GROUP_CONCAT"),
    ("select repeat('x', 2e8 + n) as n from t", {}, "max_allowed_packet"),
    ("select cast(n * 100 as decimal(2)) as n from t", {}, "Out of range"),
    ("select cast(concat(n, 'x') as signed) as n from t", {"max_error_count": 0}, "its warning"),
]


@pytest.mark.parametrize(
    "query",
    [
        "select id from t where code = 3",
        "select id, cast(code as signed) as v from t",
        "select id, str_to_date(code, '%Y-%m-%d') as v from t",
    ],
)
def test_a_loose_conversion_in_a_query_qualifies_the_verdict(mysql, cli, query):
    mysql.execute("CREATE TABLE t AS SELECT 1 AS id, '12abc' AS code UNION SELECT 2, '3'")
    given = f"{mysql.url}#{query}"
    for method in "auto", "join":
        outcome = cli("diff", given, given, "--key", "id", "--method", method)
        verdict = outcome.err.splitlines()[-1]
        assert (outcome.code, verdict.startswith("equal in what was read")) == (0, True)
        assert "could not convert" in verdict


@pytest.mark.parametrize(("query", "settings", "words"), WARNED)
def test_a_warning_that_a_result_was_cut_is_an_error(mysql, query, settings, words):
    mysql.execute(f"CREATE TABLE t AS SELECT n FROM {counting(mysql, 50)}")
    targets = [query]
    if "examined" not in query:  # No view may have that.
        mysql.execute(f"CREATE VIEW v AS {query}")
        targets.append("v")
    with configured(mysql, **settings), mysql.connect() as connection:
        for target in targets:
            for given in f"{mysql.url}#{target}", us.Database(connection, target):
                with pytest.raises(us.InputError, match=words):
                    us.top(given, key="n")
                with pytest.raises(us.InputError, match=words):
                    us.diff(given, given)


class OtherMySQLDriver:
    """A DB-API connection that is known only by the name of its package."""

    __module__ = "mysql.other"

    def __init__(self, connection):
        self.cursor = connection.cursor


def test_another_mysql_driver_loses_nothing_unsaid(mysql):
    mysql.execute(
        "CREATE TABLE t (f float, v varchar(5) CHARSET cp1250);"
        "INSERT INTO t VALUES (1234567, 'a'), (1234568, X'81')"
    )
    with configured(mysql, sql_select_limit=1), mysql.connect() as connection:
        other = OtherMySQLDriver(connection)
        assert read(us.Database(other, "select f from t")) == [(1234567,), (1234568,)]
        with pytest.raises(us.InputError, match="cp1250"):
            read(us.Database(other, "t"))
        connection.set_character_set("latin1")
        with opened(us.Database(other, "t")) as table:
            assert [omission.kind for omission in table.omissions] == ["character_set"]


def test_another_postgres_driver_that_rounds_floats_says_so(postgres):
    connection = pytest.importorskip("psycopg2").connect(postgres.url)
    with contextlib.closing(connection):
        for digits, kinds in (1, []), (0, ["rounded_floats"]):
            connection.cursor().execute(f"SET extra_float_digits = {digits}")
            with opened(us.Database(connection, "select 0.1::float8")) as table:
                assert [omission.kind for omission in table.omissions] == kinds


def test_a_warning_that_changes_nothing_is_no_error(mysql):
    assert read(f"{mysql.url}#select binary 'a' as a, 1 && 1 as b, 1 / 0 as c") == [(b"a", 1, None)]


def test_sums_in_the_server_keep_long_keys_apart(mysql):
    mysql.execute(
        "CREATE TABLE t (short varchar(200), tall text); INSERT INTO t SELECT "
        "concat(repeat('x', 150), n % 2), concat(repeat('x', 1500), n % 2) "
        f"FROM {counting(mysql, 1200)}; CREATE VIEW v AS SELECT * FROM t"
    )
    with configured(mysql, max_sort_length=64):
        for key in "short", "tall":
            assert list(us.top(f"{mysql.url}#t", key=key).to_dict().values()) == [600, 600]
        big = "select sql_big_result count(*) from t group by short"
        assert read(f"{mysql.url}#{big}") == [(600,), (600,)]


@pytest.mark.parametrize(
    ("charset", "old", "new"),
    [
        pytest.param("ascii", "C3A9", "C3B1", marks=only_mariadb),
        ("cp1250", "81", "83"),
        ("sjis", "8540", "8541"),
    ],
)
def test_bytes_that_are_no_text_never_become_question_marks(mysql, charset, old, new):
    for name, data in {"a": old, "b": new, "asks": "3F", "asks_too": "3F"}.items():
        mysql.execute(
            f"CREATE TABLE {name} (id int, v varchar(5) CHARSET {charset});"
            f"INSERT INTO {name} SELECT n, X'{data}' FROM {counting(mysql, 1200)}"
        )
    for form in "{}", "select * from {}":
        a, b, *asking = (f"{mysql.url}#{form.format(t)}" for t in ("a", "b", "asks", "asks_too"))
        assert changed(*asking) == []
        assert us.top(asking[0], key="v").to_dict() == {"?": 1200}
        for method in "auto", "join":
            with pytest.raises(us.InputError, match=f"{charset}.*0x{old[:2]}"):
                us.diff(a, b, key="id", method=method)
        with pytest.raises(us.InputError, match=charset):
            us.top(a, key="v")


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "WIN1252"])
def test_postgres_bytes_that_are_no_text_are_an_error(postgres, encoding):
    server = postgres.new_database(f"TEMPLATE template0 LOCALE 'C' ENCODING '{encoding}'")
    for name, byte in ("a", 0x81), ("b", 0x8D):
        server.execute(f"CREATE TABLE {name} AS SELECT 1 AS id, chr({byte}) AS v".encode())
    for method in "auto", "join":
        with pytest.raises(us.InputError, match="0x8"):
            us.diff(f"{server.url}#a", f"{server.url}#b", key="id", method=method)


def test_columns_in_several_collations_are_sketched(mysql):
    other = "utf8mb4_nopad_bin" if IS_MARIADB else "utf8mb4_0900_bin"
    collations = ["utf8mb4_bin", other, "utf8mb4_unicode_ci", "latin1_bin", "ascii_bin"]
    columns = ", ".join(f"c{at} varchar(5) COLLATE {one}" for at, one in enumerate(collations))
    for name, last in ("a", "x"), ("b", "X"):
        mysql.execute(f"CREATE TABLE {name} (id int, {columns})")
        mysql.insert(name, [(1, *"xxxxx"), (2, *"xxxx", last)])
    assert changed(f"{mysql.url}#a", f"{mysql.url}#b") == [2]


def test_money_is_a_number_when_all_names_are_quoted(postgres):
    postgres.execute(
        "CREATE DOMAIN price AS money; CREATE TABLE t AS "
        "SELECT 1 AS id, 1234.5::money AS a, '{2}'::money[] AS b, '{3}'::price[] AS c"
    )
    with configured(postgres, quote_all_identifiers="on"):
        assert read(f"{postgres.url}#t") == [(1, 1234.5, [2], [3])]
        assert changed(*[f"{postgres.url}#t"] * 2) == []


def test_an_index_gives_all_its_matches(postgres):
    postgres.execute(
        f"CREATE TABLE t AS SELECT ARRAY[1] AS a FROM {counting(postgres, 3000)};"
        "CREATE INDEX ON t USING gin (a)"
    )
    with configured(postgres, gin_fuzzy_search_limit=10, enable_seqscan="off"):
        assert len(read(f"{postgres.url}#select a from t where a @> '{{1}}'")) == 3000


def test_limits_on_idle_time_are_lifted(database):
    database.execute("CREATE TABLE t AS SELECT 1 AS a")
    if database.engine == "postgresql":
        limits = {"idle_in_transaction_session_timeout": 1000, "idle_session_timeout": 1000}
    else:
        names = ["idle_transaction_timeout", "idle_readonly_transaction_timeout"] * IS_MARIADB
        limits = dict.fromkeys(["wait_timeout", *names], 1)
    with configured(database, **limits), opened(f"{database.url}#t") as table:
        time.sleep(1.5)
        assert rows_in(table) == [(1,)]


@pytest.mark.parametrize(
    ("lines", "refused"),
    [
        ("[client]\nssl\nssl-verify-server-cert", True),
        ("[Client]\nloose_ssl_verify_server_cert = TRUE # or = 0", True),
        ("[mysql]\nssl-verify-server-cert # a = b", True),
        ("!includedir {folder}/more", True),
        ("[client]\n!include {folder}/more/tls.cnf\nskip-ssl-verify-server-cert", False),
        ("[client]\nssl\nssl-verify-server-cert = off", False),
        ("[mysqldump]\nssl-verify-server-cert", False),
    ],
)
def test_an_option_file_that_asks_for_a_checked_server_gets_one(mysql, tmp_path, lines, refused):
    (tmp_path / "more").mkdir()
    (tmp_path / "more/tls.cnf").write_text("[client-mariadb]\nssl-verify-server-cert\n")
    (tmp_path / "my.cnf").write_text(lines.format(folder=tmp_path))
    mysql.execute("CREATE TABLE t AS SELECT 1 AS a")
    with pytest.raises(us.InputError, match="SSL") if refused else contextlib.nullcontext():
        assert read(f"{mysql.url}#t") == [(1,)]
    assert read(f"{mysql.url}?ssl_mode=preferred#t") == [(1,)]

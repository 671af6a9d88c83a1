"""`--format sql`: each script is applied to a real database, whose rows are then checked."""

import itertools
import subprocess

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.databases import ordinary
from tests.databases.places import quoted, read
from tests.servers import IS_MARIADB, PASSWORD, USER

serial = itertools.count()


def script(cli, *arguments):
    outcome = cli("diff", *arguments, "--format", "sql")
    assert outcome.code == 1, outcome
    assert outcome.out.endswith("COMMIT;\n")
    return outcome.out


def repair(cli, place, table, after, *flags):
    place.execute(script(cli, f"{place.url}#{table}", after, *flags))
    outcome = cli("diff", f"{place.url}#{table}", after, *flags)
    assert outcome.code == 0, outcome


def rows(place, table):
    return sorted(read(f"{place.url}#{table}"), key=repr)


def test_every_ordinary_type_is_inserted_updated_and_deleted(place, cli, tmp_path):
    ordinary.create(place, "things", filled=False)
    table = ordinary.as_arrow()
    turned = table.take([1, 2, 3, 0]).set_column(0, "id", table["id"])
    for after in (table, turned, table, table[:0]):
        pq.write_table(after, file := tmp_path / "after.parquet")
        repair(cli, place, "things", file)
    assert read(f"{place.url}#things") == []


def test_a_table_becomes_its_twin_in_the_same_database(place, cli):
    ordinary.create(place, "things", filled=False)
    ordinary.create(place, "wanted")
    repair(cli, place, "things", f"{place.url}#wanted")
    assert rows(place, "things") == rows(place, "wanted")


def test_a_csv_export_restores_a_postgres_table(postgres, cli, tmp_path):
    ordinary.create(postgres, "things", filled=False)
    ordinary.create(postgres, "wanted")
    with (
        postgres.connect().cursor() as cursor,
        cursor.copy("COPY wanted TO STDOUT CSV HEADER") as copy,
    ):
        (file := tmp_path / "after.csv").write_bytes(b"".join(map(bytes, copy)))
    repair(cli, postgres, "things", file, "--strict")
    assert rows(postgres, "things") == rows(postgres, "wanted")


ODD = [
    ("postgres", "timestamptz", ["infinity", "0044-03-15 BC", "2024-03-01 10:00+02"]),
    ("postgres", "numeric", ["NaN", "1.50", "1e-50"]),
    ("postgres", "float8", ["NaN", "-Infinity", "0.1"]),
    ("postgres", "interval", ["-1 mon 2 days -03:00:00.5", "1 year", "0"]),
    ("postgres", "money", ["1.5", "-2", "1000"]),
    ("postgres", "json", ['{"b":  1, "a": 1.0}', '"s"', "null"]),
    ("postgres", "text[]", ['{"a\\"b",NULL,"NULL",""}', "{{a},{b}}", "[0:0]={x}"]),
    ("postgres", "numeric[]", ["{1.50,2}", "{}", "{0.001}"]),
    ("postgres", "jsonb[]", ['{"{\\"a\\": 1}","\\"1\\"",1}', '{"[1]"}', "{}"]),
    ("postgres", "box", ["(1,2),(0,0)", "(2,1),(0,0)", "(3,3),(0,0)"]),
    ("postgres", "inet", ["10.0.0.1", "10.0.0.0/8", "::1"]),
    ("postgres", "char(4)", ["a", "b ", ""]),
    ("mysql", "timestamp null", ["0000-00-00", "2024-03-01 10:00", "2024-03-02"]),
    ("mysql", "date", ["0000-00-00", "2024-00-15", "2024-03-01"]),
    ("mysql", "time", ["838:59:59", "-00:00:01", "10:00:00"]),
    ("mysql", "boolean", ["2", "1", "0"]),
    ("mysql", "varchar(9) charset latin1", ["é", "E", "e "]),
    ("mysql", "year", ["2020", "0000", "1901"]),
    ("sqlite", "numeric", ["1", "1.1", "text"]),
    ("duck", "date", ["infinity", "2024-03-01", "0044-03-15 (BC)"]),
    ("duck", "hugeint", [str(2**127 - 1), "1", "-5"]),
    ("duck", "interval", ["-1 month 2 days", "1 year", "1 microsecond"]),
    ("duck", "struct(a blob, b date[])", ["{a: ab, b: [2024-03-01]}", "{a: c, b: []}", "{a: d}"]),
    ("duck", "map(text, double)", ["{a=1.5, b=nan}", "{}", "{c=NULL}"]),
]


@pytest.mark.parametrize(("engine", "declared", "values"), ODD, ids=[f"{e}-{d}" for e, d, _ in ODD])
def test_odd_values_are_set_and_recognised(request, cli, engine, declared, values):
    place = request.getfixturevalue(engine)
    for name, turn in ("t", 0), ("wanted", 1):
        cells = ", ".join(f"({row + turn}, '{value}')" for row, value in enumerate(values))
        place.execute(
            f"CREATE TABLE {name} (id int PRIMARY KEY, v {declared});"
            f"INSERT INTO {name} VALUES {cells}"
        )
    repair(cli, place, "t", f"{place.url}#wanted")
    assert repr(rows(place, "t")) == repr(rows(place, "wanted"))


TEXT = st.text("a A'\"\\`%_;-\n\r\x1a\x1b$é😀?:", max_size=6)
FLOATS = st.floats(allow_nan=False, allow_infinity=False)
CELLS = st.tuples(st.none() | TEXT, st.none() | st.binary(max_size=4), st.none() | FLOATS)
TABLES = st.dictionaries(TEXT, CELLS, max_size=12)


@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(before=TABLES, after=TABLES, kept=st.lists(CELLS, max_size=6))
def test_values_stay_values(place, cli, tmp_path, before, after, kept):
    after = {**after, **dict(zip(before, kept, strict=False)), "new": (None, None, None)}
    name = quoted(place, f"it's; {next(serial)}")
    blob = "bytea" if place.engine == "postgresql" else "blob"
    place.execute(f"CREATE TABLE {name} (k text, s text, b {blob}, f double precision)")
    if before:
        place.insert(name, [(key, *cells) for key, cells in before.items()])
    wanted = [(key, *cells) for key, cells in after.items()]
    types = pa.string(), pa.string(), pa.binary(), pa.float64()
    arrays = list(map(pa.array, zip(*wanted, strict=True), types))
    pq.write_table(pa.table(arrays, list("ksbf")), file := tmp_path / "after.parquet")
    place.execute(script(cli, f"{place.url}#{name}", file, "--key", "k"))
    found = place.execute(f"SELECT * FROM {name}")
    assert (len(found), set(found)) == (len(wanted), set(wanted))


def test_the_command_line_clients_take_the_script_under_odd_settings(database, cli, tmp_path):
    blob = "bytea" if database.engine == "postgresql" else "blob"
    database.execute(f"CREATE TABLE t (id int PRIMARY KEY, s text, b {blob})")
    wanted = [(1, "\\'; \\q :a é😀", b"\0\\'"), (2, "a\r\nb", b""), (3, "", None)]
    columns = dict(zip(["id", "s", "b"], zip(*wanted, strict=True), strict=True))
    pq.write_table(pa.table(columns), file := tmp_path / "after.parquet")
    if database.engine == "postgresql":
        client = ["psql", "-X", "-v", "ON_ERROR_STOP=1", database.url]
        odd = "SET standard_conforming_strings = off; SET client_encoding = LATIN1;\n"
    else:
        client = ["mariadb", "--no-defaults", "-h127.0.0.1", f"-P{database.port}", f"-u{USER}"]
        client.append(f"-p{PASSWORD}")
        modes = "NO_BACKSLASH_ESCAPES" + ",EMPTY_STRING_IS_NULL" * IS_MARIADB
        odd = f"SET sql_mode = '{modes}'; SET NAMES latin1;\n"
    text = odd + script(cli, f"{database.url}#t", file)
    subprocess.run(client, input=text.encode(), check=True, capture_output=True)
    assert database.execute("SELECT * FROM t ORDER BY id") == wanted


def test_a_row_that_has_moved_on_is_left_alone(place, cli, tmp_path):
    lenient = {"sqlite": "COLLATE NOCASE", "duckdb": "COLLATE NOCASE"}.get(place.engine, "")
    place.execute(
        f"CREATE TABLE t (id int PRIMARY KEY, a int, b varchar(9) {lenient});"
        "INSERT INTO t VALUES (1, 0, 'x'), (2, 0, 'x'), (3, 0, 'x'), (4, 0, 'x'), (5, 0, NULL)"
    )
    (file := tmp_path / "after.csv").write_text("id,a,b\n1,1,x\n2,1,x\n3,1,x\n")
    text = script(cli, f"{place.url}#t", file)
    place.execute("UPDATE t SET b = 'X' WHERE id IN (2, 5); UPDATE t SET a = 7 WHERE id = 3")
    place.execute(text)
    assert rows(place, "t") == [(1, 1, "x"), (2, 0, "X"), (3, 7, "x"), (5, 0, "X")]


def test_columns_that_the_server_fills_are_respected(place, cli, tmp_path):
    declared = {
        "postgresql": "id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, stamp timestamp",
        "mysql": "id int AUTO_INCREMENT PRIMARY KEY, stamp datetime ON UPDATE now()",
    }.get(place.engine, "id int PRIMARY KEY, stamp timestamp")
    kept = "" if place.engine == "duckdb" else "STORED"
    place.execute(
        f"CREATE TABLE t ({declared}, a int, twice int GENERATED ALWAYS AS (2 * a) {kept})"
    )
    for a in (1, 2):
        file = tmp_path / "after.csv"
        file.write_text(f"id,stamp,a,twice\n0,2024-03-01 10:00:00,{a},{2 * a}\n")
        repair(cli, place, "t", file)


def test_renamed_and_missing_columns_and_empty_cells(sqlite, cli, tmp_path):
    sqlite.execute("CREATE TABLE t (id int PRIMARY KEY, old text NOT NULL, extra int DEFAULT 9)")
    (file := tmp_path / "after.csv").write_text("id,new\n1,007\n2,\n")
    repair(cli, sqlite, "t", file, "--rename", "old=new", "--common")
    assert rows(sqlite, "t") == [(1, "007", 9), (2, "", 9)]


def test_text_that_is_no_number_is_not_left_for_the_server_to_guess(postgres, cli, tmp_path):
    postgres.execute("CREATE TABLE t (id int PRIMARY KEY, price money)")
    (file := tmp_path / "after.csv").write_text('id,price\n1,"1,2,3"\n')
    outcome = cli("diff", f"{postgres.url}#t", file, "--format", "sql")
    assert (outcome.code, "COMMIT" in outcome.out) == (2, False)
    assert "column 'price': '1,2,3' is not a number" in outcome.err


def test_it_refuses_without_a_table_or_a_unique_key(database, cli, tmp_path):
    database.execute(
        "CREATE TABLE t (id int, v int); INSERT INTO t VALUES (1, 1), (1, 1), (2, 2);"
        "CREATE TABLE u (id int, v int); INSERT INTO u VALUES (1, 1), (2, 3)"
    )
    (file := tmp_path / "after.csv").write_text("id,v\n1,1\n")
    t, u = f"{database.url}#t", f"{database.url}#u"
    cli("build", file, "--key", "id", "--for", "diff", "-o", sketch := tmp_path / "after.usk")
    for sides, words in [
        ((t, u), "needs a unique key"),
        ((t, u, "--key", "id"), "repeats"),
        ((u, t, "--key", "id"), "repeats"),
        ((t, file, "--key", "id"), "repeats"),
        ((file, u, "--key", "id"), "not a table in a database"),
        ((f"{database.url}#select * from u", file, "--key", "id"), "not a table in a database"),
        ((u, sketch), "sketch"),
    ]:
        assert words in cli("diff", *sides, "--format", "sql").error


BITS = st.none() | st.text("01", min_size=8, max_size=8)
ITEMS = st.lists(st.sampled_from([None, "null", '"null"', '"1"', "1", "[null]", '{"a": "\\""}']))
WHOLE = st.lists(st.none() | st.integers(-(2**63), 2**63 - 1), max_size=3)
RICH = st.dictionaries(st.integers(0, 5), st.tuples(BITS, st.none() | ITEMS, WHOLE), max_size=5)


@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(before=RICH, after=RICH)
def test_bits_json_items_and_whole_decimals_stay_themselves(postgres, cli, before, after):
    old, new = f"t{next(serial)}", f"t{next(serial)}"
    after = {**after, 9: ("00001011", [None, "null"], [1])}
    for name, numbers, cells in (old, "bigint", before), (new, "numeric(22,2)", after):
        postgres.execute(
            f"CREATE TABLE {name} (id int PRIMARY KEY, b varbit, j jsonb[], n {numbers}[])"
        )
        for key, row in cells.items():
            postgres.execute(f"INSERT INTO {name} VALUES (%s, %s, %s, %s)", (key, *row))
    repair(cli, postgres, old, f"{postgres.url}#{new}")
    select = "SELECT id, b::text, j::text, n::bigint[] FROM {} ORDER BY id"
    assert postgres.execute(select.format(old)) == postgres.execute(select.format(new))


def test_bits_stay_bits_between_engines(postgres, mysql, cli, tmp_path):
    postgres.execute(
        "CREATE TABLE t (id int PRIMARY KEY, a varbit, b bit(8), c bit(1));"
        "INSERT INTO t VALUES (1, '1011', '00000001', '0'), (3, '1', '00000011', '1')"
    )
    mysql.execute(
        "CREATE TABLE t (id int PRIMARY KEY, a bit(8), b bit(8), c bit(1));"
        "INSERT INTO t VALUES (1, b'1011', b'10', 1), (2, b'11111111', 0, 0)"
    )
    postgres.execute(script(cli, f"{postgres.url}#t", f"{mysql.url}#t"))
    found = postgres.execute("SELECT id, a::text, b::text, c::text FROM t ORDER BY id")
    assert found == [(1, "1011", "00000010", "1"), (2, "11111111", "00000000", "0")]
    mysql.execute("DELETE FROM t")
    mysql.execute(script(cli, f"{mysql.url}#t", f"{postgres.url}#t"))
    assert mysql.execute("SELECT a + 0, b + 0, c + 0 FROM t ORDER BY id") == [
        (11, 2, 1),
        (255, 0, 0),
    ]
    pq.write_table(pa.table({"id": [1], "b": [11]}), file := tmp_path / "after.parquet")
    assert (
        "no string of bits"
        in cli("diff", f"{postgres.url}#t", file, "--common", "--format", "sql").err
    )


def test_trimmed_cells_still_find_their_rows(place, cli, tmp_path):
    place.execute("CREATE TABLE t (k varchar(9) PRIMARY KEY, s varchar(9), v int)")
    place.insert("t", [(" a", "x\t\xa0", 1), ("b\n", " y", 2)])
    (file := tmp_path / "after.csv").write_text("k,s,v\na,x,5\n")
    repair(cli, place, "t", file, "--trim")
    assert place.execute("SELECT * FROM t") == [(" a", "x\t\xa0", 5)]


@pytest.mark.parametrize("declared", ["float4", "float8"])
def test_float_keys_find_their_rows(place, cli, tmp_path, declared):
    place.execute(
        f"CREATE TABLE t (k {declared} PRIMARY KEY, v int);"
        "INSERT INTO t VALUES (0.1, 1), (0.3, 2), (1e-20, 3)"
    )
    (file := tmp_path / "after.csv").write_text("k,v\n0.1,5\n0.7,2\n")
    repair(cli, place, "t", file)


def test_an_empty_text_among_booleans_is_found(sqlite, cli, tmp_path):
    sqlite.execute("CREATE TABLE t (id int PRIMARY KEY, b bool); INSERT INTO t VALUES (1, '')")
    (file := tmp_path / "after.csv").write_text("id,b\n1,true\n")
    repair(cli, sqlite, "t", file)

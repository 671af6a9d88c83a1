"""One value that MySQL and PostgreSQL write in two ways is equal, and nothing else is."""

import os
import shutil
import subprocess

import pytest

import unsketch as us
from tests.databases.test_sql_script import repair
from tests.servers import IS_MARIADB

# By column: its type in MySQL, and two values.
ORDINARY = {
    "code": ("char(20) PRIMARY KEY", "'é a'", "'twenty-characters-ok'"),
    "tiny": ("tinyint", "-128", "127"),
    "flag": ("boolean", "1", "0"),
    "small": ("smallint unsigned", "0", "65535"),
    "medium": ("mediumint", "-8388608", "5"),
    "plain": ("int unsigned", "4294967295", "0"),
    "big": ("bigint unsigned", str(2**64 - 1), "1"),
    "price": ("decimal(12,2)", "19.90", "-0.01"),
    "single": ("float", "0.1", "-2.5e10"),
    "twice": ("double", "0.1", "1 / 3e0"),
    "one_bit": ("bit(1)", "1", "0"),
    "bits": ("bit(8)", "b'1011'", "0"),
    "initials": ("char(5)", "'ab'", "''"),
    "name": ("varchar(20)", "'x '", "''"),
    "story": ("text", "'first\\nsecond 😀'", "'tail '"),
    "fixed": ("binary(4)", "'ab'", "X'00ff00ff'"),
    "data": ("varbinary(9)", "X'00ff'", "''"),
    "picture": ("blob", "X'01'", "'text'"),
    "size": ("enum('s', 'x l')", "'s'", "'x l'"),
    "tags": ("set('a', 'b c', 'd')", "'a,b c'", "''"),
    "born": ("date", "'2024-02-29'", "'1000-01-01'"),
    "opens": ("time(3)", "'01:02:03.5'", "'00:00:00'"),
    "placed": ("datetime(6)", "'2024-01-02 03:04:05.123456'", "'9999-12-31'"),
    "seen": ("timestamp(3) NULL", "'2024-01-02 03:04:05.1'", "'1971-01-01'"),
    "vintage": ("year", "2024", "1901"),
    "details": ("json", "'{\"a\": [1, null]}'", "'[]'"),
    "spot": ("point", "POINT(0.1, -2e30)", "POINT(1 / 3e0, 0)"),
    "road": ("linestring", "ST_GeomFromText('LINESTRING(0 0,1 1.5)')", "NULL"),
}
ORDERS = """
CREATE TABLE Orders (id int unsigned AUTO_INCREMENT PRIMARY KEY, code char(20), tiny tinytext,
    longer mediumtext, longest longblob, huge bigint, placed datetime NOT NULL, day time,
    number varchar(9) UNIQUE, FOREIGN KEY (code) REFERENCES t (code));
INSERT INTO Orders VALUES (7, 'nulls', 'a', 'b', X'00', -1, '2024-01-02', '12:00', 'n1');
CREATE TABLE log (line varchar(9)); INSERT INTO log VALUES ('a'), ('a')
"""
DAMAGE = {
    "name": "name || ' '",
    "story": "story || ' '",
    "initials": "' ab'",
    "bits": "B'00000011'",
    "tags": "'{a}'",
    "spot": "'(0.10000000000000002,-2e30)'",
    "road": "'[(1,1.5),(0,0)]'",
}


def changes(before, after, **options):
    return [(one.change, *sorted(one.cells or ())) for one in us.diff(before, after, **options)]


@pytest.mark.skipif(not IS_MARIADB, reason="pgloader cannot log in to a recent MySQL")
def test_a_migration_by_pgloader_is_equal_until_it_is_damaged(postgres, mysql, cli, tmp_path):
    if not shutil.which("pgloader") and os.environ.get("UNSKETCH_REQUIRE_SERVERS") != "1":
        pytest.skip("pgloader is missing; install the package pgloader")
    kinds, *rows = zip(*ORDINARY.values(), strict=True)
    mysql.execute(
        f"CREATE TABLE t ({', '.join(map(' '.join, zip(ORDINARY, kinds, strict=True)))});"
        + "".join(f"INSERT INTO t VALUES ({', '.join(row)});" for row in rows)
        + "INSERT INTO t (code) VALUES ('nulls');"
        + ORDERS
    )
    command = ["pgloader", "--root-dir", tmp_path, mysql.url, postgres.url]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"TZ": "UTC"})
    assert postgres.execute("SELECT count(*) FROM t") == [(3,)], done.stdout
    whole = us.verify(mysql.url, postgres.url)
    assert (whole.verdict, whole.counts) == ("equal", {"equal": 3}), whole
    assert [table.warnings for table in whole] == [[]] * 3, whole
    old, new = f"{mysql.url}#t", f"{postgres.url}#t"
    assert (cli("diff", old, new).code, cli("diff", new, old).code) == (0, 0)
    for method in "join", "sketch", "database":
        assert changes(old, new, method=method) == []
    assert changes(f"{mysql.url}#SELECT * FROM t", new) == []

    settings = ", ".join(f"{name} = {value}" for name, value in DAMAGE.items())
    damage = f"UPDATE t SET {settings} WHERE code = 'é a'"
    postgres.execute(damage)
    assert changes(old, new) == changes(new, old) == [("changed", *sorted(DAMAGE))]
    assert set(us.verify(mysql.url, postgres.url)["t"].columns) == set(DAMAGE)
    for server in mysql, postgres:
        server.execute("DROP TABLE Orders")
    repair(cli, postgres, "t", old)
    postgres.execute(f"{damage}; UPDATE t SET code = 'moved' WHERE code = 'nulls'")
    repair(cli, mysql, "t", new)
    mysql.execute("DELETE FROM t")
    assert changes(old, new) == [("added",)] * 3
    repair(cli, mysql, "t", new)
    postgres.execute("DELETE FROM t")
    repair(cli, postgres, "t", old)


@pytest.mark.parametrize(
    ("in_postgres", "in_mysql", "is_equal"),
    [
        ("varbit '11'", "bit(8) b'1011'", False),
        ("varbit '1011'", "bit(8) b'1011'", True),
        ("varbit ''", "bit(8) 0", False),
        ("varbit '11'", "int 11", False),
        ("varbit '10'", "boolean 10", False),
        ("bit(1) '1'", "bit(1) 1", True),
        ("int 11", "bit(8) b'1011'", True),
        ("char(5) 'ab'", "char(9) 'ab'", True),
        ("char(5) 'ab'", "varchar(9) 'ab'", True),
        ("char(5) 'ab'", "varchar(9) 'ab '", False),
        ("char(5) E'ab\\t'", "char(5) 'ab'", False),
        ("char(5) ''", "char(5) NULL", False),
        ("text 'ab '", "char(5) 'ab'", False),
        ("text 'a,b'", "set('a','b') 'a,b'", True),
        ("text[] '{\"a,b\"}'", "set('a','b') 'a,b'", False),
        ("text[] NULL", "set('a','b') ''", False),
        ("point '(1,2)'", "point POINT(2,1)", False),
        ("point '(1,2)'", "point ST_GeomFromText('POINT(1 2)', 3857)", False),
    ],
)
def test_cells_across_engines(postgres, mysql, in_postgres, in_mysql, is_equal):
    for server, cell in (postgres, in_postgres), (mysql, in_mysql):
        kind, _, value = cell.partition(" ")
        server.execute(f"CREATE TABLE t (id int, v {kind}); INSERT INTO t VALUES (1, {value})")
    urls = [f"{server.url}#t" for server in (postgres, mysql)]
    expected = [] if is_equal else [("changed", "v")]
    assert changes(*urls, key="id") == changes(*urls[::-1], key="id") == expected
    assert changes(*urls, key="id", method="sketch") == expected


def test_padded_text_and_bits_still_equal_their_copy_file_and_its_sketch(postgres, cli, tmp_path):
    postgres.execute(
        "CREATE TABLE t (k char(6) PRIMARY KEY, c char(4), b varbit);"
        "INSERT INTO t VALUES ('a', 'é', '011'), ('b', '', '1'), ('c', NULL, NULL)"
    )
    statement = "COPY t TO STDOUT (FORMAT csv, HEADER)"
    with postgres.connect() as connection, connection.cursor().copy(statement) as copy:
        text = b"".join(copy).decode()
    (file := tmp_path / "t.csv").write_text(text, encoding="utf-8")
    table, saved = f"{postgres.url}#t", tmp_path / "t.usk"
    assert "a     ,é   ," in text
    assert changes(table, file) == []
    assert cli("build", file, "--for", "diff", "--key", "k", "-o", saved).code == 0
    assert cli("diff", saved, table).code == 0
    assert us.top(table, key="k", k=3).keys[0].endswith("     ")
    file.write_text("k,c,b\na,é ,011\nb,    ,1\nc,    ,\n", encoding="utf-8")
    assert changes(table, file) == [("changed", "c")] * 2


def test_a_zero_date_can_be_a_spelling_of_null(postgres, mysql, cli):
    zero = "0000-00-00 00:00:00"
    mysql.execute(
        "CREATE TABLE t (id int PRIMARY KEY, d date, t datetime(3), s varchar(20));"
        f"INSERT INTO t VALUES (1, 0, 0, '{zero}'), (2, '2024-01-02', '2024-01-02', NULL)"
    )
    postgres.execute(
        "CREATE TABLE t (id int PRIMARY KEY, d date, t timestamptz, s text);"
        f"INSERT INTO t VALUES (1, NULL, NULL, '{zero}'), (2, '2024-01-02', '2024-01-02Z', NULL)"
    )
    old, new = f"{mysql.url}#t", f"{postgres.url}#t"
    assert changes(old, new) == [("changed", "d", "t")]
    assert cli("diff", old, new, "--null", zero).code == 0
    postgres.execute("UPDATE t SET d = '2020-01-01', t = '2020-01-01Z', s = NULL WHERE id = 1")
    assert changes(old, new, null=[zero]) == [("changed", "d", "s", "t")]
    repair(cli, mysql, "t", new, "--null", zero)


def test_bits_in_an_array_are_in_base_two(postgres, cli):
    for name, kind, value in ("a", "varbit", 11), ("b", "int", 11), ("c", "int", 3):
        postgres.execute(
            f"CREATE TABLE {name} (id int PRIMARY KEY, v {kind}[]);"
            f"INSERT INTO {name} VALUES (1, '{{{value},NULL}}')"
        )
    a, b, c = (f"{postgres.url}#{name}" for name in "abc")
    assert (changes(a, b), changes(b, a), changes(a, c)) == ([("changed", "v")],) * 2 + ([],)
    assert "array of bits" in cli("diff", b, a, "--format", "sql").err
    repair(cli, postgres, "a", f"{postgres.url}#SELECT 1 AS id, '{{011}}'::varbit[] AS v")


def test_the_verdict_says_that_padding_was_ignored(postgres, cli):
    postgres.execute(
        "CREATE TABLE t (id int PRIMARY KEY, v char(3)); INSERT INTO t VALUES (1, 'a')"
    )
    table, text = f"{postgres.url}#t", f"{postgres.url}#SELECT 1 AS id, 'a  ' AS v"
    assert "no differences (padding to char(n) ignored in: v)" in cli("diff", table, text).err
    assert not us.diff(table, table).omissions


@pytest.mark.parametrize("day", ["01/03/2024", "01.03.24 08:00"])
def test_a_repair_leaves_no_date_for_the_server_to_guess(postgres, cli, tmp_path, day):
    postgres.execute("CREATE TABLE t (k int PRIMARY KEY, d date)")
    (file := tmp_path / "t.csv").write_text(f"k,d\n1,{day}\n")
    outcome = cli("diff", f"{postgres.url}#t", file, "--format", "sql")
    assert (outcome.code, outcome.out, "--dates dmy" in outcome.err) == (2, "", True)


def test_a_new_key_outside_the_character_set_is_refused_with_a_remedy(mysql, cli, tmp_path):
    mysql.execute("CREATE TABLE t (k char(2) CHARSET latin1 PRIMARY KEY); INSERT t VALUES ('a')")
    (file := tmp_path / "t.csv").write_text("k\n漢\n", encoding="utf-8")
    outcome = cli("diff", f"{mysql.url}#t", file, "--format", "sql")
    assert (outcome.code, outcome.out) == (2, "")
    assert "convert the column to utf8mb4" in outcome.err


def test_a_changed_point_is_shown_as_its_numbers(mysql, cli):
    old, new = (f"{mysql.url}#SELECT 1 AS id, POINT(1, {y}) AS p" for y in (2, 3))
    assert 'p: "(1.0,2.0)" -> "(1.0,3.0)"' in cli("diff", old, new, "--key", "id").out

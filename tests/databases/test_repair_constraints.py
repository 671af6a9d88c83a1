"""Repair scripts on tables with keys, rules and stamps. The server applies and judges them."""

import contextlib
import itertools
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.databases.test_sql_script import repair, rows, script

serial = itertools.count()


def apply(place, text):
    place.execute("PRAGMA foreign_keys = ON;" * (place.engine == "sqlite") + text)


def csv_file(tmp_path, text):
    (file := tmp_path / "after.csv").write_text(text)
    return file


def random_staff(rng):
    """Each has a boss, perhaps itself or in a ring, and a badge, a desk and a login of its own."""
    ids = rng.sample(range(1, 10), rng.randint(4, 8))
    badges, desks, logins = (rng.sample(range(9), len(ids)) for _ in range(3))
    return sorted(
        (one, rng.choice([None, *ids]), badge, desk or None, f"u{login}")
        for one, badge, desk, login in zip(ids, badges, desks, logins, strict=True)
    )


@pytest.mark.parametrize("rule", ["NO ACTION", "CASCADE", "SET NULL"])
@pytest.mark.parametrize("engine", ["postgres", "mysql", "sqlite"])
def test_any_state_is_reached_under_unique_keys_and_a_key_to_itself(
    request, cli, tmp_path, engine, rule
):
    place, rng = request.getfixturevalue(engine), random.Random(rule)
    stamped = "ON UPDATE now()" * (engine == "mysql")
    place.execute(
        "CREATE TABLE t (id int PRIMARY KEY, boss int, badge int NOT NULL UNIQUE, desk int UNIQUE, "
        f"login varchar(4) NOT NULL UNIQUE, seen timestamp NULL DEFAULT NULL {stamped}, "
        f"FOREIGN KEY (boss) REFERENCES t (id) ON DELETE {rule})"
    )
    present = set()
    for _ in range(10):
        wanted, file = random_staff(rng), tmp_path / "after.parquet"
        columns = list(map(pa.array, zip(*wanted, strict=True)))
        pq.write_table(pa.table(columns, ["id", "boss", "badge", "desk", "login"]), file)
        text = script(cli, f"{place.url}#t", file, "--ignore", "seen")
        apply(place, text)
        assert place.execute("SELECT id, boss, badge, desk, login FROM t ORDER BY id") == wanted
        kept = place.execute("SELECT id FROM t WHERE seen = '2020-01-01 00:00:00' ORDER BY id")
        assert kept == [(row[0],) for row in wanted if row[0] in present]
        assert "no order" not in text
        place.execute("UPDATE t SET seen = '2020-01-01 00:00:00'")
        present = {row[0] for row in wanted}


@pytest.mark.parametrize(
    ("declared", "a", "b"),
    [
        ("int", "1", "2"),
        ("decimal(5,2)", "1.50", "2.25"),
        ("date", "2024-03-01", "2024-03-02"),
        ("varchar(3)", "x", "y"),
    ],
)
def test_two_rows_swap_a_unique_value(place, cli, tmp_path, declared, a, b):
    place.execute(
        f"CREATE TABLE t (id int PRIMARY KEY, v {declared} NOT NULL UNIQUE);"
        f"INSERT INTO t VALUES (1, '{a}'), (2, '{b}')"
    )
    repair(cli, place, "t", csv_file(tmp_path, f"id,v\n1,{b}\n2,{a}\n"))


def test_a_chain_of_unique_values_needs_one_statement_a_row(place, cli, tmp_path):
    place.execute("CREATE TABLE t (id int PRIMARY KEY, v int NOT NULL UNIQUE)")
    place.insert("t", [(n, n) for n in range(20)])
    file = csv_file(tmp_path, "id,v\n" + "".join(f"{n},{n + 1}\n" for n in range(20)))
    assert script(cli, f"{place.url}#t", file).count("UPDATE") == 20
    repair(cli, place, "t", file)


def test_a_swap_that_no_order_allows_is_named_unless_the_check_waits(postgres, cli, tmp_path):
    for name, when in ("t", ""), ("u", "DEFERRABLE"):
        postgres.execute(
            f"CREATE TABLE {name} (id int PRIMARY KEY, v bool NOT NULL UNIQUE {when});"
            f"INSERT INTO {name} VALUES (1, true), (2, false)"
        )
    file = csv_file(tmp_path, "id,v\n1,false\n2,true\n")
    assert "no order allows" in script(cli, f"{postgres.url}#t", file)
    assert "Warning" not in script(cli, f"{postgres.url}#u", file)
    repair(cli, postgres, "u", file)


def test_a_ring_of_required_references_is_inserted(database, cli, tmp_path):
    database.execute(
        "CREATE TABLE t (id int PRIMARY KEY, n int NOT NULL, FOREIGN KEY (n) REFERENCES t (id))"
    )
    repair(cli, database, "t", csv_file(tmp_path, "id,n\n1,2\n2,3\n3,1\n"))


def test_duckdb_gets_parents_before_their_children(duck, cli, tmp_path):
    duck.execute("CREATE TABLE t (id int PRIMARY KEY, boss int REFERENCES t (id))")
    repair(cli, duck, "t", csv_file(tmp_path, "id,boss\n1,2\n2,3\n3,\n"))
    text = script(cli, f"{duck.url}#t", csv_file(tmp_path, "id,boss\n3,\n"))
    assert "without its BEGIN and COMMIT" in text
    duck.execute(text.replace("BEGIN;", "").replace("COMMIT;", ""))
    assert rows(duck, "t") == [(3, None)]


@pytest.mark.parametrize("on_update", ["", "ON UPDATE CASCADE"])
@pytest.mark.parametrize(
    ("engine", "declared", "new"),
    [
        ("mysql", "varchar(9) COLLATE utf8mb4_general_ci", "ABC"),
        ("mysql", "varchar(9) COLLATE utf8mb4_general_ci", "ábc"),
        ("mysql", "varchar(9) COLLATE utf8mb4_bin", "abc "),
        ("postgres", "citext", "ABC"),
        ("sqlite", "text COLLATE NOCASE", "ABC"),
    ],
)
def test_a_key_that_the_collation_calls_equal_is_updated(
    request, cli, tmp_path, engine, declared, new, on_update
):
    place = request.getfixturevalue(engine)
    place.execute(
        "CREATE EXTENSION citext;"
        * (engine == "postgres")
        + f"CREATE TABLE t (k {declared} PRIMARY KEY, v int, note int);"
        f"CREATE TABLE child (n int, k {declared}, "
        f"FOREIGN KEY (k) REFERENCES t (k) ON DELETE CASCADE {on_update});"
        "INSERT INTO t VALUES ('abc', 1, 7), ('gone', 2, 8); INSERT INTO child VALUES (1, 'abc')"
    )
    pq.write_table(pa.table({"k": [new, "other"], "v": [5, 2]}), file := tmp_path / "a.parquet")
    apply(place, script(cli, f"{place.url}#t", file, "--common"))
    assert set(rows(place, "t")) == {(new, 5, 7), ("other", 2, None)}
    assert place.execute("SELECT n, v FROM child JOIN t USING (k)") == [(1, 5)]


def test_a_row_that_keeps_its_primary_key_is_updated_under_another_key(place, cli, tmp_path):
    place.execute(
        "CREATE TABLE t (id int PRIMARY KEY, email varchar(9), price float8, note int);"
        "INSERT INTO t VALUES (1, 'a', 1.5, 7)"
    )
    file = csv_file(tmp_path, "id,email,price\n1,b,1.51\n")
    repair(cli, place, "t", file, "--key", "email", "--common", "--tolerance", "price=0.1")
    assert rows(place, "t") == [(1, "b", 1.5, 7)]


@pytest.mark.parametrize("engine", ["postgres", "mysql", "sqlite"])
def test_what_would_cascade_is_named(request, cli, tmp_path, engine):
    place = request.getfixturevalue(engine)
    place.execute(
        "CREATE TABLE t (id int PRIMARY KEY, code int UNIQUE, v int);"
        "CREATE TABLE items (id int, FOREIGN KEY (id) REFERENCES t (id) ON DELETE CASCADE);"
        "CREATE TABLE tags (c int, FOREIGN KEY (c) REFERENCES t (code) ON UPDATE SET NULL);"
        "INSERT INTO t VALUES (1, 1, 1), (2, 2, 2)"
    )
    for lines, expected in [
        ("1,1,9\n2,2,2\n3,3,3", []),
        ("1,1,1", ["items", "ON DELETE CASCADE"]),
        ("1,9,1\n2,2,2", ["tags", "ON UPDATE SET NULL"]),
    ]:
        file = csv_file(tmp_path, f"id,code,v\n{lines}\n")
        outcome = cli("diff", f"{place.url}#t", file, "--format", "sql")
        for text in outcome.out, outcome.err:
            found = [line for line in text.splitlines() if "that refer to" in line]
            assert len(found) == bool(expected)
            assert all(word in found[0] for word in expected)


def test_an_account_that_only_reads_is_told_of_cascades_or_that_it_cannot_see(mysql, cli, tmp_path):
    name = f"reader{next(serial)}"
    mysql.execute(
        "CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1), (2);"
        "CREATE TABLE items (id int, FOREIGN KEY (id) REFERENCES t (id) ON DELETE CASCADE);"
        f"CREATE USER {name}@'127.0.0.1'; GRANT SELECT ON t TO {name}@'127.0.0.1'"
    )
    url = f"mysql://{name}@127.0.0.1:{mysql.port}/{mysql.database}#t"
    file = csv_file(tmp_path, "id\n1\n")
    assert "may not see triggers or other tables' foreign keys" in script(cli, url, file)
    mysql.execute(f"GRANT SELECT ON {mysql.database}.* TO {name}@'127.0.0.1'")
    text = script(cli, url, file)
    assert "ON DELETE CASCADE" in text
    assert "may not see triggers, through" in text


def test_sqlite_replaces_no_row_that_is_in_the_way(sqlite, cli, tmp_path):
    sqlite.execute(
        "CREATE TABLE t (id int PRIMARY KEY, v int UNIQUE ON CONFLICT REPLACE DEFAULT 0);"
        "INSERT INTO t VALUES (1, 0)"
    )
    text = script(cli, f"{sqlite.url}#t", csv_file(tmp_path, "id\n1\n2\n"), "--common")
    assert "defaults of what was not compared: 'v'" in text
    with contextlib.suppress(Exception):
        sqlite.execute(text)
    assert rows(sqlite, "t") == [(1, 0)]

"""What a repair script warns of, and when there is none."""

import os
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pymysql
import pytest

from tests import servers
from tests.databases.test_repair_constraints import csv_file
from tests.databases.test_sql_script import rows, script

FILLED = "CREATE TABLE t (id int PRIMARY KEY, v int); INSERT INTO t VALUES (1, 1), (2, 2);"


def test_a_plain_table_gets_no_warning(place, cli, tmp_path):
    place.execute(FILLED)
    assert "--" not in script(cli, f"{place.url}#t", csv_file(tmp_path, "id,v\n1,5\n3,3\n"))


def test_a_logical_subscriber_is_named_on_either_side(postgres, cli):
    copy = postgres.new_database()
    postgres.execute(FILLED + "CREATE PUBLICATION everything FOR TABLE t")
    copy.execute("CREATE TABLE t (id int PRIMARY KEY, v int); CREATE TABLE u (LIKE t)")
    copy.execute(
        f"CREATE SUBSCRIPTION s CONNECTION '{postgres.url}' PUBLICATION everything "
        "WITH (slot_name = NONE, enabled = false, create_slot = false)"
    )
    text = script(cli, f"{copy.url}#t", f"{postgres.url}#t", "--wait", "0")
    assert "BEFORE is a logical subscriber" in text
    assert "can stop replication" in text
    text = script(cli, f"{postgres.url}#t", f"{copy.url}#t", "--wait", "0")
    assert "AFTER is a logical subscriber" in text
    assert "--" not in script(cli, f"{copy.url}#u", f"{postgres.url}#t")


def test_a_standby_is_named(no_ambient_login, postgres_server, cli, tmp_path):
    with servers.start_postgres() as primary:
        primary.execute(FILLED)
        with servers.start_standby(primary) as standby:
            text = script(cli, f"{standby.url}#t", csv_file(tmp_path, "id,v\n1,5\n"))
    assert "BEFORE is a standby" in text


@pytest.mark.skipif(not servers.IS_MARIADB, reason="MySQL has other words for these statements")
def test_a_mariadb_replica_is_named(mysql, cli, tmp_path):
    mysql.execute(FILLED)
    mysql.execute(f"CHANGE MASTER TO MASTER_HOST = '127.0.0.1', MASTER_PORT = {mysql.port}")
    try:
        text = script(cli, f"{mysql.url}#t", csv_file(tmp_path, "id,v\n1,5\n"))
    finally:
        mysql.execute("RESET SLAVE ALL")
    assert "BEFORE is a replica" in text


def test_there_is_no_script_where_a_policy_may_hide_rows(postgres, cli):
    postgres.execute(
        FILLED + "CREATE TABLE u (LIKE t INCLUDING ALL); INSERT INTO u VALUES (1, 1), (2, 2);"
        "ALTER TABLE u ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON u USING (id = 1);"
        "CREATE USER mender PASSWORD 'x'; GRANT SELECT ON t, u TO mender"
    )
    url = f"postgresql://mender:x@127.0.0.1:{postgres.port}/{postgres.database}"
    for before, after in ("t", "u"), ("u", "t"), ("t", "select * from u"):
        outcome = cli("diff", f"{url}#{before}", f"{url}#{after}", "--format", "sql")
        assert (outcome.code, outcome.out) == (2, "")
        assert "row-level security" in outcome.err


def test_lines_that_were_skipped_are_named_beside_a_delete(sqlite, cli, tmp_path):
    sqlite.execute(FILLED)
    file = csv_file(tmp_path, "id,v\n1,1\n2,2,2\n3,3\n4,4\n")
    assert "not read is deleted" in script(cli, f"{sqlite.url}#t", file, "--skip-ragged")


def test_there_is_no_script_where_rows_may_have_been_taken_for_a_title(sqlite, cli, tmp_path):
    sqlite.execute("CREATE TABLE t (id int PRIMARY KEY, a, b); INSERT INTO t VALUES (1, 1, 1)")
    lines = "".join(f"{n},{n},{n}\n" for n in range(2, 30))
    file = csv_file(tmp_path, f"id,a\n1,1\n\nid,a,b\n{lines}")
    outcome = cli("diff", f"{sqlite.url}#t", file, "--format", "sql")
    assert (outcome.code, outcome.out) == (2, "")
    assert "cannot write a repair" in outcome.err


@pytest.mark.parametrize(
    ("engine", "trigger"),
    [
        ("postgres", "EXECUTE FUNCTION suppress_redundant_updates_trigger()"),
        ("mysql", "SET NEW.v = 0"),
        ("sqlite", "BEGIN SELECT 1; END"),
    ],
)
def test_triggers_that_would_fire_are_named(request, cli, tmp_path, engine, trigger):
    place = request.getfixturevalue(engine)
    place.execute(FILLED + f"CREATE TRIGGER touch BEFORE UPDATE ON t FOR EACH ROW {trigger}")
    url = f"{place.url}#t"
    assert "triggers (touch)" in script(cli, url, csv_file(tmp_path, "id,v\n1,5\n2,2\n"))
    assert "touch" not in script(cli, url, csv_file(tmp_path, "id,v\n1,1\n"))


def test_sequences_identities_and_generated_columns(postgres, cli, tmp_path):
    postgres.execute(
        "CREATE TABLE t (id int PRIMARY KEY, n int GENERATED ALWAYS AS IDENTITY, "
        "twice int GENERATED ALWAYS AS (2 * id) STORED); INSERT INTO t VALUES (1)"
    )
    text = script(cli, url := f"{postgres.url}#t", csv_file(tmp_path, "id,n,twice\n1,1,3\n2,2,4\n"))
    assert "'twice' (integer) is generated" in text
    postgres.execute(text + text[text.index("SELECT setval") :].splitlines()[0].rstrip("."))
    assert postgres.execute("INSERT INTO t VALUES (3) RETURNING n") == [(3,)]
    outcome = cli("diff", url, csv_file(tmp_path, "id,n,twice\n1,9,2\n"), "--format", "sql")
    assert (outcome.code, outcome.out) == (2, "")
    assert "GENERATED ALWAYS AS IDENTITY" in outcome.err


ROUNDED = [
    ("postgres", "numeric(5,2)", "1.250", "1.255"),
    ("duck", "int", "2.0", "2.5"),
    ("postgres", "money", "1.25", "1.255"),
    ("postgres", "real", "0.1", "1234567.89"),
    ("postgres", "timestamp(0)", "2024-03-01 10:00:01", "2024-03-01 10:00:01.5"),
    ("postgres", "timestamp", "2024-03-01 10:00:01.000001", "2024-03-01 10:00:01.0000001"),
    ("postgres", "date", "2024-03-01 00:00:00", "2024-03-01 10:00:00"),
    ("postgres", "varchar(2)", "a ", "ab "),
    ("postgres", "numeric(3,1)[]", "[1.5]", "[1.55]"),
    ("mysql", "decimal(5,2)", "1.25", "1.255"),
    ("mysql", "double(7,2)", "1.25", "1.125"),
    ("mysql", "datetime", "2024-03-01 10:00:01", "2024-03-01 10:00:01.5"),
    ("mysql", "time(1)", "10:00:01.5", "10:00:01.55"),
    ("mysql", "enum('a','b')", "a", "A"),
    ("mysql", "binary(2)", "ab", "a"),
    ("sqlite", "numeric", "n/a", "007"),
    ("duck", "decimal(5,2)", "1.25", "1.255"),
    ("duck", "timestamp_s", "2024-03-01 10:00:01", "2024-03-01 10:00:01.5"),
]


@pytest.mark.parametrize(("engine", "declared", "held", "rounded"), ROUNDED)
def test_it_warns_exactly_where_the_server_would_round(
    request, cli, tmp_path, engine, declared, held, rounded
):
    place, file = request.getfixturevalue(engine), tmp_path / "after.parquet"
    place.execute(f"CREATE TABLE t (id int PRIMARY KEY, v {declared})")
    for value, is_lost in (held, False), (rounded, True):
        pq.write_table(pa.table({"id": [1], "v": [value]}), file)
        after = file if engine == "sqlite" else csv_file(tmp_path, f'id,v\n1,"{value}"\n')
        place.execute(text := script(cli, f"{place.url}#t", after))
        assert ("cannot hold 1 " in text) == is_lost
        assert cli("diff", f"{place.url}#t", after).code == is_lost


def test_no_part_of_a_statement_runs_where_nothing_can_be_rolled_back(mysql, cli, tmp_path):
    mysql.execute("CREATE TABLE t (id int PRIMARY KEY, v int) ENGINE MyISAM")
    mysql.insert("t", before := [(1, 1), (12, 2), (13, 3)])
    text = script(cli, f"{mysql.url}#t", csv_file(tmp_path, "id,v\n1,1\n13,3\n"))
    assert "cannot be rolled back" in text
    for end in range(text.index("DELETE") + 1, text.index(") LIMIT") + 1):
        with pytest.raises(pymysql.MySQLError):
            mysql.execute(text[:end])
    assert mysql.execute("SELECT * FROM t ORDER BY id") == before
    mysql.execute(text)
    assert rows(mysql, "t") == [(1, 1), (13, 3)]


def test_a_name_cannot_end_a_warning(sqlite, cli, tmp_path):
    sqlite.execute(
        FILLED + 'CREATE TRIGGER "x\nDROP TABLE t; --" BEFORE UPDATE ON t BEGIN SELECT 1; END'
    )
    sqlite.execute(script(cli, f"{sqlite.url}#t", csv_file(tmp_path, "id,v\n1,5\n")))
    assert rows(sqlite, "t") == [(1, 5)]


def test_the_script_is_utf8_in_any_locale(sqlite, tmp_path):
    sqlite.execute("CREATE TABLE t (id int PRIMARY KEY, v text)")
    file = csv_file(tmp_path, "id,v\n1,é😀\n")
    command = [sys.executable, "-m", "unsketch", "diff", f"{sqlite.url}#t", file, "--format", "sql"]
    done = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    sqlite.execute(done.stdout.decode())
    assert rows(sqlite, "t") == [(1, "é😀")]

"""An engine is one folder, and a session can outlast its tables."""

import ast
import contextlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import unsketch
from tests.databases.places import rows_in
from tests.servers import IS_MARIADB
from unsketch.engines import FOLDERS
from unsketch.engines.opening import open_session
from unsketch.engines.table import DatabaseTable
from unsketch.errors import InputError
from unsketch.tables.databases import engines
from unsketch.tables.options import Reading

SOURCE = Path(unsketch.__file__).parent
# The list itself, and the vendor in a type that ADBC defines.
EXEMPT = ("engines/__init__.py", "values/kinds.py")


def names_in(tree):
    """Yield the words of imports, and of strings that are no prose."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("unsketch.engines"):
            yield from [*node.module.split("."), *(alias.name for alias in node.names)]
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield from () if " " in node.value else re.findall(r"\w+", node.value.lower())


def test_no_module_outside_its_folder_names_an_engine():
    found = []
    for path in SOURCE.rglob("*.py"):
        place, words = (
            path.relative_to(SOURCE).as_posix(),
            set(names_in(ast.parse(path.read_text()))),
        )
        for folder, engine in zip(FOLDERS, engines(), strict=True):
            if not place.startswith((f"engines/{folder}/", *EXEMPT)):
                found += [(place, word) for word in words & {folder, *engine.schemes}]
    assert found in ([], [("keys/frames.py", "duckdb")])  # A relation as a frame of keys.


def test_telling_a_file_from_a_database_loads_no_driver(tmp_path):
    (tmp_path / "a.csv").write_text("id\n1\n")
    code = (
        "import sys; from unsketch.tables import open_table; open_table(sys.argv[1]).close(); "
        "print({'psycopg', 'pymysql', 'duckdb', 'sqlite3'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code, tmp_path / "a.csv"], capture_output=True)
    assert done.stdout.strip() == b"set()"


def read(session, target):
    with contextlib.closing(DatabaseTable(session, target, Reading())) as table:
        return rows_in(table)


def test_a_session_lists_its_relations_and_outlasts_their_tables(place):
    place.execute("CREATE TABLE a (id int); INSERT INTO a VALUES (1); CREATE VIEW v AS SELECT 2 n")
    session, target = open_session(f"{place.url}#rest")
    titles = {"postgresql": "PostgreSQL", "mysql": "MariaDB" if IS_MARIADB else "MySQL"}
    assert session.title == (titles | {"sqlite": "SQLite", "duckdb": "DuckDB"})[place.engine]
    with session.held():
        found = {one.name: one for one in session.relations() if one.visible}
        assert {name: one.kind for name, one in found.items()} == {"a": "table", "v": "view"}
        with pytest.raises(InputError):
            read(session, "SELECT nothing FROM a")
        assert [read(session, found[name]) for name in "ava"] == [[(1,)], [(2,)], [(1,)]]
        assert not session.is_closed
    assert (target, session.is_closed) == ("rest", True)


@pytest.mark.parametrize("borrowed", [False, True])
def test_between_tables_a_held_session_has_no_snapshot_and_no_lock(database, borrowed):
    database.execute("CREATE TABLE a (id int); INSERT INTO a VALUES (1)")
    patience = (
        "SET lock_timeout = 5000" if database.engine != "mysql" else "SET lock_wait_timeout = 5"
    )
    with database.connect() as connection:
        session, _ = open_session(connection if borrowed else database.url)
        with session.held():
            (relation,) = (one for one in session.relations() if one.visible)
            database.execute("INSERT INTO a VALUES (2)")
            with contextlib.closing(DatabaseTable(session, relation, Reading())) as table:
                database.execute("INSERT INTO a VALUES (3)")
                assert rows_in(table) == [(1,), (2,)]
            database.execute(f"{patience}; TRUNCATE a; INSERT INTO a VALUES (4)")
            assert read(session, relation) == [(4,)]


def test_partitions_are_told_from_tables_and_a_lost_connection_closes_a_held_session(postgres):
    postgres.execute(
        "CREATE TABLE whole (id int) PARTITION BY RANGE (id); "
        "CREATE TABLE part PARTITION OF whole DEFAULT; CREATE MATERIALIZED VIEW kept AS SELECT 1"
    )
    session, _ = open_session(postgres.url)
    with session.held():
        kinds = {one.name: one.kind for one in session.relations()}
        assert kinds == {"whole": "table", "part": "partition", "kept": "view"}
        postgres.execute(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )
        with pytest.raises(InputError, match="connection was lost"):
            read(session, "whole")
        assert session.is_closed

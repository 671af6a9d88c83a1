import sqlite3

import pytest

from unsketch.tables import Table, open_table
from unsketch.tables.wrappers import Renamed, Wrapper


@pytest.fixture
def orders(tmp_path):
    with sqlite3.connect(tmp_path / "a.db") as connection:
        connection.execute("CREATE TABLE t (a INT, b INT, c TEXT, PRIMARY KEY (a, b))")
        connection.execute("INSERT INTO t VALUES (1, 2, 'x')")
    connection.close()
    table = open_table(f"{tmp_path}/a.db#t")
    yield table
    table.close()


def test_a_wrapper_forwards_every_ability_that_does_not_bypass_it():
    declared = {name for name in vars(Table) if not name.startswith("_")}
    derived = {"batches", "columns", "omissions", "rereadable", "is_files", "has_python_objects"}
    derived.add("is_frozen")
    bypassing = {"can_sum", "summed", "without_shared", "narrowed", "passed"}
    assert declared - set(vars(Wrapper)) == derived | bypassing


def test_a_renamed_table_renames_its_primary_key(orders):
    renamed = Renamed(orders, {"x": "a", "y": "b", "absent": None})
    assert renamed.primary_key == ["x", "y"]
    [batch] = renamed.batches(["absent", "Y"])
    assert [cells.to_pylist() for cells in batch.columns] == [[None], [2]]
    assert orders.can_sum
    assert renamed.summed(["x"], None) is None
    assert renamed.narrowed([]) is renamed


def test_part_of_a_primary_key_is_no_key(orders):
    assert not Renamed(orders, {"a": "a", "c": "c"}).primary_key

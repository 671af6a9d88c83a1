"""Which tables are checked, the status of each, and the verdict."""

import sqlite3

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import unsketch as us
from unsketch.testing import assert_equal

DAMAGE = """
update orders set amount = 0 where id = 2; delete from orders where id = 3;
drop table log; create table notes (id integer);
"""


def statuses(result):
    return {table.name: table.status for table in result.tables}


def test_two_copies_are_equal(shops, cli):
    done = cli("verify", *shops())
    assert done.code == 0
    assert done.out.splitlines()[-1] == "verdict: equal (3 tables, 8 rows)"


@pytest.mark.parametrize("jobs", [1, 3])
def test_each_table_gets_its_status(shops, cli, jobs):
    done = cli("verify", *shops(DAMAGE), "--format", "json", "--jobs", jobs)
    assert (done.code, done.json["verdict"]) == (1, "different")
    tables = {table["name"]: table for table in done.json["tables"]}
    assert {name: table["status"] for name, table in tables.items()} == {
        "customers": "equal",
        "log": "missing",
        "notes": "extra",
        "orders": "different",
    }
    counts = [tables["orders"][name] for name in ("added", "removed", "changed", "unsettled")]
    assert (tables["orders"]["rows"], counts) == ({"before": 3, "after": 2}, [0, 1, 1, 0])


def test_a_result_is_neither_true_nor_false(shops):
    with pytest.raises(TypeError, match="verdict"):
        bool(us.verify(*shops()))


def test_one_tables_failure_stops_no_other_and_is_never_equal(tmp_path, cli):
    for side in "ab":
        (tmp_path / side).mkdir()
        (tmp_path / side / "good.csv").write_text("id,v\n1,2\n")
        (tmp_path / side / "bad.parquet").write_bytes(b"PAR1\x15 cut short")
    done = cli("verify", tmp_path / "a", tmp_path / "b", "--format", "json")
    assert (done.code, done.json["verdict"]) == (2, "unknown")
    assert [table["status"] for table in done.json["tables"]] == ["error", "equal"]
    assert "bad.parquet" in done.json["tables"][0]["error"]
    (tmp_path / "b" / "good.csv").write_text("id,v\n1,3\n")
    assert cli("verify", tmp_path / "a", tmp_path / "b").code == 1


def test_no_table_at_all_is_not_equal(sqlite, tmp_path, cli):
    empty = "create table t (a); drop table t"
    assert "no table" in cli("verify", sqlite("a.db", empty), sqlite("b.db", empty)).error
    (tmp_path / "folder").mkdir()
    assert "no table" in cli("verify", tmp_path / "folder", tmp_path / "folder").error


def test_globs_choose_tables_and_the_rest_is_said(shops):
    sides = shops(DAMAGE)
    result = us.verify(*sides, tables="CUST*,orders", skip="ord*")
    assert (result.verdict, statuses(result)) == ("equal", {"customers": "equal"})
    assert result.omissions == ["the tables that were skipped: log, notes, orders"]
    with pytest.raises(us.InputError, match=r"'ordres'.*matches no table"):
        us.verify(*sides, tables="customers,ordres")


def test_a_view_is_checked_only_when_it_is_named(shops, sqlite):
    old, new = shops("create view big as select id from orders where amount > 9")
    sqlite("old.db", "create view big as select id from orders where amount > 10")
    assert us.verify(old, new, tables="*").omissions == ["views, unless they are named: big"]
    assert statuses(us.verify(old, new, tables="big")) == {"big": "different"}


def test_a_folder_is_a_side(shops, tmp_path):
    old, _ = shops()
    (lake := tmp_path / "lake" / "orders").mkdir(parents=True)
    for part, rows in enumerate([[(1, 1, 9.5)], [(2, 1, 20.0), (3, 2, 7.5)]]):
        table = pa.table(list(zip(*rows, strict=True)), names=["id", "customer", "amount"])
        pq.write_table(table, lake / f"{part}.parquet")
    (lake.parent / "shop.CUSTOMERS.csv").write_text(
        "id,email\n1,ann@example.com\n2,bo@example.com\n"
    )
    (lake.parent / "log.jsonl").write_text('{"line": "b"}\n{"line": "a"}\n{"line": "a"}\n')
    (lake.parent / "schema.sql").write_text("-- An export.")
    result = us.verify(old, lake.parent)
    assert statuses(result) == {"customers": "equal", "log": "equal", "orders": "different"}
    assert (result["orders"].changed, result["orders"].schema) == (1, [])
    assert "schema.sql" in result.omissions[0]


def test_one_table_is_no_side(shops, tmp_path, cli):
    old, new = shops()
    (tmp_path / "a.csv").write_text("id\n1\n")
    assert "with diff" in cli("verify", tmp_path / "a.csv", new).error
    assert "--tables" in cli("verify", f"{old}#orders", new).error


def duck(path, *tables):
    with duckdb.connect(path) as connection:
        for name in tables:
            connection.execute(f"create schema if not exists {name.partition('.')[0]}")
            connection.execute(f"create table {name} as select '{name.lower()[-6:]}' as v")
    return str(path)


def test_schemas_are_ignored_only_where_that_is_unambiguous(tmp_path):
    old = duck(tmp_path / "old.duckdb", "a.Orders", "a.things", "b.things", "a.others", "b.others")
    new = duck(tmp_path / "new.duckdb", "c.orders", "a.things", "c.others")
    result = us.verify(old, new)
    assert statuses(result) == {
        **{"Orders": "equal", "a.things": "equal", "b.things": "missing"},
        **{"a.others": "error", "b.others": "error"},
    }
    assert "'a.others' or 'b.others' in BEFORE could match 'c.others'" in result["a.others"].error
    ruled = us.verify(old, new, rules={"tables": {"b.others": {"as": "c.others"}}})
    assert sorted(statuses(ruled).values()) == ["equal"] * 3 + ["missing"] * 2
    assert statuses(us.verify(f"{old}#b", f"{new}#a")) == {"others": "missing", "things": "equal"}


def test_two_files_of_one_name_are_an_error(tmp_path):
    for path in "a/t.csv", "a/t.jsonl", "b/t.csv":
        (tmp_path / path).parent.mkdir(exist_ok=True)
        (tmp_path / path).write_text("id\n1\n" if path.endswith("csv") else '{"id": 2}\n')
    assert us.verify(tmp_path / "a", tmp_path / "b").verdict == "unknown"


def test_a_connection_is_a_side_and_stays_open(shops):
    old, new = shops("delete from log where line = 'b'")
    connection = sqlite3.connect(new)
    assert us.verify(old, connection, jobs=2)["log"].removed == 1
    assert not connection.in_transaction
    connection.close()


def test_progress_counts_tables_and_rows(shops):
    heard = []
    us.verify(*shops(), reading=us.Reading(progress=lambda *event: heard.append(event)))
    assert heard[-1] == ("3 of 3 tables, 8 rows", 3, 3)
    assert [event[1] for event in heard] == sorted(event[1] for event in heard)


def test_assert_equal_fails_with_the_summary(shops):
    old, new = shops(DAMAGE)
    assert_equal(old, new, tables="customers")
    assert_equal(f"{old}#customers", f"{new}#customers")
    with pytest.raises(AssertionError, match=r"(?s)orders +different.*verdict: different"):
        assert_equal(old, new)
    with pytest.raises(AssertionError, match="0 added, 1 removed, 1 changed"):
        assert_equal(f"{old}#orders", f"{new}#orders")
    with pytest.raises(AssertionError, match="1 changed"):
        assert_equal({"id": [1], "v": [1]}, {"id": [1], "v": [2]}, key="id")


def test_tables_with_no_column_in_common_are_different(sqlite):
    table = us.verify(sqlite("a.db", "create table t (a)"), sqlite("b.db", "create table t (b)"))[
        "t"
    ]
    assert table.status == "different"
    assert [(one.column, one.change) for one in table.schema] == [("a", "missing"), ("b", "extra")]


def test_a_table_whose_name_starts_with_readme_is_checked(tmp_path):
    for side in "ab":
        (tmp_path / side).mkdir()
        for name in "readme_texts.csv", "README", "README.txt":
            (tmp_path / side / name).write_text(f"id,text\n1,{side}\n")
    assert us.verify(tmp_path / "a", tmp_path / "b").counts == {"different": 1}


def test_a_condition_may_leave_no_row_in_some_tables_but_not_in_all(shops):
    old, new = shops()
    result = us.verify(old, new, rules={"defaults": {"where": "id>2"}})
    assert (result.verdict, result["customers"].rows["before"]) == ("equal", 0)
    result = us.verify(old, new, skip="log", rules={"defaults": {"where": "id>9"}})
    assert result.verdict == "unknown"
    assert "no row meets the conditions in any table" in result.doubts[0]


def test_one_database_against_itself_is_pointed_out(shops, cli):
    old, new = shops()
    assert "note: BEFORE and AFTER are both" in cli("verify", old, old).err
    assert "note:" not in cli("verify", old, new).err

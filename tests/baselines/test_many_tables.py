"""One baseline of a whole database or folder, as either side of `verify`."""

import pytest

import unsketch as us


def statuses(result):
    return {table.name: table.status for table in result.tables}


def fill(place):
    place.execute("CREATE TABLE orders (id int PRIMARY KEY, email varchar(50), seen int)")
    place.execute("CREATE TABLE log (line varchar(9), seen int)")
    place.execute("CREATE TABLE old (id int PRIMARY KEY)")
    place.insert("orders", [(1, "a", 0), (2, "b", 0)])
    place.insert("log", [("x", 0), ("x", 0)])


def test_a_database_against_what_it_was(place, night, tmp_path):
    fill(place)
    saved = us.baseline(place.url, night, rules={"defaults": {"ignore": ["seen"]}})
    assert {one["table"].rpartition(".")[2]: one["rows"] for one in saved} == {
        "log": 2,
        "old": 0,
        "orders": 2,
    }
    place.execute("UPDATE orders SET seen = 1")
    assert us.verify(night, place.url).verdict == us.verify(night, night).verdict == "equal"
    place.execute("UPDATE orders SET email = 'c' WHERE id = 2")
    place.execute("DROP TABLE old")
    place.insert("log", [("y", 0)])
    expected = {"log": "different", "old": "missing", "orders": "different"}
    assert statuses(us.verify(night, place.url)) == expected
    us.baseline(place.url, later := tmp_path / "later.usk", ignore="seen")
    assert statuses(us.verify(night, later)) == expected
    assert statuses(us.verify(place.url, night)) == expected | {"old": "extra"}


def test_a_narrowed_or_dropped_column_is_seen(postgres, night):
    fill(postgres)
    us.baseline(postgres.url, night, skip="old")
    postgres.execute("ALTER TABLE log ALTER line TYPE varchar(5)")
    postgres.execute("ALTER TABLE orders DROP seen")
    log, orders = us.verify(night, postgres.url).summary()["tables"]
    assert [(one["column"], one["change"]) for one in log["schema"]] == [("line", "narrowed")]
    assert (orders["status"], orders["schema"][0]["change"]) == ("different", "missing")
    assert "lacks 'seen'" in orders["error"]


def test_one_table_is_picked_and_saved_among_the_others(sqlite, night, cli):
    fill(sqlite)
    assert cli("baseline", sqlite.url, "-o", night, "--tables", "orders,log").code == 0
    sqlite.execute("DELETE FROM orders WHERE id = 1")
    table = f"{sqlite.url}#orders"
    assert "add #TABLE" in cli("diff", night, table).error
    assert "choose from" in cli("diff", f"{night}#nothing", table).error
    assert "removed" in cli("diff", f"{night}#Orders", table, "--save", night).out
    assert statuses(us.verify(night, sqlite.url)) == {"log": "equal", "orders": "equal"}
    assert "is a baseline" in cli("top", f"{night}#orders").error
    cli("baseline", table, "-o", night)
    assert "baseline of one table" in cli("verify", night, sqlite.url).error


def test_a_folder_is_one_table_unless_it_plainly_is_many(tmp_path, night, cli):
    def saved(files, *flags):
        (folder := tmp_path / "-".join(files)).mkdir(exist_ok=True)
        for name, header in files.items():
            (folder / f"{name}.csv").write_text(f"{header}\n1,2\n")
        said = cli("baseline", folder, "-o", night, "--key", "id", *flags).err
        return [one["table"] for one in us.info(night)], said

    tables, said = saved({"north": "id,v", "south": "id,v"})
    assert (tables, "as one table" in said) == ([None], True)
    assert saved({"north": "id,v", "south": "id,v"}, "--tables", "*")[0] == ["north", "south"]
    tables, said = saved({"orders": "id,v", "users": "id,name"})
    assert (tables, "as 2 tables" in said) == (["orders", "users"], True)
    assert us.verify(night, tmp_path / "orders-users").verdict == "equal"


def test_one_table_that_fails_leaves_no_file(night):
    tables = {"a": {"id": [1], "v": [1]}, "b": {"id": ["x" * 99], "v": [1]}}
    with pytest.raises(us.InputError, match="b: a key in 'id' is too long"):
        us.baseline(tables, night, key="id", capacity=5)
    assert not night.exists()


def test_a_paced_check_reads_the_server_in_pieces(postgres, night):
    postgres.execute("CREATE TABLE t AS SELECT n AS id, 0 AS v FROM generate_series(1, 12000) n")
    postgres.execute("ALTER TABLE t ADD PRIMARY KEY (id)")
    us.baseline(postgres.url, night)
    postgres.execute("UPDATE t SET v = 1 WHERE id IN (5, 11000)")
    assert [table.changed for table in us.verify(night, postgres.url, pace=0.9).tables] == [2]
    with pytest.raises(us.InputError, match="is a baseline"):
        us.verify(night, postgres.url, wait=1)

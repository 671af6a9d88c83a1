"""Globs for columns, and text compared without case."""

import pyarrow as pa
import pytest

import unsketch as us
from tests.compare.routes import ROUTES, diff_by
from tests.databases.places import File

OLD = pa.table({"_id": [1, 2], "v": [1, 2], "_ETL_at": [1, 1], "_etl_by": [1, 1], "a*": [0, 0]})
NEW = pa.table({"_id": [1, 2], "v": [1, 3], "_ETL_at": [2, 2], "_etl_by": [2, 2], "a*": [0, 0]})


@pytest.mark.parametrize(
    ("arguments", "compared"),
    [
        ({"ignore": "_etl_*"}, ["v", "a*"]),
        ({"ignore": "_*"}, ["v", "a*"]),
        ({"ignore": ["*_[ab]?", "v"]}, ["a*"]),
        ({"columns": "_*"}, ["_ETL_at", "_etl_by"]),
        ({"columns": "?"}, ["v"]),
    ],
)
def test_a_glob_chooses_columns_and_spares_the_key(arguments, compared):
    assert us.diff(OLD, NEW, key="_id", **arguments).columns == ["_id", *compared]
    sketch = us.build(OLD, key="_id", purposes="diff", **arguments)
    assert set(sketch[0].columns) == set(compared)
    for other in NEW, us.build(NEW, key="_id", purposes="diff", **arguments):
        again = {name: given for name, given in arguments.items() if name == "ignore"}
        found = us.diff(sketch, other, **again)
        assert len(found) == len(us.diff(OLD, NEW, key="_id", **arguments))


def test_a_name_is_no_glob_and_a_glob_must_fit():
    old, new = (table.append_column("ab", pa.array([1, 2])) for table in (OLD, NEW))
    assert us.diff(old, new, key="_id", columns="a*").columns == ["_id", "a*"]
    for flag in "ignore", "columns", "ignore_case":
        with pytest.raises(us.InputError, match=r"no column 'x\*'"):
            us.diff(OLD, NEW, **{flag: "x*"})
    with pytest.raises(us.InputError, match=r"no column 'x\*'"):
        us.build(OLD, purposes="diff", ignore="x*")


def test_a_glob_spares_a_primary_key_and_a_weight(tmp_path):
    place = File("sqlite", tmp_path / "a.db")
    place.execute("CREATE TABLE t (_id INT PRIMARY KEY, v INT, _at INT)")
    place.insert("t", [(1, 1, 0), (2, 2, 0)])
    [change] = us.diff(place.url + "#t", NEW.select(["_id", "v"]), ignore="_*")
    assert (change.key, change.cells) == (2, {"v": (2, 3)})
    assert us.diff(OLD, NEW, weight="_etl_by", ignore="[_a]*").to_dict() == {1: 1, 2: -1, 3: 2}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("typed", ["both", "one", "neither"])
def test_case_is_folded_on_every_route(route, typed, tmp_path):
    keys = [f"Straße{n}" for n in range(60)]
    old = {"k": keys, "v": ["ǅΣ"] * 60, "w": ["a"] * 60}
    new = {"k": [k.upper() for k in keys], "v": ["ǆς"] * 59 + ["x"], "w": ["A"] + ["a"] * 59}
    sides = [pa.table(old), pa.table(new)]
    for side in range(["both", "one", "neither"].index(typed)):
        rows = zip(*(old, new)[side].values(), strict=True)
        sides[side] = tmp_path / f"{side}.csv"
        sides[side].write_text("k,v,w\n" + "".join(",".join(row) + "\n" for row in rows))
    found = diff_by(route, *sides, key="k", ignore_case=True)
    assert [(one.key, one.cells) for one in found] == [("Straße59", {"v": ("ǅΣ", "x")})]
    assert [one.text for one in found.omissions if one.asked] == ["case ignored"]
    some = diff_by(route, *sides, key="k", ignore_case="k,v")
    assert [list(one.cells) for one in some] == [["w"], ["v"]]
    assert len(diff_by(route, *sides, ignore_case=True)) == 2
    assert len(us.diff(*sides, key="k", ignore_case=True, one_pass=True)) == 1
    assert len(diff_by(route, *sides, key="k")) == 120


def test_bytes_keep_their_case():
    old, new = pa.table({"k": [1], "v": [b"a"]}), pa.table({"k": [1], "v": [b"A"]})
    assert len(us.diff(old, new, key="k", ignore_case=True)) == 1


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("--ignore-case a.csv b.csv", 0),
        ("a.csv --ignore-case b.csv", 0),
        ("a.csv b.csv --ignore-case", 0),
        ("--ignore-case --key k a.csv b.csv", 0),
        ("--ignore-case v a.csv b.csv", 0),
        ("--key k a.csv --ignore-case=v b.csv", 0),
        ("--ignore-case k a.csv b.csv --key k", 1),
        ("--ignore-case -- a.csv b.csv", 0),
        ("a.csv b.csv --ignore-case --weight k", 2),
        ("a.usk b.csv --ignore-case", 2),
    ],
)
def test_the_value_of_ignore_case_is_optional(cli, tmp_path, monkeypatch, line, code):
    monkeypatch.chdir(tmp_path)
    for name, text in ("a.csv", "ant"), ("b.csv", "ANT"):
        (tmp_path / name).write_text(f"k,v\n1,{text}\n")
    us.build("a.csv", "a.usk", purposes="diff")
    outcome = cli("diff", *line.split())
    assert outcome.code == code
    assert ("--ignore-case" if code == 2 else "case ignored") in outcome.err

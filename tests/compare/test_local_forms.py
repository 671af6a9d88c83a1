"""Numbers and dates as people write them equal their values, and nothing else."""

import contextlib
import datetime as dt
import sqlite3
from decimal import Decimal

import pyarrow as pa
import pytest

import unsketch as us
from tests.compare.routes import ROUTES, diff_by


@pytest.fixture
def compare(tmp_path):
    """Return the keys that differ between two columns, the result and the notes."""

    def side(name, cells, delimiter):
        if isinstance(cells, pa.Array):
            return pa.table({"id": range(len(cells)), "v": cells})
        lines = (f'{row}{delimiter}"{cell}"\n' for row, cell in enumerate(cells))
        (path := tmp_path / name).write_text(f"id{delimiter}v\n" + "".join(lines), "utf-8")
        return path

    def run(old, new, route="small", delimiters=",;", options=None, key="id", **arguments):
        notes = []
        reading = us.Reading(us.ReadOptions(**options or {}), notes.append)
        sides = side("a.csv", old, delimiters[0]), side("b.csv", new, delimiters[1])
        found = diff_by(route, *sides, key=key, reading=reading, **arguments)
        return [int(one.key) for one in found], found, " ".join(notes)

    return run


AMOUNTS, DAYS = ["1234.5", "-7.25", "0", ""], ["2024-03-01", "2024-12-31"]
EQUAL = [
    (AMOUNTS, ["1.234,50", "-7,25", "0,00", ""]),
    (AMOUNTS, ["1\u202f234,5", "\u22127,25", "0", ""]),
    (AMOUNTS, ["1'234.50", "7.25-", "0", ""]),
    (AMOUNTS, ["$1,234.50", "($7.25)", "$ -", ""]),
    (AMOUNTS, ["1.234,50 €", "-7,25 €", "0,00 €", ""]),
    (["1,234", "12"], ["1234", "12"]),
    (["5 EUR", "n/a"], ["€5.00", "n/a"]),
    (["1234", "7.25"], ["1.234", "7,25"]),
    (pa.array([Decimal("1234.50")]), ["1.234,5"]),
    (pa.array([1234.5]), ["1.234,5"]),
    (DAYS, ["01.03.2024", "31.12.2024"]),
    (DAYS, ["3/1/2024", "12/31/2024"]),
    (DAYS, ["1-Mar-2024", "December 31, 2024"]),
    (DAYS, ["2024/03/01", "2024/12/31"]),
    (["01/03/2024", "31/12/2024"], ["03/01/2024", "12/31/2024"]),
    (["2024-12-31T00:05:00", "2024-12-31T20:05:00"], ["12/31/2024 12:05 AM", "12/31/2024 8:05 PM"]),
    (pa.array([dt.datetime(2024, 12, 31, 8, 0, 0, 500_000)]), ["31.12.2024 08:00:00,5"]),
]


@pytest.mark.parametrize(("old", "new"), EQUAL)
def test_a_local_form_equals_its_value_and_says_so(compare, old, new):
    keys, found, notes = compare(old, new)
    assert keys == []
    assert "strict" in notes
    assert "local_forms" in [one["kind"] for one in found.summary()["omissions"]]
    assert compare(old, new, strict=True)[0]


@pytest.mark.parametrize(
    ("old", "new", "keys"),
    [
        (["1,234"], ["1.234"], [0]),
        (["1.234"], ["1,234"], [0]),
        (["1.234", "2.100"], ["1234", "2100"], [0, 1]),
        (["1.234.567", "1.234"], ["1234567", "1234"], [0, 1]),
        (["$5"], ["5 EUR"], [0]),
        (["$5", "€6"], ["5", "6"], [0, 1]),
        (["5", "6"], ["5", "6 €"], [1]),
        (["01/03/2024"], ["03/01/2024"], [0]),
        (["01/03/2024", "31/12/2024"], ["03/01/2024", "31/12/2024"], [0]),
        (["01/03/2024", "31/12/2024"], ["01/03/2024", "12/31/2024"], [0]),
        (["2024-01-13", "2024-01-14"], ["13/01/2024", "01/14/2024"], [0, 1]),
        (["2003-02-01"], ["01.02.03"], [0]),
        (["7.5", "1.5"], ["007,5", "1,5"], [0, 1]),
        (["612345678"], ["612 345 678"], [0]),
        (["49171234"], ["+49 171 234"], [0]),
        (["5.5", "-1.5"], ["(5,5)", "(1,5)"], [0]),
        (["1.234", "7.25"], ["1.234", "7,25"], [0]),
        (pa.array(["1.5"]), ["1,5"], [0]),
    ],
)
def test_what_is_only_alike_differs(compare, old, new, keys):
    assert compare(old, new)[0] == keys


def test_lists_are_not_decimals(compare):
    assert compare(["1,2"], ["1,20"], delimiters=",,")[0] == [0]
    assert compare(["1,2"], ["1,20"], delimiters=";;")[0] == []


@pytest.mark.parametrize("route", ROUTES)
def test_the_last_cell_has_a_say_in_its_column(compare, route):
    plain, local = [f"{n}.5" for n in range(200)], [f"{n},5" for n in range(200)]
    keys, found, _ = compare([*plain, "2"], [*local, "2,25"], route)
    assert keys == [200]
    assert found[0].cells == {"v": ("2", "2.25")}
    keys, _, notes = compare([*plain, "1.5"], [*local, "1.5"], route)
    assert keys == list(range(200))
    assert "not all of its cells" in notes


@pytest.mark.parametrize(
    ("old", "new", "name", "right", "wrong"),
    [
        ("2024-03-01", "01/03/2024", "dates", "dmy", "mdy"),
        ("1234", "1,234", "decimal", "point", "comma"),
        ("1234", "1.234", "thousands", "point", "comma"),
        ("1234", "1 234", "thousands", "space", "none"),
    ],
)
def test_two_readings_take_a_flag(compare, old, new, name, right, wrong):
    keys, _, notes = compare([old], [new])
    assert keys == [0]
    assert name in notes
    assert compare([old], [new], options={name: right})[0] == []
    assert compare([old], [new], options={name: wrong})[0] == [0]


def test_a_decimal_comma_applies_where_the_text_seemed_equal(compare):
    assert compare(pa.array([1.234]), ["1.234"], options={"decimal": "comma"})[0] == [0]


def test_keys_whole_rows_nulls_and_tolerances(compare):
    assert compare(DAYS, ["01.03.2024", "31.12.2024"], key="v")[0] == []
    assert compare(["1.5", "2"], ["1,50", "2"], key=None)[0] == []
    assert compare(["1.5", ""], ["1,5 €", "-999"], null="-999")[0] == []
    assert compare(["1.5", "2.5"], ["1,51", "2,7"], tolerance=0.1)[0] == [1]


def test_a_change_between_files_of_one_form_is_shown_as_written(compare):
    _, found, notes = compare(["1,5"], ["1,6"], delimiters=";;")
    assert found[0].cells == {"v": ("1,5", "1,6")}
    assert not found.omissions
    assert not notes


def test_counts_since_1970_get_a_hint(tmp_path):
    with sqlite3.connect(path := tmp_path / "a.db") as connection:
        connection.executescript(
            "CREATE TABLE t (id INT, at DATETIME); INSERT INTO t VALUES (1, 1709251200123)"
        )
    connection.close()
    after, notes = {"id": [1], "at": pa.array([1709251200123], pa.timestamp("ms", "UTC"))}, []
    assert us.diff(f"{path}#t", after, key="id", reading=us.Reading(note=notes.append))
    assert "since 1970" in notes[-1]
    query = "SELECT id, strftime('%Y-%m-%d %H:%M:%f', at / 1000.0, 'unixepoch') AS at FROM t"
    assert not us.diff(f"{path}#{query}", after, key="id")


@pytest.mark.parametrize(
    ("cells", "where", "decimal", "is_doubted"),
    [
        (["1.500", "200"], "v>100", "comma", True),
        (["1.500", "200"], "v>100", None, False),
        (["1.500", "200"], "v=1500", "comma", True),
        (["31/12/2024", "2024-12-31"], "v=2024-12-31", None, True),
        (["30/12/2024", "31/12/2024"], "v=31/12/2024", None, False),
        (["2,5", "7"], "v=7", None, False),
    ],
)
def test_a_condition_drops_no_local_cell_unsaid(compare, cells, where, decimal, is_doubted):
    found = compare(cells, cells, delimiters=";;", options={"decimal": decimal}, where=where)[1]
    assert ("unordered_cells" in [one.kind for one in found.omissions]) == is_doubted


def test_a_repair_reads_new_rows_in_their_local_form_or_refuses(cli, tmp_path):
    with contextlib.closing(sqlite3.connect(database := tmp_path / "t.db")) as connection:
        connection.executescript(
            "CREATE TABLE t (id int PRIMARY KEY, price real, count int);"
            "INSERT INTO t VALUES (1, 2.5, 7)"
        )
    command = "diff", f"{database}#t", (file := tmp_path / "t.csv"), "--format", "sql"
    file.write_text("id;price;count\n1;2.5;7\n2;1,234.50;7\n")
    assert "(2, 1234.5, 7)" in cli(*command).out
    file.write_text("id;price;count\n1;2,5;7\n2;3,5;1.000\n")
    assert (cli(*command).code, cli(*command).out) == (2, "")
    assert "(2, 3.5, 1000)" in cli(*command, "--decimal", "comma").out


@pytest.mark.parametrize("route", ROUTES)
def test_a_thousand_is_not_one_beside_decimal_commas(compare, route):
    assert compare(["2,5", "1.000"], ["2,5", "1"], route, delimiters=";;")[0] == [1]


def test_a_column_with_two_readings_is_named_beside_the_verdict(tmp_path):
    (old := tmp_path / "a.csv").write_text("id;price;count\n1;2,5;1.000\n")
    (new := tmp_path / "b.csv").write_text("id;price;count\n1;2,5;1\n")
    [omission] = us.diff(old, new, key="id").omissions
    assert "'1.000'" in omission.text


def test_a_decimal_comma_spares_the_file_that_has_points(compare):
    plain, options = ["1.234", "2.500"], {"decimal": "comma"}
    assert compare(plain, ["1,234", "2,500"], options=options)[0] == []
    assert compare(plain, ["1.234,0", "2,5"], options=options)[0] == [0]


def test_a_thousand_is_never_taken_for_one_beside_decimal_commas(tmp_path, cli):
    (tmp_path / "a.csv").write_text("id;v\n1.000;2,5\n7;3,5\n")
    (tmp_path / "b.csv").write_text("id;v\n1;2,5\n7;3,5\n")
    sides = tmp_path / "a.csv", tmp_path / "b.csv"
    assert sorted(one.change for one in us.diff(*sides, key="id")) == ["added", "removed"]
    assert us.diff(sides[0], sides[0], key="id") == []
    assert "no differences" not in cli("diff", *sides, "--key", "id", "--one-pass").err

"""Servers, files and plain Python agree on the rows that a condition keeps."""

import csv
import operator
from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pytest

import unsketch as us
from tests.databases.places import counting, opened, rows_in
from unsketch.compare.plan.planning import chosen_rows
from unsketch.compare.plan.request import Request

SIGNS = {"=": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
TIMES = ["2025-12-31 23:59:59.999999", "2026-01-01 00:00:00", "2026-01-01 05:00:00"]
MOMENTS = ["2026-01-01", "2026-01-01T06:00+01:00", "2025-12-31 23:59:59.999999", "1960-01-01"]
MOMENTS += ["2026-01-01T00:00:00.5", "2050-01-01"]


def moment(text):
    read = datetime.fromisoformat(text)
    return read if read.tzinfo else read.replace(tzinfo=UTC)


# For each column: how Python reads a text, its cells, and the values to try.
COLUMNS = {
    "n": (Decimal, ["-1", "2", "3", str(2**53 + 1)], ["2", "2.5", "3.0", str(2**53), "1e30"]),
    "d": (Decimal, ["1.00", "1.01", "-0.50", "10.00"], ["1", "1.005", "1.010", "9"]),
    "f": (float, ["19.99", "0.1", "-0.0", "1e+20"], ["19.99", "0", "0.1", "1e25"]),
    "s": (str, ["ant", "Ant", "ant ", "änt", "", "o'x\\"], ["ant", "änt", "B", "o'x\\", "漢"]),
    "day": (moment, ["2025-12-31", "2026-01-01", "2026-01-02"], MOMENTS),
    "t": (moment, TIMES, MOMENTS),
    "z": (moment, TIMES, MOMENTS),
}
TYPES = {
    "postgresql": "BIGINT;NUMERIC(8,2);REAL;TEXT;DATE;TIMESTAMP;TIMESTAMPTZ",
    "mysql": "BIGINT;DECIMAL(8,2);FLOAT;VARCHAR(9);DATE;DATETIME(6);TIMESTAMP(6) NULL",
    "sqlite": "INTEGER;REAL;REAL;TEXT COLLATE NOCASE;DATE;DATETIME;DATETIME",
    "duckdb": "BIGINT;DECIMAL(8,2);FLOAT;TEXT COLLATE NOCASE;DATE;TIMESTAMP;TIMESTAMPTZ",
}
ROWS = [
    (row, *(cells[row] if row < len(cells) else None for _, cells, _ in COLUMNS.values()))
    for row in range(7)
]


def cases(as_text=()):
    """Yield each condition with the ids that Python keeps. ``as_text`` have no times for =."""
    for place, (name, (read, _, values)) in enumerate(COLUMNS.items(), 1):
        empty = [row[0] for row in ROWS if not row[place]]
        yield f"{name}=", empty
        yield f"{name}!=", [row[0] for row in ROWS if row[place]]
        for sign, function in SIGNS.items():
            for value in () if name in as_text and sign in ("=", "!=") else values:
                holds = getattr(operator, function)
                kept = [r[0] for r in ROWS if r[place] and holds(read(r[place]), read(value))]
                yield f"{name}{sign}{value}", sorted(kept + empty * (sign == "!="))


def kept_ids(table, where):
    [part] = chosen_rows([table], Request(where=where), None)
    return sorted(int(row[0]) for row in rows_in(part, ["id"])), bool(part.passed)


def test_a_database_keeps_the_rows_that_python_does(place):
    types = map(" ".join, zip(COLUMNS, TYPES[place.engine].split(";"), strict=True))
    place.execute(f"CREATE TABLE t (id INT PRIMARY KEY, {', '.join(types)})")
    zone = "+00:00" * (place.engine in ("postgresql", "duckdb"))
    place.insert("t", [(*row[:-1], row[-1] and row[-1] + zone) for row in ROWS])
    pushed = set()
    with opened(place.url + "#t") as table:
        frame = pa.Table.from_batches(list(table.scan(range(len(table.columns)))))
        with opened(frame) as local:
            for where, expected in cases(("day", "t", "z") * (place.engine == "sqlite")):
                found, in_server = kept_ids(table, where)
                assert found == kept_ids(local, where)[0] == expected, where
                pushed |= {where} if in_server else set()
    assert {"n>2", "n=", "d<=9", "f=19.99", "s=ant", "s!=änt", "s<B"} <= pushed
    assert place.engine == "sqlite" or {f"{c}>=2026-01-01" for c in ("day", "t", "z")} <= pushed


def test_a_text_file_keeps_the_rows_that_python_does(tmp_path):
    with open(tmp_path / "t.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows([("id", *COLUMNS), *ROWS])
    with opened(tmp_path / "t.csv") as table:
        for where, expected in cases():
            assert kept_ids(table, where)[0] == expected, where


@pytest.mark.parametrize(
    ("engine", "kind", "cells", "kept"),
    [
        ("postgres", "NUMERIC", "'NaN', 1, 'Infinity'", {"v>0": [1, 2], "v=": [0], "v!=1": [0, 2]}),
        ("postgres", "FLOAT8", "'NaN', 1, 'Infinity'", {"v>0": [1, 2], "v=": [0], "v!=": [1, 2]}),
        ("duck", "DOUBLE", "'NaN', 1, 'Infinity'", {"v>0": [1, 2], "v=": [0], "v!=": [1, 2]}),
        ("postgres", "DATE", "'infinity', '2020-01-01'", {"v>2026-01-01": [0]}),
        ("postgres", "CHAR(4)", "'ab', 'abc'", {"v=ab": [0], "v>ab": [1]}),
        ("duck", "TIMESTAMP_S", "'2020-01-01'", {"v<2020-01-01T00:00:00.2": [0]}),
        ("mysql", "DATE NOT NULL", "'0000-00-00', '2020-01-01'", {"v<2026-01-01": [1], "v=": []}),
        ("mysql", "ENUM('b', '1')", "'b', '1'", {"v=1": [1], "v=B": [], "v<a": [1]}),
        ("mysql", "BOOLEAN", "0, 1, 2", {"v=true": [1], "v!=t": [0, 2], "v>0": [1, 2]}),
        ("mysql", "TEXT CHARSET latin1", "'é', 'e'", {"v=é": [0], "v=e": [1], "v=漢": []}),
        ("sqlite", "", "1, '1', 'x', 2.5", {"v=1": [0, 1], "v>1": [3]}),
    ],
)
def test_odd_cells_fare_alike_in_the_server_and_here(request, engine, kind, cells, kept):
    place = request.getfixturevalue(engine)
    place.execute(f"CREATE TABLE t (id INT, v {kind})")
    rows = ", ".join(f"({row}, {cell})" for row, cell in enumerate(cells.split(", ")))
    place.execute(f"INSERT {'IGNORE' * (engine == 'mysql')} INTO t VALUES {rows}")
    with opened(place.url + "#t") as table:
        assert {where: kept_ids(table, where)[0] for where in kept} == kept
        table.narrowed = lambda tests: table
        assert {where: kept_ids(table, where)[0] for where in kept} == kept


@pytest.mark.parametrize("engine", ["postgres", "mysql"])
def test_servers_sketch_and_sum_the_chosen_rows(request, engine):
    place = request.getfixturevalue(engine)
    for name, changed in ("a", "n"), ("b", "n + CASE WHEN n IN (5, 2500) THEN 1 ELSE 0 END"):
        place.execute(f"CREATE TABLE {name} (id INT PRIMARY KEY, v INT, g VARCHAR(9))")
        group = "CASE WHEN n > 2000 THEN 'x' ELSE 'X' END"
        place.execute(
            f"INSERT INTO {name} SELECT n, {changed}, {group} FROM {counting(place, 4000)}"
        )
    old, new = place.url + "#a", place.url + "#b"
    for where in "id>2000", "g=x":
        found = us.diff(old, new, where=where, method="database")
        assert [one.key for one in found] == [2500]
        assert found.summary()["rows"] == {"before": 2000, "after": 2000}
        assert us.top(old, key="g", weight="v", where=where).to_dict() == {"x": 6_001_000}
        assert us.changes(old, new, key="g", weight="v", where=where).to_dict() == {"x": 1}
    assert us.subset_sum(old, weight="v", where="id>3998.5").value == 7999
    assert us.diff(old, new, where="id<0").omissions[-1].kind == "no_rows"
    assert us.diff(old, new, key="g", weight="v", where="id<0").omissions[-1].kind == "no_rows"
    place.execute("UPDATE b SET g = UPPER(g) WHERE id = 3000")
    for key in "id", "g,id":
        found = us.diff(old, new, key=key, method="database", ignore_case=True)
        assert [one.cells for one in found] == [{"v": (5, 6)}, {"v": (2500, 2501)}]


def test_a_repair_is_refused_where_a_row_may_have_left_the_range(cli, place):
    place.execute("CREATE TABLE a (id INT PRIMARY KEY, day DATE, v INT)")
    place.execute("CREATE TABLE b (id INT PRIMARY KEY, day DATE, v INT)")
    early, late = str(date(2025, 1, 1)), str(date(2026, 1, 1))
    place.insert("a", [(1, early, 0), (2, late, 0), (3, late, 0), (4, early, 0)])
    place.insert("b", [(1, late, 0), (2, late, 1), (4, early, 1), (5, early, 0)])
    sides = "diff", place.url + "#a", place.url + "#b", "--format", "sql"
    assert "only on the key" in cli(*sides, "--where", "day>=2026-01-01").error
    updates = cli(*sides, "--where", "day>=2026-01-01", "--where", "id=2").out
    assert [line.split()[0] for line in updates.splitlines()].count("UPDATE") == 1
    script = cli(*sides, "--where", "id>=3").out
    for line in script.splitlines():
        if line.startswith(("DELETE", "UPDATE", "INSERT")):
            place.execute(line)
    assert [one.key for one in us.diff(*sides[1:3])] == [1, 2]
    place.execute("UPDATE a SET v = 0")  # As a key, this repeats outside the range.
    place.execute("UPDATE b SET v = 0, day = '2030-01-01' WHERE id = 2")
    assert "repeats" in cli(*sides, "--key", "v", "--where", "id=2").error


def test_a_narrowed_table_declares_what_the_whole_does(place):
    place.execute("CREATE TABLE t (id INT PRIMARY KEY, v VARCHAR(5) NOT NULL)")
    with opened(place.url + "#t") as table:
        [part] = chosen_rows([table], Request(where=["id>1", "id<2.5"]), None)
        assert (part.declarations(), part.primary_key) == (table.declarations(), ["id"])

"""Choosing rows with conditions. Databases have a file of their own."""

import datetime
import io
import sys
from decimal import Decimal

import deltalake
import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds
import pytest

import unsketch as us
from tests.compare.routes import ROUTES, diff_by
from tests.stores.test_lakehouse import new_iceberg

DAYS = [datetime.date(2026, 1, day) for day in (1, 2, 3, 4)]
OLD = pa.table(
    {"id": [1, 2, 3, 4], "day": DAYS, "price": [1.5, 9.0, 10.0, None], "ok": [1, 0, 1, 0]}
)
NEW = """id,on,price,ok
1,2026-01-01,1.50,1
2,2026-01-02 00:00,9,1
3,2026-01-03,1e1,0
4,2026-01-04,,1
"""


@pytest.fixture
def new(tmp_path):
    (tmp_path / "new.csv").write_text(NEW)
    return tmp_path / "new.csv"


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("where", "keys"),
    [
        ("price=1.5", []),
        ("price > 9", [3]),
        ("price!=10", [2, 4]),
        ("price<>10", [2, 4]),
        ("price=", [4]),
        ("price=NaN", [4]),
        (["on>=2026-01-02", "day<2026-01-04"], [2, 3]),
        (["on=2026-01-02", "DAY=2026-01-04"], [2, 4]),
        ({"day": DAYS[1:3], "price": [Decimal("9.00"), None]}, [2]),
        ({"id": np.arange(3)}, [2]),
    ],
)
def test_both_sides_keep_the_same_rows(route, new, where, keys):
    found = diff_by(route, OLD, new, key="id", rename="day=on", ignore="price", where=where)
    assert [(one.key, one.change) for one in found] == [(key, "changed") for key in keys]
    assert [one.kind for one in found.omissions] == ["ignored_columns", "where"]


def test_the_other_flags_hold_for_conditions():
    flags = pa.table({"id": [1, 2], "ok": [True, False], "s": ["Paid", "x"]})
    digits = pa.table({"id": [1, 2], "ok": [1, 0], "s": ["PAID", "y"]})
    for where in "ok=true", "s=paid":
        found = us.diff(flags, digits, key="id", ignore_case=True, where=where)
        assert (found, found.summary()["rows"]) == ([], {"before": 1, "after": 1})


def test_totals_take_conditions(new):
    assert us.top(new, key="ok", weight="id", where="price<10").to_dict() == {"1": 3}
    for one_pass in False, True:
        arguments = {"key": "ok", "weight": "id", "where": "price<10", "one_pass": one_pass}
        for found in us.changes(OLD, new, **arguments), us.diff(OLD, new, **arguments):
            assert {int(key): value for key, value in found} == {0: -2, 1: 2}
    assert [one.text for one in found.omissions] == ["only rows where price<10"]
    for size in None, 100:
        assert us.subset_sum(new, weight="id", where="price>=9", size=size).value == 5
        assert us.subset_sum(OLD, weight="id", where="day!=2026-01-02", size=size).value == 8
        # As in the first release, a sum tells text apart as it does keys.
        assert us.subset_sum(new, where="price=1.5", size=size).value == 0
        assert us.subset_sum(OLD, where="price=1.50", size=size).value == 1


@pytest.mark.parametrize("more", [[], ["--one-pass"], ["--weight", "ok"], ["--capacity", "9"]])
def test_no_row_is_never_a_bare_no_differences(cli, new, monkeypatch, more):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(NEW.encode()))))
    outcome = cli("diff", new, "-", "--key", "id", "--where", "id>7", *more)
    assert "no row meets the conditions; only rows where id>7" in outcome.err
    assert "no differences" not in outcome.err + outcome.out
    outcome = cli("diff", new, new, "--key", "id", "--where", "id>2", *more)
    assert "no differences (only rows where id>2)" in outcome.err


def test_cells_that_have_no_order_are_told_of(cli, new):
    new.write_text("id,v\n1,n/a\n2,007\n3,5\n")
    outcome = cli("diff", new, new, "--where", "v>5")
    assert "such as 'n/a'" in outcome.err
    assert "not all was compared" in outcome.err
    assert "no differences" in cli("diff", new, new, "--where", "v>5", "--null", "n/a").err
    assert us.top(new, key="id", where="v>05").keys == ["2"]
    assert "no row meets" in cli("top", new, "--key", "id", "--where", "v=9").err


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("price", "COL=VALUE"),
        ("price>", "no value"),
        ("cost>1", "no column 'cost'"),
        ("price>high", "write a number as"),
        ("day<03/01/2026", "a time as 2026-03-01"),
        ("day<2026-02-30", "a time as 2026-03-01"),
    ],
)
def test_a_bad_condition_is_refused(where, message):
    texts = OLD.set_column(1, "day", OLD["day"].cast(pa.string()))
    for table in OLD, texts:
        with pytest.raises(us.InputError, match=message):
            us.diff(table, table, where=where)


def test_a_sketch_and_a_missing_column_are_refused(new):
    for job, purpose in (us.diff, "diff"), (us.changes, "top"):
        with pytest.raises(us.InputError, match="no rows to choose from"):
            job(us.build(OLD, key="id", purposes=purpose), OLD, where="id>1")
    with pytest.raises(us.InputError, match="needs it on both sides"):
        us.diff(OLD, new, common=True, where="day>2026-01-01")


def in_folders(folder):
    ds.write_dataset(
        OLD, folder, format="parquet", partitioning=["day"], partitioning_flavor="hive"
    )
    return folder


def in_delta(folder):
    deltalake.write_deltalake(folder, OLD, partition_by="day")
    return folder


def in_iceberg(folder):
    folder.mkdir()
    table = new_iceberg(folder, OLD.schema)
    with table.update_spec() as spec:
        spec.add_identity("day")
    table.append(OLD)
    return folder / "orders"


@pytest.mark.parametrize("write", [in_folders, in_delta, in_iceberg])
def test_partitions_that_fail_are_not_read(tmp_path, write):
    path = write(tmp_path / "t")
    [first] = path.rglob("day=2026-01-01/*.parquet")
    data = first.read_bytes()
    first.write_bytes(data[:4] + b"\xff" * 60 + data[64:])  # Its footer is whole.
    with pytest.raises(us.InputError):
        us.diff(path, OLD, key="id")
    for where, rows in ("day>2026-01-01", 3), ("day=2026-01-03", 1), ("day>2027-01-01", 0):
        found = us.diff(path, OLD, key="id", where=where)
        assert (found, found.summary()["rows"]) == ([], {"before": rows, "after": rows})
    assert us.subset_sum(path, weight="id", where=["day>=2026-01-02", "id<4"]).value == 5

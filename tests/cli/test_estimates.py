"""unsketch distinct and unsketch sum, against DuckDB."""

from pathlib import Path

import duckdb
import pytest

import unsketch as us
from unsketch.cli.estimates import estimate_cells

BEFORE, AFTER = (Path(__file__).parents[2] / f"examples/births-{year}.csv" for year in (2016, 2017))
SALES = "shop,item,amount\nnorth,007,19.99\nnorth,7,5\nsouth,7,-2.5\n,7,1\nsouth,,\nnorth,7,5\n"


def exactly(value):
    return {"value": value, "error": 0, "low": value, "high": value}


def answer(cli, *arguments):
    outcome = cli(*arguments, "--format", "json")
    assert outcome.code == 0, outcome
    return outcome.json


@pytest.fixture
def sales(tmp_path):
    path = tmp_path / "sales.csv"
    path.write_text(SALES)
    return path


@pytest.mark.parametrize(
    ("flags", "count"),
    [((), 5), (("--key", "shop"), 3), (("--key", "item", "--weight", "amount"), 2)],
)
def test_distinct_counts_rows_or_keys(cli, sales, flags, count):
    assert answer(cli, "distinct", sales, *flags) == [exactly(count)]
    assert answer(cli, "distinct", sales, "--minus", sales, *flags) == [exactly(0)]


def test_distinct_of_a_difference_is_the_same_from_files_and_sketches(cli, tmp_path):
    [(truth,)] = duckdb.sql(
        f"select count(*) from '{BEFORE}' a full join '{AFTER}' b using (name, sex) "
        "where a.births is distinct from b.births"
    ).fetchall()
    flags, stored = ("--key", "name,sex", "--weight", "births"), tmp_path / "before.usk"
    [found] = answer(cli, "distinct", AFTER, "--minus", BEFORE, *flags)
    assert found["value"] == pytest.approx(truth, rel=0.02)
    assert found["low"] < found["value"] < found["high"]
    assert cli("build", BEFORE, "-o", stored, "--for", "top,distinct", *flags).code == 0
    assert answer(cli, "distinct", AFTER, "--minus", stored) == [found]
    assert us.distinct(stored, minus=AFTER).value == found["value"]
    assert "built with --eps 0.02" in cli("distinct", stored, "--eps", 0.1).error
    assert "--for top,distinct,sum" in cli("sum", stored).error


def test_a_table_with_no_rows_gives_zero(cli, sales):
    sales.write_text("shop,item,amount\n")
    assert answer(cli, "distinct", sales, "--key", "shop") == [exactly(0)]
    assert answer(cli, "sum", sales, "--where", "shop=north") == [exactly(0)]
    assert answer(cli, "sum", sales, "--by", "shop") == []


@pytest.mark.parametrize(
    ("conditions", "total"),
    [
        ([], 28.49),
        (["shop=north"], 29.99),
        (["SHOP = south"], -2.5),
        (["shop=north", "item=7"], 10),
        (["shop=south", "shop="], -1.5),
        (["item=007"], 19.99),
        (["shop=west"], 0),
    ],
)
def test_sum_is_exact_while_the_rows_fit(cli, sales, conditions, total):
    parquet = sales.with_suffix(".parquet")
    duckdb.read_csv(str(sales)).write_parquet(str(parquet))
    flags = [flag for condition in conditions for flag in ("--where", condition)]
    for path in sales, parquet:
        assert answer(cli, "sum", path, "--weight", "amount", *flags) == [exactly(total)]


def test_sum_by_groups_lists_the_largest_first(cli, sales):
    assert cli(
        "sum", sales, "--by", "shop", "--where", "item=7", "--format", "csv"
    ).out.split() == [
        "shop,value,error,low,high",
        *("north,2,0,2,2", "south,1,0,1,1", ",1,0,1,1"),
    ]
    found = us.subset_sum(sales, weight="amount", where={"item": [7]}, by=["shop", "item"])
    assert [(key, one.value) for key, one in found.items()] == [
        (("north", "7"), 10),
        (("south", "7"), -2.5),
        ((None, "7"), 1),
    ]


def test_merged_samples_answer_for_any_column(cli, tmp_path):
    parts = [tmp_path / "a.usk", tmp_path / "b.usk"]
    for data, part in zip((BEFORE, AFTER), parts, strict=True):
        flags = "--key", "name", "--weight", "births", "--for", "sum"
        assert cli("build", data, "-o", part, *flags).code == 0
    assert cli("merge", *parts, "-o", tmp_path / "both.usk").code == 0
    query = f"select sex, sum(births) from read_csv(['{BEFORE}', '{AFTER}']) group by sex"
    truth = dict(duckdb.sql(query).fetchall())
    outcome = cli("sum", tmp_path / "both.usk", "--by", "sex", "--format", "json")
    assert len(outcome.json) == 2
    for row in outcome.json:
        assert abs(row["value"] - truth[row["key"]["sex"]]) < 1.5 * row["error"] < row["value"] / 10
    assert "may be missing" in outcome.err
    assert answer(cli, "sum", tmp_path / "both.usk") == [exactly(sum(truth.values()))]


def test_a_subset_that_was_not_sampled_is_not_called_empty(cli):
    question = ("sum", AFTER, "--weight", "births", "--where", "name=Zyva")
    assert answer(cli, *question) == [exactly(9)]
    outcome = cli(*question, "--size", 1024, "--format", "json")
    [found] = outcome.json
    assert found["value"] == found["low"] == 0 < found["high"]
    assert "0 of the 1,024 rows" in outcome.err


def test_a_sample_from_the_library_gets_its_column_names_from_key(cli, tmp_path):
    sample, path = us.PrioritySample(), tmp_path / "sample.usk"
    sample.update([("a", 1.5), ("b", 2.0)], [3, 4])
    sample.save(path)
    assert answer(cli, "sum", path, "--where", "key2=1.50") == [exactly(3)]
    assert answer(cli, "sum", path, "--key", "tag,price", "--where", "tag=b") == [exactly(4)]
    assert "rows of 2 columns, not 1" in cli("sum", path, "--key", "tag", "--by", "tag").error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("sum", "--where", "shop"), "COL=VALUE"),
        (("sum", "--where", "amount>=1,5"), "write a number as"),
        (("sum", "--where", "town=x"), "'town'"),
        (("sum", "--by", "town"), "'town'"),
        (("sum", "--size", "0"), "size must be"),
        (("distinct", "--eps", "2"), "eps must be"),
        (("distinct", "--weight", "amount", "--decimals", "1"), "19.99"),
    ],
)
def test_bad_arguments_get_one_line(cli, sales, arguments, message):
    assert message in cli(*arguments, sales).error


@pytest.mark.parametrize(
    ("estimate", "cells"),
    [
        ((1234567.8, 1200000.4, 1270000.2), [1234568, 35432, 1200000, 1270001]),
        ((0.123456, 0.11111, 0.13001), [0.1235, 0.0123, 0.1111, 0.1301]),
        ((0.1 + 0.2, 0.3 - 1e-13, 0.3 + 1e-13), [0.3, 1e-13, 0.2999999999999, 0.3000000000001]),
        ((2**70, 2**70, 2**70), [2**70, 0, 2**70, 2**70]),
    ],
)
def test_an_interval_is_rounded_outwards(estimate, cells):
    assert list(estimate_cells(us.Estimate(*estimate)).values()) == cells

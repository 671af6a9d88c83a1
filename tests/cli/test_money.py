"""Decimal amounts stay exact through every command, and an error of 0 means exact."""

import io
import json
import sys
from collections import Counter
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

import unsketch as us

ROWS = 30_000
COLUMNS = ("--key", "account", "--weight", "amount")
MOVES = {"a7": Decimal("0.01"), "a4242": Decimal("-1.10")}
TYPES = {"decimal": pa.decimal128(20, 4), "double": pa.float64()}


def rows_of(outcome):
    assert outcome.code in (0, 1), outcome
    return json.loads(outcome.out, parse_float=Decimal)


def exact(outcome):
    rows = rows_of(outcome)
    assert not any(row["error"] for row in rows)
    return {next(iter(row["key"].values())): row["value"] for row in rows}


def write(path, accounts, amounts, form):
    if form == "csv":
        lines = (f"{a},{x}\n" for a, x in zip(accounts, amounts, strict=True))
        path.write_text("account,amount\n" + "".join(lines))
    elif form == "jsonl":
        pairs = zip(accounts, amounts, strict=True)
        path.write_text("".join(f'{{"account": "{a}", "amount": {x}}}\n' for a, x in pairs))
    else:
        column = pa.array(list(map(str, amounts))).cast(TYPES[form])
        pyarrow.parquet.write_table(pa.table({"account": accounts, "amount": column}), path)
    return path


@pytest.fixture(scope="module", params=["csv", "jsonl", "decimal", "double"])
def ledgers(request, tmp_path_factory):
    """Two ledgers in another order that differ by `MOVES`, their sketches, and the later totals."""
    folder, rng = tmp_path_factory.mktemp("money"), np.random.default_rng(0)
    amounts = [Decimal(cents).scaleb(-2) for cents in rng.integers(1, 10**12, ROWS).tolist()]
    before = {f"a{n}": amount for n, amount in enumerate(amounts)}
    after = {key: before[key] + MOVES.get(key, 0) for key in reversed(before)}
    files, sketches = [], []
    for name, ledger in (("before", before), ("after", after)):
        files.append(write(folder / name, list(ledger), list(ledger.values()), request.param))
        sketches.append(folder / f"{name}.usk")
        purposes = "top,diff,distinct,sample,sum"
        us.build(files[-1], sketches[-1], key="account", weight="amount", purposes=purposes)
    return files, sketches, after


@pytest.mark.parametrize("stored", [(), (0,), (0, 1)])
def test_one_cent_is_seen_by_every_command(cli, ledgers, stored):
    files, sketches, _ = ledgers
    before, after = (sketches[side] if side in stored else files[side] for side in (0, 1))
    flags = (*COLUMNS, "--format", "json")
    changes = cli("changes", before, after, *flags, "--names", files[1])
    assert exact(changes) == MOVES
    assert changes.err == ""
    assert exact(cli("diff", before, after, *flags)) == MOVES
    assert exact(cli("sample", after, "--minus", before, *flags)) == MOVES
    [count] = rows_of(cli("distinct", after, "--minus", before, *flags))
    assert count == {"value": 2, "error": 0, "low": 2, "high": 2}


def test_totals_are_printed_digit_for_digit(cli, ledgers):
    files, sketches, totals = ledgers
    top = exact(cli("top", files[1], *COLUMNS, "--format", "json"))
    assert top == dict(Counter(totals).most_common(20))
    whole = sum(totals.values())
    assert whole > 10**14  # More digits than a float keeps.
    for source in (files[1], sketches[1]):
        [row] = rows_of(cli("sum", source, "--weight", "amount", "--format", "json"))
        assert row == {"value": whole, "error": 0, "low": whole, "high": whole}
        assert f"{whole.normalize():f}" in cli("sum", source, "--weight", "amount").out


@pytest.mark.parametrize("size", [(), ("--size", 100)])
def test_amounts_that_cancel_add_up_to_zero(cli, tmp_path, size):
    path = write(tmp_path / "a.csv", "xxx", ["0.1", "0.2", "-0.3"], "csv")
    out = cli("sum", path, "--weight", "amount", "--by", "account", *size, "--format", "csv").out
    assert out.split() == ["account,value,error,low,high", "x,0,0,0,0"]


def test_a_millionth_is_seen_and_printed_in_full(cli, tmp_path):
    old, new = (
        write(tmp_path / f"{w}.csv", "x", [w], "csv") for w in ("200000.750001", "200000.75")
    )
    assert cli("diff", old, new, *COLUMNS, "--format", "csv").out.split()[1] == "x,-0.000001,0"


def test_a_float32_is_the_decimal_it_shows(cli, tmp_path):
    table = pa.table({"account": ["x"] * 3, "amount": pa.array([19.99] * 3, pa.float32())})
    pyarrow.parquet.write_table(table, path := tmp_path / "a.parquet")
    for command in (["top"], ["top", "--one-pass"], ["sample"]):
        assert exact(cli(*command, path, *COLUMNS, "--format", "json")) == {"x": Decimal("59.97")}
    assert us.subset_sum(path, weight="amount") == us.Estimate(59.97, 59.97, 59.97)


def test_a_pipe_needs_no_flag_for_its_decimals(cli, monkeypatch):
    monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(io.BytesIO(b"account,amount\nx,1.25\ny,3\n"))
    )
    found = exact(cli("sample", "-", *COLUMNS, "--format", "json"))
    assert found == {"y": 3, "x": Decimal("1.25")}


def test_decimals_that_come_late_are_found(tmp_path):
    table = pa.concat_tables(pa.table({"k": [key], "w": [w]}) for key, w in enumerate([1.0, 0.125]))
    assert us.sample(table, weight="w").to_dict() == {0: 1, 1: 0.125}
    notes = []
    [sketch] = us.build(table, weight="w", purposes="diff", reading=us.Reading(note=notes.append))
    assert sketch.decimals == 3
    assert "decimals=3" in notes[0]


@pytest.mark.parametrize("stored", [False, True])
def test_a_sketch_of_whole_amounts_meets_finer_ones(cli, tmp_path, stored):
    for name, amounts in (("a", [5, -7]), ("b", ["5.001", -7])):
        data = write(tmp_path / f"{name}.csv", ["a long name", "y"], amounts, "csv")
        us.build(data, tmp_path / f"{name}.usk", weight="amount", purposes="diff,distinct,sample")
    before, after = tmp_path / "a.usk", tmp_path / ("b.usk" if stored else "b.csv")
    moved = {"a long name": Decimal("0.001")}
    assert exact(cli("diff", before, after, "--format", "json")) == moved
    assert exact(cli("sample", after, "--minus", before, "--format", "json")) == moved
    assert us.distinct(after, minus=before).value == 1


@pytest.fixture
def floats(tmp_path):
    weights = np.random.default_rng(0).lognormal(10, 2, 5000)
    path = tmp_path / "floats.parquet"
    pyarrow.parquet.write_table(
        pa.table({"account": np.arange(5000) % 50, "amount": weights}), path
    )
    return path


@pytest.mark.parametrize("one_pass", [False, True])
def test_true_floats_say_what_they_can_hide(floats, one_pass):
    notes = []
    how = {"key": "account", "weight": "amount", "one_pass": one_pass}
    found = us.changes(floats, floats, **how, reading=us.Reading(note=notes.append))
    assert (len(found), found.threshold > 0) == (0, True)
    assert len(notes) == 1
    assert "floats" in notes[0]
    assert us.top(floats, **how).errors.all()


@pytest.mark.parametrize("size", [(), ("--size", 100), ("--size", 9000)])
def test_a_sum_of_true_floats_is_not_called_exact(cli, floats, size):
    truth = sum(map(Decimal, pyarrow.parquet.read_table(floats)["amount"].to_pylist()))
    [row] = rows_of(cli("sum", floats, "--weight", "amount", *size, "--format", "json"))
    assert row["low"] <= truth <= row["high"]
    assert 0 < row["error"] < truth / 10**9


def test_floats_that_are_rounded_to_fit_are_not_called_exact(cli, tmp_path):
    path = write(tmp_path / "a.csv", "xy", [0.1 + 0.2, 5], "csv")
    outcome = cli("sample", path, *COLUMNS, "--format", "json")
    assert [(row["value"], row["error"] > 0) for row in outcome.json] == [(5, True), (0.3, True)]
    assert "rounded" in outcome.err


def test_a_count_is_called_exact_only_if_it_is():
    for seed in range(40):
        table = pa.table({"k": np.arange(seed + 1)})
        sketches = us.build(table, purposes="distinct", eps=0.2, seed=seed)
        for data in (table, sketches):
            count = us.distinct(data, eps=0.2, seed=seed)
            assert count.low < count.high or count.value == seed + 1
            assert count.low < count.high or data is table or count.value == 1

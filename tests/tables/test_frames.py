"""Frames, streams and sketch objects as inputs."""

import datetime
import itertools
import uuid
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest

import unsketch as us
from unsketch.engines.duckdb import relations
from unsketch.tables import open_table
from unsketch.tables.arrow.rebatching import rebatched

BEFORE = pa.table({"id": [1, 2, 3], "shop": ["a", "b", "a"], "amount": [5, 7, 1]})
AFTER = pa.table({"id": [1, 2, 4], "shop": ["a", "b", "c"], "amount": [5, 9, 4]})


class Stream:
    def __init__(self, table):
        self.__arrow_c_stream__ = table.__arrow_c_stream__


KINDS = {
    "pandas": lambda table: table.to_pandas(),
    "pandas of objects": lambda table: table.to_pandas().astype(object),
    "pandas of Arrow": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "pandas with an index": lambda table: table.to_pandas().set_index("id"),
    "pandas of categories": lambda table: table.to_pandas().astype("category"),
    "polars": pl.from_arrow,
    "lazy polars": lambda table: pl.from_arrow(table).lazy(),
    "arrow": lambda table: table,
    "batch": lambda table: table.to_batches()[0],
    "dataset": pa.dataset.dataset,
    "reader": lambda table: table.to_reader(1),
    "stream": Stream,
    "duckdb": duckdb.from_arrow,
    "mapping": lambda table: table.to_pydict(),
}


def cells(frame, name):
    return [v for one in open_table(frame).batches([name]) for v in one.columns[0].to_pylist()]


@pytest.mark.parametrize("frame", KINDS.values(), ids=KINDS)
def test_every_job_takes_it(frame):
    totals = {"key": "shop", "weight": "amount"}
    changes = us.diff(frame(BEFORE), frame(AFTER), key="id")
    assert {one.key: one.change for one in changes} == {2: "changed", 3: "removed", 4: "added"}
    assert us.changes(frame(BEFORE), frame(AFTER), **totals).to_dict() == {"a": -1, "b": 2, "c": 4}
    assert us.top(frame(BEFORE), **totals).to_dict() == {"a": 6, "b": 7}
    assert us.sample(frame(BEFORE), **totals).to_dict() == {"a": 6, "b": 7}
    assert us.distinct(frame(BEFORE), key="shop").value == 2
    assert us.subset_sum(frame(BEFORE), weight="amount", where="shop=a").value == 6
    assert us.build(frame(BEFORE), **totals) == us.build(BEFORE, **totals)


@pytest.mark.parametrize("kind", ["arrow", "polars", "pandas", "pandas of Arrow"])
def test_columns_are_not_copied(kind):
    values = np.arange(100_000)
    frame = KINDS[kind](pa.table({"id": values}))
    own = np.asarray(frame["id"]) if kind == "pandas" else values
    [batch] = open_table(frame).batches(["id"])
    assert batch.columns[0].buffers()[1].address == own.ctypes.data


def test_sketch_objects_are_inputs_and_stay_as_they_were():
    flags = {"key": "shop", "weight": "amount"}
    before = us.build(BEFORE, purposes="top,diff", **flags)
    kept = [sketch.copy() for sketch in before]
    expected = {"a": -1, "b": 2, "c": 4}
    assert us.changes(before[0], AFTER).to_dict() == us.diff(before, AFTER).to_dict() == expected
    assert us.top([before[0], before[0]]).to_dict() == {"a": 12, "b": 14}
    assert us.merge(before + before) == [sketch + sketch for sketch in before]
    assert before == kept


UTC_NOON = datetime.datetime(2024, 3, 1, 12, tzinfo=datetime.UTC)


@pytest.mark.parametrize(
    "values",
    [
        [1, "1", b"1", None],
        [2**53 + 1, 0.5],
        [2**64 + 1, -3],
        [datetime.date(2024, 3, 1), datetime.datetime(2024, 3, 1, 12)],
        [UTC_NOON, UTC_NOON.replace(tzinfo=None)],
        [True, 2],
        [uuid.UUID(int=0), None, uuid.UUID(int=7)],
        [Decimal("1.50"), Decimal("1e-20"), None],
        [[1, 2], None, []],
    ],
    ids=repr,
)
def test_objects_keep_their_values(values):
    frame = pd.DataFrame({"v": pd.Series(values, dtype=object)})
    assert cells(frame, "v") == values
    assert us.diff(frame, frame) == []
    assert len(us.diff(frame, frame.iloc[1:])) == 1


def test_pandas_own_types():
    frame = pd.DataFrame(
        {
            "month": pd.array(["2024-03", None], "period[M]"),
            "band": pd.cut([1, 99], [0, 5]),
            "count": pd.array([2**62 + 1, None], "Int64"),
            "price": [1.5, np.nan],
            "rare": pd.arrays.SparseArray([0, 3]),
            7: pd.array(["", None], "string"),
        },
        index=[10, 20],
    )
    assert {name: cells(frame, name) for name in open_table(frame).columns} == {
        "month": ["2024-03", None],
        "band": ["(0, 5]", None],
        "count": [2**62 + 1, None],
        "price": [1.5, None],
        "rare": [0, 3],
        "7": ["", None],
    }


def test_polars_text_at_any_depth_can_be_shown():
    def frame(text):
        columns = {"id": [1], "text": [text], "list": [[text]], "struct": [{"a": text}]}
        return pl.DataFrame(columns).with_columns(kind=pl.col("text").cast(pl.Categorical))

    [change] = us.diff(frame("before"), frame("after"), key="id")
    assert len(change.cells) == 4


def test_wide_integers_keep_every_digit():
    assert cells(pl.DataFrame({"v": pl.Series([2**100 + 1], dtype=pl.Int128)}), "v") == [2**100 + 1]
    assert list(map(int, cells(duckdb.sql(f"select {2**127 - 1}::hugeint v"), "v"))) == [2**127 - 1]


@pytest.mark.parametrize("memory", [1 << 30, 0])
def test_a_relation_is_run_once_and_shares_its_connection(monkeypatch, memory):
    monkeypatch.setattr(relations, "_MEMORY_BYTES", memory)
    connection = duckdb.connect()
    drawn = open_table(connection.sql("select uuid() u, random() r from range(200000)"))
    other = open_table(connection.sql("from range(200000)"))
    passes = zip(drawn.batches(["u", "r"]), other.batches(["range"]), strict=True)
    first = [batch.columns[0] for batch, _ in passes]
    assert sum(map(len, first)) == 200_000
    assert first[0].type == pa.uuid()
    assert [batch.columns[0] for batch in drawn.batches(["u"])] == first


def test_a_stream_that_fails_is_an_error_and_no_smaller_answer():
    def batches():
        yield from BEFORE.to_batches()
        raise OSError("the line dropped")

    with pytest.raises(us.InputError, match="cannot read the Arrow stream: the line dropped"):
        us.top(pa.RecordBatchReader.from_batches(BEFORE.schema, batches()), key="id")


def test_one_stream_cannot_be_both_sides():
    reader = BEFORE.to_reader()
    with pytest.raises(us.InputError, match="only once"):
        us.diff(reader, reader)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (42, "an input cannot be 'int'"),
        (np.arange(3), "an input cannot be 'ndarray'"),
        ([BEFORE, AFTER], "cannot be part of a list"),
        ({"id": [1], "other": [1, 2]}, "cannot read the mapping of columns"),
        (BEFORE.drop_columns("id"), "the Arrow table has no column 'id'"),
    ],
)
def test_what_cannot_be_read_is_named(given, message):
    with pytest.raises(us.InputError, match=message):
        us.top(given, key="id")


def test_rebatching_keeps_every_row_in_order():
    ends = np.cumsum([0, 1, 0, 40_000, 5, 30_000, 30_000, 30_000, 600_000, 2])
    whole = pa.record_batch({"id": np.arange(ends[-1])})
    found = list(rebatched(whole[a:b] for a, b in itertools.pairwise(ends)))
    assert pa.Table.from_batches(found)["id"].to_pylist() == list(range(ends[-1]))
    assert max(map(len, found)) <= 1 << 18


DAY, NOON = UTC_NOON.date(), UTC_NOON.replace(tzinfo=None)
EAST = datetime.timezone(datetime.timedelta(hours=2))
TICK = pd.Timedelta(1)
NEAR_MISSES = [  # Another cell of the column, and two that differ.
    (NOON, pd.Timestamp(NOON) + TICK, pd.Timestamp(NOON) + 2 * TICK),
    (UTC_NOON, pd.Timestamp(UTC_NOON) + TICK, pd.Timestamp(UTC_NOON)),
    (datetime.datetime.max, pd.Timestamp(NOON) + TICK, pd.Timestamp(NOON)),
    ("text", pd.Timestamp(NOON) + TICK, pd.Timestamp(NOON) + 2 * TICK),
    (datetime.timedelta(1), TICK, 2 * TICK),
    (None, datetime.time(9, tzinfo=datetime.UTC), datetime.time(9, tzinfo=EAST)),
    (datetime.time(1), datetime.time(9), datetime.time(9, tzinfo=EAST)),
    (None, [DAY, NOON], [DAY, NOON.replace(hour=1)]),
    ([DAY], [NOON], [NOON.replace(hour=1)]),
    ({"a": DAY}, {"a": NOON}, {"a": NOON.replace(hour=1)}),
    (None, {"a": [TICK]}, {"a": [2 * TICK]}),
    (None, [0.5, 2**53 + 1], [0.5, 2**53]),
    (None, [np.float32(1), 0.1], [np.float32(1), 0.1 + 1e-12]),
    (None, [0.5, Decimal("0.1")], [0.5, Decimal("0.1" + "0" * 30 + "1")]),
    (0.5, Decimal("0.1"), Decimal("0.1" + "0" * 30 + "1")),
    (None, pd.DateOffset(day=1), pd.DateOffset(day=2)),
    (1, 10**90, 10**90 + 1),
    (np.float32(1), 0.1, 0.1 + 1e-12),
    (np.float16(1), np.float32(1.0001), np.float32(1.0002)),
    (None, np.timedelta64(1, "ns"), np.timedelta64(1, "us")),
    (np.datetime64(DAY), np.datetime64(1, "ns"), np.datetime64(2, "ns")),
]
HOLDERS = {
    "pandas": lambda cells: pd.DataFrame({"id": [1, 2], "v": pd.Series(cells, dtype=object)}),
    "polars": lambda cells: pl.DataFrame({"id": [1, 2], "v": pl.Series(cells, dtype=pl.Object)}),
    "mapping": lambda cells: {"id": [1, 2], "v": cells},
}


@pytest.mark.parametrize(("other", "old", "new"), NEAR_MISSES, ids=range(len(NEAR_MISSES)))
@pytest.mark.parametrize("holder", HOLDERS)
def test_objects_that_nearly_agree_differ(holder, other, old, new):
    before, after = (HOLDERS[holder]([other, cell]) for cell in (old, new))
    for method in ("join", "sketch"):
        assert 2 in [change.key for change in us.diff(before, after, key="id", method=method)]
        assert us.diff(before, before, key="id", method=method) == []

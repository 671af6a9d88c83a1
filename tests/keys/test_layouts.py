"""One value gives one key, whatever holds it."""

import datetime as dt
import uuid
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from tests.keys.reading import ids, names, spelled, totals
from unsketch.errors import InputError
from unsketch.keys import containers

TEXT = ["a", None, "a text longer than an inline view", "é", "42", "a"]
BYTES = [text and text.encode() for text in TEXT]
INSTANTS = [dt.datetime(2024, 3, 1), None, dt.datetime(1969, 12, 31, 23, 59, 59)]
AWARE = [instant and instant.replace(tzinfo=dt.UTC) for instant in INSTANTS]
DATES = [dt.date(2024, 3, 1), None, dt.date(1, 1, 1)]
AMOUNTS = [Decimal("19.90"), None, Decimal(-3), Decimal(0), Decimal("0.01")]
UNITS = ("s", "ms", "us", "ns")
COLUMNS = [
    *((TEXT, kind) for kind in (pa.string(), pa.large_string(), pa.string_view())),
    *((BYTES, kind) for kind in (pa.binary(), pa.large_binary(), pa.binary_view())),
    ([b"ab", None, b"\0\xff"], pa.binary(2)),
    *(([-128, 0, 127], kind) for kind in (pa.int8(), pa.int16(), pa.int32(), pa.int64())),
    *(([255, None, 0], kind) for kind in (pa.uint8(), pa.uint16(), pa.uint32(), pa.int64())),
    ([2**64 - 1, 2**63, 0], pa.uint64()),
    ([2**64 - 1, None, 0], pa.uint64()),
    *(([1.5, None, 42.0, -0.25], kind) for kind in (pa.float16(), pa.float32(), pa.float64())),
    ([0.1, 1e-7, 2.0**62], pa.float32()),
    *((AMOUNTS, kind(9, 2)) for kind in (pa.decimal32, pa.decimal64, pa.decimal128)),
    ([*AMOUNTS, Decimal("1e-40")], pa.decimal256(76, 40)),
    ([Decimal(1234567890123456700), Decimal(0)], pa.decimal128(20, -2)),
    *((INSTANTS, pa.timestamp(unit)) for unit in UNITS),
    *((AWARE, pa.timestamp(unit, "Asia/Kolkata")) for unit in UNITS),
    *((DATES, kind) for kind in (pa.date32(), pa.date64())),
    *(([dt.time(9, 30), None], kind) for kind in (pa.time32("s"), pa.time32("ms"))),
    *(([dt.time(0, 0, 1, 50), None], kind) for kind in (pa.time64("us"), pa.time64("ns"))),
    *(([dt.timedelta(seconds=-90), None], pa.duration(unit)) for unit in UNITS),
    ([True, None, False], pa.bool_()),
    ([None, None], pa.null()),
    ([uuid.UUID(int=7), None, uuid.UUID(int=2**128 - 1), uuid.UUID(int=3**80)], pa.uuid()),
]
ROWS = [
    ("a", 1, 1.5, Decimal("19.99"), dt.date(2024, 3, 1), dt.datetime(2024, 3, 1, 12), True),
    (None, None, None, None, None, None, None),
    ("é", 2**62 + 1, 42.0, Decimal(3), dt.date(1969, 1, 1), dt.datetime(1969, 1, 1), False),
]
TABLE = pa.table(list(map(list, zip(*ROWS, strict=True))), names=list("abcdefg"))
CONNECTIONS = []  # A relation of DuckDB 1.3 does not keep its own open.


def query(sql="select * from data"):
    connection = duckdb.connect(config={"threads": 1})
    CONNECTIONS.append(connection)
    connection.register("data", TABLE)
    return connection.sql(sql)


def layouts(array):
    count = len(array)
    doubled = pa.concat_arrays([array, array, array])
    yield array
    yield doubled[count : 2 * count]
    yield pa.chunked_array([array[:1], array[:0], doubled[count + 1 : 2 * count]])
    indices = pa.array(range(count, 2 * count), pa.int8())
    yield pa.DictionaryArray.from_arrays(indices, doubled)
    halves = array[:1], array[1:]
    yield pa.chunked_array(pa.DictionaryArray.from_arrays(range(len(h)), h) for h in halves)
    runs = pa.RunEndEncodedArray.from_arrays(pa.array(range(1, 3 * count + 1)), doubled)
    yield runs[count : 2 * count]
    yield pa.table({"key": array})
    yield pa.record_batch({"key": array})


@pytest.mark.parametrize(("values", "kind"), COLUMNS, ids=[str(kind) for _, kind in COLUMNS])
def test_every_arrow_layout(values, kind):
    for layout in layouts(pa.array(values, kind)):
        assert ids(layout) == ids(values)
        for back in (names(layout), spelled(layout)):
            assert back == values
            assert list(map(type, back)) == list(map(type, values))


def test_bytes_behind_a_null_are_not_read():
    buffers = [pa.py_buffer(b"\x02"), *pa.array(["hidden", "b"]).buffers()[1:]]
    array = pa.Array.from_buffers(pa.string(), 2, buffers)
    assert (ids(array), names(array)) == (ids([None, "b"]), [None, "b"])


@pytest.mark.parametrize(
    "array",
    [
        pa.array([1, 1000], pa.timestamp("ns")),
        pa.array([1, 1000], pa.timestamp("ns", "America/New_York")),
        pa.array([1, 1000], pa.time64("ns")),
        pa.array([1, 1000], pa.duration("ns")),
        pa.array([2**62, -(2**40)], pa.timestamp("s")),
        pa.array([2**62, -(2**62)], pa.duration("s")),
        pa.array([4_000_000, -800_000], pa.date32()),
    ],
    ids=lambda array: str(array.type),
)
def test_times_that_pythons_types_cannot_hold_come_back_as_the_same_key(array):
    assert len(set(ids(array))) == 2
    assert ids(names(array)) == ids(spelled(array)) == ids(array)


@pytest.mark.parametrize(
    ("values", "dtype"),
    [
        *(([1, 0, 127], dtype) for dtype in ("i1", "u2", ">i4", ">u8", "f2", ">f4", ">f8", "g")),
        *(([0.5, None, 3.0], dtype) for dtype in ("f2", ">f4", ">f8", "g", "O")),
        *((["a", "é", "42"], dtype) for dtype in ("U", ">U2", "T", "O")),
        *((DATES, dtype) for dtype in ("M8[D]", ">M8[D]", "M8[M]")),
        *((INSTANTS, dtype) for dtype in ("M8[s]", ">M8[ms]", "M8[ns]", "M8[250ms]")),
        *(([dt.timedelta(hours=2), None], dtype) for dtype in ("m8[h]", "m8[ns]")),
        ([b"a", b"\xff"], "S"),
        ([True, False], "?"),
    ],
)
def test_every_numpy_type(values, dtype):
    array = np.array(values, dtype)
    assert ids(array) == ids(np.repeat(array, 2)[::2]) == ids(values)
    assert names(array) == spelled(array) == values


@pytest.mark.parametrize(
    "table",
    [
        lambda: TABLE,
        lambda: TABLE.to_struct_array(),
        lambda: TABLE.to_reader(max_chunksize=2),
        lambda: TABLE.to_pydict(),
        lambda: tuple(TABLE.columns),
        lambda: tuple(ROWS),
        lambda: iter(ROWS),
        lambda: list(map(list, ROWS)),
        lambda: np.array(ROWS, object),
        lambda: TABLE.to_pandas(integer_object_nulls=True),
        lambda: TABLE.to_pandas(types_mapper=pd.ArrowDtype),
        lambda: TABLE.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get),
        lambda: TABLE.to_pandas(integer_object_nulls=True).astype("category"),
        lambda: TABLE.to_pandas(integer_object_nulls=True).itertuples(index=False),
        lambda: pd.MultiIndex.from_frame(TABLE.to_pandas(types_mapper=pd.ArrowDtype)),
        lambda: pl.from_arrow(TABLE),
        lambda: pl.from_arrow(TABLE).lazy(),
        lambda: pl.from_arrow(TABLE).with_columns(pl.col("a").cast(pl.Categorical)),
        lambda: pl.from_arrow(TABLE).with_columns(pl.col("b").cast(pl.Int128)),
        lambda: pl.from_arrow(TABLE).to_struct(),
        lambda: query(),
        lambda: query("select a::enum('é', 'a'), b::hugeint, c::float, d, e, f, g from data"),
        lambda: query().fetchall(),
        lambda: query().fetchnumpy(),
        lambda: query().df(),
        lambda: query().pl(),
        lambda: query().arrow(),
    ],
)
def test_tables_of_every_library(table, monkeypatch):
    monkeypatch.setattr(containers, "PIECE_ROWS", 2)
    assert ids(table()) == ids(ROWS)
    assert ids(names(table())) == ids(ROWS)


@pytest.mark.parametrize(
    "column",
    [
        *(list, iter, np.array, pa.array, pd.Series, pd.Index, pd.Categorical, pd.array, pl.Series),
        lambda values: pd.Series(values, index=[9, 8, 7, 6, 5]),
        lambda values: pd.Series(values).astype("Sparse[int]"),
        lambda values: pd.DataFrame({"only": values}),
        lambda values: dict(enumerate(values)).values(),
        lambda values: np.ma.array(values),
        lambda values: query(f"select unnest({values})"),
    ],
)
def test_columns_of_every_library_as_keys_and_weights(column, monkeypatch):
    monkeypatch.setattr(containers, "PIECE_ROWS", 2)
    assert totals(column([7, 8, 7, 9, 7]), column([1, 2, 3, 4, -5])) == {7: -1, 8: 2, 9: 4}


def test_pandas_periods_and_intervals_are_their_text():
    months = pd.Series(pd.PeriodIndex(["2024-03", None], freq="M"))
    assert names(months) == names(months.astype("category")) == ["2024-03", None]
    assert names(pd.cut(pd.Series([1, 9]), [0, 5])) == ["(0, 5]", None]


def test_a_nested_cell_counts_by_value():
    nested = pa.table({"tags": [[1.0, None], [2.5]], "more": [{"y": "1", "x": 1}, None]})
    assert ids(nested) == ids([("[1,null]", '{"x":1,"y":"1"}'), ("[2.5]", None)])


def test_a_stream_of_batches_is_read_as_it_is_used():
    made = []

    def batches():
        for number in range(100):
            made.append(number)
            yield pa.record_batch({"key": np.arange(containers.PIECE_ROWS)})

    stream = pa.RecordBatchReader.from_batches(pa.schema({"key": pa.int64()}), batches())
    next(containers.pieces(stream))
    assert len(made) <= 2


@pytest.mark.parametrize(
    "empty", [[], (), iter([]), np.array([]), pa.chunked_array([], pa.string()), TABLE[:0], {}]
)
def test_no_keys_are_no_update(empty):
    assert totals(empty) == totals(empty, []) == {}


@pytest.mark.parametrize(
    ("keys", "weights", "words"),
    [
        ([1, 2], [1], "more keys"),
        ([1], iter([1, 2]), "more weights"),
        ((1, 2), [1, 2], "one composite key"),
        ({"a": 1}, None, "for counts"),
        ({"a": [1], "b": [1, 2]}, None, "one length"),
        ([1], TABLE, "one column"),
    ],
)
def test_keys_and_weights_that_do_not_pair_up(keys, weights, words):
    with pytest.raises(InputError, match=words):
        totals(keys, weights)

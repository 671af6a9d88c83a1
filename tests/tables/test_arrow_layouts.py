"""What Arrow and pandas keep outside the plain cells: indexes, encodings and odd intervals."""

import ctypes
import types

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

import unsketch as us
from tests.tables.reading import read, refusal
from unsketch.tables import open_table


def write_stream(table, path):
    with pa.ipc.new_stream(path, table.schema) as stream:
        stream.write_table(table)


WRITERS = {"parquet": pq.write_table, "feather": pa.feather.write_feather, "arrows": write_stream}


@pytest.fixture(params=WRITERS)
def save(request, tmp_path):
    def saved(name, table):
        path = tmp_path / f"{name}.{request.param}"
        path.parent.mkdir(exist_ok=True)
        WRITERS[request.param](table, str(path))
        return path

    return saved


def indexed(*bounds, name="id"):
    index = pd.RangeIndex(*bounds, name=name)
    return pa.Table.from_pandas(pd.DataFrame({"v": np.arange(len(index))}, index=index))


def test_a_named_range_index_is_a_column(save):
    before, after = save("a", indexed(1, 4)), save("b", indexed(50, 44, -2))
    assert read(after).rows == [(0, 50), (1, 48), (2, 46)]
    assert len(us.diff(before, after)) == len(us.diff(indexed(1, 4), after, key="id")) == 6
    assert us.diff(before, indexed(1, 4).to_pandas(), key="id") == []
    assert read(save("long", indexed(300_000)), ["id"]).rows[-1] == (299_999,)


def test_a_dataset_has_the_index_too(tmp_path):
    pq.write_table(indexed(1, 4), tmp_path / "a.parquet", row_group_size=2)
    dataset = pa.dataset.dataset(tmp_path)
    assert us.diff(dataset, {"id": [1, 2, 3], "v": [0, 1, 2]}) == []
    assert us.top(dataset, key="id").to_dict() == {1: 1, 2: 1, 3: 1}


def test_an_index_with_no_name_or_of_other_rows_is_none(save):
    assert read(save("a", indexed(1, 4, name=None))).columns == ["v"]
    assert read(save("b", indexed(1, 4).slice(1))).columns == ["v"]


def test_each_file_of_a_folder_has_its_own_index(save):
    save("parts/0", indexed(0, 3).slice(2))
    save("parts/1", indexed(5, 7))
    folder = save("parts/2", indexed(7, 8)).parent
    assert read(folder).rows == [(2, None), (0, 5), (1, 6), (0, 7)]


def test_a_sketch_takes_the_index_only_if_asked(save):
    path, notes = save("a", indexed(1, 4)), []
    bare = save("bare", indexed(1, 4).replace_schema_metadata())
    purposes, reading = "diff,top,sum,distinct", us.Reading(note=notes.append)
    sketches = us.build(path, purposes=purposes, reading=reading)
    assert sketches == us.build(bare, purposes=purposes)
    assert us.diff(sketches, path, reading=reading) == []
    assert sum("leaves out the index 'id'" in note for note in notes) == 2
    keyed = us.build(path, key="id", purposes="diff")
    assert len(us.diff(keyed, save("b", indexed(11, 14)))) == 6


@pytest.mark.parametrize("rows", [(3, 3), (3, 3, 3), (500, 2), (2, 500), (3, 0)])
def test_ipc_files_joined_by_cat_are_refused(tmp_path, rows):
    path, data = tmp_path / "a.arrow", b""
    for part, count in enumerate(rows):
        table = pa.table({"v": np.arange(count) + part})
        pa.feather.write_feather(table, path, compression="uncompressed")
        assert len(read(path).rows) == count
        data += path.read_bytes()
    path.write_bytes(data)
    assert "several Arrow files joined end to end" in refusal(path)


LONG, ROWS = "x" * 200_000, 600
CODES = pa.array([0] * 100 + [1] * (ROWS - 100), pa.int32())
REPEATED = pa.DictionaryArray.from_arrays(CODES, ["short", LONG])
ENCODED = {
    "dictionary": REPEATED,
    "runs": pa.RunEndEncodedArray.from_arrays([100, ROWS], ["short", LONG]),
    "views": pa.concat_arrays([pa.array([LONG], pa.string_view())] * ROWS),
    "list": pa.ListArray.from_arrays(np.arange(ROWS + 1), REPEATED),
    "struct": pa.StructArray.from_arrays([REPEATED], ["a"]),
}


def check_batches_are_small(source):
    lengths = [batch.rows for batch in open_table(source).batches(["v"])]
    assert sum(lengths) == ROWS
    assert max(lengths) < 200


@pytest.mark.parametrize("layout", ENCODED)
def test_a_repeated_value_is_decoded_a_few_rows_at_a_time(tmp_path, layout):
    table = pa.table({"v": ENCODED[layout]})
    check_batches_are_small(table)
    if layout != "views":  # The writer would copy each.
        write_stream(table, str(tmp_path / "a.arrows"))
        check_batches_are_small(tmp_path / "a.arrows")


@pytest.mark.parametrize("store_schema", [True, False])
def test_so_is_one_in_parquet(tmp_path, store_schema):
    path = tmp_path / "a.parquet"
    pq.write_table(pa.table({"id": range(ROWS), "v": REPEATED}), path, store_schema=store_schema)
    check_batches_are_small(path)
    assert us.diff(path, path, key="id") == []


def test_long_lists_after_short_ones_come_in_small_batches(tmp_path):
    offsets = np.append(np.zeros(100, int), np.arange(ROWS - 99) * 20_000)
    lists = pa.ListArray.from_arrays(offsets, np.zeros(offsets[-1], np.int64))
    pq.write_table(pa.table({"v": lists}), tmp_path / "a.parquet")
    check_batches_are_small(tmp_path / "a.parquet")


def interval_batch(cells, code):
    """PyArrow cannot make these types, so the format of an integer type is written over."""
    batch = pa.record_batch({"v": cells})
    schema, array = batch.__arrow_c_array__()
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    place = pointer_of(("PyCapsule_GetPointer", ctypes.pythonapi))(schema, b"arrow_schema")
    for _ in range(1 + pa.types.is_list(cells.type)):  # The sixth word points to the children.
        place = ctypes.c_void_p.from_address(ctypes.c_void_p.from_address(place + 40).value).value
    ctypes.c_char_p.from_address(place).value = code
    return pa.record_batch(
        types.SimpleNamespace(__arrow_c_array__=lambda *_, **__: (schema, array))
    )


@pytest.mark.parametrize(
    ("cells", "code", "expected"),
    [
        (pa.array([-14, None], pa.int32()), b"tiM", [(-14, 0, 0), None]),
        (pa.array([(-5 << 32) + 3, None]), b"tiD", [(0, 3, -5_000_000), None]),
        (pa.array([[2, None], None], pa.list_(pa.int32())), b"tiM", [[(2, 0, 0), None], None]),
    ],
)
def test_year_month_and_day_time_intervals_are_read(tmp_path, cells, code, expected):
    table = pa.Table.from_batches([interval_batch(cells, code)])
    write_stream(table, str(tmp_path / "a.arrows"))
    assert [row[0] for row in read(tmp_path / "a.arrows").rows] == expected
    assert us.diff(table, tmp_path / "a.arrows") == []
    assert len(us.diff(table, table.slice(1))) == 1

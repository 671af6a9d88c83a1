"""A baseline against a side of other types gives what the two tables give, or says why not."""

import datetime as dt
import itertools
import sqlite3
import uuid
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import unsketch as us
from tests.databases import ordinary
from tests.stores.test_every_place import PLACES

TOKENS = [uuid.uuid5(uuid.NAMESPACE_DNS, name) for name in "abc"]
UUIDS = pa.array([token.bytes for token in TOKENS], pa.uuid())
HOUR = 3600 * 10**9
SPANS = pa.array([(14, 3, HOUR), (0, 1, 0), (0, 0, 2 * HOUR)], pa.month_day_nano_interval())
MOMENTS = pa.array([dt.datetime(2024, 3, 1, hour) for hour in (0, 8, 9)])
# Three values, and their text.
WRITTEN = {
    "t": (pa.array([True, False, True]), ["t", "f", "t"]),
    "True": (pa.array([True, False, True]), ["True", "False", "True"]),
    "1": (pa.array([True, False, True]), ["1", "0", "1"]),
    "uuid": (UUIDS, list(map(str, TOKENS))),
    "UUID": (UUIDS, [str(token).upper() for token in TOKENS]),
    "bare uuid": (UUIDS, [token.hex for token in TOKENS]),
    "interval": (SPANS, ["1 year 2 mons 3 days 01:00:00", "1 day", "02:00:00"]),
    "span": (SPANS, ["14 months 3 days 01:00:00", "1 day", "02:00:00"]),
    "time": (
        pa.array([dt.time(1), dt.time(2, 0, 0, 500000), dt.time(3)]),
        ["01:00:00", "02:00:00.5", "03:00:00"],
    ),
    "json": (
        pa.array(['{"b":1,"a":2}', "[1.0]", "{}"], pa.json_()),
        ['{"a": 2, "b": 1}', "[1]", "{}"],
    ),
    "moment": (MOMENTS, ["2024-03-01 00:00:00", "2024-03-01 08:00:00", "2024-03-01 09:00:00"]),
    "fine moment": (
        pa.array([dt.datetime(2024, 3, 1, 8, 0, 0, micro) for micro in (0, 500000, 12)]),
        ["2024-03-01 08:00:00", "2024-03-01 08:00:00.500000", "2024-03-01 08:00:00.000012"],
    ),
    "money": (pa.array(map(Decimal, ["1.50", "-2.00", "30.25"])), ["1.5", "-2", "30.25"]),
    "double": (pa.array([0.1 + 0.2, 1e-7, 3.0]), ["0.30000000000000004", "0.0000001", "3"]),
    "single": (pa.array([19.99, 0.1, 3.0], pa.float32()), ["19.99", "0.1", "3"]),
    "bytes": (pa.array([b"\0", b"A", b"\xff"]), ["\\x00", "\\x41", "\\xff"]),
    "text": (pa.array(["7", "x", "2024-03-01"]), ["7", "x", "2024-03-01"]),
    "cents as text": (pa.array(["1.50", "2.00", "0.10"]), ["1.50", "2.00", "0.10"]),
}


def listed(changes):
    return [(str(change.key), change.change, change.count) for change in changes]


def table_of(cells):
    return pa.table({"id": range(len(cells)), "v": cells})


def as_csv(text, cells):
    quoted = (cell.replace('"', '""') for cell in cells)
    return text("cells.csv", "id,v", *(f'{row},"{cell}"' for row, cell in enumerate(quoted)))


@pytest.mark.parametrize("is_typed_text", [False, True])
@pytest.mark.parametrize("name", WRITTEN)
def test_values_equal_their_text_whichever_was_saved(name, is_typed_text, text, night):
    values, texts = WRITTEN[name]
    changed = [texts[0], texts[0], texts[2]]
    for cells, expected in (texts, []), (changed, [("1", "changed", 1)]):
        sides = [table_of(values), table_of(cells) if is_typed_text else as_csv(text, cells)]
        assert listed(us.diff(*sides, key="id")) == expected
        for saved, other in sides, sides[::-1]:
            us.baseline(saved, night, key="id")
            assert listed(us.diff(night, other)) == listed(us.diff(other, night)) == expected


def test_a_typed_baseline_reads_any_notation(text, night):
    saved = {
        "id": [1, 2],
        "doc": pa.array(['{"a": 1, "b": [2]}', "{}"], pa.json_()),
        "span": SPANS[:2],
        "point": [{"x": 1, "y": "a"}, {"x": 2, "y": None}],
        "price": pa.array([Decimal("1234.5"), Decimal("2")]),
    }
    us.baseline(saved, night, key="id")
    lines = [
        "id;doc;span;point;price",
        '1;{"b":[2.0],"a":1};P1Y2M3DT1H;{"y":"a","x":1.0};1.234,50',
        '2;{ };1 day;{"x":2};2,00',
    ]
    reading = us.Reading(us.ReadOptions(quotes=False))
    assert us.diff(night, text("a.csv", *lines), reading=reading) == []
    lines[2] = lines[2].replace('{"x":2}', '{"x":2,"z":0}')
    assert listed(us.diff(night, text("a.csv", *lines), reading=reading)) == [("2", "changed", 1)]


def test_null_and_empty_text_differ_unless_the_other_side_cannot_tell(text, night):
    cells = list(itertools.product([None, "", "x"], repeat=3))
    columns = {f"c{at}": [row[at] for row in cells] for at in range(3)}
    us.baseline({"id": range(27), **columns}, night, key="id")
    emptied = {name: [cell or "" for cell in own] for name, own in columns.items()}
    assert len(us.diff(night, {"id": range(27), **emptied})) == 27 - 8
    lines = [",".join([str(at), *(cell or "" for cell in row)]) for at, row in enumerate(cells)]
    assert us.diff(night, text("a.csv", "id,c0,c1,c2", *lines)) == []
    lines[4] = "4,,,y"
    assert listed(us.diff(night, text("a.csv", "id,c0,c1,c2", *lines))) == [("4", "changed", 1)]


def test_too_many_cells_that_may_be_null_or_empty_are_refused(text, night):
    names = [f"c{at}" for at in range(9)]
    us.baseline({"id": [1, 2], **{name: ["", None] for name in names}}, night, key="id")
    file = text("a.csv", ",".join(["id", *names]), "1" + "," * 9, "2" + "," * 9)
    with pytest.raises(us.InputError, match="may yet be equal"):
        us.diff(night, file, reading=us.Reading(us.ReadOptions(header=True)))


@pytest.mark.parametrize(
    ("cells", "other"),
    [(["1.50", "x"], ["1.5", "x"]), (["NaN", "1"], [None, 1.0]), (["True", "y"], ["true", "y"])],
)
def test_what_an_untyped_baseline_has_blurred_is_never_called_equal(cells, other, text, night):
    file = as_csv(text, cells)
    assert len(us.diff(file, table_of(other), key="id")) == 1
    us.baseline(file, night, key="id")
    with pytest.raises(
        us.InputError, match="cannot be compared: the baseline hashed 'v' as untyped"
    ):
        us.diff(night, table_of(other))


def test_a_doubtful_change_is_refused_and_a_sure_one_is_not(text, night):
    us.baseline(as_csv(text, ["t", "yes", "f"]), night, key="id")
    assert listed(us.diff(night, table_of([True, True]))) == [("2", "removed", 1)]
    with pytest.raises(us.InputError, match=r"other hashes in 1 of their rows.* 'v'"):
        us.diff(night, table_of([True, False, False]))


def test_a_sqlite_column_may_come_to_hold_other_kinds(tmp_path, night):
    connection = sqlite3.connect(tmp_path / "a.db", isolation_level=None)
    connection.execute("CREATE TABLE t (id INTEGER PRIMARY KEY, a, b, c, d)")
    connection.execute("INSERT INTO t VALUES (1, 1, 1.5, 'x', NULL), (2, 2, 2.5, 'y', NULL)")
    us.baseline(tmp_path / "a.db#t", night)
    connection.execute("INSERT INTO t VALUES (3, 'n/a', 'n/a', 7, 1)")
    connection.execute("UPDATE t SET b = '2.5' WHERE id = 2")
    connection.close()
    expected = [("2", "changed", 1), ("3", "added", 1)]
    assert listed(us.diff(night, tmp_path / "a.db#t")) == expected


def test_a_json_field_that_comes_or_goes_is_null_where_it_is_missing(text, night):
    us.baseline(text("a.jsonl", '{"id": 1, "a": 1}', '{"id": 2, "a": null}'), night, key="id")
    after = text("b.jsonl", '{"id": 1, "b": null}', '{"id": 2}', '{"id": 3, "b": 1}')
    assert listed(us.diff(night, after)) == [("1", "changed", 1), ("3", "added", 1)]
    after = text("b.jsonl", '{"id": 1, "a": 1, "b": 0}', '{"id": 2}')
    assert listed(us.diff(night, after)) == [("1", "changed", 1)]


@pytest.mark.parametrize("capacity", [None, 10])
@pytest.mark.parametrize("column", [name for name in ordinary.COLUMNS if name != "id"])
def test_a_key_of_any_type_comes_back(column, capacity, night):
    table = ordinary.as_arrow()[:2].select([column, "id"])
    if capacity and column in ("document", "numbers"):
        with pytest.raises(us.InputError, match="cannot give back"):
            us.baseline(table, night, key=column, capacity=capacity)
        return
    us.baseline(table, night, key=column, capacity=capacity, key_bytes=capacity and 50)
    expected = us.diff(table, table[:0], key=column)
    assert [one.key for one in us.diff(night, table[:0])] == [one.key for one in expected]


def check_both_ways(kept, file, folder, as_text=(), **flags):
    """Each side's baseline equals the other side, and sees one cell change.

    The columns that ``kept`` has only ``as_text`` are in no notation that a baseline can print.
    """
    edited = pq.read_table(file).set_column(1, "small", pa.array([0, -32768, 8, None], pa.int16()))
    one_change, night = [(str(2**63 - 1), "changed", 1)], folder / "night.usk"
    for saved, expected in (kept, []), (file, []), (edited, one_change):
        us.baseline(saved, night, key="id", **flags)
        assert listed(us.diff(night, kept)) == expected
    if as_text:
        us.baseline(kept, night, key="id", **flags)
        with pytest.raises(us.InputError, match="may yet be equal"):
            us.diff(night, edited)
    us.baseline(kept, night, key="id", ignore=as_text, **flags)
    assert (us.diff(night, file), listed(us.diff(edited, night))) == ([], one_change)


AS_TEXT = {
    "pandas of objects": ["document"],
    "delta": ["document", "clock"],
    "iceberg": ["document"],
    "mysql": ["numbers", "token", "document"],
    "sqlite": ["document", "clock", "numbers", "long", "single", "instant"],
}


@pytest.mark.parametrize("kept", [name for name in PLACES if name != "stream"])
def test_every_place_against_its_parquet_file(kept, tmp_path, request):
    pq.write_table(table := ordinary.as_arrow(), file := tmp_path / "things.parquet")
    check_both_ways(PLACES[kept](table, tmp_path, request), file, tmp_path, AS_TEXT.get(kept))


@pytest.mark.parametrize("capacity", [None, 10])
def test_every_database_against_its_parquet_file(place, capacity, tmp_path):
    ordinary.create(place, "things")
    pq.write_table(ordinary.as_arrow(), file := tmp_path / "things.parquet")
    check_both_ways(
        f"{place.url}#things", file, tmp_path, AS_TEXT.get(place.engine), capacity=capacity
    )


def test_a_server_saves_the_hashes_that_a_file_does(database, tmp_path):
    ordinary.create(database, "things")
    pq.write_table(ordinary.as_arrow(), file := tmp_path / "things.parquet")
    ignore = ["document", "numbers", "token"]
    for capacity in None, 10:
        us.baseline(f"{database.url}#things", tmp_path / "a.usk", ignore=ignore, capacity=capacity)
        us.baseline(file, tmp_path / "b.usk", key="id", ignore=ignore, capacity=capacity)
        assert us.diff(tmp_path / "a.usk", tmp_path / "b.usk") == []


def test_a_thousand_beside_decimal_commas_is_not_one(text, night):
    thousand = text("a.csv", "id;n", "1;1.000", "2;2,5")
    for one in text("b.csv", "id;n", "1;1", "2;2,5"), {"id": [1, 2], "n": [1, 2.5]}:
        us.baseline(one, night, key="id")
        assert len(us.diff(night, thousand)) == len(us.diff(one, thousand, key="id")) == 1
    us.baseline(thousand, night, key="id")
    assert (len(us.diff(night, thousand)), len(us.diff(night, thousand.with_stem("b")))) == (0, 1)

"""TableDiff, held against multisets in Python and against the reference's cells."""

import datetime as dt
from collections import Counter
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.streaming.peeling_helpers import filled, stored_arrays
from tests.streaming.peeling_reference import Reference, recovery_width
from unsketch import (
    CapacityError,
    IncompatibleError,
    InputError,
    RowChange,
    TableDiff,
    UnnamedKey,
    from_bytes,
)

COLUMNS = ["id", "name", "Amount"]
ROWS = st.lists(
    st.tuples(
        st.sampled_from([1, 2, -3, "a", "b", None]),
        st.sampled_from(["x", "y", None]),
        st.integers(0, 2),
    ),
    max_size=12,
)
KEY_CHOICES = st.sampled_from([[], ["id"], ["name", "id"], COLUMNS])
TABLE = pa.table({"id": [1, 2, 3], "name": ["a", None, "c"], "Amount": [1.5, 2.0, None]})


def as_dicts(rows):
    return [dict(zip(COLUMNS, row, strict=True)) for row in rows]


def difference(before, after, columns=COLUMNS, **settings):
    old, new = (filled(TableDiff(columns, **settings), table) for table in (before, after))
    return new - old


@given(ROWS, KEY_CHOICES)
def test_the_stored_arrays_are_the_documented_ones(rows, key):
    reference = Reference(recovery_width(10 if key else 5), seed=9)
    compared = sorted(set(COLUMNS) - set(key), key=str.casefold)
    for row in as_dicts(rows):
        texts = {name: b"" if cell is None else str(cell).encode() for name, cell in row.items()}
        reference.add_row([texts[name] for name in key], [texts[name] for name in compared], 1)
    sketch = filled(TableDiff(COLUMNS, key=key, capacity=5, seed=9), as_dicts(rows))
    assert stored_arrays(sketch) == reference.arrays()


@given(ROWS, ROWS, KEY_CHOICES)
def test_the_changes_turn_one_table_into_the_other(before, after, key):
    sketch = difference(as_dicts(before), as_dicts(after), key=key, capacity=30)
    gone, come = Counter(before) - Counter(after), Counter(after) - Counter(before)

    def by_key(rows):
        keys = [tuple(row[name] for name in key or COLUMNS) for row in as_dicts(rows.elements())]
        return Counter(one[0] if len(one) == 1 else one for one in keys)

    old, new = by_key(gone), by_key(come)
    expected = {"added": new - old, "removed": old - new, "changed": old & new}
    found = {name: Counter() for name in expected}
    for change in sketch.decode():
        found[change.change][change.key] += change.count
    assert found == expected

    for change in sketch.decode(as_dicts(after), as_dicts(before)):
        for rows, row in (gone, change.before), (come, change.after):
            if row is not None:
                rows[tuple(row[name] for name in COLUMNS)] -= change.count
        if change.change == "changed":
            pairs = {name: (change.before[name], change.after[name]) for name in COLUMNS}
            assert change.cells == {name: (a, b) for name, (a, b) in pairs.items() if a != b}
    assert not any([*gone.values(), *come.values()])


@given(ROWS, ROWS, KEY_CHOICES)
def test_it_is_linear(first, second, key):
    a, b, both = (
        filled(TableDiff(COLUMNS, key=key, capacity=5), as_dicts(rows))
        for rows in (first, second, second[::-1] + first)
    )
    assert stored_arrays(a + b) == stored_arrays(both)
    assert stored_arrays(filled(both, as_dicts(second), -1)) == stored_arrays(a)


@pytest.mark.parametrize(
    "convert",
    [
        lambda table: table.to_batches()[0],
        lambda table: table.to_batches(1),
        lambda table: iter(table.to_batches(2)),
        lambda table: table.to_reader(1),
        lambda table: table.select([2, 0, 1]).take([2, 0, 1]),
        lambda table: table.rename_columns(["ID", "Name", "amount"]),
        lambda table: table.append_column("unasked", [[7, 8, 9]]),
        lambda table: table.to_pydict(),
        lambda table: table.to_pylist(),
        lambda table: iter(table.to_pylist()),
        lambda table: pd.DataFrame(table.to_pydict()),
        pl.from_arrow,
        duckdb.from_arrow,
    ],
)
def test_every_form_of_a_table_gives_one_sketch_and_shows_its_rows(convert):
    sketch = filled(TableDiff(COLUMNS, key="id"), convert(TABLE))
    assert sketch == filled(TableDiff(COLUMNS, key="id"), TABLE)
    assert [change.after for change in sketch.decode(convert(TABLE))] == TABLE.to_pylist()


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("1.50", 1.5, True),
        ("1.50", Decimal("1.5"), True),
        ("3", 3.0, True),
        ("0.1", np.float32(0.1), True),
        ("12e3", 12000, True),
        ("True", True, True),
        ("", None, True),
        ("NaN", None, True),
        ("2024-03-01 01:00+01:00", dt.datetime(2024, 3, 1, tzinfo=dt.UTC), True),
        ("2024-03-01T00:00:00.000Z", dt.date(2024, 3, 1), True),
        ("007", 7, False),
        ("1234567890123456789", 1234567890123456788, False),
        ("0.10000000000000000001", "0.1", False),
        ("NA", None, False),
        ("0", None, False),
        ("1", True, False),
        ("a", "A", False),
        ("a ", "a", False),
        ("2024-03-01T00:00:00.000000001", dt.date(2024, 3, 1), False),
    ],
)
@pytest.mark.parametrize("key", ["k", None])
def test_cells_go_by_value(one, other, same, key):
    tables = [pa.table({"k": [1], "v": [cell]}) for cell in (one, other)]
    assert (difference(*tables, ["k", "v"], key=key).decode() == []) == same


def test_only_cells_that_differ_by_value_are_shown():
    old, new = {"id": "1", "name": "a", "Amount": "1.50"}, {"id": 1, "name": "b", "Amount": 1.5}
    [change] = difference([old], [new], key="id").decode([old], [new])
    assert (change.before, change.after, change.cells) == (old, new, {"name": ("a", "b")})


def test_cells_cannot_move_between_columns_or_rows():
    before = as_dicts([(1, "ab", "c"), (2, "x", "y"), (3, "p", "p"), (4, "q", "q")])
    after = as_dicts([(1, "a", "bc"), (2, "y", "x"), (3, "q", "q"), (4, "p", "p")])
    expected = [RowChange(key, "changed") for key in (1, 2, 3, 4)]
    assert difference(before, after, key="id").decode() == expected


def test_the_order_and_case_of_columns_and_the_ignored_ones_do_not_matter():
    one = filled(TableDiff(COLUMNS, key="ID", ignore="amount"), TABLE)
    other = filled(TableDiff(["NAME", "id"], key="id"), TABLE)
    assert (one.columns, (from_bytes(one.to_bytes()) - other).decode()) == (("name",), [])


def test_columns_that_differ_only_in_case_are_both_compared():
    tables = [{"a": [1], "A": [value]} for value in (1, 2)]
    sketch = from_bytes(difference(*tables, ["a", "A"], key="a").to_bytes())
    assert sketch.decode(*tables)[0].cells == {"A": (1, 2)}


def test_differing_columns_are_named():
    with pytest.raises(IncompatibleError, match=r"\['old'\] are only in one and \['new'\]"):
        TableDiff(["id", "old"], key="id") - TableDiff(["id", "new"], key="id")


def test_long_keys_are_paired_and_named_from_either_table():
    tables = [{"k": ["k" * 50], "v": [value]} for value in (1, 2)]
    sketch = difference(*tables, ["k", "v"], key="k")
    [change] = sketch.decode()
    assert (type(change.key), change.change) == (UnnamedKey, "changed")
    assert [sketch.decode(table)[0].key for table in tables] == ["k" * 50] * 2


def test_capacity_counts_changed_rows_once():
    tables = [{"k": np.arange(500), "v": np.full(500, value)} for value in (1, 2)]
    with pytest.raises(CapacityError) as caught:
        difference(*tables, ["k", "v"], key="k", capacity=50).decode()
    assert caught.value.estimated < 1000
    for capacity in 500, caught.value.estimated:
        changes = difference(*tables, ["k", "v"], key="k", capacity=capacity).decode()
        assert [change.key for change in changes] == list(range(500))


@pytest.mark.parametrize(
    ("table", "weights", "message"),
    [
        (TABLE.drop_columns("name"), None, "no column 'name'"),
        (TABLE.append_column("name", TABLE["name"]), None, "more than one column 'name'"),
        ([TABLE.to_batches()[0], TABLE.select(["id"])], None, "no column"),
        (TABLE.to_batches(1), [1], "only one weight"),
        (TABLE, [1, 2], "more keys than"),
        (TABLE["id"], None, "no named columns"),
        ([(1, "a", 2)], None, "no named columns"),
        ("table.csv", None, "no named columns"),
    ],
)
def test_a_bad_table_is_refused_and_changes_nothing(table, weights, message):
    sketch = TableDiff(COLUMNS, key="id")
    with pytest.raises(InputError, match=message):
        sketch.update(table, weights)
    assert sketch.decode() == []


@pytest.mark.parametrize(
    "settings",
    [{"ignore": COLUMNS}, {"key": "id", "ignore": "ID"}, {"key": ["id", "id"]}, {"key": 1}],
)
def test_impossible_columns_are_refused(settings):
    with pytest.raises(InputError, match="column"):
        TableDiff(COLUMNS, **settings)

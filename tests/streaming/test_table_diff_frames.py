"""`TableDiff.update` finds in a frame the columns that `diff` does."""

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import unsketch as us

COLUMNS = {"id": [0, 1, 2], "a_b": ["x", None, "z"]}
FLAT = pd.DataFrame(COLUMNS)
RANGED = FLAT[["a_b"]].rename_axis("id")
FRAMES = {
    "index": FLAT.set_index("id"),
    "two levels": FLAT.set_index(["id", "a_b"]),
    "index and column": FLAT.set_index("id", drop=False),
    "series": FLAT.set_index("id")["a_b"],
    "range": RANGED,
    "range in metadata": pa.Table.from_pandas(RANGED),
    "levels of labels": FLAT.set_axis(pd.MultiIndex.from_tuples([("id", ""), ("a", "b")]), axis=1),
    "lazy": pl.DataFrame(COLUMNS).lazy(),
    "wide integers": pl.DataFrame(COLUMNS).cast({"id": pl.Int128}),
}


def sketch_of(table, columns=("id", "a_b"), key="id"):
    sketch = us.TableDiff(columns, key=key, capacity=10)
    sketch.update(table)
    return sketch


@pytest.mark.parametrize("name", FRAMES)
def test_a_frame_gives_the_sketch_of_its_columns(name):
    assert sketch_of(FRAMES[name]) == sketch_of(COLUMNS)
    assert not us.diff(FRAMES[name], COLUMNS, key="id")


def test_an_index_takes_no_name_from_a_column():
    frame = FLAT.set_axis(pd.Index([7, 8, 9], name="ID"))
    assert sketch_of(frame, ["ID", "a_b"], "ID") == sketch_of(COLUMNS, ["ID", "a_b"], "ID")


def test_an_unnamed_index_is_no_column():
    with pytest.raises(us.InputError, match="no column 'id'"):
        sketch_of(FLAT[["a_b"]])

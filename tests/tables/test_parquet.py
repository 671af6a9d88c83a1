import datetime as dt

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyarrow.parquet.encryption as encryption
import pytest

from tests.tables.reading import read, refusal
from unsketch.tables import open_table
from unsketch.tables.files import parquet

FAR = [dt.datetime(9999, 12, 31), None, dt.datetime(1, 1, 1, 0, 0, 0, 1), dt.datetime(2024, 1, 2)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.parquet"


def write_int96(table, path):
    pq.write_table(table, path, use_deprecated_int96_timestamps=True, store_schema=False)


def test_int96_keeps_every_year(path, monkeypatch):
    monkeypatch.setattr(parquet, "_BATCH_ROWS", 3)
    instant = pa.timestamp("us")
    table = pa.table(
        {
            "list": [FAR, None, [], FAR[:1]],
            "n": range(4),
            "flat": FAR,
            "struct": [{"n": 1, "at": at} if at else None for at in FAR],
            "map": pa.array([[("k", at)] for at in FAR], pa.map_(pa.string(), instant)),
        }
    )
    write_int96(table, path)
    assert read(path).rows == [tuple(row.values()) for row in table.to_pylist()]
    assert open_table(path).types["flat"] == instant


def test_int96_keeps_nanoseconds(path):
    instants = pa.array([1, None, -1, 1_700_000_000_123_456_789], pa.timestamp("ns"))
    write_int96(pa.table({"at": instants}), path)
    assert read(path).batches[0].columns[0].equals(instants)


def test_int96_with_both_nanoseconds_and_far_years_is_text(path):
    instants = pa.table({"at": pa.array([123_456_789], pa.timestamp("ns"))})
    pq.write_table(instants, path, use_deprecated_int96_timestamps=True, compression="none")
    epoch, last = (np.int32(day).tobytes() for day in (2_440_588, 5_373_484))  # Julian days.
    path.write_bytes(path.read_bytes().replace(epoch, last))
    assert read(path).rows == [("9999-12-31T00:00:00.123456789",)]


def test_intervals(path):
    duckdb.sql(
        "select i, [i] as nested from (values (interval '1 day'), (null), "
        "(interval '14 months 2 days 3.5 seconds')) t(i)"
    ).write_parquet(str(path))
    expected = [(0, 1, 0), None, (14, 2, 3_500_000_000)]
    assert read(path).rows == [(one, [one]) for one in expected]
    assert open_table(path).types["i"] == pa.month_day_nano_interval()


@pytest.mark.parametrize(
    "values",
    [
        *(pd.period_range("1969-11-30", periods=3, freq=f) for f in ("Y", "Q", "M", "W", "D", "h")),
        pd.interval_range(0, 3),
        pd.interval_range(0.5, 3.5, closed="left"),
    ],
)
def test_pandas_types_read_as_pandas_shows_them(path, values):
    column = pd.Series(values)
    pd.DataFrame({"v": column}).to_parquet(path)
    assert read(path).rows == [(str(value),) for value in column]
    pd.DataFrame({"v": column.reindex([-1, 0, 1])}).to_parquet(path, index=False)
    assert read(path).rows[0] == (None,)


def test_128_bit_integers_are_named(path):
    pl.DataFrame({"n": pl.Series([1], dtype=pl.Int128)}).write_parquet(path)
    assert "128-bit integers" in refusal(path)


class Keys(encryption.KmsClient):
    def wrap_key(self, key, name):
        return key.hex()


@pytest.mark.parametrize("plain_footer", [False, True])
def test_encryption_is_named(tmp_path, plain_footer):
    settings = encryption.EncryptionConfiguration(
        footer_key="f", column_keys={"c": ["n"]}, plaintext_footer=plain_footer
    )
    factory = encryption.CryptoFactory(lambda _: Keys())
    secret = factory.file_encryption_properties(encryption.KmsConnectionConfig(), settings)
    pq.write_table(pa.table({"n": [1]}), tmp_path / "data", encryption_properties=secret)
    assert "is an encrypted Parquet file" in refusal(tmp_path / "data")


@pytest.mark.parametrize("options", [{}, {"write_page_index": True, "row_group_size": 40}])
@pytest.mark.parametrize("rows", [0, 100, 150])
def test_files_joined_by_cat_are_refused(path, options, rows):
    parts = []
    for start, count in (0, 100), (1000, rows):
        pq.write_table(pa.table({"n": np.arange(start, start + count)}), path, **options)
        assert len(read(path).rows) == count
        parts.append(path.read_bytes())
    path.write_bytes(b"".join(parts))
    assert "several Parquet files joined" in refusal(path)


def test_text_that_is_not_utf8_is_refused(path):
    pq.write_table(pa.table({"s": pa.array([b"plain", b"\xff"]).view(pa.string())}), path)
    assert "UTF8" in refusal(path)

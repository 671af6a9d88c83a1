"""Every value of ClickHouse arrives whole, and hashes in the server as it does here."""

import datetime as dt
import math
import uuid
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import unsketch as us
from tests.databases import ordinary
from tests.databases.places import opened, read, rows_in
from unsketch.engines.clickhouse import catalog
from unsketch.errors import InputError

TOKEN = uuid.UUID("00112233-4455-6677-8899-aabbccddee00")


def utc(*parts):
    return dt.datetime(*parts, tzinfo=dt.UTC)


def same(*values):
    return {repr(value): value for value in values}


# For each type, some constants and the distinct values that they stand for.
VALUES = {
    "Nullable(Int8)": {"NULL": None, **same(-128, 0)},
    "UInt64": same(2**64 - 1, 2**63, 1),
    "Int128": {f"'{n}'": n for n in (-(2**127), 2**127 - 1, 5)},
    "UInt256": {f"'{n}'": n for n in (10**75, 1)},
    "Nullable(Bool)": {"true": True, "false": False, "NULL": None},
    "Decimal(9, 2)": {f"'{n}'": Decimal(n) for n in ("1.50", "-0.05", "100")},
    "Decimal(60, 30)": {f"'{n}'": Decimal(n) for n in ("1" * 30 + "." + "3" * 30, "0")},
    "Float32": same(0.5, -16777216.0),
    "Nullable(Float64)": {"NULL": None, "5e-324": 5e-324, **same(0.1 + 0.2, 0.0, -math.inf)},
    "LowCardinality(Nullable(String))": {"NULL": None, "'a\\0'": "a\0", **same("", "É 😀 ", "a")},
    "String": {"'\\xff\\0'": b"\xff\0", "''": b"", "'\\\\xff'": b"\\xff"},
    "FixedString(3)": same("a", "abc", ""),
    "Nullable(FixedString(2))": {"'\\xff'": b"\xff\0", "'ab'": b"ab", "NULL": None},
    "Nullable(Enum8('a, b' = 1, 'it\\'s)' = 2))": {"1": "a, b", "2": "it's)", "NULL": None},
    "Nullable(UUID)": {
        f"'{TOKEN}'": TOKEN,
        "NULL": None,
        f"'{uuid.UUID(int=0)}'": uuid.UUID(int=0),
    },
    "Date": {f"'{day}'": day for day in (dt.date(1970, 1, 1), dt.date(2149, 6, 6))},
    "Date32": {f"'{day}'": day for day in (dt.date(1900, 1, 1), dt.date(2299, 12, 31))},
    # The clocks went back, so both are half past two.
    "DateTime('Europe/Paris')": {
        "1729989000": utc(2024, 10, 27, 0, 30),
        "1729992600": utc(2024, 10, 27, 1, 30),
    },
    "Nullable(DateTime64(2, 'Asia/Tokyo'))": {
        "'1970-01-01 08:59:59.25'": utc(1969, 12, 31, 23, 59, 59, 250000),
        "'2299-01-01 09:00:00'": utc(2299, 1, 1),
        "NULL": None,
    },
    "IPv4": same("1.2.3.4", "0.0.0.0"),
    "IPv6": same("2001:db8::1", "::"),
    "Array(Nullable(String))": {"[NULL]": [None], **same([], [""], ["a", "b"], ["a,b"])},
    "Array(Array(DateTime('UTC')))": {"[[0], []]": [[utc(1970, 1, 1)], []], "[]": []},
    "Array(Nullable(UUID))": {f"['{TOKEN}', NULL]": [TOKEN, None], "[]": []},
    "Map(LowCardinality(String), Array(Float64))": {
        "map('b', [1], 'a', [], 'aa', [2])": [("b", [1.0]), ("a", []), ("aa", [2.0])],
        "map()": [],
    },
    "Tuple(`y z` Nullable(Int8), b IPv4)": {
        "(1, '1.1.1.1')": {"y z": 1, "b": "1.1.1.1"},
        "(NULL, '1.1.1.1')": {"y z": None, "b": "1.1.1.1"},
    },
    "Dynamic": {"1::Int64": "1::Int64", "'a'": "a::String", "NULL": None},
}


def create(house, name, shift=0):
    """Make one table of all types. A shift turns every column, so that all its cells change."""
    columns = ", ".join(f"c{place} {declared}" for place, declared in enumerate(VALUES))
    rows = [
        [(list(one.items()) * 9)[(row + shift) % len(one)] for one in VALUES.values()]
        for row in range(6)
    ]
    listed = ", ".join(f"({n}, {', '.join(sql for sql, _ in row)})" for n, row in enumerate(rows))
    house.execute(f"CREATE TABLE {name} (id Int32, {columns}) ENGINE = Memory")
    house.execute(f"INSERT INTO {name} VALUES {listed}")
    return [(n, *(value for _, value in row)) for n, row in enumerate(rows)]


def as_arrow(given):
    with opened(given) as table:
        (batch,) = table.batches(table.columns)
        return pa.table(batch.columns, names=table.columns)


@pytest.mark.parametrize("target", ["t", "select * from t -- all"])
def test_each_type_is_read_as_its_values(house, target):
    expected = create(house, "t")
    assert read(house[target]) == expected


def test_each_type_hashes_in_the_server_as_it_does_here(house, fetched):
    create(house, "t")
    create(house, "turned", shift=1)
    here = as_arrow(house["t"])
    assert us.diff(house["t"], here, key="id", method="database") == []
    assert fetched == [(0, 0)]
    changes = us.diff(here, house["turned"], key="id", method="database")
    assert [len(change.cells) for change in changes] == [len(VALUES)] * 6
    assert changes == us.diff(house["t"], house["turned"], key="id", method="join")


def test_nanoseconds_zeros_and_nans_hash_alike(house, fetched):
    query = "select fromUnixTimestamp64Nano(toInt64(n)) t, f from values('n Int64, f Float64', "
    query += "(-1500, -0.0), (1, nan), (2000, -nan))"
    times = pa.array([-1500, 1, 2000], pa.timestamp("ns", "UTC"))
    here = pa.table({"t": times, "f": [0.0, math.nan, math.nan]})
    assert us.diff(house[query], here, method="database") == []
    assert fetched == [(0, 0)]


def test_the_ordinary_table_cancels_against_its_parquet_file(house, tmp_path, fetched):
    """Less the years, and the null list, that ClickHouse cannot hold."""
    table = ordinary.as_arrow().drop_columns(["day", "moment", "clock", "document"]).slice(0, 3)
    pq.write_table(table, file := tmp_path / "things.parquet")
    house.execute(f"CREATE TABLE things ENGINE = Memory AS SELECT * FROM file('{file}')")
    for method in "database", "join", "sketch":
        assert us.diff(file, house["things"], key="id", method=method) == []
        assert len(us.diff(table.slice(1), house["things"], key="id", method=method)) == 1
    assert fetched == [(0, 0), (0, 1)]
    flags = {"key": "id", "purposes": "diff"}
    assert us.build(house["things"], **flags) == us.build(file, **flags)


def test_bytes_past_the_sample_are_an_error_and_never_mended(house, monkeypatch):
    monkeypatch.setattr(catalog, "SAMPLED_ROWS", 1)
    with pytest.raises(InputError, match=r"not UTF-8.*hex\(\)"):
        read(house["select arrayJoin(['a', '\\xff']) s"])


def test_states_are_read_as_their_results(house):
    house.execute(
        "CREATE TABLE t (k Int8, n AggregateFunction(uniqExact, UInt64), s SimpleAggregateFunction"
        "(sum, Int64), e Int8 EPHEMERAL, m Int16 MATERIALIZED k + 1) ENGINE = AggregatingMergeTree"
        " ORDER BY k;\nSYSTEM STOP MERGES t"
    )
    for count in 2, 3:
        house.execute(f"INSERT INTO t SELECT 1, uniqExactState(number), 5 FROM numbers({count})")
    with opened(house["t"]) as table:
        assert (table.columns, rows_in(table)) == (["k", "n", "s", "m"], [(1, 3, 10, 2)])


def test_conditions_keep_the_rows_that_they_would_here(house):
    create(house, "t")
    here, names = as_arrow(house["t"]), {one: f"c{place}" for place, one in enumerate(VALUES)}
    for declared, condition in [
        ("Nullable(Int8)", "!=0"),
        ("UInt64", f">={2**63}"),
        ("Int128", "=5"),
        ("Nullable(Bool)", "=true"),
        ("Decimal(9, 2)", "=1.5"),
        ("LowCardinality(Nullable(String))", ">a"),
        ("FixedString(3)", "=a"),
        ("IPv4", "!=x'\\"),
        ("Date32", ">1800-01-01"),
        ("Date", "=2149-06-06"),
        ("DateTime('Europe/Paris')", "<2024-10-27T01:00:00Z"),
    ]:
        where = names[declared] + condition
        theirs = us.diff(house["t"], here.slice(0, 0), key="id", where=where, columns="c0")
        assert theirs == us.diff(here, here.slice(0, 0), key="id", where=where, columns="c0") != []

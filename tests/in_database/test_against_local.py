"""A server against a side that is read here: both must give each row the same hash."""

import dataclasses
import datetime as dt
import sqlite3
import subprocess
import sys
import uuid
from decimal import Decimal

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import unsketch as us
from benchmarks.proxy import Link
from tests.in_database.conftest import start_by
from tests.servers import UUID_TYPE
from tests.values import reference_encoding as reference
from unsketch.compare.candidates.in_database import plan
from unsketch.compare.candidates.in_database.search import Search
from unsketch.engines.postgres import own_hash, own_hash_here
from unsketch.engines.sketching.server import ServerSupplier

MOMENTS = [dt.datetime(1, 1, 1), dt.datetime(1969, 12, 31, 23, 59, 59, 999_990), dt.datetime.max]
# A column's type in (PostgreSQL, MySQL), its type here, and values that all three hold.
COLUMNS = [
    ("bigint", pa.int64(), [0, -1, 2**63 - 1, -(2**63)]),
    ("boolean", pa.bool_(), [True, False]),
    ("smallint", pa.decimal128(9, 2), [0, -10_000, 7]),
    (("numeric(20)", "bigint unsigned"), pa.uint64(), [0, 2**64 - 1, 10**8]),
    (
        ("numeric", "decimal(40, 12)"),
        pa.decimal256(40, 12),
        [*map(Decimal, ["0", "-0.5", "1e-12", "10000", "9999.0001", "1e20", "-12345678.90"])],
    ),
    ("double precision", pa.float64(), [0.0, -0.0, 0.1, 5e-324, -1.7976931348623157e308]),
    (("real", "float"), pa.float32(), [0.5, -16777216.0]),
    ("text", pa.string(), ["", " a ", "é😀,1:", *("x" * size for size in (11, 12, 13, 24, 600))]),
    (("bytea", "blob"), pa.binary(), [b"", b"\0", b"\xff" * 17]),
    (("uuid", UUID_TYPE), pa.uuid(), [uuid.UUID(int=0), uuid.UUID(int=3**80, version=4)]),
    ("date", pa.date32(), [dt.date.min, dt.date(2000, 2, 29), dt.date(2023, 12, 31), dt.date.max]),
    ("date", pa.timestamp("ms"), [dt.datetime(2024, 4, 30)]),
    (("timestamp", "datetime(6)"), pa.timestamp("us"), MOMENTS),
    (("timestamptz", "timestamp(3) NULL"), pa.timestamp("ns", "UTC"), [dt.datetime(2024, 3, 1, 8)]),
    (("time", "time(6)"), pa.time64("us"), [dt.time.min, dt.time(0, 0, 0, 5), dt.time.max]),
]
ROWS = [
    (at, *([*values, None][at % (len(values) + 1)] for *_, values in COLUMNS)) for at in range(9)
]


@pytest.fixture(params=["postgres", "mysql"])
def alone(request, pair_of):
    """A pair of which only BEFORE is used."""
    return pair_of(request.param, "postgres")


def every_type(pair):
    columns = {"id": "int PRIMARY KEY", **{f"c{at}": one[0] for at, one in enumerate(COLUMNS)}}
    url, _ = pair.create(columns, ROWS)
    types = [pa.int32(), *(one[1] for one in COLUMNS)]
    cells = [[getattr(v, "bytes", v) for v in column] for column in zip(*ROWS, strict=True)]
    return url, pa.table(list(map(pa.array, cells, types)), names=list(columns))


def test_equal_rows_of_every_type_cancel(alone, start, fetched):
    url, table = every_type(alone)
    assert us.diff(url, table, method="database") == us.diff(table, url, method="database") == []
    assert fetched == [(0, 0)] * 2


def test_an_edit_in_any_column_is_found(alone, start):
    url, table = every_type(alone)
    for place in range(1, table.num_columns):
        turned = table.column(place).take([*range(1, len(table)), 0])
        edited = table.set_column(place, table.field(place), turned)
        changes = us.diff(url, edited, method="database")
        assert changes
        assert list(changes) == list(us.diff(url, edited, method="join"))


def test_a_server_gives_the_hashes_of_the_reference(alone, monkeypatch):
    url, table = every_type(alone)
    seen = {}

    def run(search):
        (server,) = (side for side in search._sides if isinstance(side, ServerSupplier))
        for (keys,), hashes in server.keyed_hashes():
            seen.update(zip(keys.to_pylist(), hashes.tolist(), strict=True))
        raise KeyError(server.scheme.seed)

    monkeypatch.setattr(Search, "run", run)
    with pytest.raises(KeyError) as stopped:
        us.diff(url, table)
    assert seen == {row[0]: reference.row_hash(row, *stopped.value.args) for row in ROWS}


ODD_IN_POSTGRES = {
    "numeric": ["NaN", "Infinity", "-Infinity", "1e60", "-1e-50"],
    "numeric(5, 2)": ["NaN", "1.5"],
    "money": ["-1234.50"],
    "oid": ["4294967295"],
    "float8": ["NaN", "-Infinity"],
    "date": ["infinity", "-infinity", "0044-03-15 BC", "12345-01-01"],
    "timestamptz": ["infinity", "-infinity", "0001-01-01 BC", "200000-01-01 00:00:00.5"],
    "time": ["24:00:00"],
    "interval": ["-1 year 2 days -00:00:00.000003", "1 mon", "0"],
    "jsonb": [
        '{"bb": 1.50, "c": [10, 0.0, -1.0e2, 1e-7, "1.50\\" 2.0\\\\", "\\u0001é\\n"]}',
        "null",
    ],
    "int[]": ["{1,NULL}", "{}"],
    "text[]": ['{"a,b","",NULL,"NULL"}'],
    "bool[]": ["{t,f}"],
    "numeric[]": ["{1.50}"],
    "timestamptz[]": ['{"2024-03-01 12:00+01"}'],
    "uuid[]": [f"{{{uuid.UUID(int=5)}}}"],
    "inet": ["10.0.0.1", "::1/64"],
    "char(4)": ["a"],
}


def test_a_postgres_table_cancels_its_own_csv(postgres_pair, start, fetched, tmp_path):
    kinds = [kind for kind in ODD_IN_POSTGRES if kind != "money"]
    cells = [[*ODD_IN_POSTGRES[kind], *[None] * 6][:6] for kind in kinds]
    columns = {f"c{at}": kind for at, kind in enumerate(kinds)}
    url, _ = postgres_pair.create(columns, zip(*cells, strict=True))
    with postgres_pair.before.connect() as connection, connection.cursor() as cursor:
        cursor.execute("SET TimeZone = 'UTC'")
        with cursor.copy(f"COPY {postgres_pair.table} TO STDOUT (FORMAT csv, HEADER)") as copy:
            (tmp_path / "t.csv").write_bytes(b"".join(copy))
    for name, kind in columns.items():
        changes = us.diff(url, tmp_path / "t.csv", columns=name, method="database")
        assert (kind, changes, fetched.pop()) == (kind, [], (0, 0))


def test_odd_values_hash_in_postgres_as_they_do_once_fetched(postgres_pair, start, monkeypatch):
    """Only the first side is taken for a server."""
    for kind, values in ODD_IN_POSTGRES.items():
        rows = [(value,) for value in [*values, None]]
        old, new = postgres_pair.create({"v": kind}, rows, rows)
        name = postgres_pair.before.database
        monkeypatch.setattr(plan, "in_server", lambda t, name=name: f"/{name}#" in t.name and t)
        found = []
        monkeypatch.setattr(Search, "_accounts_for_all", lambda s, f, to=found: not to.append(f))
        assert us.diff(old, new, method="database") == []
        assert (kind, found[0].rows[0].rows, found[0].rows[1].rows) == (kind, 0, 0)


def test_dates_that_only_mysql_holds(pair_of, start, fetched):
    pair = pair_of("mysql", "mysql")
    url, _ = pair.create({"d": "date", "t": "datetime(3)", "span": "time(1)"})
    days = ["0000-00-00", "2023-02-29", "2024-04-31", "2024-00-10", "0000-01-01", "0000-03-01"]
    rows = [
        (day, f"{day} 01:02:03.5", "-838:59:58.5" if "4" in day else "-00:00:01") for day in days
    ]
    pair.before.execute(
        f"SET sql_mode = 'ALLOW_INVALID_DATES'; INSERT INTO {pair.table} VALUES {str(rows)[1:-1]}"
    )
    texts = pa.table(list(map(pa.array, zip(*rows, strict=True))), names=["d", "t", "span"])
    assert (us.diff(url, texts, method="database"), fetched) == ([], [(0, 0)])


def test_empty_text_is_null_only_against_untyped_text(alone, start, fetched, tmp_path):
    url, _ = alone.create({"id": "int PRIMARY KEY", "v": "text"}, [(1, ""), (2, None), (3, "a")])
    (tmp_path / "t.csv").write_text("id,v\n1,\n2,\n3,a\n")
    assert (us.diff(url, tmp_path / "t.csv"), fetched) == ([], [(0, 0)])
    typed = pa.table({"id": [1, 2, 3], "v": [None, "", "a"]})
    assert [change.key for change in us.diff(url, typed)] == [1, 2]
    assert [change.key for change in us.diff(url, tmp_path / "t.csv", strict=True)] == [1]


def test_cells_that_the_server_cannot_hold_are_differences(alone, start, tmp_path):
    columns = {"id": "int PRIMARY KEY", "n": "int", "x": "decimal(5, 1)", "d": "date"}
    url, _ = alone.create(columns, [(at, None, None, None) for at in range(8)])
    lines = ["0,n/a,,", "1,0.5,,", f"2,{10**30},,", "3,,x,", "4,,0.01,", "5,,,2024-01-01 00:00:01"]
    lines += ["6,,,never", "7,,,", "seven,,,", ",,,2024-01-01"]
    (tmp_path / "t.csv").write_text("\n".join(["id,n,x,d", *lines]))
    changes = us.diff(url, tmp_path / "t.csv", method="database")
    assert len(changes) == 9
    assert list(changes) == list(us.diff(url, tmp_path / "t.csv", method="join"))


@pytest.mark.parametrize("place", ["parquet", "csv", "frame", "sqlite", "duckdb", "delta"])
def test_only_the_differing_rows_cross_the_link(postgres_pair, place, tmp_path, monkeypatch):
    start_by(monkeypatch, "groups")
    pair, rows = postgres_pair, 40_000
    pair.numbered(rows)
    table = pa.table({"id": range(2, rows + 2), "v": [int(at == 500) for at in range(rows)]})
    other = tmp_path / f"t.{place}"
    if place == "frame":
        other = table.to_pandas()
    elif place == "delta":
        pytest.importorskip("deltalake").write_deltalake(other, table)
    elif place == "sqlite":
        table.to_pandas().to_sql("t", connection := sqlite3.connect(other), index=False)
        connection.close()
    elif place == "duckdb":
        duckdb.connect(other).execute("CREATE TABLE t AS FROM 'table'").close()
    else:
        duckdb.from_arrow(table).query("t", f"COPY t TO '{other}'")
    link = Link()
    with link.to(pair.before.port) as port:
        changes = us.diff(f"{dataclasses.replace(pair.before, port=port).url}#{pair.table}", other)
    assert [(int(c.key), c.change) for c in changes] == [
        (1, "removed"),
        (502, "changed"),
        (rows + 1, "added"),
    ]
    summary = changes.summary()
    assert (summary["method"], summary["scans"]) == ("database", {"before": 1, "after": None})
    assert link.bytes_moved < 40_000


def test_a_hash_that_the_server_does_not_confirm_is_not_used(postgres_pair, monkeypatch, fetched):
    start_by(monkeypatch, "groups")
    monkeypatch.setattr(own_hash, "_TRIAL_SEED", 1)
    monkeypatch.setattr(own_hash.OwnHash, "local", None)
    url, table = every_type(postgres_pair)
    assert (us.diff(url, table, method="database"), fetched) == ([], [(0, 0)])


def test_a_hash_that_this_machine_gets_wrong_is_not_used(postgres_pair, monkeypatch):
    start_by(monkeypatch, "groups")
    monkeypatch.setattr(own_hash_here, "_OF_AN_ARRAY", own_hash_here.u64(30))
    own_hash.checked_chain.cache_clear()
    with pytest.raises(us.InputError, match="otherwise than the server"):
        us.diff(*every_type(postgres_pair), method="database")


def test_it_says_why_it_streams(postgres_pair, cli, tmp_path):
    url, _ = postgres_pair.create({"id": "int", "v": "decimal(5, 2)"}, [(1, 0.1)])
    pq.write_table(pa.table({"id": [1], "v": [0.1]}), tmp_path / "t.parquet")
    done = cli("diff", url, tmp_path / "t.parquet")
    assert done.code == 0
    assert "'v' cannot be written alike on both sides, as it is numeric(5,2) in one" in done.err
    notes, once = [], pa.table({"id": [1], "v": [Decimal("0.1")]}).to_reader()
    assert us.diff(url, once, reading=us.Reading(note=notes.append)) == []
    assert any("can be read only once" in note for note in notes)


def test_a_small_table_needs_no_numba(postgres_pair, tmp_path):
    url, _ = postgres_pair.numbered(2000)
    pq.write_table(pa.table({"id": range(2000), "v": [0] * 2000}), tmp_path / "t.parquet")
    program = (
        "import sys, unsketch; print(len(unsketch.diff(*sys.argv[1:])), 'numba' in sys.modules)"
    )
    command = [sys.executable, "-c", program, url, tmp_path / "t.parquet"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "2 False\n"

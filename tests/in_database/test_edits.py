"""The edits that weak checksums miss, and equal values that must hash alike."""

import datetime as dt
import math
import uuid
from decimal import Decimal

import numpy as np
import pytest

import unsketch as us
from tests.servers import IS_MARIADB, UUID_TYPE

TEXT = ("text", "longtext COLLATE utf8mb4_general_ci")
LONG = "x" * 300_000
NOON = dt.datetime(2024, 3, 1, 12)
ONE = np.float32(1)
# For each type, pairs of cells (a, b) before and after.
EDITS = {
    TEXT: [
        (("a,b", "c"), ("a", "b,c")),
        (("a,1:b", "c"), ("a", "b,1:c")),
        (("ab", ""), ("a", "b")),
        ((None, "x"), ("", "x")),
        (("x", None), ("x", "")),
        ((None, "x"), (":", "x")),
        ((None, "x"), ("0:", "x")),
        ((None, "x"), ("x", None)),
        (("p", "q"), ("q", "p")),
        (("case", ""), ("Case", "")),
        (("space", ""), ("space ", "")),
        (("e", ""), ("é", "")),
        (("é", ""), ("e\u0301", "")),
        (("😀", ""), ("😁", "")),
        (("1.0", ""), ("1", "")),
        ((LONG + "a", ""), (LONG + "b", "")),
        ((LONG + "a" + LONG, ""), (LONG + "b" + LONG, "")),
    ],
    "bigint": [
        ((5, 0), (5 + 2**32 + 1, 0)),
        ((0, 0), (2**32 + 1, 0)),
        ((0, 0), (0, 2**32 + 1)),
        ((1, 23), (12, 3)),
        ((1, 2), (2, 1)),
        ((0, 0), (1, 1)),
        ((None, 0), (0, None)),
        ((None, 0), (1, 0)),
        ((-1, 0), (1, 0)),
        ((2**63 - 1, 0), (2**63 - 2, 0)),
        ((-(2**63), 0), (0, 0)),
    ],
    "double precision": [
        *(
            ((x, 0), (math.nextafter(x, 0), 0))
            for x in (0.1, 1.0, 2**0.7, -1e15, 2.0**63, 1.7976931348623157e308, 3e-308, 5e-324)
        ),
        ((1.5, 0), (-1.5, 0)),
        ((1.5, 0), (3.0, 0)),
        ((None, 0), (0, 0)),
    ],
    ("real", "float"): [
        ((1.0, 0), (float(np.nextafter(ONE, 2 * ONE)), 0)),
        ((16777216, 0), (16777218, 0)),
    ],
    "decimal(65, 30)": [
        ((Decimal("1.5"), 0), (Decimal("-1.5"), 0)),
        ((10, 0), (1, 0)),
        ((10_000, 0), (1, 0)),
        ((0, 0), (Decimal("1e-30"), 0)),
        ((10**35 - 1, 0), (10**35 - 2, 0)),
    ],
    ("timestamp", "datetime(6)"): [
        ((NOON, None), (NOON.replace(microsecond=1), None)),
        ((NOON, None), (NOON.replace(hour=0), None)),
        ((NOON.replace(second=1), None), (NOON.replace(second=10), None)),
        ((NOON.replace(microsecond=1), None), (NOON.replace(microsecond=10), None)),
        ((NOON, None), (NOON + dt.timedelta(microseconds=2**32 + 1), None)),
    ],
    ("bytea", "blob"): [
        ((b"", b""), (None, b"")),
        ((b"a", b""), (b"a\0", b"")),
        ((b"\xfe", b""), (b"\xff", b"")),
        ((b"a", b"b"), (b"ab", b"")),
    ],
}


def changed_ids(urls, **more):
    return [change.key for change in us.diff(*urls, key="id", method="database", **more)]


@pytest.mark.parametrize("kind", EDITS, ids=str)
def test_every_edit_is_found_and_no_other_row_is_fetched(pair, kind, peeled):
    edits = EDITS[kind]
    unchanged = [(-1 - at, *cells) for at, cells in enumerate(c for edit in edits for c in edit)]
    old, new = ([(at, *edit[side]) for at, edit in enumerate(edits)] for side in (0, 1))
    urls = pair.create({"id": "int", "a": kind, "b": kind}, old + unchanged, new + unchanged)
    assert changed_ids(urls, seed=1) == list(range(len(edits)))
    assert peeled == [2 * len(edits)]


@pytest.mark.parametrize("key", ["id", None])
def test_duplicated_rows(pair, key):
    old = [(1, "a"), (2, "b"), (3, "c"), (3, "c"), (4, "d"), (4, "d")]
    new = [(1, "a")] * 2 + [(2, "b")] * 3 + [(4, "d")] * 2 + [(5, "e")] * 2
    changes = us.diff(
        *pair.create({"id": "int", "v": "text"}, old, new), key=key, method="database"
    )
    found = [((c.after or c.before)["id"], c.change, c.count) for c in changes]
    assert found == [(1, "added", 1), (2, "added", 2), (3, "removed", 2), (5, "added", 2)]


def test_values_swapped_between_rows(pair):
    urls = pair.create({"id": "int", "v": "int"}, [(1, 1), (2, 2)], [(1, 2), (2, 1)])
    assert changed_ids(urls) == [1, 2]


ID = uuid.UUID("123e4567-e89b-12d3-a456-426614174000")
# PostgreSQL's type and value, and then MariaDB's.
EQUAL = [
    ("bool", True, "boolean", 1),
    ("bool", False, "bit(1)", 0),
    ("int2", 7, "int(6) zerofill", 7),
    ("int4", 2024, "year", 2024),
    ("int4", 100, "decimal(9, 3) zerofill", 100),
    ("numeric", Decimal("1.500"), "decimal(5, 1)", Decimal("1.5")),
    ("numeric", Decimal("-0.50"), "decimal(5, 4)", Decimal("-0.5")),
    ("numeric(5, 2)", 0, "decimal(5, 4)", 0),
    ("numeric(20)", 2**64 - 1, "bigint unsigned", 2**64 - 1),
    ("numeric(20)", 2**64 - 1, "bit(64)", 2**64 - 1),
    ("money", Decimal("1234.50"), "decimal(9, 2)", Decimal("1234.5")),
    ("float8", -0.0, "double", 0.0),
    ("float8", 1.25, "double(8, 2)", 1.25),
    ("float8", 0.5, "float", 0.5),
    ("text", "café €", "varchar(9) CHARACTER SET latin1", "café €"),
    ("varchar(9)", "😀", "text CHARACTER SET utf16", "😀"),
    ("text", "b", "enum('a', 'b')", "b"),
    ("char(3)", "a", "varchar(3)", "a  "),
    ("char(3)", "é", "char(5)", "é"),
    ("char(3)", "", "char(3)", ""),
    ("bit(8)", "00001011", "bit(8)", 11),
    ("varbit", "1" * 64, "bit(64)", 2**64 - 1),
    ("text[]", ["a", "é c"], "set('a', 'b', 'é c')", "a,é c"),
    ("text[]", [], "set('a')", ""),
    ("uuid", ID, UUID_TYPE, str(ID)),
    ("uuid", ID, "char(36)", str(ID)),
    ("uuid", ID, "binary(16)", ID.bytes),
    *[("bytea", ID.bytes, "uuid", str(ID))] * IS_MARIADB,
    ("jsonb", '{"a":[1,2]}', "json", '{"a": [1, 2]}'),
    ("text", "é", "text COLLATE utf8mb4_unicode_ci", "é"),
    ("text", "", "text COLLATE utf8mb4_bin", ""),
    ("text", "é", "text CHARACTER SET utf8mb3", "é"),
    ("time", "08:10:00", "time(6)", "08:10:00"),
    ("date", "0001-01-01", "date", "0001-01-01"),
    ("time", "08:00:00.25", "time(2)", "08:00:00.25"),
    ("timestamp", "9999-12-31 23:59:59.5", "datetime(1)", "9999-12-31 23:59:59.5"),
    ("timestamptz", "2024-03-01 13:00+01", "datetime", "2024-03-01 12:00"),
]


def test_equal_values_of_different_types_hash_alike(mixed_pair, peeled):
    columns = {f"c{at}": (one[0], one[2]) for at, one in enumerate(EQUAL)}
    old, new = ([[one[side] for one in EQUAL], [None] * len(EQUAL)] for side in (1, 3))
    urls = mixed_pair.create(columns, old, new)
    assert us.diff(*urls, method="database") == us.diff(*urls[::-1], method="join") == []
    times = ", ".join(name for name, (kind, _) in columns.items() if kind.startswith("time"))
    queries = [url.replace("#", f"#select {times} from ") for url in urls]
    assert us.diff(*queries, method="database") == []
    assert peeled == [0, 0]


def test_shapes_and_zero_dates_hash_alike(mixed_pair, start, fetched):
    columns = {"p": "point", "line": ("path", "linestring"), "d": ("timestamp", "datetime(3)")}
    old = [("(0.1,-2e30)", "[(0,0),(1,1.5)]", None), (None, None, None)]
    urls = mixed_pair.create(columns, old, old[1:])
    mixed_pair.after.execute(
        f"SET sql_mode = ''; INSERT INTO {mixed_pair.table} "
        "VALUES (POINT(0.1, -2e30), ST_GeomFromText('LINESTRING(0 0,1 1.5)'), 0)"
    )
    assert (us.diff(*urls, null="0000-00-00", method="database"), fetched) == ([], [(0, 0)])
    assert len(us.diff(*urls, method="database")) == 2


def test_only_padding_is_left_out_of_the_hash(pair_of, start):
    for pair in pair_of("postgres", "mysql"), pair_of("postgres", "postgres"):
        columns = {"k": "char(4) PRIMARY KEY", "v": "varchar(9)"}
        new = [("a", "x"), ("b", "x "), ("c", "x   "), ("d", "x    ")]
        urls = pair.create(columns, [(key, "x") for key in "abcd"], new)
        pair.before.execute(f"ALTER TABLE {pair.table} ALTER v TYPE char(4)")
        assert [change.key.strip() for change in us.diff(*urls, method="database")] == ["b", "d"]


def test_whole_numbers_in_a_computed_decimal_keep_their_zeros(mixed_pair):
    computed = "select id, CASE WHEN id > 0 THEN {} ELSE 0.5 END AS v from "
    _, url = mixed_pair.numbered(1)
    sides = [url.replace("#", "#" + computed.format(number)) for number in (1, 10)]
    assert changed_ids(sides) == [1]


def test_equal_values_of_different_postgres_types_hash_alike(postgres_pair, peeled):
    cells = [
        ("1::int2", "1::int8"),
        ("true", "1"),
        ("10", "10.00"),
        ("1.5::numeric(5, 1)", "1.5::numeric(9, 4)"),
        ("1.5", "1.50"),
        ("0.5::real", "0.5::float8"),
        ("'-0'::float8", "0::float8"),
        ("'a'::varchar(4) COLLATE \"POSIX\"", "'a'::text"),
        ("timestamp '2024-03-01 12:00'", "timestamptz '2024-03-01 13:00+01'"),
        ("ARRAY[1, NULL]", "ARRAY[1, NULL]"),
    ]
    urls = [
        f"{server.url}#select " + ", ".join(f"{c[side]} AS c{at}" for at, c in enumerate(cells))
        for side, server in enumerate(postgres_pair.servers)
    ]
    assert us.diff(*urls, method="database") == []
    assert peeled == [0]


def test_values_that_only_postgres_has(postgres_pair, peeled):
    for server in postgres_pair.servers:
        server.execute("CREATE TYPE couple AS (a int, b int)")
    edits = {
        "float8": [("NaN", None), ("Infinity", "-Infinity")],
        "numeric": [("NaN", "0")],
        "date": [("2024-01-01", "2024-01-01 BC"), ("infinity", "-infinity")],
        "timestamptz": [("infinity", None)],
        "interval": [("1 mon", "30 days")],
        "text[]": [("{NULL}", '{"NULL"}'), ('{"a,b"}', "{a,b}"), ("{}", None)],
        "couple": [("(,)", None)],
        "bpchar": [("a", "a ")],
        "inet": [("10.0.0.1/8", "10.0.0.1")],
        "point": [("(0.1,0)", "(0.10000000000000002,0)")],
        "jsonb": [("null", None), ('"1"', "1")],
    }
    listed = [(kind, edit) for kind in edits for edit in edits[kind]]
    old, new = (
        [
            (at, *(edit[side] if k == kind else None for k in edits))
            for at, (kind, edit) in enumerate(listed)
        ]
        for side in (0, 1)
    )
    columns = {"id": "int", **{f"c{at}": kind for at, kind in enumerate(edits)}}
    urls = postgres_pair.create(columns, old, new)
    assert changed_ids(urls) == [change.key for change in us.diff(*urls, key="id", method="join")]
    assert peeled == [2 * len(listed)]


def test_types_that_only_mysql_has(pair_of):
    pair = pair_of("mysql", "mysql")
    kind, value = ("inet6", "'::{}'") if IS_MARIADB else ("vector(1)", "TO_VECTOR('[{}]')")
    urls = pair.create({"id": "int", "p": "point", "v": kind})
    for step, server in enumerate(pair.servers):
        rows = f"(1, POINT(0, {step}), NULL), (2, NULL, {value.format(step)}), (3, NULL, NULL)"
        server.execute(f"INSERT INTO {pair.table} VALUES {rows}")
    assert changed_ids(urls) == [1, 2]


def test_odd_dates_across_engines(mixed_pair):
    old = [
        (1, None, None),
        (2, "2024-01-01 BC", None),
        (3, None, "infinity"),
        (4, "2024-03-01", None),
    ]
    urls = mixed_pair.create({"id": "int", "d": "date", "t": ("timestamp", "datetime")}, old)
    mixed_pair.after.execute(
        f"SET sql_mode = 'ALLOW_INVALID_DATES'; INSERT INTO {mixed_pair.table} VALUES "
        "(1, '0000-00-00', NULL), (2, '2024-01-01', NULL), (3, NULL, NULL), (4, '2024-02-30', NULL)"
    )
    assert changed_ids(urls) == [1, 2, 3, 4]


def test_the_same_bytes_in_two_encodings_differ(postgres_pair, mixed_pair, peeled):
    latin = postgres_pair.before.new_database("TEMPLATE template0 ENCODING LATIN1 LOCALE 'C'")
    for pair in postgres_pair, mixed_pair:
        pair.before = latin
        urls = pair.create({"id": "int", "v": "text"}, [(1, "Ã©"), (2, "é")], [(1, "é"), (2, "é")])
        assert changed_ids(urls) == [1]
    assert peeled == [2, 2]


def test_a_case_blind_collation_in_postgres(postgres_pair):
    for server in postgres_pair.servers:
        server.execute(
            "CREATE COLLATION blind "
            "(provider = icu, locale = 'und-u-ks-level1', deterministic = false)"
        )
    columns = {"k": "text COLLATE blind PRIMARY KEY", "v": "text COLLATE blind"}
    urls = postgres_pair.create(columns, [("a", "x"), ("b", "x")], [("a", "X"), ("B", "x")])
    found = {(change.key, change.change) for change in us.diff(*urls, method="database")}
    assert found == {("a", "changed"), ("b", "removed"), ("B", "added")}


def test_the_servers_settings_change_nothing(postgres, mysql, peeled):
    postgres.execute(
        "CREATE TABLE t AS SELECT timestamptz '2024-03-01 12:00+00' t, "
        "0.1::float8 + 0.2::float8 x, '\\x00ff'::bytea b, 'a'::text c, date '2024-03-01' d"
    )
    mysql.execute(
        "SET time_zone = '+05:30';"
        "CREATE TABLE t (t timestamp NULL, x double, b blob, c char(4), d date);"
        "INSERT INTO t VALUES ('2024-03-01 17:30', 0.1e0 + 0.2e0, X'00ff', 'a', '2024-03-01')"
    )
    odd = {"TimeZone": "Asia/Tokyo", "DateStyle": "German", "extra_float_digits": "-5"}
    for name, value in {**odd, "bytea_output": "escape"}.items():
        postgres.execute(f"ALTER DATABASE {postgres.database} SET {name} = '{value}'")
    with mysql.connect() as connection:
        connection.query(
            "SET time_zone = '-08:00', sql_select_limit = 1, group_concat_max_len = 4, "
            "NAMES latin1, "
            "sql_mode = 'ANSI,PAD_CHAR_TO_FULL_LENGTH,ONLY_FULL_GROUP_BY,NO_BACKSLASH_ESCAPES'"
        )
        assert us.diff(f"{postgres.url}#t", us.Database(connection, "t"), method="database") == []
    assert peeled == [0]

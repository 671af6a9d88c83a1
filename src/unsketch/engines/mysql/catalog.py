"""What MySQL's catalog says about tables, types and indexes."""

import dataclasses
import re
from typing import Any

import pyarrow as pa

from unsketch.engines import columns
from unsketch.engines.columns import DatabaseColumn, DatabaseIndex, Description, Relation, Run
from unsketch.engines.mysql.dialect import MySQLDialect
from unsketch.values.sql_types import GEOMETRY, MEMBERS

_DIALECT = MySQLDialect()
_INTEGER_BITS = {"tinyint": 8, "smallint": 16, "mediumint": 32, "int": 32, "bigint": 64}
_SPATIAL = re.compile("geom|point|linestring|polygon")
_BINARY = re.compile(f"binary|blob|vector|{_SPATIAL.pattern}")
# Every other type is read as its text.
_TYPES = {
    **{"float": pa.float32(), "double": pa.float64(), "bit": pa.uint64(), "year": pa.int16()},
    **{"date": pa.date32(), "datetime": columns.TIMESTAMP, "timestamp": columns.INSTANT},
    **{"time": columns.TIME, "json": pa.json_(), "uuid": pa.uuid()},
}
# The server prints a FLOAT with only six digits, a BIT as bytes, and a YEAR(2) with no century.
_SELECTED = {"float": "{} + 0e0", "double": "{} + 0e0", "bit": "CAST({} AS UNSIGNED)"}
_SELECTED["year(2)"] = "YEAR({})"
_AUTOMATIC = {
    "generated": re.compile("(VIRTUAL|STORED) GENERATED"),
    "on update": re.compile("on update", re.IGNORECASE),
}
_NOT_TABLES = ("VIEW", "SYSTEM VIEW", "SEQUENCE")
# The type codes of the wire protocol.
_CODES = {
    **{0: "decimal", 1: "tinyint", 2: "smallint", 3: "int", 4: "float", 5: "double"},
    **{7: "timestamp", 8: "bigint", 9: "mediumint", 10: "date", 11: "time", 12: "datetime"},
    **{13: "year", 14: "date", 16: "bit", 245: "json", 246: "decimal", 255: "geometry"},
}
_UNSIGNED_FLAG, _SET_FLAG, _BINARY_CHARSET, _MOST_DIGITS = 32, 2048, 63, 76


def relations(run: Run) -> list[Relation]:
    rows = run(
        "SELECT table_schema, table_name, DATABASE(), table_type FROM information_schema.tables "
        "WHERE table_schema = DATABASE() "
        "OR table_schema NOT IN ('information_schema', 'performance_schema', 'mysql', 'sys')"
    )
    return [
        Relation(schema, name, schema == current, "view" if kind in _NOT_TABLES else "table")
        for schema, name, current, kind in rows
    ]


def describe_table(run: Run, relation: Relation, is_mariadb: bool) -> Description:
    source = f"{_DIALECT.quote(relation.schema)}.{_DIALECT.quote(relation.name)}"
    schema, name = _DIALECT.text(relation.schema), _DIALECT.text(relation.name)
    run(f"SELECT 1 FROM {source} LIMIT 0")  # From here on, its definition cannot change.
    facts = run(
        "SELECT table_rows, transactions, table_type FROM information_schema.tables "
        "LEFT JOIN information_schema.engines USING (engine) "
        f"WHERE table_schema = {schema} AND table_name = {name}"
    )
    row_count, transactions, table_type = facts[0]
    checks = []
    if is_mariadb:  # Its JSON is text with a check on it.
        checks = run(
            "SELECT check_clause FROM information_schema.check_constraints "
            f"WHERE constraint_schema = {schema} AND table_name = {name}"
        )
    described = []
    for field, declared, collation, null, _, _, extra, *_ in run(
        f"SHOW FULL COLUMNS FROM {source}"
    ):
        column = _column(field, declared if isinstance(declared, str) else declared.decode())
        if (f"json_valid({column.sql})",) in checks and column.type == pa.string():
            column = dataclasses.replace(column, native="json", type=pa.json_())
        automatic = next((how for how, words in _AUTOMATIC.items() if words.search(extra)), None)
        more = {"nullable": null == "YES", "collation": collation, "automatic": automatic}
        described.append(dataclasses.replace(column, **more))
    indexes = _indexes(run(f"SHOW INDEX FROM {source}"))
    has_snapshot, is_view = transactions != "NO", table_type == "VIEW"
    return Description(source, described, indexes, row_count or None, has_snapshot, is_view)


def _indexes(rows: list[tuple[Any, ...]]) -> list[DatabaseIndex]:
    parts: dict[tuple[str, bool], list[Any]] = {}
    for _, repeats, index, _, column, _, _, _, _, _, method, *_ in rows:
        finds_equals = method in ("BTREE", "HASH")  # One on a prefix of the column does too.
        parts.setdefault((index, not int(repeats)), []).append(column if finds_equals else None)
    return [
        DatabaseIndex(tuple(names), unique, index == "PRIMARY")
        for (index, unique), names in parts.items()
        if None not in names
    ]


def query_column(field: Any) -> DatabaseColumn:
    """Describe a column of a result from PyMySQL's record of it."""
    native = _CODES.get(field.type_code)
    if field.flags & _SET_FLAG:
        declared = "set"
    elif native is None:
        declared = "varbinary" if field.charsetnr == _BINARY_CHARSET else "varchar"
    elif native == "decimal":
        declared = f"decimal({min(field.length, _MOST_DIGITS)},{field.scale})"
    elif native in ("tinyint", "bit", "year"):
        declared = f"{native}({field.length})"
    elif native in ("datetime", "timestamp", "time") and field.scale:
        declared = f"{native}({field.scale})"
    else:
        declared = native
    unsigned = native in _INTEGER_BITS and field.flags & _UNSIGNED_FLAG
    return _column(field.name, declared + (" unsigned" if unsigned else ""))


def _column(name: str, declared: str) -> DatabaseColumn:
    native, sql = re.split(r"\W", declared.lower())[0], _DIALECT.quote(name)
    if declared in ("tinyint(1)", "bit(1)"):  # BOOLEAN is a name for the first.
        kind = pa.bool_()
    elif native in _INTEGER_BITS:
        kind = pa.type_for_alias(f"{'u' * ('unsigned' in declared)}int{_INTEGER_BITS[native]}")
    elif native == "decimal":
        kind = columns.decimal_type(*map(int, re.findall(r"\d+", declared)))
    else:
        kind = pa.binary() if _BINARY.search(native) else _TYPES.get(native, pa.string())
    selected = _SELECTED.get(declared, _SELECTED.get(native, "{}")).format(sql)
    special = GEOMETRY if _SPATIAL.search(native) else MEMBERS if native == "set" else None
    return DatabaseColumn(name, sql, native, declared, kind, selected, compared_as=special)

"""What PostgreSQL's catalog says about tables, types and indexes."""

import dataclasses
import json
import re
from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from unsketch.engines import columns
from unsketch.engines.columns import DatabaseColumn, DatabaseIndex, Description, Relation, Run
from unsketch.engines.postgres import policies
from unsketch.engines.postgres.dialect import PostgresDialect
from unsketch.tables.omissions import Omission
from unsketch.tables.report import shown
from unsketch.values.kinds import NUMERIC
from unsketch.values.sql_types import BITS, padded_text

_DIALECT = PostgresDialect()
# Every other type is read as its text.
_TYPES = {
    **{"int2": pa.int16(), "int4": pa.int32(), "int8": pa.int64(), "oid": pa.uint32()},
    **{"float4": pa.float32(), "float8": pa.float64(), "bool": pa.bool_(), "bytea": pa.binary()},
    **{"date": pa.date32(), "time": columns.TIME, "interval": pa.month_day_nano_interval()},
    **{"timestamp": columns.TIMESTAMP, "timestamptz": columns.INSTANT, "money": NUMERIC},
    **{"uuid": pa.uuid(), "json": pa.json_(), "jsonb": pa.json_()},
}
_FIRST_USER_OID = 16384
# A table's columns, its indexes, its size and whether a policy guards it, in one round trip. An
# index on a parent does not hold the rows of the tables that inherit from it.
_TABLE_FACTS = """
SELECT (SELECT json_agg(json_build_array(attname, attnum, NOT attnotnull, collname,
      CASE WHEN attgenerated <> '' THEN 'generated' WHEN attidentity = 'a' THEN 'identity' END))
    FROM pg_attribute LEFT JOIN pg_collation c ON c.oid = attcollation
    WHERE attrelid = {oid} AND attnum > 0)::text,
  (SELECT json_agg(json_build_array(indkey::int2[], indnkeyatts,
      indisunique AND NOT (t.relkind = 'r' AND t.relhassubclass), indisprimary))
    FROM pg_index JOIN pg_class t ON t.oid = indrelid JOIN pg_class i ON i.oid = indexrelid
    JOIN pg_am m ON m.oid = i.relam WHERE indrelid = {oid} AND indisvalid
    AND indpred IS NULL AND indexprs IS NULL AND amname IN ('btree', 'hash'))::text,
  (SELECT sum(reltuples::int8)::int8 FROM pg_class WHERE reltuples > 0 AND relkind <> 'p' AND oid
    = ANY({oid}::oid || ARRAY(SELECT inhrelid FROM pg_inherits WHERE inhparent = {oid}))),
  row_security_active({oid}::oid)
"""


class Field(NamedTuple):
    """A column of a result: its name, and its type's oid and modifier."""

    name: str
    oid: int
    modifier: int


class Found(NamedTuple):
    source: str
    oid: int
    lockable: bool
    is_view: bool


class PostgresCatalog:
    """The catalog of one connection. It remembers types, which many tables share."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._known_types: dict[tuple[int, int], tuple[str, str, pa.DataType, str]] = {}

    def relations(self) -> list[Relation]:
        rows = self._run(
            "SELECT nspname, relname, pg_table_is_visible(c.oid), CASE WHEN relispartition "
            "THEN 'partition' WHEN relkind IN ('r', 'p') THEN 'table' ELSE 'view' END, "
            "coalesce((SELECT s.nspname FROM pg_inherits JOIN pg_class p ON p.oid = inhparent "
            "JOIN pg_namespace s ON s.oid = p.relnamespace "
            "WHERE inhrelid = c.oid AND c.relispartition), '') "
            "FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace "
            "WHERE relkind IN ('r', 'p', 'v', 'm', 'f') "
            "AND nspname NOT IN ('pg_catalog', 'information_schema') "
            "AND NOT pg_is_other_temp_schema(n.oid)"
        )
        return [Relation(*row) for row in rows]

    def table(self, relation: Relation) -> Found:
        source = f"{_DIALECT.quote(relation.schema)}.{_DIALECT.quote(relation.name)}"
        (facts,) = self._run(
            "SELECT oid, relkind IN ('r', 'p') AND has_table_privilege(oid, 'SELECT'), "
            "relkind = 'v' "
            f"FROM pg_class WHERE oid = {_DIALECT.text(source)}::regclass"
        )
        return Found(source, *facts)

    def describe_query(self, source: str, fields: Sequence[Field]) -> Description:
        # A query may give two columns one name, so each gets another.
        aliases = [f"c{place}" for place in range(len(fields))]
        source = f"{source} ({', '.join(aliases)})"
        return Description(source, self._columns(fields, aliases), is_computed=True)

    def describe_table(self, found: Found, fields: Sequence[Field]) -> Description:
        ((*lists, row_count, is_guarded),) = self._run(_TABLE_FACTS.format(oid=found.oid))
        rows, indexes = (json.loads(text or "[]") for text in lists)
        names = {number: name for name, number, *_ in rows}
        more = {
            name: {"nullable": nullable, "collation": collation, "automatic": automatic}
            for name, _, nullable, collation, automatic in rows
        }
        plain = self._columns(fields, [_DIALECT.quote(field.name) for field in fields])
        return Description(
            found.source,
            [dataclasses.replace(column, **more.get(column.name, {})) for column in plain],
            [
                DatabaseIndex(tuple(names[n] for n in key[:count]), *kind)
                for key, count, *kind in indexes
            ],
            row_count,
            is_computed=found.is_view,
            omissions=[policies.HIDDEN] * is_guarded,
        )

    def _columns(self, fields: Sequence[Field], identifiers: Sequence[str]) -> list[DatabaseColumn]:
        described = []
        for field, sql in zip(fields, identifiers, strict=True):
            if (kind := field[1:]) not in self._known_types:
                self._known_types[kind] = self._type(*kind)
            native, declared, arrow_type, cast = self._known_types[kind]
            column = DatabaseColumn(field.name, sql, native, declared, arrow_type, sql + cast)
            described.append(dataclasses.replace(column, compared_as=_compared_as(column)))
        return described

    def _type(self, oid: int, modifier: int) -> tuple[str, str, pa.DataType, str]:
        """Return a type's short and full names, its Arrow type, and any cast that it needs."""
        ((name, declared, kind, base, base_modifier, element),) = self._run(
            f"SELECT typname, format_type(oid, {modifier}), typtype::text, typbasetype, typtypmod, "
            "(SELECT e.oid FROM pg_type e WHERE e.oid = t.typelem AND e.typarray = t.oid "
            f"AND e.typdelim = ',') FROM pg_type t WHERE oid = {oid}"
        )
        if kind == "d":
            return self._type(base, base_modifier)
        if element:
            *_, inner, cast = self._type(element, modifier)
            return "array", declared, pa.list_(inner), cast and f"{cast}[]"
        if oid >= _FIRST_USER_OID:  # A user's type may have the name of a built-in one.
            taken = name in (*_TYPES, "numeric", "text", "varchar", "bpchar")
            return "enum" if kind == "e" else "other" if taken else name, declared, pa.string(), ""
        if name == "numeric":
            precision, scale = divmod(modifier - 4, 1 << 16)
            return name, declared, columns.decimal_type(precision, scale), ""
        return name, declared, _TYPES.get(name, pa.string()), "::numeric" * (name == "money")


def _compared_as(column: DatabaseColumn) -> pa.DataType | None:
    if column.native == "bpchar" and column.size:
        return padded_text(column.size)
    if column.native == "array" and re.fullmatch(r"bit( varying)?(\(\d+\))?\[]", column.declared):
        return pa.list_(BITS)
    return BITS if column.native in ("bit", "varbit") else None


def in_zone(run: Run, found: Description, fields: Sequence[Field], zone: str) -> Description:
    """Have a query or a view run in the user's time zone, and still give its instants in UTC."""
    for column, field in zip(found.columns, fields, strict=True):
        is_text = column.native == "array" or column.type == pa.string()
        if is_text and _may_hold_instants(run, field.oid):
            text = (
                f"ran in UTC, not in {zone}, as column {shown(column.name)} holds times in a zone; "
                "set PGTZ=UTC if that is as meant"
            )
            return dataclasses.replace(found, omissions=[Omission("time_zone", text)])
    in_utc = [
        dataclasses.replace(column, selected=f"({column.sql} AT TIME ZONE 'UTC')")
        if column.type == columns.INSTANT
        else column
        for column in found.columns
    ]
    return dataclasses.replace(found, columns=in_utc, as_user=True)


def _may_hold_instants(run: Run, oid: int) -> bool:
    """Look through arrays, domains, ranges and composite types."""
    ((found,),) = run(
        f"WITH RECURSIVE parts(oid) AS (SELECT {oid}::oid UNION SELECT part FROM parts "
        "JOIN pg_type t USING (oid), LATERAL (VALUES (typelem), (typbasetype) "
        "UNION ALL SELECT rngsubtype FROM pg_range WHERE rngtypid = t.oid "
        "UNION ALL SELECT atttypid FROM pg_attribute WHERE attrelid = typrelid) p(part)) "
        "SELECT bool_or(typname IN ('timestamptz', 'tstzmultirange', 'record')) "
        "FROM parts JOIN pg_type USING (oid)"
    )
    return found

"""What a table of SQLite declares. It enforces no type, so each is taken as it is written."""

import dataclasses
import re
from typing import TYPE_CHECKING

import pyarrow as pa

from unsketch.engines import declared
from unsketch.engines.columns import DatabaseColumn, decimal_type
from unsketch.tables.declarations import Declarations, Domain, Reference

if TYPE_CHECKING:
    from unsketch.engines.table import DatabaseTable

# The first of these that a declared type holds decides.
_TYPES = {
    "bool": pa.bool_(),
    "tinyint": pa.int8(),
    "smallint|int2": pa.int16(),
    r"^(medium)?int\b|int4": pa.int32(),
    "int": pa.int64(),
    "uuid": pa.uuid(),
    "json": pa.json_(),
    "char|clob|text": pa.string(),
    "blob|binary|bytea": pa.binary(),
    "real|floa|doub": pa.float64(),
    "datetime|timestamp": pa.timestamp("us"),
    "date": pa.date32(),
    "time": pa.time64("us"),
}


def declarations(table: "DatabaseTable") -> Declarations:
    assert table.relation is not None
    name, schema = map(table.dialect.text, (table.relation.name, table.relation.schema))
    keys: dict[tuple[int, str], list[str]] = {}
    for number, parent, column in table.execute(
        f'SELECT id, "table", "from" FROM pragma_foreign_key_list({name}, {schema}) ORDER BY seq'
    ):
        keys.setdefault((number, parent), []).append(column)
    references = [Reference(tuple(columns), parent) for (_, parent), columns in keys.items()]

    def domain(column: DatabaseColumn) -> Domain:
        # The catalog does not say that the columns of a primary key are meant not to be null.
        nullable = column.nullable and column.name not in table.primary_key
        return _domain(dataclasses.replace(column, nullable=nullable))

    return declared.put_together(table, domain, references)


def _domain(column: DatabaseColumn) -> Domain:
    name, sizes = column.declared.lower(), declared.sizes(column.declared)
    type_ = next((type_ for words, type_ in _TYPES.items() if re.search(words, name)), None)
    if type_ is None and sizes and re.match("dec|num", name):
        type_ = decimal_type(*[*sizes, 0][:2])
    # A time is kept as the text that was written, whose digits nothing limits.
    limits = {"scale": None} if type_ and pa.types.is_temporal(type_) and not sizes else {}
    return declared.standard_domain(dataclasses.replace(column, type=type_), **limits)

"""What a table of DuckDB declares. It keeps no length of a text, so none is known."""

import re
from typing import TYPE_CHECKING, Any

from unsketch.engines import declared
from unsketch.engines.columns import DatabaseColumn
from unsketch.tables.declarations import (
    Declarations,
    Domain,
    Reference,
    SequenceState,
    integer_limits,
)

if TYPE_CHECKING:
    from unsketch.engines.table import DatabaseTable

_LIMITS: dict[str, dict[str, Any]] = {
    "hugeint": integer_limits(128, signed=True),
    "uhugeint": integer_limits(128, signed=False),
    **{name: {"scale": 0} for name in ("bignum", "varint")},
    **{name: {"kind": "other"} for name in ("bit", "time with time zone")},
}


def declarations(table: "DatabaseTable") -> Declarations:
    assert table.relation is not None
    text = table.dialect.text
    here = f"database_name = current_database() AND schema_name = {text(table.relation.schema)}"
    where = f"{here} AND table_name = {text(table.relation.name)}"
    keys = table.execute(
        "SELECT constraint_column_names, referenced_table FROM duckdb_constraints() "
        f"WHERE {where} AND constraint_type = 'FOREIGN KEY'"
    )
    sequences = []
    for name, default in table.execute(
        f"SELECT column_name, column_default FROM duckdb_columns() WHERE {where} "
        "AND column_default LIKE 'nextval(%' AND data_type LIKE '%INT%'"
    ):
        found = re.fullmatch(r"nextval\('(?:\w+\.)*(\w+)'\)", default)
        # A file that is opened again starts its sequences from where they had come to.
        states = found and table.execute(
            f"SELECT (SELECT max({table.dialect.quote(name)}) FROM {table.source}), "
            "CASE WHEN last_value = start_value OR last_value IS NULL THEN start_value "
            f"ELSE last_value + increment_by END FROM duckdb_sequences() WHERE {here} "
            f"AND sequence_name = {text(found[1])} AND increment_by > 0 AND NOT cycle"
        )
        sequences += [SequenceState(name, new, old) for old, new in states or () if old is not None]
    references = [Reference(tuple(columns), parent) for columns, parent in keys]
    return declared.put_together(table, _domain, references, sequences)


def _domain(column: DatabaseColumn) -> Domain:
    if column.native == "enum":
        return declared.standard_domain(column, labels=declared.labels(column.declared))
    return declared.standard_domain(column, **_LIMITS.get(column.native, {}))

"""What a table of ClickHouse declares. It cannot declare unique or foreign keys, so lacks none."""

import dataclasses
from typing import TYPE_CHECKING, Any

from unsketch.engines import declared
from unsketch.engines.clickhouse.column_types import parse, unquoted
from unsketch.engines.columns import DatabaseColumn
from unsketch.tables.declarations import Declarations, Domain, integer_limits

if TYPE_CHECKING:
    from unsketch.engines.table import DatabaseTable

_LIMITS: dict[str, dict[str, Any]] = {
    "Date": {"least": 1970, "most": 2149},
    "Date32": {"least": 1900, "most": 2299},
    "DateTime": {"least": 1970, "most": 2106, "scale": 0},
    "BFloat16": {"bits": 8},
    **{
        f"{sign}Int{bits}": {"kind": "integer", **integer_limits(bits, signed=not sign)}
        for sign in ("", "U")
        for bits in (128, 256)
    },
}


def declarations(table: "DatabaseTable") -> Declarations:
    return dataclasses.replace(declared.put_together(table, _domain), has_keys=False)


def _domain(column: DatabaseColumn) -> Domain:
    name, arguments, _ = parse(column.declared)
    limits = _LIMITS.get(name, {})
    if name == "DateTime64":
        scale = int(arguments[0])
        limits = {"least": 1900, "most": 2262 if scale == 9 else 2299, "scale": scale}
    elif name.startswith("Enum"):
        labels = (unquoted(one.rpartition("=")[0].strip()) for one in arguments)
        limits = {"labels": tuple(labels), "length": None}
    domain = declared.standard_domain(column, **limits)
    is_own_type = domain.kind == "text" and not limits and not name.endswith("String")
    return dataclasses.replace(domain, kind="other", length=None) if is_own_type else domain

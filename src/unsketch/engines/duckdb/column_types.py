"""The types inside DuckDB's lists, structs, maps and unions that its Arrow export would cut."""

from typing import Any

from unsketch.engines.duckdb.dialect import DuckDBDialect

# It drops the zone of the first, and makes the upper half of the second negative.
_KEPT_AS = {"time with time zone": "VARCHAR", "uhugeint": "DECIMAL(38, 0)"}
_MOST_HOURS = 2**63 // (3600 * 10**9)  # Arrow counts nanoseconds, and the export wraps around.
_TOO_LONG = "an interval has over 292 years of hours, so read its column with CAST(... AS VARCHAR)"


def exportable(expression: str, kind: Any) -> str:
    """Return ``expression``, of this DuckDB type, cast if a part of it would not reach Arrow."""
    if kind.id == "interval":
        wraps = f"abs(datepart('hour', {expression})) >= {_MOST_HOURS}"
        return f"CASE WHEN {wraps} THEN error('{_TOO_LONG}') ELSE {expression} END"
    kept = _kept(kind)
    return expression if kept is None else f"CAST({expression} AS {kept})"


def _kept(kind: Any) -> str | None:
    """Return the type to cast to, or None if this one is exported whole."""
    if kind.id not in ("list", "array", "map", "struct", "tuple", "union"):
        return _KEPT_AS.get(kind.id)
    # A union's first child is its tag, and an array's second is its size.
    children = kind.children[kind.id == "union" : 1 if kind.id == "array" else None]
    kept = [_kept(child) for _, child in children]
    if not any(kept):
        return None
    types = [new or str(child) for new, (_, child) in zip(kept, children, strict=True)]
    if kind.id in ("list", "array"):
        return f"{types[0]}[{kind.children[1][1] if kind.id == 'array' else ''}]"
    if kind.id in ("map", "tuple"):
        return f"{kind.id}({', '.join(types)})"
    names = [DuckDBDialect().quote(name or f"v{at}") for at, (name, _) in enumerate(children, 1)]
    return f"{kind.id}({', '.join(map(' '.join, zip(names, types, strict=True)))})"

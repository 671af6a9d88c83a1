"""The types inside DuckDB's lists, structs, maps and unions that its Arrow export would cut."""

from typing import Any

from unsketch.engines.duckdb.dialect import DuckDBDialect

# It drops the zone of the first, and makes the upper half of the second negative.
_KEPT_AS = {"time with time zone": "VARCHAR", "uhugeint": "DECIMAL(38, 0)"}
_MOST_HOURS = 2**63 // (3600 * 10**9)  # Arrow counts nanoseconds, and the export wraps around.
_TOO_LONG = "an interval has over 292 years of hours, so read its column with CAST(... AS VARCHAR)"


def exportable(expression: str, kind: Any) -> str:
    """Return ``expression``, of this DuckDB type, cast if a part of it would not reach Arrow."""
    if wraps := _wraps(expression, kind):  # CASE itself cannot give an array of a fixed size.
        expression = f"[{expression}][CASE WHEN {wraps} THEN error('{_TOO_LONG}') ELSE 1 END]"
    kept = _kept(kind)
    return expression if kept is None else f"CAST({expression} AS {kept})"


def _wraps(value: str, kind: Any, depth: int = 0) -> str | None:
    """Return a condition that a value holds too long an interval, or None if it can hold none."""
    if kind.id == "interval":
        return f"abs(datepart('hour', {value})) >= {_MOST_HOURS}"
    if kind.id in ("list", "array", "map"):
        item, lists = f"unsketch_item{depth}", [f"map_keys({value})", f"map_values({value})"]
        tests = [
            f"list_bool_or([{test} FOR {item} IN {items}])"
            for items, (_, child) in zip(
                lists if kind.id == "map" else [value], kind.children, strict=False
            )
            if (test := _wraps(item, child, depth + 1))
        ]
    elif kind.id in ("struct", "tuple", "union"):
        parts = [
            (f"union_extract({value}, {DuckDBDialect().text(name)})", child)
            if kind.id == "union"
            else (f"struct_extract_at({value}, {at})", child)
            for at, (name, child) in enumerate(kind.children[kind.id == "union" :], 1)
        ]
        tests = [test for part in parts if (test := _wraps(*part, depth))]
    else:
        return None
    return " OR ".join(tests) or None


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

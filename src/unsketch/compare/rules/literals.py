"""Lists and objects written as text, taken apart one level at a time.

The text may be JSON, or as PostgreSQL, DuckDB or Python print such values. An item comes back as
text, or as None for null, and the rule for the items reads it from there.
"""

import json
import re
from decimal import Decimal
from typing import Any

from unsketch.compare.rules.numbers import number_text

_TOKEN = re.compile(r""""(?:[^"\\]|\\.)*"|(?<!\w)'(?:[^'\\]|\\.)*'|[^"'\[\]{}(),]+|.""", re.DOTALL)
_QUOTED = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_MEMBER = re.compile(rf"\s*({_QUOTED}|[^:=]*)\s*[:=](.*)", re.DOTALL)
_NULLS = ("NULL", "null", "None")


class _Number(str):
    """A JSON number, as it was written."""

    __slots__ = ()


class _Members(list[tuple[str, Any]]):
    """A JSON object, with any name that it repeats."""


_decode = json.JSONDecoder(
    parse_int=_Number, parse_float=_Number, parse_constant=_Number, object_pairs_hook=_Members
).decode
_NOT_JSON = object()


def canonical_json(text: str) -> str | None:
    """Return one text for equal JSON values, or None if ``text`` is not JSON."""
    try:
        return _written(_decode(text), canonical=True)
    except (ValueError, ArithmeticError, RecursionError):
        return None


def list_items(text: str) -> list[str | None] | None:
    """Return the items of ``[1, 2]`` or ``{1,2}``, or None if ``text`` is no list."""
    value = _json_or_not(text)
    if type(value) is list:
        return list(map(_item_text, value))
    if value is not _NOT_JSON and value != []:  # An empty object is PostgreSQL's empty array.
        return None
    parts = _split(text, "[]") if text.startswith("[") else _split(text, "{}")
    return None if parts is None else list(map(_unquoted, parts))


def grid_items(text: str) -> tuple[str, list[str | None]] | None:
    """Return the shape and the items of ``{{1,2},{3,4}}`` or ``[[1,2],[3,4]]``, or else None."""
    if text.startswith("{{"):
        rows = _split(text, "{}")
    else:
        value = _json_or_not(text) if text.startswith("[[") else None
        rows = [_written(row, canonical=False) for row in value] if type(value) is list else None
    shapes, items = [], []
    for row in rows or ():
        if (inner := grid_items(row)) is None:
            if (cells := list_items(row)) is None:
                return None
            inner = str(len(cells)), cells
        shapes.append(inner[0])
        items += inner[1]
    return (f"({' '.join(shapes)})", items) if rows else None


def object_members(text: str) -> list[tuple[str, str | None]] | None:
    """Return the members of ``{"a": 1}``, ``{'a': 1}`` or ``{a=1}``, or None if it is no object."""
    value = _json_or_not(text)
    if isinstance(value, _Members):
        return [(name, _item_text(item)) for name, item in value]
    parts = _split(text, "{}")
    found = [member for part in parts or () if (member := _MEMBER.fullmatch(part))]
    if parts is None or len(found) < len(parts):
        return None
    return [(_unquoted(member[1]) or member[1], _unquoted(member[2])) for member in found]


def _json_or_not(text: str) -> Any:
    try:
        return _decode(text)
    except (ValueError, RecursionError):
        return _NOT_JSON


def _item_text(value: Any) -> str | None:
    return value if value is None or isinstance(value, str) else _written(value, canonical=False)


def _written(value: Any, canonical: bool) -> str:
    if isinstance(value, _Members):
        members = sorted(value, key=lambda member: member[0])  # Stable, since the last one counts.
        return "{" + ",".join(f"{json.dumps(k)}:{_written(v, canonical)}" for k, v in members) + "}"
    if isinstance(value, list):
        return "[" + ",".join(_written(item, canonical) for item in value) + "]"
    if isinstance(value, _Number):
        return number_text(Decimal(value)) if canonical else value
    return json.dumps(value)


def _split(text: str, brackets: str) -> list[str] | None:
    """Cut what lies within ``brackets`` at the commas outside any quotes or other brackets."""
    if text[:1] + text[-1:] != brackets:
        return None
    parts, depth = [""], 0
    for token in _TOKEN.findall(text[1:-1]):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and not depth:
            parts.append("")
        else:
            parts[-1] += token
    return None if depth else [] if parts == [""] else parts


def _unquoted(part: str) -> str | None:
    part = part.strip(" ")
    if re.fullmatch(_QUOTED, part, re.DOTALL):
        return re.sub(r"""\\(["'\\])""", r"\1", part[1:-1])
    return None if part in _NULLS else part

"""From a type of ClickHouse to its Arrow type, and the expression that is read as that.

The server's own Arrow output gives times, enums and addresses as bare numbers, and wide integers as
bytes, in ways that vary with its version. So each is first made a type that has one meaning.
"""

import re
from typing import NamedTuple

import pyarrow as pa

from unsketch.engines.columns import INSTANT, decimal_type
from unsketch.values.kinds import NUMERIC

_QUOTED = r"'(?:[^'\\]|\\.)*'|`(?:[^`\\]|\\.)*`"
_MEMBER = re.compile(r"(`(?:[^`\\]|\\.)*`|\w+)\s+(.*)", re.DOTALL)
_ESCAPES = dict(zip("0bfnrt", "\0\b\f\n\r\t", strict=True))
_SCALARS = {
    **{
        f"{sign}Int{bits}": (pa.type_for_alias(f"{sign.lower()}int{bits}"), "{}")
        for sign in ("", "U")
        for bits in (8, 16, 32, 64)
    },
    **dict.fromkeys(["Int128", "UInt128"], (pa.decimal256(39), "toDecimal256({}, 0)")),
    **dict.fromkeys(["Date", "Date32"], (pa.date32(), "toDate32({})")),
    "Bool": (pa.bool_(), "{}"),
    "BFloat16": (pa.float32(), "toFloat32({})"),
    "Float32": (pa.float32(), "{}"),
    "Float64": (pa.float64(), "{}"),
    "UUID": (pa.uuid(), "UUIDStringToNum(toString({}))"),
    "JSON": (pa.json_(), "toJSONString({})"),
    "Nothing": (pa.string(), "CAST({} AS Nullable(String))"),
}


class ColumnType(NamedTuple):
    """A type's name and the texts in its brackets, without the wrappers that change no value."""

    name: str
    arguments: list[str]
    nullable: bool = False


def parse(declared: str) -> ColumnType:
    name, _, inside = declared.strip().partition("(")
    arguments = split(inside[:-1])
    if name in ("LowCardinality", "SimpleAggregateFunction"):
        return parse(arguments[-1])
    if name == "Nullable":
        return parse(arguments[0])._replace(nullable=True)
    if name == "Nested":
        return ColumnType("Array", [f"Tuple({inside}"])
    return ColumnType(name, arguments, name in ("Dynamic", "Variant"))


def split(listed: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    parts, depth = [""], 0
    for token in re.findall(f"{_QUOTED}|.", listed, re.DOTALL):
        depth += (token in ("(", "[")) - (token in (")", "]"))
        if token == "," and not depth:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts if part.strip()]


def unquoted(text: str) -> str:
    """Read a name or a constant as the server writes it."""
    if not re.fullmatch(_QUOTED, text, re.DOTALL):
        return text
    return re.sub(r"(?s)\\(.)", lambda found: _ESCAPES.get(found[1], found[1]), text[1:-1])


def read_as(declared: str, value: str, is_bytes: bool, depth: int = 0) -> tuple[pa.DataType, str]:
    """Return the Arrow type of ``value``, and what to select. ``is_bytes`` is for its strings."""
    name, arguments, nullable = parse(declared)
    if name in ("Array", "Map", "Tuple") and arguments and not nullable:
        return _nested(name, arguments, value, is_bytes, depth + 1)
    if name == "UUID" and nullable:  # The text behind a null would be no UUID.
        _, read = read_as(name, f"assumeNotNull({value})", is_bytes)
        return pa.uuid(), f"if(isNull({value}), NULL, {read})"
    if name in _SCALARS:
        return _SCALARS[name][0], _SCALARS[name][1].format(value)
    if name == "Decimal":
        return decimal_type(*map(int, arguments)), value
    if name in ("DateTime", "DateTime64"):
        if name == "DateTime64" and int(arguments[0]) > 6:
            return pa.timestamp("ns", "UTC"), f"toDateTime64({value}, 9, 'UTC')"
        return INSTANT, f"toDateTime64({value}, 6, 'UTC')"
    if name in ("Int256", "UInt256") and not depth:
        return NUMERIC, f"toString({value})"
    if name == "FixedString" and is_bytes:  # Only in text are the closing zeros padding.
        return pa.binary(), f"concat({value}, '')"
    return pa.binary() if is_bytes else pa.string(), _text(name, value)


def _text(name: str, value: str) -> str:
    if name in ("Dynamic", "Variant"):  # The number 1 and the text '1' are two values.
        own_type = f"toString({name.lower()}Type({value}))"
        return f"if(isNull({value}), NULL, concat(toString({value}), '::', {own_type}))"
    if name.startswith("Interval"):
        return f"concat(toString({value}), ' {name.removeprefix('Interval').lower()}')"
    return value if name == "String" else f"toString({value})"


def _nested(
    name: str, arguments: list[str], value: str, is_bytes: bool, depth: int
) -> tuple[pa.DataType, str]:
    def each(declared: str, array: str) -> tuple[pa.DataType, str]:
        type_, read = read_as(declared, item := f"x{depth}", is_bytes, depth)
        return type_, array if read == item else f"arrayMap({item} -> {read}, {array})"

    if name == "Array":
        type_, items = each(arguments[0], value)
        return pa.list_(type_), items
    if name == "Map":
        key_type, keys = each(arguments[0], f"mapKeys({value})")
        item_type, items = each(arguments[1], f"mapValues({value})")
        return pa.map_(key_type, item_type), f"mapFromArrays({keys}, {items})"
    members, reads = [], []
    for place, argument in enumerate(arguments, 1):
        named = _MEMBER.fullmatch(argument)
        label, declared = (unquoted(named[1]), named[2]) if named else (str(place), argument)
        type_, read = read_as(declared, f"tupleElement({value}, {place})", is_bytes, depth)
        members.append((label, type_))
        reads.append(read)
    return pa.struct(members), f"tuple({', '.join(reads)})"

"""A row's hash in Spark's own SQL, for columns whose two types can be hashed alike.

``xxhash64`` alone would call different rows equal: it skips nulls, runs the items of lists
together, drops a decimal's scale and heeds collations. So it is given *terms*, from which the value
could be read back. It does take -0.0 for 0.0, and all NaNs for one, as the cell rules do.
"""

from collections.abc import Sequence
from typing import Any

_INTEGER_DIGITS = {"byte": 3, "short": 5, "integer": 10, "long": 19}
_MOST_DIGITS = 38
_TEXTS = ("string", "char", "varchar")
_AS_THEY_ARE = (
    *("boolean", "float", "double", "binary"),
    *("date", "timestamp", "timestamp_ntz", "daytimeinterval"),
)


class UnlikeTypesError(Exception):
    """Only the cell rules can tell which values of these two types are equal."""


def hash_of(seed: str, terms: Sequence[str]) -> str:
    return f"xxhash64({', '.join([seed, *terms])})"


def terms_of(value: str, types: tuple[Any, Any], seed: str, depth: int = 0) -> list[str]:
    """Return what to hash for an expression that has one of two Spark types, on either side."""
    return [f"isnull({value})", *_unless_null(value, types, seed, depth)]


def _unless_null(value: str, types: tuple[Any, Any], seed: str, depth: int) -> list[str]:
    (old, new), item = types, f"x{depth}"
    names = {old.typeName(), new.typeName()}
    if names <= {*_INTEGER_DIGITS}:
        return [f"cast({value} as bigint)"]
    if names <= {*_INTEGER_DIGITS, "decimal"}:
        return [f"cast({value} as {_holding_both(types)})"]
    if names <= {*_TEXTS}:
        return [f"cast({value} as binary)"]
    if old == new and old.typeName() in _AS_THEY_ARE:
        return [value]
    if names == {"array"}:
        terms = terms_of(item, (old.elementType, new.elementType), seed, depth + 1)
        return [f"size({value})", f"transform({value}, {item} -> {hash_of(seed, terms)})"]
    if names == {"map"}:
        terms = terms_of(f"{item}.key", (old.keyType, new.keyType), seed, depth + 1)
        terms += terms_of(f"{item}.value", (old.valueType, new.valueType), seed, depth + 1)
        entries = f"transform(map_entries({value}), {item} -> {hash_of(seed, terms)})"
        return [f"size({value})", f"sort_array({entries})"]
    if names == {"struct"} and _have_same_members(old.names, new.names):
        terms = []
        for name in sorted(old.names):
            member = f"{value}.`{name.replace('`', '``')}`"
            terms += terms_of(member, (old[name].dataType, new[name].dataType), seed, depth)
        return terms
    raise UnlikeTypesError


def _holding_both(types: tuple[Any, Any]) -> str:
    scale = max(getattr(type_, "scale", 0) for type_ in types)
    whole = max(_INTEGER_DIGITS.get(one.typeName()) or one.precision - one.scale for one in types)
    if whole + scale > _MOST_DIGITS or scale < 0:
        raise UnlikeTypesError
    return f"decimal({whole + scale}, {scale})"


def _have_same_members(old: Sequence[str], new: Sequence[str]) -> bool:
    """Spark finds a member in any case, and replaces ${...} in the text of an expression."""
    are_plain = len({name.lower() for name in old}) == len(old) and "${" not in "".join(old)
    return are_plain and sorted(old) == sorted(new)

"""What a table of MySQL declares. AUTO_INCREMENT is left out, as it follows the largest key."""

from typing import TYPE_CHECKING, Any

from unsketch.engines import declared
from unsketch.engines.columns import DatabaseColumn
from unsketch.tables.declarations import Declarations, Domain, Reference, integer_limits

if TYPE_CHECKING:
    from unsketch.engines.table import DatabaseTable

_LENGTHS = {"tiny": 2**8 - 1, "": 2**16 - 1, "medium": 2**24 - 1, "long": None}
_LIMITS: dict[str, dict[str, Any]] = {
    **{f"{size}{kind}": {"length": n} for size, n in _LENGTHS.items() for kind in ("text", "blob")},
    "timestamp": {"least": 1970, "most": 2038},
    "year": {"least": 0, "most": 2155},
}
_PLAIN = ("char", "varchar", "binary", "varbinary", "enum", "set", *_LIMITS)
# Any other character set holds much less than Unicode, and is ranked with latin1.
_LAST_CHARACTERS = {"ascii": 0x7F, "utf8": 0xFFFF, "utf8mb3": 0xFFFF, "ucs2": 0xFFFF}
_UNICODE = ("utf8mb4", "utf16", "utf16le", "utf32", "gb18030")


def declarations(table: "DatabaseTable") -> Declarations:
    assert table.relation is not None
    place = map(table.dialect.text, (table.relation.schema, table.relation.name))
    keys: dict[tuple[str, str], list[str]] = {}
    for constraint, parent, column in table.execute(
        "SELECT constraint_name, referenced_table_name, column_name "
        "FROM information_schema.key_column_usage WHERE table_schema = {} AND table_name = {} "
        "AND referenced_table_name IS NOT NULL ORDER BY ordinal_position".format(*place)
    ):
        keys.setdefault((constraint, parent), []).append(column)
    references = [Reference(tuple(columns), parent) for (_, parent), columns in keys.items()]
    return declared.put_together(table, _domain, references)


def _domain(column: DatabaseColumn) -> Domain:
    native, size = column.native, next(iter(declared.sizes(column.declared)), None)
    limits = dict(_LIMITS.get(native, {}))
    if native in ("datetime", "timestamp", "time"):
        limits["scale"] = size or 0
    elif native == "mediumint":
        limits = integer_limits(24, signed="unsigned" not in column.declared)
    elif native == "bit" and size != 1:
        limits = {"kind": "other", "length": size}
    elif native in ("enum", "set"):
        limits = {"labels": declared.labels(column.declared), "length": None}
    elif column.collation and (charset := column.collation.partition("_")[0]) not in _UNICODE:
        limits["last_character"] = _LAST_CHARACTERS.get(charset, 0xFF)
    domain = declared.standard_domain(column, **limits)
    is_own_type = domain.kind in ("text", "bytes") and native not in _PLAIN
    return declared.standard_domain(column, kind="other") if is_own_type else domain

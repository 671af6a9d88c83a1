"""From the type that a column is declared with to the values that it can hold, in standard SQL."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from unsketch.engines.columns import DatabaseColumn
from unsketch.tables.declarations import Declarations, Domain, Reference, SequenceState, domain_of

if TYPE_CHECKING:
    from unsketch.engines.table import DatabaseTable

_SHORTER = {"character varying": "varchar", "character(": "char(", " without time zone": ""}
_LABEL = re.compile(r"'((?:[^']|'')*)'")


def sizes(declared: str) -> list[int]:
    """Return the numbers in a type's brackets: [10, 2] for decimal(10, 2)."""
    found = re.search(r"\(\s*(\d+)\s*(?:,\s*(-?\d+)\s*)?\)", declared)
    return [int(one) for one in found.groups() if one] if found else []


def labels(declared: str) -> tuple[str, ...]:
    """Return the texts that ``enum('a', 'b')`` lists."""
    return tuple(label.replace("''", "'") for label in _LABEL.findall(declared))


def standard_domain(column: DatabaseColumn, **limits: Any) -> Domain:
    """Return the limits of a column's Arrow type and of its brackets, and then ``limits``."""
    declared, domain = column.declared, domain_of(column.type)
    for long, short in _SHORTER.items():
        declared = declared.replace(long, short)
    size = next(iter(sizes(declared)), None)
    items = {name: one if name else _sized(one, size) for name, one in domain.items.items()}
    own: dict[str, Any] = {"declared": declared, "nullable": column.nullable, "items": items}
    return dataclasses.replace(_sized(domain, size), **{**own, **limits})


def _sized(domain: Domain, size: int | None) -> Domain:
    if size is not None and domain.kind in ("text", "bytes"):
        return dataclasses.replace(domain, length=size)
    if size is not None and domain.kind in ("instant", "time", "interval"):
        return dataclasses.replace(domain, scale=size)
    return domain


def put_together(
    table: "DatabaseTable",
    domain: Callable[[DatabaseColumn], Domain],
    foreign_keys: Sequence[Reference] = (),
    sequences: Sequence[SequenceState] = (),
    unread: Sequence[str] = (),
) -> Declarations:
    """Put together what an engine says of a table. A view declares no keys and no nullability."""
    is_table = table.relation is not None and table.relation.kind != "view"
    domains = {name: domain(column) for name, column in table.native.items()}
    if not is_table:
        domains = {name: dataclasses.replace(one, nullable=None) for name, one in domains.items()}
    unique = tuple(index.columns for index in table.indexes if index.unique and not index.primary)
    return Declarations(
        domains,
        table.session.title,
        is_table,
        tuple(table.primary_key),
        unique,
        tuple(foreign_keys),
        tuple(sequences),
        tuple(unread),
    )

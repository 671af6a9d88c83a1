"""What a table declares beyond its rows: the values that each column can hold, and its keys."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from unsketch.values.kinds import kind_of, storage_type

_FRACTION_DIGITS = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_MANTISSA_BITS = {16: 11, 32: 24, 64: 53}


@dataclass(frozen=True)
class Domain:
    """The values that a column can hold. A limit is None where there is none, or none is known.

    Attributes
    ----------
    declared
        The type as its source writes it.
    kind
        One of `values.kinds`, or "date", or "other" for a type that only its engine knows. It is
        None for untyped text.
    least, most
        The range of the whole part of a number, or of the year of a date.
    scale
        The digits after the point, in a number or in the seconds of a time.
    bits
        The bits of a float's mantissa.
    length
        The characters of a text, or the bytes or bits of a binary value.
    labels
        The only texts that it takes, as in an enum.
    last_character
        The highest code point of its character set.
    items
        The same for the items of a list, or for each field of a struct.
    """

    declared: str
    kind: str | None
    nullable: bool | None = None
    least: int | None = None
    most: int | None = None
    scale: int | None = None
    bits: int | None = None
    length: int | None = None
    labels: tuple[str, ...] | None = None
    last_character: int | None = None
    items: Mapping[str, "Domain"] = field(default_factory=dict)


@dataclass(frozen=True)
class Reference:
    """A foreign key: its columns, and the table that they refer to."""

    columns: tuple[str, ...]
    table: str


@dataclass(frozen=True)
class SequenceState:
    """A sequence that fills a column: the value that it gives next, and the largest one there."""

    column: str
    next: int
    largest: int


@dataclass(frozen=True)
class Declarations:
    """A table's columns and constraints.

    ``engine`` is empty for files and frames, whose types are often only what a writer chose.
    ``has_keys`` says that the source could declare keys, so that lacking one means something.
    ``unread`` tells of what this account may not look at.
    """

    columns: Mapping[str, Domain]
    engine: str = ""
    has_keys: bool = False
    primary_key: tuple[str, ...] = ()
    unique_keys: tuple[tuple[str, ...], ...] = ()
    foreign_keys: tuple[Reference, ...] = ()
    sequences: tuple[SequenceState, ...] = ()
    unread: tuple[str, ...] = ()


def declared_by(types: Mapping[str, pa.DataType | None]) -> Declarations:
    """Return all that a table with nothing but Arrow types declares."""
    return Declarations({name: domain_of(type_) for name, type_ in types.items()})


def domain_of(type_: pa.DataType | None) -> Domain:
    """Return the limits that an Arrow type sets."""
    if type_ is None or (kind := kind_of(type_)) in ("null", "mixed"):
        return Domain("untyped", None)
    stored = storage_type(type_)
    domain = Domain(kind if kind in ("uuid", "json", "numeric") else str(stored), kind)
    limits: dict[str, Any] = {}
    if kind == "bool":
        limits = {"least": 0, "most": 1, "scale": 0}
    elif kind == "integer":
        limits = integer_limits(stored.bit_width, pa.types.is_signed_integer(stored))
    elif kind == "decimal":
        limits = decimal_limits(stored.precision, stored.scale)
    elif kind == "float":
        limits = {"bits": _MANTISSA_BITS[stored.bit_width]}
    elif pa.types.is_date(stored):
        limits = {"kind": "date"}
    elif hasattr(stored, "unit"):
        limits = {"scale": _FRACTION_DIGITS[stored.unit]}
    elif kind == "bytes" and pa.types.is_fixed_size_binary(stored):
        limits = {"length": stored.byte_width}
    elif pa.types.is_struct(stored):
        limits = {"items": {one.name: domain_of(one.type) for one in stored}}
    elif kind == "nested":
        limits = {"items": {"": domain_of(stored.field(0).type)}}
    return dataclasses.replace(domain, **limits)


def integer_limits(bits: int, signed: bool) -> dict[str, int]:
    least = -(1 << bits - 1) if signed else 0
    return {"least": least, "most": least + (1 << bits) - 1, "scale": 0}


def decimal_limits(precision: int, scale: int) -> dict[str, int]:
    most = 10 ** max(precision - scale, 0) - 1
    return {"least": -most, "most": most, "scale": scale}

"""All that a baseline knows of a table besides its rows, and the same as JSON."""

import base64
import dataclasses
import functools
import typing
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import UnionType
from typing import Any

import pyarrow as pa

from unsketch.tables import names
from unsketch.tables.collection import Member
from unsketch.tables.declarations import Declarations
from unsketch.tables.omissions import Holds, Omission


@dataclass(frozen=True)
class Options:
    """The flags that decided what was hashed. ``ignore`` has the globs, and each name they fit."""

    ignore: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    null: tuple[str, ...] = ()
    ignore_case: bool | tuple[str, ...] = False
    strict: bool = False
    trim: bool = False


@dataclass(frozen=True)
class SketchShape:
    """The size of a row sketch, and the width of each key column in its locators."""

    capacity: int
    key_bytes: int
    moduli: tuple[int, ...]
    widths: tuple[int, ...]


@dataclass(frozen=True)
class TableRecord:
    """One table of a baseline.

    Attributes
    ----------
    source, made
        What the table was called, and when it was read.
    types
        Every column that it had, whether or not it is among ``key`` and ``compared``.
    seed
        As the user gave it.
    sketch
        None unless a sketch takes the place of the rows.
    notations
        For columns of text and bytes, the names of the `notations` that hold of all their cells.
    strings
        For JSON under ``--strict``, what `Table.holds_strings` said of each column.
    changes
        The SHA-256 of the file of changes that was written just before, if it listed any.
    """

    member: Member
    source: str
    made: str
    types: Mapping[str, pa.DataType | None]
    key: tuple[str, ...]
    compared: tuple[str, ...]
    sparse: bool
    options: Options
    declarations: Declarations
    seed: int
    sketch: SketchShape | None = None
    rows: int = 0
    notations: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    strings: Mapping[str, tuple[bool, ...]] = field(default_factory=dict)
    omissions: tuple[Omission, ...] = ()
    changes: str | None = None

    @property
    def holds_rows(self) -> bool:
        """Whether rows are their own keys, and so are kept whole with no hash."""
        return self.sketch is None and not (self.key and self.compared)

    @property
    def kept(self) -> tuple[str, ...]:
        """The columns whose cells are in the blocks."""
        return self.key + self.compared if self.holds_rows else self.key

    @property
    def hashed(self) -> tuple[str, ...]:
        """The columns in the order of their fields, which is the same wherever a table is kept."""
        return (*self.key, *sorted(self.compared, key=lambda name: (names.folded(name), name)))

    def ignores_case(self, name: str) -> bool:
        caseless = self.options.ignore_case
        return caseless if isinstance(caseless, bool) else name in caseless


def to_json(value: Any) -> Any:
    """Return a dataclass of this module, or any part of one, as JSON's types."""
    if dataclasses.is_dataclass(value):
        return {one.name: to_json(getattr(value, one.name)) for one in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {name: to_json(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(to_json, value))
    if isinstance(value, pa.DataType):
        return base64.b64encode(pa.schema([("", value)]).serialize()).decode()
    if isinstance(value, Holds):
        return value.name.lower()
    return value.hex() if isinstance(value, bytes) else value


def from_json(kind: Any, value: Any) -> Any:
    """Return what `to_json` was given, or raise if ``value`` is not of that annotated ``kind``.

    A member that this release does not know is passed over.
    """
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if origin in (UnionType, typing.Union):
        plain = [one for one in inner if one is type(value)]
        others = [one for one in inner if one not in (bool, type(None))]
        return from_json((plain or others)[0], value)
    if dataclasses.is_dataclass(kind):
        hints, given = _hints(kind), _of_type(dict, value)
        return kind(**{n: from_json(hints[n], v) for n, v in given.items() if n in hints})  # type: ignore[operator]
    if origin is Mapping:
        return {name: from_json(inner[1], item) for name, item in _of_type(dict, value).items()}
    if origin is tuple:
        return tuple(from_json(inner[0], item) for item in _of_type(list, value))
    if kind is pa.DataType:
        return pa.ipc.read_schema(pa.py_buffer(base64.b64decode(value))).field(0).type
    if kind is Holds:
        return Holds[value.upper()]
    return bytes.fromhex(value) if kind is bytes else _of_type(kind, value)


_hints: Any = functools.cache(typing.get_type_hints)


def _of_type(kind: type, value: Any) -> Any:
    if type(value) is not kind:
        raise ValueError(f"its header has {value!r:.40} in place of {kind.__name__!r}")
    if isinstance(value, str):
        value.encode()  # JSON can write half of a surrogate pair, which nothing can print.
    return value

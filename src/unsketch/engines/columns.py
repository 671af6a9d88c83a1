"""What a database says about a table: its columns and indexes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from unsketch.tables.omissions import Omission
from unsketch.values.kinds import NUMERIC

Run = Callable[[str], list[tuple[Any, ...]]]  # Runs a statement with a small result.

# A column of SQLite's that holds values of several storage classes.
MIXED = pa.dense_union(
    [
        pa.field("integer", pa.int64()),
        pa.field("real", pa.float64()),
        pa.field("text", pa.string()),
        pa.field("blob", pa.binary()),
    ]
)
TIMESTAMP, INSTANT, TIME = pa.timestamp("us"), pa.timestamp("us", "UTC"), pa.time64("us")


@dataclass(frozen=True)
class DatabaseColumn:
    """One column of a table or query.

    Attributes
    ----------
    name, sql
        Its name, and the quoted identifier that stands for it in a statement.
    native, declared
        The engine's name for its base type, in lower case, and its type in full.
    type
        The Arrow type of its values, or None if only the values can tell.
    selected
        The expression whose text or value is read as that type.
    collation
        What decides which texts are equal, or None if they are compared byte for byte.
    automatic
        How the server fills it, if it does: "generated", "identity" or "on update".
    compared_as
        The type from `values.sql_types` that the table declares, where ``type`` says too little.
        Cells are still read as ``type``, in the server's own form:

        - `padded_text`: PostgreSQL's char(n), read with its padding. It equals text that is padded
          to n as well, or not padded at all. MySQL's char(n) comes unpadded, and is plain text.
        - `BITS`: bit and varbit of PostgreSQL and DuckDB, read as zeros and ones. Against a number
          they are digits in base 2. MySQL's bit(n) is read as its number, and bit(1) as a boolean.
        - `MEMBERS`: MySQL's SET, read as "a,b". Against a list it is the list of its members.
        - `GEOMETRY`: MySQL's spatial types, read as bytes. With no SRID, a POINT equals the text
          "(x,y)" of PostgreSQL's point, and a LINESTRING that of an open path, float for float.
    """

    name: str
    sql: str
    native: str
    declared: str
    type: pa.DataType | None
    selected: str
    nullable: bool = True
    collation: str | None = None
    automatic: str | None = None
    compared_as: pa.DataType | None = None

    @property
    def size(self) -> int | None:
        """The 3 of varchar(3) or timestamp(3)."""
        found = re.search(r"\((\d+)\)", self.declared)
        return int(found[1]) if found else None


@dataclass(frozen=True)
class DatabaseIndex:
    """An index that finds any row by the values of these columns."""

    columns: tuple[str, ...]
    unique: bool
    primary: bool


@dataclass(frozen=True)
class Relation:
    """A table or view in the catalog. ``visible`` says that its name alone finds it.

    ``kind`` is "table", "view" (materialized views and foreign tables too) or "partition".
    """

    schema: str
    name: str
    visible: bool = True
    kind: str = "table"
    parent_schema: str = ""  # Of a partition.

    @property
    def label(self) -> str:
        """What a user would call it."""
        return self.name if self.visible else f"{self.schema}.{self.name}"


@dataclass(frozen=True)
class Description:
    """A table or query. ``source`` follows FROM, and ``row_count`` may be an estimate.

    Attributes
    ----------
    is_computed
        Whether a query or a view gives the rows.
    as_user
        Whether it is read under the user's own settings, such as the time zone, and not ours.
    read_from
        What follows FROM where values are read, if ``source`` will not do.
    omissions
        What is not read. Their texts do not name the table.
    """

    source: str
    columns: Sequence[DatabaseColumn]
    indexes: Sequence[DatabaseIndex] = ()
    row_count: int | None = None
    has_snapshot: bool = True
    is_computed: bool = False
    as_user: bool = False
    read_from: str | None = None
    omissions: Sequence[Omission] = ()


def decimal_type(precision: int, scale: int) -> pa.DataType:
    """Return the Arrow type for DECIMAL(precision, scale)."""
    if not 0 <= scale <= precision <= 76:
        return NUMERIC
    return (pa.decimal128 if precision <= 38 else pa.decimal256)(precision, scale)


def subquery(query: str) -> str:
    """Return what follows FROM for a query, which may end in a comment."""
    return f"({query}\n) q"

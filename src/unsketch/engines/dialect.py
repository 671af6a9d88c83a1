"""How an engine wants SQL written, so that data can never be taken for it."""

import datetime as dt
import math
import re
import uuid
from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from unsketch.engines.columns import DatabaseColumn
from unsketch.errors import InputError
from unsketch.values.kinds import NUMERIC

if TYPE_CHECKING:
    from unsketch.engines.repair import Target
    from unsketch.engines.sketching.sql import SketchSQL
    from unsketch.engines.table import DatabaseTable

# Command-line clients drop some of these, and a terminal acts on others.
CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class Dialect:
    """Standard SQL. Each engine's folder has a subclass."""

    quote_mark = '"'
    is_server = False  # Rows cross a network, so `sketch_sql` can spare their journey.
    has_row_indexes = True  # So keys are looked up, and a table may be cut into their ranges.
    has_loose_booleans = False  # A BOOLEAN may hold any number.
    compares_enums_in_order = True  # An enum is below a label just where its index puts it so.
    unsorted_groups = ""  # What follows GROUP BY to spare a sort.

    def repair_target(self, table: "DatabaseTable") -> "Target | None":
        """Return what a repair script must know of a table, if one can be written for it."""
        return None

    def sketch_sql(self, table: "DatabaseTable") -> "SketchSQL":
        """Return what writes the SQL of a table's sketch. Every server has it."""
        raise NotImplementedError

    def checksum(self, columns: Sequence[DatabaseColumn]) -> str | None:
        """Return an int64 hash of these cells, if the engine is read again with no snapshot."""
        return None

    def grouping(self, column: DatabaseColumn) -> list[str]:
        """Return what to select for a key, and then what to group by, if that is something else.

        The server may group only values that are one key to us. Return nothing if it cannot.
        """
        return []

    def summand(self, column: DatabaseColumn) -> str | None:
        """Return a weight as an expression. A sum of floats would depend on the server's order."""
        is_exact = pa.types.is_integer(column.type) or pa.types.is_decimal(column.type)
        return column.selected if is_exact or column.type == NUMERIC else None

    def compared(self, column: DatabaseColumn, kind: str) -> str | None:
        """Return a column as an expression that compares as its cells do here: text as UTF-8 bytes.

        Return None if there is none, and conditions on it are then tested here.
        """
        return None

    def has_nan(self, kind: str) -> bool:
        """Say whether a number of this kind may be NaN, which servers put above all others."""
        return False

    def has_order(self, column: DatabaseColumn) -> list[str]:
        """Return conditions that leave out the cells which are no value of the column's type."""
        return []

    def in_order(self, names: Sequence[str], operator: str, values: Sequence[str]) -> str:
        """Return "(a, b) > (1, 2)", or the same with <=, in a form that an index can serve."""
        return f"({', '.join(names)}) {operator} ({', '.join(values)})"

    def quote(self, identifier: str) -> str:
        """Return a name as an identifier."""
        mark = self.quote_mark
        return mark + identifier.replace(mark, mark * 2) + mark

    def literal(self, value: Any) -> str:
        """Return a Python value as a constant."""
        if value is None:
            return "NULL"
        if isinstance(value, bool):
            return "TRUE" if value else "FALSE"
        if isinstance(value, int):
            return str(value)
        if isinstance(value, float):
            return self.real(value)
        if isinstance(value, Decimal):
            return f"{value:f}" if value.is_finite() else self.real(float(value))
        if isinstance(value, bytes):
            return self.binary(value)
        if isinstance(value, str | dt.date | dt.time | uuid.UUID):
            return self.text(str(value))
        raise InputError(f"a value of type {type(value).__name__} cannot be written in SQL")

    def text(self, value: str) -> str:
        return "'" + value.replace("'", "''") + "'"

    def binary(self, value: bytes) -> str:
        return f"X'{value.hex()}'"

    def real(self, value: float) -> str:
        # As text it is read straight into the column's type, and rounded only once.
        return f"'{value!r}'" if math.isfinite(value) else f"'{Decimal(value)}'"

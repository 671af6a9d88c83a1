"""The form in which both servers write a column's values before they hash them.

Two cells may get the same text only if the cell rules call them equal. Where no form promises that
and also gives equal values the same text, the tables are streamed.
"""

import enum
from dataclasses import dataclass

import pyarrow as pa

from unsketch.engines.columns import DatabaseColumn
from unsketch.tables.report import shown
from unsketch.values.kinds import NUMERIC


class NoSketchError(Exception):
    """These tables are not to be compared inside their servers. The message says why."""


class Form(enum.Enum):
    """How a value is written. Only TEXT can hold a comma or be empty, which stands for null."""

    INTEGER = enum.auto()  # -12, and true is 1.
    DECIMAL = enum.auto()  # 1.5, without trailing zeros.
    FLOAT = enum.auto()  # MpE for M * 2**E, both whole, so that every bit counts.
    TEXT = enum.auto()  # As it is fetched. In a row, its bytes' count and a colon come first.
    BYTES = enum.auto()  # An x, and lower-case hexadecimal.
    UUID = enum.auto()  # Lower case, with hyphens.
    DATE = enum.auto()  # 2024-03-01.
    TIMESTAMP = enum.auto()  # 2024-03-01 08:00:00.5, in UTC, without trailing zeros.
    TIME = enum.auto()  # 08:00:00.5.


# A float's E is floor(log2 |x| + 0.3) - 53, or -1074 if that is more. M is then whole and below
# 2**54. The 0.3 keeps round numbers from the edge, where two logarithms might round differently.
FLOAT_EXPONENT_SQL = "GREATEST(FLOOR(LN(ABS({})) * 1.4426950408889634e0 + 0.3e0) - 53, -1074)"


@dataclass(frozen=True)
class Cell:
    """One side's column and its form. ``same_type`` says that the other side declares it alike."""

    column: DatabaseColumn
    form: Form
    same_type: bool


def paired(before: DatabaseColumn, after: DatabaseColumn, same_engine: bool) -> tuple[Cell, Cell]:
    """Return two matched columns in the form that suits both."""
    same_type = same_engine and before.declared == after.declared
    forms = {_own_form(before.type), _own_form(after.type)}
    if forms == {Form.INTEGER, Form.DECIMAL}:
        forms = {Form.DECIMAL}
    elif forms == {Form.UUID, Form.BYTES}:
        forms = {Form.BYTES}
    elif forms == {Form.UUID, Form.TEXT} or (forms == {None} and before.type == after.type):
        forms = {Form.TEXT}  # Arrays and intervals are PostgreSQL's alone, and it writes them.
    form = forms.pop()
    if forms or form is None:
        raise NoSketchError(
            f"column {shown(before.name)} cannot be written alike on both sides, "
            f"as it is {before.declared} in one and {after.declared} in the other"
        )
    return Cell(before, form, same_type), Cell(after, form, same_type)


def may_differ_in_text(before: Cell, after: Cell) -> bool:
    """Whether equal values of these columns often have different texts."""
    types = {before.column.type, after.column.type}
    if pa.json_() in types:
        return not before.same_type or before.column.declared != "jsonb"
    return len(types) > 1 and bool(types & {pa.uuid(), pa.float32()})


def _own_form(kind: pa.DataType) -> Form | None:
    if kind == NUMERIC or pa.types.is_decimal(kind):
        return Form.DECIMAL
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        return Form.INTEGER
    if pa.types.is_floating(kind):
        return Form.FLOAT
    if pa.types.is_timestamp(kind):
        return Form.TIMESTAMP
    if pa.types.is_time(kind):
        return Form.TIME
    plain = {pa.string(): Form.TEXT, pa.json_(): Form.TEXT, pa.binary(): Form.BYTES}
    return {**plain, pa.uuid(): Form.UUID, pa.date32(): Form.DATE}.get(kind)

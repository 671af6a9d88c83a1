"""A column of any type as the fields of a table, of CSV or of JSON."""

import json
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from unsketch.display.cells import json_text
from unsketch.values import buffers, strings
from unsketch.values.buffers import text_scalar
from unsketch.values.python_style import as_python_text

Written = TypeVar("Written")
_SPECIAL_FLOATS = {"inf": "Infinity", "-inf": "-Infinity"}


def each_column(
    write: Callable[[pa.Array], Written], columns: Sequence[pa.Array]
) -> Iterator[Written]:
    """Write each column. One that repeats the last, as new values mostly do, is written once."""
    last: tuple[pa.Array, Written] | None = None
    for cells in columns:
        may_hold_floats = pa.types.is_floating(cells.type) or pa.types.is_nested(cells.type)
        if last is None or may_hold_floats or not cells.equals(last[0]):  # To Arrow, -0.0 is 0.0.
            last = cells, write(cells)
        yield last[1]


def as_csv(cells: pa.Array) -> tuple[pa.Array, bool]:
    """Return each value as a cell of CSV, and whether any was escaped so that it cannot act."""
    kind, texts = cells.type, as_python_text(cells)
    if is_numeric(kind) or pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return texts, False
    harmless = strings.harmless(texts)
    return strings.quoted(harmless), not (harmless is texts or harmless.equals(texts))


def as_json(cells: pa.Array) -> pa.Array:
    """Return each value as valid JSON in ASCII. A decimal is a number with all its digits."""
    kind, texts = cells.type, as_python_text(cells)
    if pa.types.is_floating(kind):
        special = strings.holding(texts, lambda data: (data == ord("n")) | (data == ord("N")))
        texts = strings.rewritten(texts, special, '"{}"'.format)
    elif pa.types.is_nested(kind):
        texts = strings.rewritten(texts, buffers.present(texts), _nested_json)
    elif not (pa.types.is_integer(kind) or pa.types.is_decimal(kind) or kind == pa.bool_()):
        texts = strings.json_strings(texts, ascii_only=True)
    return pc.coalesce(texts, text_scalar("null"))


def _nested_json(text: str) -> str:
    try:
        return json_text(json.loads(text, parse_float=Decimal, parse_constant=str))
    except (ValueError, RecursionError):
        return json_text(text)


def as_literal(cells: pa.Array) -> pa.Array:
    """Return each value as the ``cells`` field has it, so that null, "" and "null" stay apart."""
    kind, texts = cells.type, as_python_text(cells)
    if pa.types.is_floating(kind):
        special = strings.holding(texts, lambda data: data == ord("n"))
        texts = strings.rewritten(texts, special, _SPECIAL_FLOATS.__getitem__)
    elif not (pa.types.is_integer(kind) or pa.types.is_nested(kind) or kind == pa.bool_()):
        texts = strings.json_strings(texts, ascii_only=False)
    return pc.coalesce(texts, text_scalar("null"))


def is_numeric(kind: pa.DataType) -> bool:
    """Say whether a column is set flush right."""
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)

"""Text against text, and columns whose cells each have a type of their own."""

from decimal import Decimal
from typing import Any

import pyarrow as pa

from unsketch.compare.rules.cells import Cells
from unsketch.compare.rules.numbers import number_text
from unsketch.values import buffers
from unsketch.values.buffers import from_strings, lengths_of, masked
from unsketch.values.printing import as_text, python_values


def text_cells(array: pa.Array, empty_is_null: bool) -> Cells:
    """Text is itself. Against an untyped side, which cannot tell them apart, '' is null."""
    texts = as_text(array)
    return Cells(masked(texts, lengths_of(texts) > 0) if empty_is_null else texts)


def verbatim_cells(array: pa.Array) -> Cells:
    """As `text_cells`, but whole numbers sort by size. For keys that are untyped on both sides."""
    texts = as_text(array)
    whole = buffers.matches(texts, r"0|-?[1-9]\d{0,17}")
    return Cells(masked(texts, whole).cast(pa.int64()), masked(texts, ~whole))


def mixed_cells(array: pa.Array) -> Cells:
    """1 equals 1.0, but differs from the text '1' and from that byte."""
    return Cells(from_strings([v if v is None else _tagged(v) for v in python_values(array)]))


def _tagged(value: Any) -> str:
    if isinstance(value, float) and not value.is_integer():
        return number_text(Decimal(repr(value)))
    return number_text(Decimal(value)) if isinstance(value, int | float | Decimal) else repr(value)

"""Text against text, and columns whose cells each have a type of their own."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.compare.rules.canonical import Canonical
from unsketch.compare.rules.numbers import number_text
from unsketch.engines.columns import MIXED
from unsketch.values import buffers
from unsketch.values.buffers import from_strings, lengths_of, masked
from unsketch.values.printing import as_text, python_values


def text_cells(array: pa.Array, empty_is_null: bool) -> Canonical:
    """Text is itself. Against an untyped side, which cannot tell them apart, '' is null."""
    texts = as_text(array)
    return Canonical(masked(texts, lengths_of(texts) > 0) if empty_is_null else texts)


def verbatim_cells(array: pa.Array) -> Canonical:
    """As `text_cells`, but whole numbers sort by size. For keys that are untyped on both sides."""
    texts = as_text(array)
    whole = buffers.matches(texts, r"0|-?[1-9]\d{0,17}")
    return Canonical(masked(texts, whole).cast(pa.int64()), masked(texts, ~whole))


def mixed_cells(array: pa.Array, by_member: bool = True) -> Canonical:
    """1 equals 1.0, but differs from the text '1' and from that byte.

    With ``by_member``, it also differs from the 1 of another member of the union.
    """
    texts = [v if v is None else _tagged(v) for v in python_values(array)]
    if by_member and len(array) and pa.types.is_union(array.type):
        members = dict(zip(array.type.type_codes, (one.name for one in array.type), strict=True))
        codes = array.buffers()[1].to_pybytes()[array.offset : array.offset + len(array)]
        texts = [t and f"{members[code]!r}{t}" for code, t in zip(codes, texts, strict=True)]
    return Canonical(from_strings(texts))


def have_same_members(types: Sequence[pa.DataType | None]) -> bool:
    """Whether both are unions that name their members alike. SQLite's are only storage classes."""
    named = [t for t in types if t is not None and pa.types.is_union(t) and t != MIXED]
    return len(named) == 2 and {one.name for one in named[0]} == {one.name for one in named[1]}


def case_folded(texts: pa.Array | None, is_mixed: bool) -> pa.Array | None:
    """Fold the case of a part of a canonical form. Among `mixed_cells` only text is in quotes."""
    if texts is None or texts.type != pa.string():
        return texts
    if is_mixed:
        rows, folded = np.flatnonzero(buffers.matches(texts, "(?s)['\"].*")), texts
    else:
        is_wide = buffers.is_true(pc.invert(pc.string_is_ascii(texts)))
        rows, folded = np.flatnonzero(is_wide), pc.ascii_lower(texts)
    if not len(rows):
        return folded
    return buffers.replaced(folded, rows, buffers.mapped(buffers.take(texts, rows), str.casefold))


def _tagged(value: Any) -> str:
    if isinstance(value, float) and not value.is_integer():
        return number_text(Decimal(repr(value)))
    return number_text(Decimal(value)) if isinstance(value, int | float | Decimal) else repr(value)

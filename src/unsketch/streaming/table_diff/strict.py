"""Cells as a strict sketch hashes them: text verbatim, and null, '' and NaN apart."""

from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.keys.batch import canonical_text
from unsketch.keys.columns import Text, convert, plain_array, values_at
from unsketch.keys.scalars import is_null

_NESTED = (dict, list, tuple, np.ndarray)
_TEXT = frozenset(["str", "bytes", "null"])


def strict_cells(source: Any) -> pa.Array:
    """Return each cell's text after a quote, which no rule rewrites, or null for null."""
    import pyarrow.compute as pc

    column = convert(source)
    if "nested" in column.type_names:
        values = values_at(source, np.arange(len(source)))
        column = convert([_nan_as_text(v) if isinstance(v, _NESTED) else v for v in values])
    is_text = isinstance(column, Text) and column.type_names <= _TEXT
    offsets, data = (column.offsets, column.data) if is_text else canonical_text(column)  # type: ignore[union-attr]
    present = _present(source, is_text)
    buffers = np.packbits(present, bitorder="little"), offsets.astype(np.int64), data
    texts = pa.Array.from_buffers(pa.large_binary(), len(present), list(map(pa.py_buffer, buffers)))
    if "float" in column.type_names or (isinstance(source, list) and not is_text):
        texts = pc.if_else(pc.equal(pc.binary_length(texts), 0), _bytes(b"NaN"), texts)
    return pc.binary_join_element_wise(_bytes(b"'"), texts, _bytes(b""))


def _nan_as_text(value: Any) -> Any:
    """Inside a list or an object, NaN would be written as null."""
    if isinstance(value, dict):
        return {name: _nan_as_text(item) for name, item in value.items()}
    if isinstance(value, _NESTED):
        return list(map(_nan_as_text, value))
    return "NaN" if isinstance(value, float | np.floating) and np.isnan(value) else value


def _bytes(value: bytes) -> pa.Scalar:
    return pa.scalar(value, pa.large_binary())


def _present(source: Any, is_text: bool) -> np.ndarray:
    if isinstance(source, list | np.ndarray):  # Among text, pandas has NaN for null.
        return np.array(
            [not is_null(v) or (isinstance(v, float | np.floating) and not is_text) for v in source]
        )
    return plain_array(source).is_valid().to_numpy(zero_copy_only=False)

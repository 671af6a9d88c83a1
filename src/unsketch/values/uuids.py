"""A column of Arrow's UUID type as text, without a Python object for each value."""

import numpy as np
import pyarrow as pa

from unsketch.values import buffers

_GROUPS = (0, 8), (8, 12), (12, 16), (16, 20), (20, 32)  # Of the digits, between the hyphens.


def uuid_texts(uuids: pa.Array) -> pa.Array:
    """Return what ``str`` gives for each value. A null stays null."""
    stored = uuids.storage
    values = buffers.numbers(stored, np.uint8, 16).data
    digits = np.frombuffer(values.hex().encode(), np.uint8).reshape(-1, 32)
    texts = np.full((len(uuids), 36), ord("-"), np.uint8)
    for hyphens, (start, end) in enumerate(_GROUPS):
        texts[:, start + hyphens : end + hyphens] = digits[:, start:end]
    valid = buffers.validity(buffers.present(stored))
    fixed = pa.Array.from_buffers(pa.binary(36), len(uuids), [valid, pa.py_buffer(texts)])
    return fixed.cast(pa.binary()).view(pa.string())

"""The portable hash of a row: 63 bits of the SHA-256 of the seed and its fields.

MD5 is no quicker in a server, and is missing from MySQL 9.6 and from servers in FIPS mode.
"""

import hashlib
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from unsketch.values import buffers
from unsketch.values.encoding.fields import joined, or_empty

HASH_MASK = 2**63 - 1
_LONG_ROW = 503  # Eight blocks. Past that, hashlib's cost for each call no longer matters.


def row_texts(fields: Sequence[pa.Array], seed: int) -> pa.Array:
    """Return what is hashed: the seed in decimal, and then a comma and a field for each column."""
    parts = [part for field in fields for part in (",", or_empty(field))]
    return joined(str(seed), *parts)


def row_hashes(fields: Sequence[pa.Array], seed: int, *, compiled: bool = False) -> np.ndarray:
    """Return each row's hash as int64. ``compiled`` loads Numba, which many rows repay."""
    texts = row_texts(fields, seed)
    offsets, data = buffers.offsets_of(texts), buffers.bytes_of(texts)
    hashes, left = np.zeros(len(texts), np.int64), np.ones(len(texts), bool)
    if compiled:
        from unsketch.values.encoding.sha256 import first_words

        left = np.diff(offsets) > _LONG_ROW
        short = np.flatnonzero(~left)
        hashes[short] = first_words(data, offsets[short], offsets[short + 1])
    view, spans = (
        data.data,
        zip(offsets[:-1][left].tolist(), offsets[1:][left].tolist(), strict=True),
    )
    digests = b"".join([hashlib.sha256(view[start:end]).digest() for start, end in spans])
    hashes[left] = np.frombuffer(digests, ">i8")[::4]
    return hashes & HASH_MASK

"""Which columns are worth putting in canonical form before they are hashed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.compare.candidates.fingerprints import add_hashes
from unsketch.compare.plan.matching import ColumnPair, Matching
from unsketch.tables.spill import Arrays

_SAMPLED_ROWS = 2000


def needs_canonical(matching: Matching, old: Arrays | None, new: Arrays | None) -> list[bool]:
    """Say of each column whether its sides write equal cells differently, judging by a sample."""
    if old is None or new is None:
        return [False] * len(matching.columns)
    columns = zip(matching.columns, old, new, strict=True)
    return [a.type != b.type or _written_apart(column, a, b) for column, a, b in columns]


def _written_apart(column: ColumnPair, *arrays: pa.Array) -> bool:
    if column.types[0] != column.types[1] or column.rule.ignore_case:
        return True
    if column.rule.kind not in ("untyped", "json", "nested"):
        return False
    samples = [array[:_SAMPLED_ROWS] for array in arrays]
    as_given = _shared_share([[sample] for sample in samples])
    if as_given > 0.98:
        return False
    if column.rule.is_key:  # Samples of shuffled tables share no keys, however they are written.
        return not all(
            column.rule.written_alike(one, s).equals(one) for s, one in enumerate(samples)
        )
    return _shared_share(list(map(column.rule.canonical, samples, (0, 1)))) > as_given + 0.01


def _shared_share(sides: Sequence[Sequence[Any]]) -> float:
    hashes = [np.zeros(len(forms[0]), np.uint64) for forms in sides]
    for totals, forms in zip(hashes, sides, strict=True):
        for part, form in enumerate(forms):
            if form is not None:
                add_hashes(totals, form, str(part))
    fewer, more = sorted(hashes, key=len)
    return float(np.isin(fewer, more).mean())

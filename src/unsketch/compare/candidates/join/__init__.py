"""Finding the rows that may differ by a join on this machine."""

import contextlib
import itertools
import secrets
from collections.abc import Iterator, Sequence

from unsketch.compare import budget
from unsketch.compare.candidates.found import Candidates
from unsketch.compare.plan.matching import Matching
from unsketch.compare.sides.scanning import prepared_batches, read_ahead
from unsketch.tables import Table
from unsketch.tables.spill import Arrays, Spill, size_of


def find_candidates(tables: Sequence[Table], matching: Matching, seed: int | None) -> Candidates:
    """Read both tables side by side. Small ones are candidates whole, and need no hashing."""
    with contextlib.ExitStack() as stack:
        streams = [
            stack.enter_context(contextlib.closing(read_ahead(prepared_batches(t, matching, s), t)))
            for s, t in enumerate(tables)
        ]
        heads, ended = zip(*map(_head, streams), strict=True)
        if all(ended):
            before, after = (Spill(budget.ROWS_BYTES, head) for head in heads)
            return Candidates(
                before, after, (before.rows, after.rows), statistics={"method": "join"}
            )
        from unsketch.compare.candidates.join.cancelling import (
            cancel_equal_rows,  # This loads Numba.
        )

        samples = [head[0] if head else None for head in heads]
        batches = [itertools.chain(_drained(h), s) for h, s in zip(heads, streams, strict=True)]
        seed = secrets.randbits(64) if seed is None else seed
        return cancel_equal_rows(tables, batches, samples, matching, seed)


def _head(batches: Iterator[Arrays]) -> tuple[list[Arrays], bool]:
    """Return the first batches, and whether they are all."""
    head, rows, size = [], 0, 0
    for arrays in batches:
        head.append(arrays)
        rows, size = rows + len(arrays[0]), size + size_of(arrays)
        if rows > budget.SMALL_ROWS or size > budget.PART_BYTES:
            return head, False
    return head, True


def _drained(batches: list[Arrays]) -> Iterator[Arrays]:
    while batches:
        yield batches.pop(0)

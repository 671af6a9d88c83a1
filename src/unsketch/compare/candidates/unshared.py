"""Comparing two tables by only the rows that they are not known to share."""

import dataclasses
from collections.abc import Callable, Sequence

from unsketch.compare.candidates import join
from unsketch.compare.candidates.found import Candidates
from unsketch.compare.plan.matching import Matching
from unsketch.tables import Table
from unsketch.tables.report import counted


def find_candidates(
    tables: Sequence[Table], matching: Matching, seed: int | None, say: Callable[[str], None]
) -> Candidates | None:
    """Join what is left of two tables without their shared rows. Return None if they know of none.

    Equal rows cancel before any are paired, under a repeated key too. So the differences are those
    of the whole tables, and only the count of repeated keys is lost.
    """
    before, after = tables
    crossed = any(column.before != column.after for column in matching.columns)
    if crossed:  # A row need not equal itself under --rename.
        return None
    if (unshared := before.without_shared(after)) is None:
        return None
    found = join.find_candidates([unshared.before, unshared.after], matching, seed)
    shared, (old, new) = unshared.shared_rows, found.rows or (0, 0)
    if matching.key:
        say(
            f"note: the files that both versions share, with {counted(shared, 'row')}, were not "
            "read, so a key may repeat there unseen; --method join reads them"
        )
    return dataclasses.replace(
        found,
        rows=(old + shared, new + shared),
        repeated_keys=None,
        statistics={**found.statistics, "shared_rows": shared},
    )

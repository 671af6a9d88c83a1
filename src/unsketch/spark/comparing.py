"""Every difference between two DataFrames, without a join."""

import dataclasses
from collections.abc import Iterator, Sequence
from functools import partial, reduce

import numpy as np
import pyarrow as pa

from unsketch.compare.candidates import sketched
from unsketch.compare.candidates.found import Candidates
from unsketch.compare.candidates.retries import with_enough_capacity
from unsketch.compare.plan import conflicts
from unsketch.compare.plan.matching import Matching, Outline, match
from unsketch.compare.plan.request import Renames, Request
from unsketch.compare.returned import RowChanges, filled_if_small
from unsketch.compare.rules.tolerance import Tolerances
from unsketch.compare.total_changes import total_changes
from unsketch.compare.verdict.judging import judge
from unsketch.spark import in_sql, plans, tasks
from unsketch.spark.columns import (
    DataFrame,
    arrow_types,
    find,
    labelled,
    named,
    select,
    type_of,
)
from unsketch.streaming.exact_recovery import ExactRecovery
from unsketch.streaming.recovery import Recovery, UnnamedKey
from unsketch.tables.names import Names
from unsketch.tables.options import Reading
from unsketch.tables.spill import Arrays, deserialized

# Every task sends a sketch, so the first is modest: under 1 MB. It grows unasked only while
# a task can be sure of the memory: to about 100 MB.
_FIRST_CAPACITY, _MOST_UNASKED = 10_000, 10**6


def diff(
    before: DataFrame,
    after: DataFrame,
    key: Names = None,
    weight: str | None = None,
    *,
    ignore: Names = None,
    capacity: int = _FIRST_CAPACITY,
    decimals: int | None = None,
    seed: int = 0,
    columns: Names = None,
    common: bool = False,
    rename: Renames = None,
    tolerance: Tolerances = None,
    reading: Reading | None = None,
    ignore_case: bool | Names = False,
) -> RowChanges | Recovery:
    """Return every difference between two DataFrames, by the rules of `unsketch.diff`.

    One pass finds what differs. If anything does, a second fetches those rows, so the DataFrames
    must give the same rows each time. Both passes are in Spark's own SQL, with no Python on the
    executors, if the two sides' types are alike and there is no ``weight`` or ``ignore_case``.

    Parameters
    ----------
    before, after
        Spark DataFrames.
    key
        The columns that identify a row. With none, whole rows are compared.
    weight
        Compare each key's total of this column, and not the rows.
    ignore
        Columns not to compare.
    capacity
        The differences to allow for at first, those within ``tolerance`` too. More cost a pass.
    decimals
        The decimal places of the weights; by default those of a decimal column, or else 0.
    seed
        The seed of the hashes.
    columns, common, rename, tolerance
        As for `unsketch.diff`.
    reading
        Who is told of notes, such as that a key repeats.
    ignore_case
        As for `unsketch.diff`.

    Returns
    -------
    RowChanges or Recovery
        A list of `RowChange`; or with ``weight``, the changes in the keys' totals.

    Raises
    ------
    CapacityError
        If more than ``capacity`` and more than a million differ. A join is then the better tool.

    Examples
    --------
    >>> old = spark.sql("select * from values (1, 'ant'), (2, 'bee') t(id, name)")
    >>> [change] = us.spark.diff(old, old.replace("bee", "wasp"), key="id")
    >>> change.key, change.cells
    (2, {'name': ('bee', 'wasp')})
    """
    frames, say = (before, after), (reading or Reading()).say
    sides = Outline("before", arrow_types(before)), Outline("after", arrow_types(after))
    known = [*sides[0].types, *sides[1].types]
    key, ignore, columns = (named(given, known) for given in (key, ignore, columns))
    weight = None if weight is None else named([weight], known)[0]
    if not isinstance(ignore_case, bool):
        ignore_case = named(ignore_case, known)
    request = Request(
        key=key, weight=weight, ignore=ignore, columns=columns, common=common, rename=rename,
        tolerance=tolerance, ignore_case=ignore_case,
    )  # fmt: skip
    if weight is None:
        matching = match(*sides, request, say)
        rows = [select(df, matching.names(side)) for side, df in enumerate(frames)]
        if hashed := in_sql.with_hashes(rows, matching, seed):
            attempt = partial(in_sql.candidates, hashed, matching)
        else:
            attempt = partial(_candidates_in_python, rows, matching, seed)
        found = with_enough_capacity(attempt, capacity, say, most=_MOST_UNASKED)
        return filled_if_small(RowChanges(judge(matching, found, say)))
    conflicts.check_flags([*conflicts.flags_of(request), *conflicts.totals(has_key=bool(key))])
    chosen = [weight, *(key or columns)] if key or columns else []
    matching = match(*sides, dataclasses.replace(request, columns=chosen), say)
    names = matching.names(0)
    old, new = (select(df, matching.names(side)).toDF(*names) for side, df in enumerate(frames))
    omissions = [] if key else matching.omissions  # Totals by key never look at other columns.
    [weight] = find(old, [weight])
    key = [column.name for column in matching.key] or [name for name in names if name != weight]
    totals = partial(_totals, (old, new), key, weight, decimals, seed)
    return total_changes(with_enough_capacity(totals, capacity, say, most=_MOST_UNASKED), omissions)


def _candidates_in_python(
    rows: Sequence[DataFrame], matching: Matching, seed: int, capacity: int
) -> Candidates:
    def fetch(wanted: sketched.WantedRows) -> Iterator[Arrays]:
        task = partial(tasks.find_rows, matching, wanted)
        yield from map(deserialized, plans.fetch(rows[wanted.side].mapInArrow(task, "rows binary")))

    empty = sketched.hash_sketch(capacity, seed)
    old, new = (
        df.mapInArrow(partial(tasks.sketch_rows, matching, side, capacity, seed), "sketch binary")
        for side, df in enumerate(rows)
    )
    total = plans.total(old.union(new))
    return sketched.fetch_candidates(empty if total is None else total, matching, fetch)


def _totals(
    frames: Sequence[DataFrame],
    key: list[str],
    weight: str,
    decimals: int | None,
    seed: int,
    capacity: int,
) -> Recovery:
    """Both ``frames`` have the names of BEFORE."""
    if decimals is None:
        decimals = max(getattr(type_of(df, weight), "scale", 0) for df in frames)
    old, new = frames
    template = ExactRecovery(capacity, decimals=decimals, seed=seed)
    empty, _ = (labelled(df, template, key, weight) for df in frames)
    parts = plans.partial_sketches(old, empty, sign=-1).union(plans.partial_sketches(new, empty))
    total = plans.total(parts)
    found = (empty if total is None else total).decode()
    unnamed = np.array([key.id for key in found.keys if isinstance(key, UnnamedKey)], np.uint64)
    if not len(unnamed):
        return found
    task = partial(tasks.find_keys, unnamed, seed)
    first, second = (select(df, key).mapInArrow(task, "rows binary") for df in frames)
    batches = map(deserialized, plans.fetch(first.union(second)))
    tables = (pa.table(arrays, names=key) for arrays in batches)
    return reduce(Recovery.resolve, tables, found)

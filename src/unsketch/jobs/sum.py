"""Sums over subsets of rows: exact from data, or estimated from a priority sample."""

from typing import Any, cast

import numpy as np
import pyarrow as pa

from unsketch.errors import InputError
from unsketch.estimate import Estimate
from unsketch.jobs.answers.exact_sums import exact_sums
from unsketch.jobs.arguments.inputs import Input, open_inputs
from unsketch.jobs.arguments.settings import Data, Settings
from unsketch.jobs.sketches.feeding import find_columns
from unsketch.jobs.sketches.sketching import sketches_of
from unsketch.streaming.internal import reservoir_of
from unsketch.streaming.priority_sample import PrioritySample, sums
from unsketch.streaming.priority_sample.columns import Columns
from unsketch.streaming.priority_sample.reservoir import Reservoir
from unsketch.tables import Table, names
from unsketch.tables.conditions import NO_ROWS, CellTest, Condition, Where, read_conditions
from unsketch.tables.names import Names, split_names
from unsketch.tables.options import Reading
from unsketch.totals.largest import about
from unsketch.values.kinds import kind_of

_NO_GROUPING = "by names no column; give one, or leave it out"
_FLOATS = (
    "note: the weights are floats, so a sum is exact only to their rounding, as its error shows"
)


class Groups(dict[Any, Estimate]):
    """The sum of each group, the largest in size first. ``columns`` names the parts of a key."""

    columns: tuple[str, ...] = ()


def subset_sum(
    data: Data,
    *,
    weight: str | None = None,
    where: Where = None,
    by: Names = None,
    key: Names = None,
    size: int | None = None,
    seed: int | None = None,
    reading: Reading | None = None,
) -> Estimate | Groups:
    """Return the total ``weight``, or the number, of the rows that meet every condition.

    The result is an `Estimate`, or with ``by`` a dict of them. It is exact for data that can be
    read again. A sketch, a pipe or ``size`` gives an estimate from a sample of the rows.

    Parameters
    ----------
    data
        Files, a frame, a database table, or sketches.
    weight
        The column to add up. By default a row counts 1.
    where
        "COL=VALUE" or the same with != < <= > >=, a list of those, or a mapping from column to a
        value or a list of values. The values of = for one column are alternatives.
    by
        Columns to group by. A sample may miss small groups.
    key
        Names for the columns of a stored sample that records none.
    size
        Estimate from a sample of this many rows. A pipe's has 1,024 by default.
    seed
        Picks the sample.
    reading
        How files are read, and who hears notes and progress.

    Examples
    --------
    >>> print(us.subset_sum("examples/births-2017.csv", weight="births", where="name=Emma"))
    19752
    """
    reading, conditions = reading or Reading(), read_conditions(where)
    with open_inputs([data], reading) as [source]:
        if source.table is not None:  # A wrong name is reported before the long read.
            known = source.table.columns if isinstance(by, str) and "," in by else ()
            asked = [
                *split_names(key),
                *(one.column for one in conditions),
                *split_names(by, known),
            ]
            source.table.find([*asked, *([] if weight is None else [weight])])
            if source.rereadable and size is None:
                return _exactly(source.table, weight, where, by, reading)
        settings = Settings(None, weight, seed=seed, size=size)
        sample = cast(PrioritySample, sketches_of([source], "sum", settings)[0])
        reservoir = reservoir_of(sample)
        if not conditions and by is None:
            return sums.total(reservoir)

        columns = Columns(reservoir.kept.rows, sample.key_columns or tuple(split_names(key)))
        chosen = np.ones(len(reservoir.kept.rows), bool)
        for one in read_conditions(
            where, lambda name: names.find([name], columns.names, source.name)[0]
        ):
            chosen &= _passing(one, columns.cells[one.column])
        _say_limits(source, reservoir, chosen, by is not None, reading)
        if by is None:
            return sample.sum(chosen)
        grouping = tuple(names.find(split_names(by, columns.names), columns.names, source.name))
        return _groups(reservoir, columns, grouping, chosen)


def _exactly(
    table: Table,
    weight: str | None,
    where: Where,
    by: Names,
    reading: Reading,
) -> Estimate | Groups:
    conditions = read_conditions(where, lambda name: table.find([name])[0])
    grouping, weight = find_columns(table, Settings(by, weight))
    if by is not None and not grouping:
        raise InputError(_NO_GROUPING)
    if conditions:
        from unsketch.compare.sides.filtering import filtered

        types = {} if table.is_files else table.types  # Files would be read for their types.
        table = filtered(table, [_test(one, types.get(one.column)) for one in conditions])
    groups = Groups(exact_sums(table, weight, grouping, [one.column for one in conditions]))
    groups.columns = tuple(grouping)
    if conditions and not groups:
        reading.say(f"note: {NO_ROWS}")
    if any(one.low != one.high for one in groups.values()):
        reading.say(_FLOATS)
    return groups if grouping else next(iter(groups.values()), Estimate(0, 0, 0))


def _test(condition: Condition, declared: pa.DataType | None) -> CellTest:
    """Text, typed or not, equals a value if the two are one key."""
    from unsketch.compare.rules import Rule
    from unsketch.compare.sides.conditions import cell_test

    type_ = None if declared is None or kind_of(declared) == "text" else declared
    return cell_test(condition, Rule((type_, type_), is_key=True), 0, declared)


def _passing(condition: Condition, cells: list[Any]) -> np.ndarray:
    """Which of a sample's cells meet a condition. Each has a type of its own."""
    from unsketch.values.printing import from_python

    passed, types = np.zeros(len(cells), bool), list(map(type, cells))
    for kind in set(types):
        rows = [row for row, own in enumerate(types) if own is kind]
        passed[rows] = _test(condition, None).judge(from_python([cells[row] for row in rows]))[0]
    return passed


def _groups(
    reservoir: Reservoir, columns: Columns, grouping: tuple[str, ...], chosen: np.ndarray
) -> Groups:
    if not grouping:
        raise InputError(_NO_GROUPING)
    keys, labels = columns.groups(grouping, chosen)
    pairs = zip(keys, sums.group_sums(reservoir, labels, len(keys)), strict=True)
    groups = Groups(sorted(pairs, key=lambda pair: -abs(pair[1].value)))
    groups.columns = grouping
    return groups


def _say_limits(
    source: Input, reservoir: Reservoir, chosen: np.ndarray, grouped: bool, reading: Reading
) -> None:
    if not reservoir.threshold:
        if len(chosen) and not chosen.any():
            reading.say(f"note: {NO_ROWS}")
        return
    remedy = "a larger --size" if source.table is not None else "building with a larger --size"
    note = f"note: this rests on {chosen.sum():,} of the {len(chosen):,} rows sampled"
    if grouped:
        [unseen] = sums.group_sums(reservoir, np.ones(len(chosen), np.int64), 1)
        reach = max(unseen.high, -unseen.low)
        note += f"; a group below {about(reach)} may be missing"
    reading.say(f"{note}; {remedy} is more precise")

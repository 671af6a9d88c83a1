"""Every difference between two inputs, exactly."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from unsketch.compare.baselines.table import find_baseline
from unsketch.compare.flow import check_answer, find_changes, repair_statements
from unsketch.compare.plan import conflicts
from unsketch.compare.plan.planning import Plan, make_plan
from unsketch.compare.plan.request import Renames, Request
from unsketch.compare.returned import RowChanges, filled_if_small
from unsketch.compare.rules.tolerance import Tolerances
from unsketch.errors import InputError
from unsketch.jobs.arguments.inputs import open_inputs
from unsketch.jobs.arguments.rows import check_inputs
from unsketch.jobs.arguments.settings import Data, Path
from unsketch.tables.conditions import Where
from unsketch.tables.names import Names
from unsketch.tables.options import Reading
from unsketch.tables.outputs.guard import Output, check_outputs
from unsketch.tables.replication import DEFAULT_WAIT
from unsketch.values.lengths import Length

if TYPE_CHECKING:  # Sketches load Numba, which a join of small tables does without.
    from unsketch.compare.total_changes import TotalChanges
    from unsketch.streaming.recovery import Recovery
    from unsketch.verifying.rechecking.settling import Reopen


def diff(
    before: Data,
    after: Data,
    *,
    key: Names = None,
    weight: str | None = None,
    ignore: Names = None,
    capacity: int | None = None,
    key_bytes: int | None = None,
    decimals: int | None = None,
    one_pass: bool = False,
    seed: int | None = None,
    reading: Reading | None = None,
    columns: Names = None,
    common: bool = False,
    rename: Renames = None,
    tolerance: Tolerances = None,
    null: str | Sequence[str] | None = None,
    strict: bool = False,
    method: str = "auto",
    ignore_case: bool | Names = False,
    where: Where = None,
    wait: Length | None = None,
    output: Path | None = None,
    save: Path | None = None,
) -> "Recovery | RowChanges":
    """Return every difference between two tables, or sketches of them.

    Parameters
    ----------
    before, after
        Each a path, a URL, a frame, a `Database`, a sketch, or the path of a `baseline`.
    key
        The columns that identify a row. By default that is a database table's primary key; with
        none, whole rows are compared.
    weight
        Compare each key's total of this column, and not the rows.
    ignore
        Columns not to compare: names, or globs such as ``"_etl_*"``, which spare the key.
    capacity
        Find the differences with a sketch, which allows for this many in its first pass.
    key_bytes
        The longest key that comes back from a sketch alone.
    decimals
        The decimal places of the weights.
    one_pass
        Read each input once, and keep no temporary file. Only the keys come back.
    seed
        The seed of the hashes. By default it is random, but 0 with ``weight`` or ``one_pass``.
    reading
        How files are read, and who is told of notes and progress.
    columns
        Compare only these columns: names or globs.
    common
        Compare the columns that both sides have, and report the others.
    rename
        From names in ``before`` to names in ``after``: a mapping, or ``"OLD=NEW"``.
    tolerance
        How far apart equal cells may be: ``0.001``, ``"0.1%"``, ``"1ms"`` or ``"price=0.01"``; a
        list of those; or a mapping from columns to sizes.
    null
        Other texts that mean null in text files.
    strict
        Compare untyped cells verbatim, and tell ``""`` from null.
    method
        How to find the rows that may differ: "join" here, "sketch" here, or a sketch inside each
        "database". The differences are the same.
    ignore_case
        Compare text without case, in keys too: True for every column, or names and globs.
    where
        Compare only the rows that meet every condition, such as ``"placed>=2026-01-01"``: one, a
        list of them, or a mapping from a column to a value or a list of values.
    wait
        Recheck the rows that differ for up to this long, as "60s" or in seconds, and keep only
        those that are not lag. ``summary()`` counts the rest as ``unsettled``.
    output
        Also write the rows that differ to this .parquet, .csv or .jsonl file.
    save
        Once ``output`` is written, save the baseline of ``after`` here.

    Returns
    -------
    RowChanges or Recovery
        A list of `RowChange`; or with ``weight``, the changes in the keys' totals. Either is empty
        if nothing differs, and its ``summary()`` lists what was skipped, ignored or relaxed.

    Raises
    ------
    InputError
        If the rows agree, but lines or sheets that were passed over differ and could be rows.

    Examples
    --------
    >>> changes = us.diff("examples/births-2016.csv", "examples/births-2017.csv", key="name,sex")
    >>> changes[0].key, changes[0].change
    (('Aaban', 'M'), 'changed')
    """
    request = Request(
        key=key, weight=weight, ignore=ignore, capacity=capacity, key_bytes=key_bytes,
        decimals=decimals, one_pass=one_pass, seed=seed, columns=columns, common=common,
        rename=rename, tolerance=tolerance, null=null, strict=strict, method=method,
        ignore_case=ignore_case, where=where, wait=wait,
    )  # fmt: skip
    if output is None and save is None:
        found = run_diff(before, after, request, reading or Reading())
    else:
        found = _written(before, after, request, reading or Reading(), output, save)
    return filled_if_small(found) if isinstance(found, RowChanges) else found


def _written(
    before: Data,
    after: Data,
    request: Request,
    reading: Reading,
    output: Path | None,
    save: Path | None,
) -> RowChanges:
    from unsketch.compare.views import check_output
    from unsketch.jobs import saving

    if output is not None:
        check_output(output)
        check_outputs([Output(output, binary=False)], [before, after])
    if save is not None:
        return saving.diff_and_save(before, after, request, reading, output, save)
    found = run_diff(before, after, request, reading)
    if not isinstance(found, RowChanges) or output is None:
        raise InputError("--output is for rows, and these are totals; use the result's to_arrow")
    saving.write_changes(found, before, output, reading)
    return found


def run_diff(
    before: Data, after: Data, request: Request, reading: Reading
) -> "TotalChanges | RowChanges":
    """As `diff`, and no `RowChange` is made before it is used."""
    if request.wait_seconds:
        with _settled(before, after, request, reading) as (changes, _):
            return changes
    found: TotalChanges | RowChanges
    with open_inputs([before, after], reading, baselines=True) as (old, new):
        if request.weight is None and old.table and new.table:
            found = find_changes(make_plan(old.table, new.table, request, reading))
        else:
            from unsketch.jobs.answers.sketch_differences import diff_by_sketches

            check_inputs([old, new], conflicts.flags_of(request))
            found = diff_by_sketches([old, new], request, reading)
    check_answer(len(found), found.omissions)
    return found


def repair_script(before: Data, after: Data, request: Request, reading: Reading) -> Iterator[str]:
    """Yield the SQL that would turn ``before`` into ``after``. Between copies, it waits."""
    from unsketch.compare.repair import check_target

    if not request.wait_seconds:
        with open_plan(before, after, request, reading, "--format sql") as plan:
            may_wait = request.wait is None and all(table.rereadable for table in plan.whole)
            states = [table.replication() for table in plan.whole] if may_wait else []
            roles = [one.role for one in states if one.is_copy]
            if not roles or states[0].engine != states[1].engine:
                yield from repair_statements(plan)
                return
            check_target(plan.whole[0], plan.matching)
        reading.say(
            f"note: one side is {roles[0]}, where repairing a change that is still on its way can "
            f"stop replication; so rows are rechecked for up to {DEFAULT_WAIT} s, or as --wait says"
        )
        request = dataclasses.replace(request, wait=DEFAULT_WAIT)
    with (
        _settled(before, after, request, reading) as (changes, reopen),
        reopen() as plan,
    ):
        yield from repair_statements(dataclasses.replace(plan, reading=reading), changes)


@contextlib.contextmanager
def _settled(
    before: Data, after: Data, request: Request, reading: Reading
) -> "Iterator[tuple[RowChanges, Reopen]]":
    """Yield the differences that are not lag, and a way to open the tables again."""
    from unsketch.verifying.rechecking.reopening import reopening
    from unsketch.verifying.rechecking.settling import Wait, check_settled, settled

    saved = [found[0].name for one in (before, after) if (found := find_baseline(one))]
    kinds = [conflicts.BASELINE] * bool(saved)
    conflicts.check_flags([*conflicts.flags_of(request), *kinds], *saved[:1])
    with reopening(before, after, request) as planned:
        with planned(reading) as plan:
            changes = find_changes(plan)
        reopen = functools.partial(planned, dataclasses.replace(reading, note=None))
        changes = settled(changes, reopen, Wait(request.wait_seconds or 0))
        check_settled(changes)
        check_answer(len(changes), changes.omissions)
        yield changes, reopen


@contextlib.contextmanager
def open_plan(
    before: Data, after: Data, request: Request, reading: Reading, flag: str
) -> Iterator[Plan]:
    """Open two inputs for a ``flag`` that prints SQL, and so needs their rows."""
    with open_inputs([before, after], reading, baselines=True) as (old, new):
        check_inputs([old, new], [flag, *conflicts.flags_of(request)])
        assert old.table is not None
        assert new.table is not None
        yield make_plan(old.table, new.table, request, reading)

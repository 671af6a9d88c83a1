"""From a plan to its result, or to SQL."""

import dataclasses
import functools
from collections.abc import Iterator

from unsketch.compare.baselines.table import of_hashes
from unsketch.compare.candidates import in_database
from unsketch.compare.candidates.routes import find_candidates
from unsketch.compare.plan import relaxations
from unsketch.compare.plan.matching import Partners
from unsketch.compare.plan.planning import Plan, outline_of
from unsketch.compare.result.row_changes import Findings
from unsketch.compare.returned import RowChanges
from unsketch.compare.sides import local_columns
from unsketch.compare.sides.filtering import omission_if_empty
from unsketch.compare.sides.scanning import read_as_written
from unsketch.compare.verdict.equality import check_known, side_by_side
from unsketch.compare.verdict.judging import judge
from unsketch.errors import InputError
from unsketch.tables import names
from unsketch.tables.conditions import read_conditions
from unsketch.tables.omissions import Omission


def find_changes(plan: Plan) -> RowChanges:
    """Return the rows that differ, and all that was left out.

    An empty result means equal only once `check_known` has passed its omissions.
    """
    read_as_written(plan.tables, plan.matching, plan.request.strict)
    if plan.request.one_pass:
        from unsketch.compare.candidates.one_pass import find_keys  # This loads Numba.

        return completed(plan, find_keys(plan))
    if any(map(of_hashes, plan.tables)):
        from unsketch.compare.baselines.comparing import compare

        return completed(plan, compare(plan).findings)
    return completed(plan, _judged(plan))


def completed(plan: Plan, findings: Findings) -> RowChanges:
    """Add to the findings what they cost, and all that was left out."""
    if not plan.request.one_pass and (traffic := in_database.traffic(*plan.tables)):
        findings.statistics.update(traffic.statistics())
        plan.reading.say(f"note: {traffic}")
    if plan.request.where and not (
        findings.changes.rows or findings.listed or any(findings.rows or ())
    ):
        findings.omissions += omission_if_empty(() if findings.rows else plan.tables, plan.reading)
    findings.omissions += relaxations.of_reading(plan.reading)
    findings.omissions += side_by_side(*(table.omissions for table in plan.tables))
    return RowChanges(findings)


def _judged(plan: Plan) -> Findings:
    note = plan.reading.note and functools.cache(plan.reading.note)  # A second try repeats none.
    plan = dataclasses.replace(plan, reading=dataclasses.replace(plan.reading, note=note))
    plan = local_columns.keeping_pipes(plan)
    findings = judge(plan.matching, find_candidates(plan), plan.reading.say)
    if again := local_columns.read_locally(plan, RowChanges(findings).batches()):
        del findings  # They may hold every row.
        findings = judge(again.matching, find_candidates(again), plan.reading.say)
    local_columns.say_counted_times(plan, findings.tally.examples)
    return findings


def check_answer(differences: int, omissions: list[Omission]) -> None:
    """Raise if no difference was found, and that does not show the inputs to be equal."""
    if not differences:
        check_known(omissions, "cannot tell whether the inputs are equal")


def repair_statements(plan: Plan, changes: RowChanges | None = None) -> Iterator[str]:
    """Yield the SQL that would turn BEFORE into AFTER, or say that none is needed.

    Only ``changes`` are repaired, if they have been found already.
    """
    from unsketch.compare import repair, views

    (before, after), say = plan.whole, plan.reading.say
    repair.check_target(before, plan.matching)
    changes = find_changes(plan) if changes is None else changes
    check_answer(len(changes), changes.omissions)
    check_known(changes.omissions, "cannot write a repair")  # It could delete unread rows.
    if changes:
        _check_range(plan, changes)
        yield from repair.statements(changes, before, after, say)
    if changes.omissions or not changes:
        say(views.counts_line(changes))


def _check_range(plan: Plan, changes: RowChanges) -> None:
    """Unless ``where`` names only key columns, a row may be outside it on one side alone."""
    before, after = (outline_of(table, plan.request) for table in plan.whole)
    named = read_conditions(
        plan.request.where, Partners(before, after, plan.request.rename).shared_name
    )
    is_misread = any(one.kind in ("unordered_cells", "local_forms") for one in changes.omissions)
    keys = () if is_misread else changes.key_columns
    if not (others := sorted({one.column for one in named}.difference(keys))):
        return
    counts = changes.summary()
    if counts["added"] or counts["removed"]:
        raise InputError(
            f"--format sql cannot tell a row that one side lacks from one whose "
            f"{names.listed(others)} fails --where there, and would insert it twice or delete it; "
            "put conditions only on the key, or leave out --where"
        )
    if not any(changes.repeated_keys or ()):
        changes.repeated_keys = None  # A key may repeat in the other rows, so the server is asked.


def server_queries(plan: Plan) -> str:
    """Return the SQL that two servers would run to compare their tables."""
    (before, after), request = plan.tables, plan.request
    return in_database.statements(
        before, after, plan.matching, seed=request.seed, capacity=request.capacity
    )

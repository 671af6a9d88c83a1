"""A diff in which a side is a baseline that has only hashes of its rows."""

import contextlib
from dataclasses import dataclass

from unsketch.compare.baselines.candidates import Finder, Leftovers
from unsketch.compare.baselines.recorded import check_none_gone
from unsketch.compare.baselines.table import of_hashes
from unsketch.compare.baselines.verdict import judge
from unsketch.compare.plan.planning import Plan
from unsketch.compare.result.row_changes import Findings
from unsketch.compare.sides import local_columns
from unsketch.errors import InputError
from unsketch.tables import names


@dataclass(frozen=True)
class Comparison:
    """The findings, and the rows that they came from, of which the next baseline can be made."""

    findings: Findings
    leftovers: Leftovers
    finder: Finder


def compare(plan: Plan) -> Comparison:
    """Raise if a row that is left over might be equal after all."""
    for side, lone in enumerate((plan.matching.only_before, plan.matching.only_after)):
        check_none_gone(plan.tables, side, lone)
    plan = local_columns.keeping_pipes(plan)
    finder = _finder(plan)
    side, found = finder.hasher.saved_side, finder.find()
    has_cells = of_hashes(plan.tables[0]) is None, of_hashes(plan.tables[1]) is None
    if any(has_cells) and (again := local_columns.read_one_locally(plan, 1 - side, found.other)):
        plan, finder = again, Finder(again, side)
        found = finder.find()
    findings = judge(plan.matching, found, side, has_cells)
    counts, key = findings.tally.rows, finder.hasher.record.key
    is_unpaired = not key or not set(key).isdisjoint(found.doubtful)
    suspects = counts["changed"] + is_unpaired * min(counts["added"], counts["removed"])
    if found.doubtful and suspects:
        what = f"have other hashes in {suspects:,} of their rows, which may yet be equal"
        raise finder.hasher.refusal(found.doubtful[0], what)
    if findings.repeated_keys or (key and findings.tally.has_counts):
        plan.reading.say(
            f"note: the key {names.listed(key)} repeats, so it may remain though a row was removed"
        )
    if not key and counts["added" if side else "removed"]:
        plan.reading.say("note: a sketch with no key can count its own rows, but not show them")
    return Comparison(findings, found, finder)


def _finder(plan: Plan) -> Finder:
    """Of two baselines, the one to write the other against is a sketch, or else an untyped one."""
    records = {at: one.record for at, t in enumerate(plan.tables) if (one := of_hashes(t))}
    first, *others = sorted(
        records, key=lambda at: (not records[at].sketch, None not in records[at].types.values())
    )
    try:
        return Finder(plan, first)
    except InputError:
        with contextlib.suppress(InputError):
            for side in others:
                return Finder(plan, side)
        raise

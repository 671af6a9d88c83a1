"""One pair of tables: their declarations, their rows, and the status that follows."""

import datetime
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from unsketch.compare.flow import check_answer
from unsketch.compare.plan.matching import Matching, Pair, Partners
from unsketch.compare.plan.planning import Plan, make_plan, outline_of
from unsketch.compare.plan.request import Request
from unsketch.compare.returned import RowChanges
from unsketch.compare.verdict.equality import Equality, equality
from unsketch.compare.views import sample, wording
from unsketch.compare.views.pages import cut
from unsketch.display.secrets import redacted
from unsketch.errors import InputError, UnsketchError
from unsketch.tables import Table
from unsketch.tables.collection import HIDDEN_TABLES
from unsketch.tables.conditions import NO_ROWS
from unsketch.tables.omissions import HIDDEN_COLUMNS, HIDDEN_ROWS, SKIPPED_LINES, UNSETTLED
from unsketch.tables.options import Reading
from unsketch.verifying.arguments import request_for
from unsketch.verifying.journal import Journal, Mark
from unsketch.verifying.pairs import TablePair
from unsketch.verifying.pieces.access import Access
from unsketch.verifying.pieces.comparing import PairComparison, Share
from unsketch.verifying.rechecking.settling import Wait, settled
from unsketch.verifying.result import TableResult
from unsketch.verifying.rules import Rules, TableRules
from unsketch.verifying.schemas import DIFFERENCES, SchemaChange, schema_changes

# A page with these for each of 300 tables stays within a few megabytes.
_ROWS_OF_EACH_CHANGE, _ROWS_OF_EACH_COLUMN, _SHOWN_CELLS, _SHOWN_CHARACTERS = 5, 1, 8, 80


@dataclass(frozen=True)
class Checker:
    """Checks pairs of tables from two sides, on any thread.

    Attributes
    ----------
    is_checked
        Says whether a table of this name is among those that are checked.
    keep
        Is given the name and the differences of each table that was compared.
    wait
        How long the rows that differ are rechecked, if at all.
    """

    access: Access
    rules: Rules
    is_checked: Callable[[str], bool]
    keep: Callable[[str, RowChanges], None]
    wait: Wait
    journal: Journal

    def check(self, pair: TablePair, reading: Reading, share: Share | None = None) -> TableResult:
        """Return what is known of a pair. A failure is part of that, and is not raised."""
        started, found = time.monotonic(), dict[str, Any](checked_at=now())
        if pair.before and pair.after and pair.before.name.casefold() != pair.after.name.casefold():
            found["after_name"] = pair.after.name
        try:
            status = self._absence(pair) or self._compare(pair, reading, share, found)
        except Exception as error:  # One table's failure does not stop the others.
            cause = str(error) if isinstance(error, UnsketchError | OSError) else repr(error)
            found["error"] = redacted(" ".join(cause.split()))
            status = "different" if found.get("schema") or found.get("changed") else "error"
        return TableResult(pair.name, status, seconds=round(time.monotonic() - started, 3), **found)

    def _absence(self, pair: TablePair) -> str | None:
        """Return the status of a table that only one side has."""
        if pair.fault:
            raise InputError(pair.fault)
        if pair.before and pair.after:
            return None
        lacking = self.access.sides[pair.after is None]
        if any(one.kind == HIDDEN_TABLES for one in lacking.omissions):
            raise InputError(
                f"{lacking.name} lacks it, or hides it from this account; grant SELECT on it"
            )
        return "missing" if pair.after is None else "extra"

    def _compare(
        self, pair: TablePair, reading: Reading, share: Share | None, found: dict[str, Any]
    ) -> str:
        """Fill in ``found`` as it becomes known, so that a later failure loses none of it."""
        rules, say = self.rules.for_table(pair), reading.say
        reading = Reading(rules.read_options(reading.options), None, reading.progress)

        def plan_for(before: Table, after: Table) -> Plan:
            request = request_for(rules, before.columns, after.columns)
            try:
                return make_plan(before, after, request, reading)
            except InputError:
                found["schema"] = found.get("schema") or _if_disjoint(before, after, request, rules)
                raise

        start = self.journal.marks.get(pair.name) or Mark(pair.name, found["checked_at"])
        found["checked_at"] = start.checked_at
        comparison = PairComparison(
            self.access, pair.members, reading, plan_for, say, share, start, self.journal.add_mark
        )
        changes = comparison.changes(lambda plan: found.update(self._declared(plan, rules)))
        if self.wait.seconds:
            changes = comparison.reread(lambda reopen: settled(changes, reopen, self.wait))
        found |= _counted(changes, found["omissions"])
        _check_complete(changes)
        self.keep(pair.name, changes)
        if len(changes) or found["schema"]:
            return "different"
        return "unsettled" if found["unsettled"] else "equal"

    def _declared(self, plan: Plan, rules: TableRules) -> dict[str, Any]:
        before, after = (table.declarations() for table in plan.tables)
        hides = any(one.kind == HIDDEN_COLUMNS for table in plan.tables for one in table.omissions)
        columns = _column_pairs(plan.matching, with_lone=not hides)
        found: dict[str, list[Any]] = {"schema": [], "warnings": [], "accepted": []}
        for change in schema_changes(before, after, columns, self.is_checked):
            serious = "schema" if change.change in DIFFERENCES else "warnings"
            found["accepted" if rules.accepts(change) else serious].append(change)
        return {**found, "omissions": [f"not read: {text}" for text in after.unread]}


def now() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds")


def _if_disjoint(
    before: Table, after: Table, request: Request, rules: TableRules
) -> list[SchemaChange]:
    """Tables with no column in common differ, unless names may be hidden or a file's first row."""
    old, new = before.declarations(), after.declarations()
    columns = Partners(outline_of(before, request), outline_of(after, request), request.rename).all
    is_sure = old.engine and new.engine and not (before.omissions or after.omissions)
    if not is_sure or any(None not in pair for pair in columns):
        return []
    changes = schema_changes(old, new, columns, lambda table: False)
    return [one for one in changes if one.change in DIFFERENCES and not rules.accepts(one)]


def _column_pairs(matching: Matching, with_lone: bool) -> list[Pair]:
    """A field that a JSON file leaves out is compared as null, and is not missing."""
    pairs: list[Pair] = [(c.before, c.after) for c in matching.columns if c.before and c.after]
    if with_lone:
        pairs += [(name, None) for name in matching.only_before]
        pairs += [(None, name) for name in matching.only_after]
    return pairs


def _check_complete(changes: RowChanges) -> None:
    """Raise unless the result holds whatever was not read: a hidden row looks like a lost one."""
    check_answer(len(changes), changes.omissions)
    for one in changes.omissions:
        if one.text == NO_ROWS:  # The same rule may well find rows in other tables.
            continue
        hides = equality([one]) is not Equality.EQUAL and one.kind not in (SKIPPED_LINES, UNSETTLED)
        if one.kind in (HIDDEN_ROWS, HIDDEN_COLUMNS) or (hides and not len(changes)):
            raise InputError(f"not all of it could be read: {one.text}")


def _counted(changes: RowChanges, omissions: list[str]) -> dict[str, Any]:
    summary = changes.summary()
    cells = {name: one["changed"] for name, one in summary["columns"].items() if one["changed"]}
    # The columns on one side only are among the changes to the schema.
    others = [one for one in changes.omissions if not one.text.startswith("on one side only")]
    return {
        **{name: summary[name] for name in ("rows", "key", "added", "removed", "changed")},
        "unsettled": summary.get("unsettled", 0),
        "columns": dict(sorted(cells.items(), key=lambda column: -column[1])),
        "causes": [cause.text for cause in changes.causes],
        "omissions": [*omissions, *wording.omitted(others)],
        "sample": _sample(changes) if len(changes) else [],
    }


def _sample(changes: RowChanges) -> list[dict[str, Any]]:
    columns = sample.value_columns(changes)
    rows = []
    for row in sample.varied_rows(changes, columns, _ROWS_OF_EACH_CHANGE, _ROWS_OF_EACH_COLUMN):
        cells = [cell for cell in row.cells if cell.changed] or row.cells
        shown = [_shortened(cell) for cell in cells[:_SHOWN_CELLS]]
        key = [cut(part, _SHOWN_CHARACTERS) for part in row.key[:_SHOWN_CELLS]]
        rows.append({"change": row.change, "count": row.count, "key": key, "cells": shown})
    return rows


def _shortened(cell: sample.ShownCell) -> dict[str, Any]:
    texts = wording.around_difference(cell.old or "", cell.new or "", _SHOWN_CHARACTERS)
    old, new = (cut(text, _SHOWN_CHARACTERS) for text in texts)
    return {"column": cell.column, "old": old, "new": new, "changed": cell.changed}

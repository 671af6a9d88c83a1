"""Untyped columns of local numbers and dates, rewritten as programs write them.

Tables are first compared as they are written, so clean ones pay nothing. If another reading could
explain a difference, a pass over those columns settles the form of each on both sides, and the
tables are compared again.
"""

import dataclasses
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.compare.plan.matching import ColumnPair
from unsketch.compare.plan.planning import Plan
from unsketch.compare.result.changes import ChangeBatch
from unsketch.tables import Batch, Table, names
from unsketch.tables.omissions import TWO_READINGS, Holds, Omission
from unsketch.tables.options import ReadOptions
from unsketch.tables.report import shown
from unsketch.tables.spool import rereadable
from unsketch.tables.wrappers import Wrapper
from unsketch.values import buffers, calendar, marks
from unsketch.values.kinds import NUMBERS
from unsketch.values.local_forms import DATE_FORMS, NUMBER_FORMS, POINT_GROUP, LocalForm, Survey

_SAMPLED_CELLS = 512  # Of one column, in one batch of differences.
Suspects = dict[int, tuple[str, ...]]  # The forms to look for, by the place of the column.


class _RewrittenTable(Wrapper):
    """A table with some columns rewritten from their ``forms``."""

    def __init__(self, inner: Table, forms: Mapping[str, LocalForm], nulls: Sequence[str]) -> None:
        super().__init__(inner)
        self._forms, self._nulls = forms, nulls

    def batches(self, columns: Sequence[str], weight: str | None = None) -> Iterator[Batch]:
        for batch in self.inner.batches(columns, weight):
            yield Batch(list(map(self._plain, columns, batch.columns)), batch.weights, batch.rows)

    def _plain(self, name: str, cells: pa.Array) -> pa.Array:
        if name not in self._forms or cells.type != pa.string():
            return cells
        return self._forms[name].plain(buffers.masked(cells, ~buffers.is_in(cells, self._nulls)))


def keeping_pipes(plan: Plan) -> Plan:
    """Make pipes fit to be read again, if the user or a file has said that cells are local."""
    options, (before, after) = plan.reading.options or ReadOptions(), plan.tables
    is_told = (options.decimal, options.thousands, options.dates) != (None, None, None)
    if not (is_told or any(table.decimal_hint == "," for table in plan.tables)):
        return plan
    return dataclasses.replace(plan, tables=(rereadable(before), rereadable(after)))


def read_locally(plan: Plan, changes: Iterable[ChangeBatch]) -> Plan | None:
    """Return a plan that reads local forms, if some may lie behind ``changes``, or else None."""
    return _with_forms(plan, _suspects(plan, changes), has_both=True)


def read_one_locally(plan: Plan, side: int, rows: Iterable[list[pa.Array]]) -> Plan | None:
    """As `read_locally`, from one side's unmatched rows, where the other has only their types."""
    columns, suspects = plan.matching.columns, Suspects()
    typed = [
        at for at, one in enumerate(columns) if one.rule.kinds[1 - side] and _possible_forms(one)
    ]
    for arrays in rows if typed else ():
        for at in set(typed) - set(suspects):
            if _readings(columns[at], side, _sample(arrays[at], np.ones(len(arrays[at]), bool))):
                suspects[at] = _possible_forms(columns[at])
    return _with_forms(plan, suspects, has_both=False)


def _with_forms(plan: Plan, suspects: Suspects, has_both: bool) -> Plan | None:
    options, columns = plan.reading.options or ReadOptions(), plan.matching.columns
    mark = options.decimal or marks.OTHER.get(options.thousands or "")
    if mark == ",":  # Then 1.234 is not what it was just taken for, even where it seemed equal.
        numeric = (at for at, one in enumerate(columns) if mark in _possible_forms(one))
        suspects = dict.fromkeys(numeric, NUMBER_FORMS) | suspects
    doubted = [] if mark else _with_points_beside_commas(plan)
    doubted = [at for at in doubted if has_both or any(columns[at].rule.kinds)]
    suspects = dict.fromkeys(doubted, NUMBER_FORMS) | suspects
    if suspects and not all(table.rereadable for table in plan.tables):
        plan.reading.say(
            f"note: {names.listed([columns[at].name for at in suspects])} may hold local numbers "
            "or dates; to read them from a pipe, give --decimal or --dates"
        )
        return None
    surveys = [_surveys(plan, suspects, side, options.thousands) for side in (0, 1)]
    forms: list[dict[str, LocalForm]] = [{}, {}]
    phrases: list[list[str]] = [[], []]
    verbatim: list[ColumnPair] = []
    own_marks = _marks_by_side(plan, surveys, mark)
    for at in sorted(suspects):
        pair = [own[at] for own in surveys]
        settled = _settled(plan, columns[at], pair, own_marks, options.dates)
        if isinstance(settled, str):
            plan.reading.say(f"note: {settled}")
            if at in doubted:  # Its 1.000 may have been taken for 1.
                verbatim += [] if any(columns[at].rule.kinds) else [columns[at]]
                holds = Holds.NOTHING if columns[at] in verbatim else Holds.OTHER
                plan.tables[0].report.omit(Omission(TWO_READINGS, settled, holds=holds))
            continue
        for side, form in enumerate(settled):
            name, cell = _own_name(columns[at], side), pair[side].example
            if form and (plain := form.plain(buffers.from_strings([cell]))[0].as_py()) != cell:
                forms[side][name] = form
                phrases[side].append(f"{name} {shown(cell)} as {plain}")
    tables, omissions = list(plan.tables), list(plan.matching.omissions)
    for side, table in enumerate(plan.tables):
        if forms[side]:
            text = f"{table.name}: read {', '.join(phrases[side])}"
            plan.reading.say(f"note: {text}; --strict compares cells as they are written")
            omissions.append(Omission("local_forms", text, holds=Holds.NOTHING))
            tables[side] = _RewrittenTable(table, forms[side], columns[0].rule.nulls)
    key, compared = (
        [_as_text(one) if one in verbatim else one for one in part]
        for part in (plan.matching.key, plan.matching.compared)
    )
    matching = dataclasses.replace(plan.matching, key=key, compared=compared, omissions=omissions)
    again = dataclasses.replace(plan, tables=(tables[0], tables[1]), matching=matching)
    return again if any(forms) or verbatim else None


def _as_text(column: ColumnPair) -> ColumnPair:
    return dataclasses.replace(column, rule=dataclasses.replace(column.rule, strict=True))


def say_counted_times(plan: Plan, examples: Mapping[int, Mapping[str, Any]]) -> None:
    """Name the columns whose example of a change has a time against a number."""
    for at, example in examples.items():
        for count, time in itertools.permutations([str(example["old"]), str(example["new"])]):
            if re.fullmatch(r"\d{5,}(\.\d+)?", count) and calendar.read_instant(time) is not None:
                plan.reading.say(
                    f"note: {shown(plan.matching.columns[at].name)} has {count} against {time}; if "
                    "that is a count since 1970, or a spreadsheet's day, convert it to a time first"
                )


def _own_name(column: ColumnPair, side: int) -> str:
    return (column.after if side else column.before) or ""


def _possible_forms(column: ColumnPair) -> tuple[str, ...]:
    rule = column.rule
    if None not in rule.kinds or None in (column.before, column.after):
        return ()
    numbers = NUMBER_FORMS * (rule.kind == "untyped" or rule.kind in NUMBERS - {"bool"})
    return numbers + DATE_FORMS * (rule.kind in ("untyped", "instant"))


def _suspects(plan: Plan, changes: Iterable[ChangeBatch]) -> Suspects:
    columns, found = plan.matching.columns, set[int]()
    possible = {at: forms for at, one in enumerate(columns) if (forms := _possible_forms(one))}
    lone: list[list[pa.Array]] = [[], []]  # Some removed keys, and some added ones.
    for batch in changes if possible else ():
        for side, (cells, rows) in enumerate(
            [(batch.old, ~batch.has_new), (batch.new, ~batch.has_old)]
        ):
            if rows.any() and not lone[side]:
                lone[side] = [_sample(part, rows) for part in cells[: batch.key_parts]]
        for at, (side, cells) in itertools.product(possible, enumerate([batch.old, batch.new])):
            if at not in found and columns[at].rule.kinds[1 - side]:  # It is meant as that type.
                rows = batch.changed[at] | (batch.has_old != batch.has_new)
                found.update([at] if _readings(columns[at], side, _sample(cells[at], rows)) else [])
        for at in possible.keys() - found:
            if (rows := batch.changed[at]).any():
                old, new = _sample(batch.old[at], rows), _sample(batch.new[at], rows)
                found.update([at] if _could_agree(columns[at], old, new) else [])
    for at, (old, new) in enumerate(zip(*lone, strict=False)):
        if at in possible and _readings(columns[at], 0, old) != _readings(columns[at], 1, new):
            found.add(at)
    return {at: possible[at] for at in sorted(found)}


def _with_points_beside_commas(plan: Plan) -> list[int]:
    """Return the columns with a cell such as 1.000 in a file of decimal commas. It is not 1."""
    columns, found = plan.matching.columns, set[int]()
    for side, table in enumerate(plan.tables):
        places = [
            at
            for at, one in enumerate(columns)
            if table.decimal_hint == ","
            and "," in _possible_forms(one)
            and not one.rule.kinds[side]
        ]
        wanted = [_own_name(columns[at], side) for at in places]
        for batch in table.batches(wanted) if wanted and table.rereadable else ():
            for at, cells in zip(places, batch.columns, strict=True):
                if cells.type == pa.string() and buffers.matches(cells, POINT_GROUP).any():
                    found.add(at)
    return sorted(found)


def _marks_by_side(
    plan: Plan, surveys: Sequence[Mapping[int, Survey]], mark: str | None
) -> list[str | None]:
    """``--decimal comma`` spares a file that is written with points, if the other is not."""
    hints = [table.decimal_hint for table in plan.tables]
    has_commas = [
        hint == "," or any(one.is_local and "," in one.names for one in own.values())
        for hint, own in zip(hints, surveys, strict=True)
    ]
    is_one_sided = mark == "," and hints[0] != hints[1] and has_commas[0] != has_commas[1]
    if not is_one_sided or (plan.reading.options or ReadOptions()).thousands:
        return [mark, mark]
    return [
        mark if has or hint != "." else "." for has, hint in zip(has_commas, hints, strict=True)
    ]


def _sample(cells: pa.Array, mask: np.ndarray) -> pa.Array:
    rows = np.flatnonzero(mask)
    return buffers.take(cells, rows[:: 1 + len(rows) // _SAMPLED_CELLS])


def _readings(column: ColumnPair, side: int, cells: pa.Array) -> list[LocalForm]:
    """Return the local forms that some cells of a column allow."""
    if column.rule.kinds[side] or cells.type != pa.string() or not Survey.may_be_local(cells):
        return []
    survey = Survey(_possible_forms(column))
    survey.add(cells)
    return survey.forms if survey.example else []


def _could_agree(column: ColumnPair, *sides: pa.Array) -> bool:
    readings = ([None, *_readings(column, side, cells)] for side, cells in enumerate(sides))
    for forms in filter(any, itertools.product(*readings)):
        old, new = (f.plain(cells) if f else cells for f, cells in zip(forms, sides, strict=True))
        if column.rule.tolerance or not column.rule.differs(old, new).all():
            return True
    return False


def _surveys(plan: Plan, suspects: Suspects, side: int, thousands: str | None) -> dict[int, Survey]:
    surveys, columns = (
        {at: Survey(suspects[at], thousands) for at in suspects},
        plan.matching.columns,
    )
    untyped = [at for at in suspects if columns[at].rule.kinds[side] is None]
    wanted = [_own_name(columns[at], side) for at in untyped]
    for batch in plan.tables[side].batches(wanted) if wanted else ():
        for at, cells in zip(untyped, batch.columns, strict=True):
            if cells.type == pa.string():
                surveys[at].add(columns[at].rule.prepared(cells, side))
    return surveys


def _settled(
    plan: Plan,
    column: ColumnPair,
    surveys: Sequence[Survey],
    own_marks: Sequence[str | None],
    order: str | None,
) -> list[LocalForm | None] | str:
    """Return each side's form. If both must stay as they are written, return nothing, or why."""
    hints = [table.decimal_hint for table in plan.tables]
    old, new = found = [
        one.settled(mark, hint, order)
        for one, mark, hint in zip(surveys, own_marks, hints, strict=True)
    ]
    shapes = {re.sub(r"\d", "0", survey.example) for survey in surveys}
    if old == new and len(shapes) == 1 and surveys[0].names & set(DATE_FORMS):
        return []  # Whatever they mean, these dates compare as text.
    if old == new == LocalForm(",") and hints == [".", "."] and "," not in own_marks:
        return []  # In two comma-separated files, "1,2" and "1,20" are likelier to be lists.
    is_local, reasons = any(survey.is_local for survey in surveys), []
    for table, survey, form in zip(plan.tables, surveys, found, strict=True):
        cell = f"{shown(survey.example)} in {table.name}"
        if isinstance(form, str):
            reasons.append(f"{cell} has two readings; give {form}")
        elif form is None and survey.is_local:
            reasons.append(f"not all of its cells have the form of {cell}")
        elif form is None and survey.example and survey.names and not is_local:
            reasons.append(f"if {cell} is a whole number, give --thousands point")
    currencies = {form.currency for form in found if isinstance(form, LocalForm)} - {""}
    if len(currencies) > 1:
        reasons.append("one side is in {}, and the other in {}".format(*sorted(currencies)))
    if reasons:
        return f"compared {shown(column.name)} as it is written: {reasons[0]}"
    return [form if isinstance(form, LocalForm) else None for form in found]

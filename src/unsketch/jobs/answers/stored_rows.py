"""The rows that differ where an input is a `TableDiff`, by the rules that it was built with."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any, cast

from unsketch.compare.candidates.retries import rebuilding_if_full
from unsketch.compare.plan import conflicts, relaxations
from unsketch.compare.plan.matching import Matching, Outline, match
from unsketch.compare.plan.planning import outline_of
from unsketch.compare.plan.request import Request, null_texts
from unsketch.compare.result.row_changes import listed_findings
from unsketch.compare.returned import RowChanges
from unsketch.display.wording import for_caller
from unsketch.errors import CapacityError, InputError
from unsketch.jobs.arguments.inputs import Input
from unsketch.jobs.arguments.settings import Settings
from unsketch.jobs.sketches.exact_totals import exact_sketches
from unsketch.jobs.sketches.feeding import (
    rows_of,
)
from unsketch.jobs.sketches.row_feeding import cell_reader
from unsketch.streaming.recovery import say_unnamed
from unsketch.streaming.table_diff import TableDiff
from unsketch.streaming.table_diff.internal import (
    changes_with_rows,
    hashed_columns,
    ignored_columns,
)
from unsketch.tables import Table, names
from unsketch.tables.names import split_names
from unsketch.tables.omissions import Omission
from unsketch.tables.options import Reading
from unsketch.tables.wrappers import Renamed
from unsketch.values import buffers
from unsketch.values.kinds import kind_of
from unsketch.values.printing import as_text

# What programs write in several ways, which a sketch hashes apart: the kinds, and their texts.
_OF_SEVERAL_FORMS = ("bool", "uuid", "inet", "interval", "duration", "json", "nested")
_SEVERAL_FORMS = (
    r"(?is)[tf]|true|false|yes|no|[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}|[\[{].*[\]}]"
    r"|-?\d+ (year|mon|day).*|-?PT?\d.*|-?\d+:\d\d:\d\d.*"
)


def diff_with_stored(inputs: Sequence[Input], request: Request, reading: Reading) -> RowChanges:
    stored = [
        (one.name, cast(TableDiff, one.stored_for("diff"))) for one in inputs if one.table is None
    ]
    for name, sketch in stored:
        _check_rules(name, sketch, request)
    sketch, settings = stored[0][1], Settings.of(request)
    matching = _match(inputs, sketch, request, reading)
    is_looser = False
    for side, one in enumerate(inputs):
        if one.table is not None:
            own = [(c.before, c.after) if side else (c.after, c.before) for c in matching.columns]
            if extra := [name for sketched, name in own if sketched is None]:
                raise InputError(f"only {one.name} has {extra}; leave that out with --ignore")
            names.sketched_columns(one.table, matching.names(side))  # It says what is left out.
            table = Renamed(one.table, dict(own))  # type: ignore[arg-type]
            inputs = [Input(one.name, table) if other is one else other for other in inputs]
            is_looser = _say_looser_rules(table, inputs[1 - side], reading)
            if settings.key and request.rename:
                theirs = {name: sketched for sketched, name in own}
                key = [theirs.get(name) or name for name in split_names(settings.key)]
                settings = dataclasses.replace(settings, key=key)
    try:
        found = _decoded(inputs, settings, request.one_pass, reading)
    except CapacityError:
        _say_other_forms(inputs, None, reading)
        raise
    if found and not request.one_pass:
        _say_other_forms(inputs, len(found), reading)
    omissions = [
        *relaxations.of_columns("ignored", ignored_columns(sketch)),
        *matching.omissions,
        *relaxations.of_nulls(sketch.null),
    ]
    # Two sketches do not say whether their tables had types, so any agreement may rest on this.
    if is_looser or (len(stored) == 2 and not sketch.strict and not found):
        text = for_caller("sketched without --strict, so null equals '' and '3.10' equals '3.1'")
        omissions.append(Omission("untyped_sketch", text, asked=True))
    found.omissions.extend(dict.fromkeys(omissions))
    return found


def _match(
    inputs: Sequence[Input], sketch: TableDiff, request: Request, reading: Reading
) -> Matching:
    """Pair the columns. The sketch brings its key, and what it was built to ignore."""
    for table in filter(None, (one.table for one in inputs)):
        table.expect([*(sketch.key_columns or ()), *sketch.columns])
    sides = [_outline(one, request) for one in inputs]
    known = [name for side in sides for name in side.types]
    recorded, index = names.Index(ignored_columns(sketch)), names.Index(known)
    asked = names.expanded(
        request.ignore, [*known, *ignored_columns(sketch)], sketch.key_columns or ()
    )
    ignore = [name for name in asked if not recorded.candidates(name)]
    ignore += [name for name in ignored_columns(sketch) if index.candidates(name)]
    request = dataclasses.replace(request, key=sketch.key_columns, ignore=ignore)
    matching = match(sides[0], sides[1], request, reading.say)
    for place, side in enumerate(sides):
        kept = set(matching.names(place))
        if side.is_sketch and (lost := [name for name in side.types if name not in kept]):
            raise InputError(
                f"{side.name} was built to compare {names.listed(lost)}; rebuild it with --ignore"
            )
    return matching


def _outline(one: Input, request: Request) -> Outline:
    if one.table is None:
        sketch = cast(TableDiff, one.stored_for("diff"))
        columns = [*(sketch.key_columns or ()), *sketch.columns]
        return Outline(one.name, dict.fromkeys(columns), is_sketch=True)
    optional = one.table.optional_columns
    return dataclasses.replace(outline_of(one.table, request), primary_key=(), optional=optional)


def _check_rules(name: str, sketch: TableDiff, request: Request) -> None:
    conflicts.check_flags([*conflicts.flags_of(request), conflicts.ROW_SKETCH], name)
    if request.strict and not sketch.strict:
        raise InputError(f"{name} was built without --strict; leave it out, or rebuild with it")
    if request.null and null_texts(request.null) != sketch.null:
        built = f"with --null {names.listed(sketch.null)}" if sketch.null else "without --null"
        raise InputError(f"{name} was built {built}; leave out --null, or rebuild with yours")


def _say_looser_rules(table: Table, stored: Input, reading: Reading) -> bool:
    kinds = {kind_of(type_) for type_ in table.types.values() if type_ is not None}
    if kinds & {"text", "float"} and not cast(TableDiff, stored.stored_for("diff")).strict:
        reading.say(
            f"note: {stored.name} reads cells as untyped text, so null equals '' and NaN, and "
            "'3.10' equals '3.1'; a sketch built with --strict tells them apart, and so does "
            "`unsketch baseline`"
        )
        return True
    return False


def _say_other_forms(inputs: Sequence[Input], changes: int | None, reading: Reading) -> None:
    """Name the columns whose written form could be why so many rows differ."""
    table = next((one.table for one in inputs if one.table and one.rereadable), None)
    batch = table and next(table.batches(table.columns), None)
    if not (table and batch) or (changes is not None and 10 * changes < batch.rows):
        return
    suspects = []
    for name, cells in zip(table.columns, batch.columns, strict=True):
        texts = as_text(cells[:1000])
        fitting = buffers.matches(texts, _SEVERAL_FORMS).sum()
        all_fit = 0 < fitting == (buffers.present(texts) & (buffers.lengths_of(texts) > 0)).sum()
        suspects += [name] * bool(all_fit or kind_of(cells.type) in _OF_SEVERAL_FORMS)
    if suspects:
        reading.say(
            f"note: a sketch tells t from true, and other ways of writing {names.listed(suspects)} "
            "apart; if it was built from another kind of source, use `unsketch baseline`"
        )


def _decoded(
    inputs: Sequence[Input], settings: Settings, one_pass: bool, reading: Reading
) -> RowChanges:
    old, new = exact_sketches(inputs, "diff", settings, reading)
    total, again = new - old, [] if one_pass else [one for one in inputs if one.rereadable]
    with rebuilding_if_full():
        changes, key = changes_with_rows(total, _batches(again, total)), total.key_columns or ()
    say_unnamed((c.key for c in changes), total.key_bytes, reading.say, "keys" if key else "rows")
    sides = inputs[0].name, inputs[1].name
    return RowChanges(listed_findings(changes, sides, key, total.columns, reading.say))


def _batches(inputs: Sequence[Input], sketch: TableDiff) -> Iterator[list[Any]]:
    for one in inputs:
        assert one.table is not None
        columns = one.table.find(hashed_columns(sketch))
        yield from map(cell_reader(one.table, sketch, columns), rows_of(one.table, columns, None))

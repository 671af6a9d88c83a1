"""The keys whose totals differ, by the sketches that can be saved."""

import dataclasses
from collections.abc import Sequence
from typing import cast

from unsketch.compare.candidates.retries import RETRIES, rebuilding_if_full, with_enough_capacity
from unsketch.compare.plan import conflicts
from unsketch.compare.plan.matching import match
from unsketch.compare.plan.planning import outline_of
from unsketch.compare.plan.request import Request, read_renames
from unsketch.compare.total_changes import TotalChanges, total_changes
from unsketch.errors import InputError
from unsketch.jobs.answers.naming import resolved
from unsketch.jobs.arguments.inputs import Input
from unsketch.jobs.arguments.settings import Settings
from unsketch.jobs.sketches.exact_totals import exact_sketches
from unsketch.streaming.recovery import Recovery, say_unnamed
from unsketch.tables import Table
from unsketch.tables.names import split_names
from unsketch.tables.omissions import Omission
from unsketch.tables.options import Reading
from unsketch.tables.spool import rereadable
from unsketch.tables.wrappers import Renamed
from unsketch.totals.largest import about


def diff_totals(inputs: Sequence[Input], request: Request, reading: Reading) -> TotalChanges:
    omissions: list[Omission] = []
    are_data = all(one.table is not None for one in inputs)
    by_key = request.key is not None or not are_data
    conflicts.check_flags([*conflicts.flags_of(request), *conflicts.totals(by_key)])
    if by_key:
        inputs, settings = _with_one_naming(inputs, request)
    else:
        inputs, settings, omissions = _by_other_columns(inputs, request, reading)
    if not are_data:
        with rebuilding_if_full():
            return _decoded(inputs, settings, request.one_pass, reading)
    if not request.one_pass:
        inputs = [Input(one.name, rereadable(cast(Table, one.table))) for one in inputs]

    def attempt(capacity: int) -> Recovery:
        sized = dataclasses.replace(settings, capacity=capacity)
        return _decoded(inputs, sized, request.one_pass, reading)

    retries = 0 if request.one_pass else RETRIES
    found = with_enough_capacity(attempt, settings.capacity, reading.say, retries)
    return total_changes(found, omissions)


def _by_other_columns(
    inputs: Sequence[Input], request: Request, reading: Reading
) -> tuple[Sequence[Input], Settings, list[Omission]]:
    """With no key given, it is every matched column but the weight."""
    if request.columns:
        columns = [*split_names(request.columns), request.weight or ""]
        request = dataclasses.replace(request, columns=columns)
    before, after = (outline_of(cast(Table, one.table), request) for one in inputs)
    matching = match(before, after, request, reading.say)
    inputs, settings = _with_one_naming(inputs, request)
    [weight] = cast(Table, inputs[0].table).find([settings.weight or ""])
    key = [column.name for column in matching.columns if column.name != weight]
    if not key:
        raise InputError("there is no column left to be the key; ignore fewer")
    settings = dataclasses.replace(settings, key=key, ignore=None, columns=None)
    return inputs, settings, matching.omissions


def _with_one_naming(inputs: Sequence[Input], request: Request) -> tuple[Sequence[Input], Settings]:
    """Give AFTER the names of BEFORE, or BEFORE those of AFTER if that is a sketch."""
    renames, settings = read_renames(request.rename), Settings.of(request)
    side = int(inputs[1].table is not None)
    if not renames:
        return inputs, settings
    table = cast(Table, inputs[side].table)
    wanted = {new: old for old, new in renames.items()} if side else renames
    wanted = dict(zip(table.find(list(wanted)), wanted.values(), strict=True))
    own_names = {wanted.get(name, name): name for name in table.columns}
    renamed = Input(table.name, Renamed(table, own_names))
    key = [wanted.get(name, name) for name in split_names(settings.key, table.columns)] or None
    weight = settings.weight and wanted.get(settings.weight, settings.weight)
    inputs = [inputs[0], renamed] if side else [renamed, inputs[1]]
    return inputs, dataclasses.replace(settings, key=key, weight=weight)


def _decoded(
    inputs: Sequence[Input], settings: Settings, one_pass: bool, reading: Reading
) -> TotalChanges:
    old, new = sketches = exact_sketches(inputs, "diff", settings, reading)
    total, omissions = new - old, []
    found = resolved(total.decode(), [] if one_pass else inputs, total)
    say_unnamed(found.keys, total.key_bytes, reading.say)
    if sketches.rounding:
        text = f"weights rounded, which hides any total below {about(sketches.rounding)}"
        omissions.append(Omission("rounded_weights", text, settings.decimals is not None))
    return total_changes(sketches.with_rounding(found), omissions)

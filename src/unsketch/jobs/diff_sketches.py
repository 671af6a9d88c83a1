"""A diff by the sketches that can be saved: of totals, or of rows where an input is a sketch."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any, cast

import pyarrow as pa
import pyarrow.compute as pc

from unsketch.compare.candidates.retries import RETRIES, too_small, with_enough_capacity
from unsketch.compare.plan import relaxations
from unsketch.compare.result.row_changes import RowChanges, listed_changes
from unsketch.compare.result.total_changes import TotalChanges, total_changes
from unsketch.display.wording import for_caller
from unsketch.errors import CapacityError, InputError
from unsketch.jobs.compared import Request, match_inputs, null_spellings, read_renames
from unsketch.jobs.inputs import Input
from unsketch.jobs.naming import resolved, say_unnamed
from unsketch.jobs.settings import Settings, split_names
from unsketch.jobs.sketches.exact_totals import exact_sketches
from unsketch.jobs.sketches.feeding import Feeder, Rows, find_columns, key_feeder, labelled, rows_of
from unsketch.runtime.allocator import reuse_freed_memory
from unsketch.streaming.exact_recovery import ExactRecovery
from unsketch.streaming.recovery import Recovery
from unsketch.streaming.sketch import Sketch
from unsketch.streaming.table_diff import TableDiff
from unsketch.streaming.table_diff.internal import (
    add_columns,
    changes_with_rows,
    hashed_columns,
    ignored_columns,
)
from unsketch.tables import Table, names
from unsketch.tables.omissions import Omission
from unsketch.tables.options import Reading
from unsketch.tables.spool import rereadable
from unsketch.tables.wrappers import Renamed
from unsketch.totals.largest import about
from unsketch.values import buffers
from unsketch.values.buffers import is_true
from unsketch.values.kinds import kind_of


def new_sketch(table: Table, settings: Settings) -> Sketch:
    key, weight = find_columns(table, settings)
    ignore = _found(table, settings.ignore)
    if chosen := set(_found(table, settings.columns)):
        chosen.update([*key, weight or ""])
        ignore += [name for name in table.columns if name not in chosen]
    sizes = settings.given("capacity", "key_bytes", "seed")
    if weight is None:
        return TableDiff(
            names.sketched_columns(table, [*key, *chosen, *ignore]),
            key=dict.fromkeys(key or table.primary_key),
            ignore=dict.fromkeys(ignore),
            strict=bool(settings.strict),
            null=null_spellings(settings.null),
            **sizes,
        )
    Request(settings).check_for_totals(has_key=bool(key))
    if ignore:
        left_out = {weight, *ignore}
        columns = names.sketched_columns(table, [*chosen, *left_out])
        key = [name for name in columns if name not in left_out]
        if not key:
            raise InputError("there is no column left to be the key; ignore fewer")
        settings = dataclasses.replace(settings, key=key)
    return labelled(ExactRecovery(**sizes, **settings.given("decimals")), table, settings)


def feeder(table: Table, sketch: Sketch) -> Feeder:
    if not isinstance(sketch, TableDiff):
        return key_feeder(table, sketch)
    reuse_freed_memory()
    columns = table.find(hashed_columns(sketch))
    key, cells_of = columns[: len(sketch.key_columns or ())], _cell_reader(table, sketch, columns)

    def add(rows: Rows) -> None:
        shares_keys = key and not sketch.null  # With the other sketches of one build.
        add_columns(sketch, cells_of(rows), rows.keys(key, sketch.seed) if shares_keys else None)

    return Feeder(columns, None, add)


def _found(table: Table, given: Any) -> list[str]:
    return table.find(split_names(given, table.columns)) if given else []


def _cell_reader(table: Table, sketch: TableDiff, columns: Sequence[str]) -> Any:
    """Return a function from a batch to its cells, under the rules that the sketch records."""
    if sketch.strict:
        table.keep_empty_text()
    spellings = buffers.from_strings(sketch.null)
    untyped = {name for name, type_ in table.types.items() if type_ is None} if sketch.null else ()

    def cells_in(rows: Rows, name: str) -> pa.Array:
        cells = rows.columns[name]
        if name not in untyped or cells.type != pa.string():
            return cells
        return buffers.masked(cells, ~is_true(pc.is_in(cells, spellings)))

    return lambda rows: [cells_in(rows, name) for name in columns]


def diff_totals(inputs: Sequence[Input], request: Request, reading: Reading) -> TotalChanges:
    """Return the keys whose totals differ."""
    omissions: list[Omission] = []
    settings, are_data = request.settings, all(one.table is not None for one in inputs)
    request.check_for_totals(has_key=settings.key is not None or not are_data)
    if are_data and settings.key is None:
        inputs, settings, omissions = _by_other_columns(inputs, request, reading)
    elif request.rename:
        inputs, settings = _with_one_naming(inputs, request)
    if not are_data:
        return _from_stored(inputs, settings, request.one_pass, reading)  # type: ignore[return-value]
    if not request.one_pass:
        inputs = [Input(one.name, rereadable(cast(Table, one.table))) for one in inputs]

    def attempt(capacity: int) -> Recovery:
        sized = dataclasses.replace(settings, capacity=capacity)
        return _decoded(inputs, sized, request.one_pass, reading)  # type: ignore[return-value]

    retries = 0 if request.one_pass else RETRIES
    found = with_enough_capacity(attempt, settings.capacity, reading.say, retries)
    return total_changes(found, omissions)


def _by_other_columns(
    inputs: Sequence[Input], request: Request, reading: Reading
) -> tuple[Sequence[Input], Settings, list[Omission]]:
    """With no key given, it is every matched column but the weight."""
    settings = request.settings
    if settings.columns:
        columns = [*split_names(settings.columns), settings.weight or ""]
        request = dataclasses.replace(
            request, settings=dataclasses.replace(settings, columns=columns)
        )
    matching = match_inputs(inputs, request, reading)
    inputs, settings = _with_one_naming(inputs, request)
    [weight] = cast(Table, inputs[0].table).find([settings.weight or ""])
    key = [column.name for column in matching.columns if column.name != weight]
    if not key:
        raise InputError("there is no column left to be the key; ignore fewer")
    settings = dataclasses.replace(settings, key=key, ignore=None, columns=None)
    return inputs, settings, matching.omissions


def _with_one_naming(inputs: Sequence[Input], request: Request) -> tuple[Sequence[Input], Settings]:
    """Give AFTER the names of BEFORE, or BEFORE those of AFTER if that is a sketch."""
    renames, settings = read_renames(request.rename), request.settings
    side = int(inputs[1].table is not None)
    if not renames:
        return inputs, settings
    table = inputs[side].table
    if table is None:
        raise InputError("two sketches keep their own names for columns; leave out --rename")
    wanted = {new: old for old, new in renames.items()} if side else renames
    wanted = dict(zip(table.find(list(wanted)), wanted.values(), strict=True))
    own_names = {wanted.get(name, name): name for name in table.columns}
    renamed = Input(table.name, Renamed(table, own_names))
    key = [wanted.get(name, name) for name in split_names(settings.key, table.columns)] or None
    weight = settings.weight and wanted.get(settings.weight, settings.weight)
    inputs = [inputs[0], renamed] if side else [renamed, inputs[1]]
    return inputs, dataclasses.replace(settings, key=key, weight=weight)


def diff_with_stored(inputs: Sequence[Input], request: Request, reading: Reading) -> RowChanges:
    """Compare rows where an input is a `TableDiff`, by the rules that it was built with."""
    for one in inputs:
        if one.table is None:
            _check_rules(one.name, cast(TableDiff, one.stored_for("diff")), request)
    settings = request.settings
    if all(one.table is None for one in inputs) and request.rename:
        raise InputError("two sketches keep their own names for columns; leave out --rename")
    matching = match_inputs(inputs, request, reading)
    sketch = next(cast(TableDiff, one.stored_for("diff")) for one in inputs if one.table is None)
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
    found = cast(RowChanges, _from_stored(inputs, settings, request.one_pass, reading))
    omissions = [
        *relaxations.of_columns("ignored", ignored_columns(sketch)),
        *matching.omissions,
        *relaxations.of_nulls(sketch.null),
    ]
    # Two sketches do not say whether their tables had types, so any agreement may rest on this.
    are_sketches = all(one.table is None for one in inputs)
    if is_looser or (are_sketches and not sketch.strict and not found):
        text = for_caller("sketched without --strict, so null equals '' and '3.10' equals '3.1'")
        omissions.append(Omission("untyped_sketch", text, asked=True))
    found.omissions.extend(dict.fromkeys(omissions))
    return found


def _check_rules(name: str, sketch: TableDiff, request: Request) -> None:
    settings = request.settings
    if request.tolerance:
        raise InputError(
            f"{name} holds hashes of rows, which cannot tell how far apart two cells are; "
            "leave out --tolerance, or give the data itself"
        )
    if request.method not in ("auto", "sketch"):
        raise InputError(f"{name} is a sketch; leave out --method {request.method}")
    if settings.strict and not sketch.strict:
        raise InputError(f"{name} was built without --strict; leave it out, or rebuild with it")
    if settings.null and null_spellings(settings.null) != sketch.null:
        built = f"with --null {names.listed(sketch.null)}" if sketch.null else "without --null"
        raise InputError(f"{name} was built {built}; leave out --null, or rebuild with yours")


def _say_looser_rules(table: Table, stored: Input, reading: Reading) -> bool:
    kinds = {kind_of(type_) for type_ in table.types.values() if type_ is not None}
    if kinds & {"text", "float"} and not cast(TableDiff, stored.stored_for("diff")).strict:
        reading.say(
            f"note: {stored.name} reads cells as untyped text, so null equals '' and NaN, and "
            "'3.10' equals '3.1'; a sketch built with --strict tells them apart"
        )
        return True
    return False


def _from_stored(
    inputs: Sequence[Input], settings: Settings, one_pass: bool, reading: Reading
) -> Recovery | RowChanges:
    try:
        return _decoded(inputs, settings, one_pass, reading)
    except CapacityError as error:
        error.args = ("{}; rebuild the sketches with {}".format(*too_small(error)),)
        raise


def _decoded(
    inputs: Sequence[Input], settings: Settings, one_pass: bool, reading: Reading
) -> Recovery | RowChanges:
    old, new = sketches = exact_sketches(inputs, "diff", settings, reading)
    total, again = new - old, [] if one_pass else [one for one in inputs if one.rereadable]
    if not isinstance(total, TableDiff):
        found = resolved(total.decode(), again, total)
        say_unnamed(found.keys, total.key_bytes, reading)
        omissions = []
        if sketches.rounding:
            text = f"weights rounded, which hides any total below {about(sketches.rounding)}"
            omissions.append(Omission("rounded_weights", text, settings.decimals is not None))
        return total_changes(sketches.with_rounding(found), omissions)
    changes, key = changes_with_rows(total, _batches(again, total)), total.key_columns or ()
    say_unnamed((c.key for c in changes), total.key_bytes, reading, "keys" if key else "rows")
    return listed_changes(
        changes, (inputs[0].name, inputs[1].name), key, total.columns, reading.say
    )


def _batches(inputs: Sequence[Input], sketch: TableDiff) -> Iterator[list[Any]]:
    for one in inputs:
        assert one.table is not None
        columns = one.table.find(hashed_columns(sketch))
        yield from map(_cell_reader(one.table, sketch, columns), rows_of(one.table, columns, None))

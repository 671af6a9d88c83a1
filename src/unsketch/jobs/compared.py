"""Which columns two inputs are compared by."""

from collections.abc import Sequence

from unsketch.errors import InputError
from unsketch.jobs.feeding import find_columns
from unsketch.jobs.inputs import Input
from unsketch.jobs.settings import Settings, split_names
from unsketch.streaming.table_diff import TableDiff
from unsketch.tables import names


def ignored_columns(inputs: Sequence[Input], settings: Settings) -> list[str]:
    """Check that both inputs have the same columns, but for those to ignore.

    Return the ignored columns that the first input has. Two sketches check each other later.
    """
    stored = [one.stored_for("diff") for one in inputs if one.table is None]
    tables = [sketch for sketch in stored if isinstance(sketch, TableDiff)]
    if len(tables) < len(stored) or (settings.weight is not None and settings.key is not None):
        if settings.ignore:
            raise InputError("totals by key have no columns to ignore; leave out --ignore")
        return []
    columns = [_columns(one, settings) for one in inputs]
    recorded = [name for sketch in tables for name in sketch._ignore]
    known = [*columns[0], *columns[1]]
    asked = split_names(settings.ignore, known)
    ignored = [_meant(name, [*columns, recorded]) for name in asked]
    for one, own in zip(inputs, columns, strict=True):
        if one.table is None and (clash := [name for name in ignored if names.by_name(name, own)]):
            raise InputError(
                f"{one.name} was built to compare {names.listed(clash)}; rebuild it with --ignore"
            )
    if len(stored) < len(inputs):
        _check_alike(inputs, [_without(own, ignored + recorded) for own in columns])
    return [found for name in ignored if (found := names.by_name(name, columns[0]))]


def _columns(one: Input, settings: Settings) -> list[str]:
    if one.table is None:
        sketch = one.stored_for("diff")
        assert isinstance(sketch, TableDiff)
        return [*sketch._key, *sketch.columns]
    find_columns(one.table, settings)  # Names that were given may correct the guess of a header.
    return one.table.columns


def _meant(name: str, choices: Sequence[Sequence[str]]) -> str:
    for find in names.by_name, names.by_position:
        for columns in choices:
            if (found := find(name, columns)) is not None:
                return found
    raise InputError(
        f"neither input has a column {name!r} to ignore; choose from {names.listed(choices[0])}"
    )


def _without(columns: Sequence[str], unwanted: Sequence[str]) -> list[str]:
    dropped = {names.by_name(name, columns) for name in unwanted}
    return [name for name in columns if name not in dropped]


def _check_alike(inputs: Sequence[Input], columns: Sequence[Sequence[str]]) -> None:
    extras = _without(columns[0], columns[1]), _without(columns[1], columns[0])
    sides = [(one, extra) for one, extra in zip(inputs, extras, strict=True) if extra]
    if sides:
        found = " and ".join(f"only {one.name} has {names.listed(extra)}" for one, extra in sides)
        remedy = "leave them out with --ignore"
        if any(one.table is None for one, _ in sides):
            remedy = "rebuild the sketch with --ignore"
        numbered = any(name.isdecimal() for _, extra in sides for name in extra)
        if numbered or len(extras[0]) == len(columns[0]):  # Line 1 may have been misjudged.
            remedy += ", or give --header or --no-header"
        raise InputError(f"the columns differ: {found}; {remedy}")

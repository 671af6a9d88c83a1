"""Matching sketches of a job's inputs, whether they are data or stored sketches."""

from collections.abc import Sequence

from unsketch.errors import IncompatibleError, InputError
from unsketch.jobs.arguments.inputs import Input, naming_both
from unsketch.jobs.arguments.settings import Settings
from unsketch.jobs.sketches.decimals import with_places
from unsketch.jobs.sketches.feeding import feed, labelled
from unsketch.jobs.sketches.templates import TEMPLATES, feeder
from unsketch.streaming.internal import check_matches, decimals_of, empty_like, settings_of
from unsketch.streaming.sketch import Sketch
from unsketch.tables.names import split_names
from unsketch.tables.table import Table
from unsketch.values.names import folded


def sketches_of(inputs: Sequence[Input], wanted: str, settings: Settings) -> list[Sketch]:
    """Return matching sketches of ``inputs`` for a purpose.

    If an input is a sketch file, the data files are sketched with its settings. Sketches that
    count in fewer decimal places than the others are given more.
    """
    stored = [(one, one.stored_for(wanted)) for one in inputs if one.table is None]
    places = max([settings.decimals or 0, *(decimals_of(sketch) or 0 for _, sketch in stored)])
    stored = [(one, with_places(sketch, places)) for one, sketch in stored]
    tables = [one.table for one in inputs if one.table is not None]
    for other, sketch in stored[1:]:
        try:
            check_matches(stored[0][1], sketch)
        except IncompatibleError as error:
            raise naming_both(error, stored[0][0], other) from None
    for one, sketch in stored:
        _check_settings(one, sketch, settings)

    template = stored[0][1] if stored else TEMPLATES[wanted](tables[0], settings)
    held = (sketch for _, sketch in stored)
    sketches = [next(held) if one.table is None else empty_like(template) for one in inputs]
    feeders = []  # All first, so that a missing column is reported before any long read.
    for one, sketch in zip(inputs, sketches, strict=True):
        if one.table is not None:
            if sketch.key_columns is None:
                _label_like_library_sketch(sketch, one.table, settings, stored[0][0].name)
            feeders.append((one.table, feeder(one.table, sketch)))
    for table, own in feeders:
        feed(table, [own])
    return sketches


def _label_like_library_sketch(sketch: Sketch, table: Table, settings: Settings, name: str) -> None:
    if settings.key is None:
        raise InputError(f"{name} does not record its key columns; name them with --key")
    labelled(sketch, table, settings)


def _check_settings(one: Input, sketch: Sketch, settings: Settings) -> None:
    """A setting that a stored sketch cannot honour is an error, never silently dropped."""
    held = settings_of(sketch)
    asked = settings.given("seed", "eps", "capacity", "key_bytes", "decimals", "size")
    if sketch.key_columns is not None:
        held["key"], held["weight"] = ",".join(sketch.key_columns) or None, sketch.weight_column
        # A position cannot be checked without the file it was a position in.
        key = split_names(settings.key, sketch.key_columns)
        if key and not any(map(str.isdecimal, key)):
            asked["key"] = ",".join(key)
        if settings.weight is not None and not (settings.weight.isdecimal() and held["weight"]):
            asked["weight"] = settings.weight
    for name, value in asked.items():
        if _comparable(held.get(name, value)) != _comparable(value):
            flag = f"--{name.replace('_', '-')}"
            built = f"without {flag}" if held[name] is None else f"with {flag} {held[name]}"
            raise InputError(
                f"{one.name} was built {built}, not {value}; leave out {flag}, or rebuild it"
            )


def _comparable(setting: object) -> object:
    return folded(setting) if isinstance(setting, str) else setting

"""The largest totals in one input, and the largest changes between two."""

import contextlib
import dataclasses
from collections.abc import Sequence
from typing import Any, cast

from unsketch.jobs.answers.both_sides import net_feeder, with_sides
from unsketch.jobs.answers.naming import keys_in, named_from, resolved
from unsketch.jobs.arguments.inputs import Input, open_inputs
from unsketch.jobs.arguments.settings import Data, Settings
from unsketch.jobs.sketches.feeding import columns_for, feed, totals_feeder
from unsketch.jobs.sketches.sketching import sketches_of
from unsketch.jobs.sketches.templates import top_sketch
from unsketch.runtime.checks import whole_number
from unsketch.streaming.recovery import Recovery, count_unnamed
from unsketch.streaming.topk.sketch import TopK
from unsketch.tables import Table
from unsketch.tables.conditions import Where
from unsketch.tables.names import Names
from unsketch.tables.options import Reading
from unsketch.totals.by_key import Totals
from unsketch.totals.largest import Largest, from_sketch, limits_of
from unsketch.totals.partitions import MEMORY

# A sketch that is never saved can be generous: 5 MB at the least, and room for the keys that
# nearly make the list.
_FEWEST_KEYS, _SPARE = 1000, 2
_MOST_KEYS = 100_000
_LEAST_MEMORY = 2**24  # For exact totals. Reading the data takes more than this anyway.


def top(
    data: Data,
    *,
    key: Names = None,
    weight: str | None = None,
    k: int = 20,
    one_pass: bool = False,
    eps: float | None = None,
    nbytes: int | None = None,
    key_bytes: int | None = None,
    names: Data | None = None,
    seed: int | None = None,
    reading: Reading | None = None,
    where: Where = None,
) -> Recovery:
    """Return the ``k`` keys whose totals are largest in size.

    Data that can be read again gives the true top ``k``, with exact totals. A sketch, a pipe or
    ``one_pass`` gives the keys that stand out, with error bars.

    Parameters
    ----------
    data
        Files, a frame, a database table, or sketches.
    key
        The key columns. A sketch records its own.
    weight
        The column to add up. By default a row counts 1.
    k
        How many keys to return.
    one_pass
        Read the data only once, into a sketch.
    eps
        Size the sketch for this relative l2 error.
    nbytes
        Memory for the sketch's counters. For exact totals, the memory past which they go to a
        temporary file: 256 MiB by default, and at least 16 MiB.
    key_bytes
        Let the sketch's counters keep text keys up to this long.
    names
        A table with the key columns, from which to name keys that a sketch knows only by id.
    seed
        The hash seed, 0 by default.
    reading
        How files are read, and who hears notes and progress.
    where
        Count only the rows that meet every condition, as for `diff`.

    Examples
    --------
    >>> us.top("examples/births-2017.csv", key="name,sex", weight="births", k=2).to_dict()
    {('Emma', 'F'): 19738, ('Liam', 'M'): 18728}
    """
    settings = Settings(key, weight, seed=seed, eps=eps, nbytes=nbytes, key_bytes=key_bytes)
    return _largest([data], names, settings, k, one_pass, where, reading or Reading())


def changes(
    before: Data,
    after: Data,
    *,
    key: Names = None,
    weight: str | None = None,
    k: int = 20,
    one_pass: bool = False,
    eps: float | None = None,
    nbytes: int | None = None,
    key_bytes: int | None = None,
    names: Data | None = None,
    seed: int | None = None,
    reading: Reading | None = None,
    where: Where = None,
) -> Recovery:
    """Return the ``k`` keys whose totals changed most from ``before`` to ``after``.

    If both can be read again, these are the true top ``k``, with exact changes. A sketch, a pipe
    or ``one_pass`` gives the keys that stand out, with error bars.

    Parameters
    ----------
    before, after
        Each is files, a frame, a database table, or sketches.
    key, weight, k, one_pass, eps, nbytes, key_bytes, names, seed, reading, where
        As for `top`.

    Examples
    --------
    >>> years = "examples/births-2016.csv", "examples/births-2017.csv"
    >>> us.changes(*years, key="name,sex", weight="births", k=1).to_dict()
    {('Logan', 'M'): 2748}
    """
    settings = Settings(key, weight, seed=seed, eps=eps, nbytes=nbytes, key_bytes=key_bytes)
    return _largest([before, after], names, settings, k, one_pass, where, reading or Reading())


def changes_with_sides(
    *data: Data,
    names: Data | None,
    k: int,
    one_pass: bool,
    where: Where,
    reading: Reading,
    **sizes: Any,
) -> Recovery:
    """As `changes`. Where the answer is exact it is an `ExactChanges`, which takes a pass more."""
    return _largest(data, names, Settings(**sizes), k, one_pass, where, reading, sides=True)


def _largest(
    data: Sequence[Data],
    names: Data | None,
    settings: Settings,
    k: int,
    one_pass: bool,
    where: Where,
    reading: Reading,
    sides: bool = False,
) -> Recovery:
    k = whole_number("k", k)
    with open_inputs([*data, *([] if names is None else [names])], reading) as opened:
        inputs, namers = opened[: len(data)], opened[len(data) :]
        if where:  # The cell rules take a while to load.
            from unsketch.compare.plan.request import Request
            from unsketch.compare.sides.filtering import omission_if_empty
            from unsketch.jobs.arguments.rows import chosen_inputs

            request = Request(key=settings.key, weight=settings.weight, where=where)
            inputs = list(chosen_inputs(inputs, request))
        if not one_pass and all(one.rereadable for one in inputs):
            largest = _exactly(inputs, settings, k, sides)
        else:
            largest = _by_sketch(inputs, namers, settings, k, one_pass)
        tables = [one.table for one in inputs if one.table]
        if where and not len(largest.found) and omission_if_empty(tables, reading):
            return largest.found
        remedy = "a larger sketch (--nbytes, or build -k) reads further"
        for note in limits_of(largest, k, f"{remedy}, and data that can be read twice is exact"):
            reading.say(note)
        if unnamed := count_unnamed(largest.found.keys):
            reading.say(
                f"note: {unnamed:,} of these keys are known only by id; give --names with a table "
                "that holds them, or build the sketches with --key-bytes as large as the keys"
            )
        return largest.found


def _exactly(inputs: Sequence[Input], settings: Settings, k: int, sides: bool) -> Largest:
    tables = [cast(Table, one.table) for one in inputs]
    checked = top_sketch(tables[0], dataclasses.replace(settings, k=1))  # As a sketch checks them.
    columns = [columns_for(table, checked) for table in tables]
    memory = MEMORY if settings.nbytes is None else max(settings.nbytes, _LEAST_MEMORY)
    with Totals(checked.seed, memory) as totals, Totals(checked.seed) as net:
        for table, (key, weight), sign in zip(
            tables, columns, (-1, 1)[-len(tables) :], strict=True
        ):
            more = [net_feeder(net, key, weight, sign)] if sides else []
            feed(table, [totals_feeder(totals, key, weight, sign), *more])
        again = keys_in(tables, [key for key, _ in columns], totals.seed)
        with contextlib.closing(again):
            found, rounding = totals.largest(k, again, checked.key_columns)
        if sides and len(found):
            found = with_sides(found, net, tables[0], *columns[0])
    return Largest(found, rounding)


def _by_sketch(
    inputs: Sequence[Input], namers: Sequence[Input], settings: Settings, k: int, one_pass: bool
) -> Largest:
    sized_for = k if settings.eps else min(max(_FEWEST_KEYS, _SPARE * k), _MOST_KEYS)
    settings = dataclasses.replace(settings, k=sized_for)
    sketches = cast(list[TopK], sketches_of(inputs, "top", settings))
    total = sketches[1] - sketches[0] if len(sketches) == 2 else sketches[0]
    largest = from_sketch(total, k)
    found = largest.found if one_pass else resolved(largest.found, inputs, total)
    for namer in namers:
        found = named_from(found, namer, total.key_columns or settings.key)
    return largest._replace(found=found)

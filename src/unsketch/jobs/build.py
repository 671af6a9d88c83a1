"""Making sketch files: from data, and from other sketch files."""

import logging
from collections.abc import Sequence

from unsketch.errors import InputError
from unsketch.jobs.arguments.inputs import Input, open_inputs
from unsketch.jobs.arguments.purposes import check_purpose, unused_flags
from unsketch.jobs.arguments.settings import Data, Path, Settings
from unsketch.jobs.sketches.exact_totals import with_decimals
from unsketch.jobs.sketches.feeding import feed
from unsketch.jobs.sketches.templates import TEMPLATES, feeder
from unsketch.streaming.files import save_all
from unsketch.streaming.internal import decimals_of, record_unread
from unsketch.streaming.sketch import Sketch
from unsketch.tables.names import Names, split_names
from unsketch.tables.omissions import unread_sum
from unsketch.tables.options import Reading
from unsketch.tables.outputs.guard import SKETCH, Output, check_outputs


def build(
    inputs: Data,
    output: Path | None = None,
    *,
    key: Names = None,
    weight: str | None = None,
    purposes: Names = "top",
    k: int | None = None,
    eps: float | None = None,
    nbytes: int | None = None,
    capacity: int | None = None,
    key_bytes: int | None = None,
    decimals: int | None = None,
    ignore: Names = None,
    columns: Names = None,
    null: str | Sequence[str] | None = None,
    strict: bool = False,
    n: int | None = None,
    size: int | None = None,
    seed: int | None = None,
    reading: Reading | None = None,
) -> list[Sketch]:
    """Read the data once, and return one sketch for each of ``purposes``.

    A setting that none of the purposes uses gets a note.

    Parameters
    ----------
    inputs
        Files, a frame or a database table.
    output
        Where to save the sketches: a path, a URL, or "-" for standard output. A file already
        there is replaced whole or not at all.
    key
        The key columns.
    weight
        The column to add up. By default a row counts 1.
    purposes
        The commands that the sketches are for: any of top, diff, distinct, sample and sum.
    k
        For top: the keys to size for, 100 by default.
    eps
        For top and distinct: the relative error.
    nbytes
        For top: memory for the counters.
    capacity
        For diff: the differences to allow for.
    key_bytes
        For top, diff and sample: the longest text key that comes back from the sketch alone.
    decimals
        For diff, distinct and sample: the decimal places of the weights. By default none for
        whole weights, and otherwise as many as they have, but at least 2.
    ignore
        For diff and sum: columns to leave out, by name or glob.
    columns
        For diff: compare only these columns, by name or glob.
    null
        For diff: other texts that mean null in text files.
    strict
        For diff: compare text verbatim, and tell an empty string from null.
    n
        For sample: the keys to allow for.
    size
        For sum: the rows to keep.
    seed
        The hash seed, 0 by default. Only sketches with one seed combine.
    reading
        How files are read, and who hears notes and progress.

    Examples
    --------
    >>> [sketch] = us.build("examples/births-2017.csv", key="name,sex", weight="births")
    >>> sketch.top(1).keys
    [('Emma', 'F')]
    """
    reading = reading or Reading()
    settings = Settings(
        key, weight, ignore, seed, k, eps, nbytes, capacity, key_bytes, decimals, n, size,
        columns, null or None, strict or None,
    )  # fmt: skip
    wanted = list(dict.fromkeys(check_purpose(n.lower()) for n in split_names(purposes or "top")))

    def sketched(opened: Sequence[Input], settings: Settings) -> list[Sketch]:
        table = opened[0].table
        assert table is not None
        sketches = [TEMPLATES[name](table, settings) for name in wanted]
        feed(table, [feeder(table, sketch) for sketch in sketches])
        return sketches

    with open_inputs([inputs], reading) as [data]:
        if data.table is None:
            raise InputError(f"{data.name} is a sketch already; add sketches with merge")
        check_outputs([Output(output, SKETCH)], [inputs])
        _say_unused(wanted, settings, reading)
        if weight is not None and {"diff", "distinct", "sample"}.intersection(wanted):
            sketches, _ = with_decimals(sketched, [data], settings, reading)
        else:
            sketches = sketched([data], settings)
        if "diff" in wanted:
            record_unread(sketches[wanted.index("diff")], unread_sum(data.table.omissions))
        if decimals is None and (taken := max(decimals_of(one) or 0 for one in sketches)):
            reading.say(
                f"note: the weights are kept to {taken} decimal places; to merge this sketch with "
                f"others, build all with --decimals {taken}"
            )
    if output is not None:
        save_all(sketches, output)
    return sketches


def merge(inputs: Data, output: Path | None = None) -> list[Sketch]:
    """Add up sketches kind by kind.

    Parameters
    ----------
    inputs
        Sketch files, a folder or glob of them, or sketches.
    output
        Where to save the sums: a path, a URL, or "-" for standard output. It may be an input.

    Examples
    --------
    >>> parts = [us.build(f"examples/births-{y}.csv", key="sex")[0] for y in (2016, 2017)]
    >>> us.merge(parts) == [parts[0] + parts[1]]
    True
    """
    with open_inputs([inputs], Reading()) as [total]:
        if total.table is not None:
            raise InputError(f"{total.name} is not a sketch file; make one with unsketch build")
        check_outputs([Output(output, SKETCH, updates=True)], [inputs])
        if output is not None:
            save_all(total.stored, output)
        return total.stored


def _say_unused(purposes: Sequence[str], settings: Settings, reading: Reading) -> None:
    for note in unused_flags(purposes, settings):
        if reading.note is None:  # A dropped argument must be seen, even if nobody hears notes.
            logging.getLogger("unsketch").warning("unsketch: %s", note)
        reading.say(f"note: {note}")

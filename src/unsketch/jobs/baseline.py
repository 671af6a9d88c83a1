"""Remembering a table, or every table of a database, for a later diff."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from typing import Any

from unsketch.compare.baselines.describing import described
from unsketch.compare.baselines.layout import Baseline, BlockFile, write_baseline
from unsketch.compare.baselines.making import Maker
from unsketch.compare.plan.request import Request
from unsketch.errors import InputError
from unsketch.jobs.arguments.inputs import open_inputs
from unsketch.jobs.arguments.settings import Path
from unsketch.tables import names
from unsketch.tables.conditions import Where
from unsketch.tables.names import Names
from unsketch.tables.options import Reading
from unsketch.tables.outputs.guard import SKETCH, Output, check_outputs
from unsketch.tables.report import counted
from unsketch.verifying.remembering import many_tables, remember_all
from unsketch.verifying.rules import read_rules


def baseline(
    source: Any,
    output: Path,
    *,
    key: Names = None,
    capacity: int | None = None,
    ignore: Names = None,
    columns: Names = None,
    where: Where = None,
    null: str | Sequence[str] | None = None,
    strict: bool = False,
    ignore_case: bool | Names = False,
    key_bytes: int | None = None,
    seed: int | None = None,
    tables: Names = None,
    skip: Names = None,
    rules: Path | Mapping[str, Any] | None = None,
    reading: Reading | None = None,
) -> list[dict[str, Any]]:
    """Save a key and a hash of each row, so that `diff` or `verify` can later tell what changed.

    The file records the arguments that decide what is compared, and a diff takes them on.

    Parameters
    ----------
    source
        A table, as `diff` takes it; or many, as `verify` takes them. A folder is one table, unless
        its files plainly are several or they are chosen by ``tables``, ``skip`` or ``rules``.
    output
        The ``.usk`` file, which is written whole or not at all.
    key
        The columns that identify a row. By default that is a database table's primary key. With
        none, a row is its own key, and is saved whole.
    capacity
        Save only a sketch, which can name this many differing rows.
    ignore
        Columns to leave out: names or globs.
    columns
        Hash only these columns: names or globs.
    where
        Save only the rows that meet these conditions.
    null
        Other texts that mean null in text files.
    strict
        Hash untyped cells verbatim, and tell ``""`` from null.
    ignore_case
        Hash text without case: True for every column, or names and globs.
    key_bytes
        With ``capacity``, the longest key: 36 bytes by default.
    seed
        The seed of the hashes, 0 by default. Two baselines compare only under one seed.
    tables
        Names or globs of the tables to save. A view is saved only if it is named.
    skip
        Names or globs of tables to leave out.
    rules
        Those of `verify`: a TOML file or a mapping, with these arguments for each table.
    reading
        How files are read, and who is told of notes and progress.

    Returns
    -------
    list of dict
        What `info` says of the file.

    Examples
    --------
    >>> [saved] = us.baseline({"id": [1, 2], "price": [1.5, 2.0]}, "night.usk", key="id")
    >>> [change] = us.diff("night.usk", {"id": [1, 2], "price": [1.5, 2.25]})
    >>> saved["rows"], change.change, change.after
    (2, 'changed', {'id': 2, 'price': 2.25})
    """
    reading, file = reading or Reading(), BlockFile("the new baseline")
    if key_bytes is not None and capacity is None and rules is None:
        raise InputError("--key-bytes is for --capacity; without that, keys of any length are kept")
    request = Request(
        key=key, capacity=capacity, ignore=ignore, columns=columns, where=where, null=null,
        strict=strict, ignore_case=ignore_case, key_bytes=key_bytes, seed=seed,
    )  # fmt: skip
    inputs = [*source.values()] if isinstance(source, Mapping) else [source]
    paths = [one for one in inputs if one is source or isinstance(one, str | os.PathLike)]
    check_outputs([Output(output, SKETCH)], [*paths, rules])
    with contextlib.closing(file):
        is_asked = any(one is not None for one in (tables, skip, rules))
        if (many := many_tables(source, is_asked, reading)) is not None:
            with contextlib.closing(many):
                made = remember_all(many, tables, skip, read_rules(rules), request, reading, file)
        else:
            made = _of_one_table(source, request, reading, file)
        write_baseline(made, output)
    whole = [one.record for one in made.tables if not (one.record.key or one.record.sketch)]
    if whole:
        which = names.listed([one.member.full_name or one.source for one in whole])
        reading.say(f"note: saved the rows of {which} whole, for want of a key; give --key")
    rows = counted(sum(one.record.rows for one in made.tables), "row")
    reading.say(f"saved {rows}" + f" of {counted(len(made.tables), 'table')}" * bool(made.about))
    return described(made)


def _of_one_table(source: Any, request: Request, reading: Reading, file: BlockFile) -> Baseline:
    with open_inputs([source], reading) as [data]:
        if data.table is None:
            raise InputError(f"{data.name} is a sketch, which has no rows; give the data")
        return Baseline((Maker(data.table, request, reading).make(file),))

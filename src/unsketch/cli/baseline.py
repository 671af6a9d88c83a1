"""``unsketch baseline``"""

from typing import Annotated

import typer

from unsketch.cli.optional_values import NO_VALUE
from unsketch.cli.options import (
    ColumnsOption,
    IgnoreCaseOption,
    IgnoreOption,
    KeyOption,
    NullOption,
    StrictOption,
    WhereOption,
    with_progress,
)
from unsketch.cli.reading import with_read_options
from unsketch.tables.options import ReadOptions

_SOURCE = "A table, as diff takes it; or a database or a folder of tables, as verify does."
_OUTPUT = "The baseline to write: a path, a URL, or -."
_CAPACITY = "Save only a sketch, which can name this many differing rows."
_KEY_BYTES = "With --capacity, the longest key: 36 by default."
_SEED = "Hash seed, 0 by default. Two baselines compare only under one seed."


def _of_many(metavar: str, text: str) -> object:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Many tables")


@with_read_options
def command(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help=_SOURCE)],
    output: Annotated[str, typer.Option("--output", "-o", metavar="OUT.usk", help=_OUTPUT)],
    key: KeyOption = None,
    capacity: Annotated[int | None, typer.Option(metavar="N", help=_CAPACITY)] = None,
    ignore: IgnoreOption = None,
    columns: ColumnsOption = None,
    where: WhereOption = None,
    null: NullOption = None,
    strict: StrictOption = False,
    ignore_case: IgnoreCaseOption = None,
    key_bytes: Annotated[int | None, typer.Option(metavar="N", help=_KEY_BYTES)] = None,
    seed: Annotated[int | None, typer.Option(help=_SEED)] = None,
    tables: Annotated[str | None, _of_many("GLOBS", "Save only these.")] = None,
    skip: Annotated[str | None, _of_many("GLOBS", "Leave these out.")] = None,
    rules: Annotated[str | None, _of_many("FILE.toml", "The rules that verify takes.")] = None,
    *,
    reading: ReadOptions,
) -> None:
    """Remember a table or a database, to tell later what changed.

    It keeps a key and a hash of each row. Give the file to diff or verify as either side.

    Example: unsketch baseline examples/births-2016.csv -o night.usk --key name,sex
    """
    from unsketch.jobs.baseline import baseline

    with with_progress(reading) as how:
        baseline(
            source, output, key=key, capacity=capacity, ignore=ignore, columns=columns, where=where,
            null=null, strict=strict, ignore_case=ignore_case == NO_VALUE or ignore_case,
            key_bytes=key_bytes, seed=seed, tables=tables, skip=skip, rules=rules, reading=how,
        )  # fmt: skip

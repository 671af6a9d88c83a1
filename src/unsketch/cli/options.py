"""Arguments that several commands share."""

import contextlib
from collections.abc import Iterator
from typing import Annotated

import typer

from unsketch.cli.terminal import note, progress_bar
from unsketch.tables.options import Reading, ReadOptions

_INPUT = (
    "Data: a file, folder or glob, here or at s3://, gs://, az:// or https://; a Delta or Iceberg "
    "table (FOLDER#VERSION); a database table (URL#TABLE); or - for standard input. Or .usk files."
)

InputArgument = Annotated[str, typer.Argument(metavar="INPUT", help=_INPUT)]
BeforeArgument = Annotated[str, typer.Argument(metavar="BEFORE", help=_INPUT)]
AfterArgument = Annotated[
    str, typer.Argument(metavar="AFTER", help="The same, for the later data.")
]
MinusOption = Annotated[
    str | None, typer.Option("--minus", metavar="INPUT", help="Subtract this input first.")
]
OutputOption = Annotated[
    str,
    typer.Option(
        "--output", "-o", metavar="OUT.usk", help="The sketch file to write: a path, a URL, or -."
    ),
]
KeyOption = Annotated[
    str | None,
    typer.Option(
        "--key", metavar="COLS", help="Key columns by name or position, such as name,sex."
    ),
]
WeightOption = Annotated[
    str | None,
    typer.Option("--weight", metavar="COL", help="The column to add up. Otherwise a row counts 1."),
]
SeedOption = Annotated[
    int | None,
    typer.Option("--seed", help="Hash seed, 0 by default. Only sketches with one seed combine."),
]
DecimalsOption = Annotated[
    int | None,
    typer.Option("--decimals", help="Decimal places that exact sketches keep: 2 for 19.99."),
]
IgnoreOption = Annotated[
    str | None,
    typer.Option("--ignore", metavar="COLS", help="Columns not to compare, by name or glob."),
]
ColumnsOption = Annotated[
    str | None,
    typer.Option("--columns", metavar="COLS", help="Compare only these, by name or glob."),
]
NullOption = Annotated[
    list[str] | None,
    typer.Option("--null", metavar="TEXT", help="Another text that means null in text files."),
]
StrictOption = Annotated[
    bool, typer.Option("--strict", help='Compare untyped cells verbatim; "" is not null.')
]
IgnoreCaseOption = Annotated[
    str | None,
    typer.Option(
        "--ignore-case",
        metavar="[COLS]",
        help="Compare text without case, keys too: in these columns, or else in all.",
    ),
]
WhereOption = Annotated[
    list[str] | None,
    typer.Option(
        "--where",
        metavar="COL=VALUE",
        help="Only such rows; also != < <= > >=. Repeat it: all must hold, but several = on "
        "one column are alternatives.",
    ),
]
WaitOption = Annotated[
    str | None,
    typer.Option(
        "--wait",
        metavar="60s",
        help="Tell lag from damage: recheck the rows that differ for up to this long.",
    ),
]
OnePassOption = Annotated[
    bool, typer.Option("--one-pass", help="Answer from sketches alone, reading data only once.")
]


@contextlib.contextmanager
def with_progress(options: ReadOptions) -> Iterator[Reading]:
    """Read data with a progress bar, and with notes on standard error."""
    with progress_bar() as progress:
        yield Reading(options, note, progress)

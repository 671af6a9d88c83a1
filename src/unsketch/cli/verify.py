"""``unsketch verify``"""

import enum
import json
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from unsketch.cli.options import WaitOption, with_progress
from unsketch.cli.reading import with_read_options
from unsketch.cli.terminal import note
from unsketch.tables.options import ReadOptions

if TYPE_CHECKING:
    from unsketch.verifying.verification import Verification

_EXIT_CODES = {"equal": 0, "different": 1, "unknown": 2}
_SIDE = (
    "A database: its URL, perhaps with #SCHEMA, or a SQLite or DuckDB file. Or a folder with a "
    "file or a folder for each table. Or a baseline of either."
)
_RULES = "diff's arguments for all tables and for each, their new names, and what to accept."
_JOBS = "Check this many tables, or pieces of a large one, at a time."
_PACE = "Keep a server busy for only this share of the time, and its snapshots short."
_TIMEOUT = "Give up on a table after this long without progress: a lock, or a silent server."
_RESUME = "Record each finished table here, and go on from there after an interruption."


class VerifyFormat(enum.StrEnum):
    TABLE = "table"
    JSON = "json"
    JUNIT = "junit"


@with_read_options
def command(
    before: Annotated[str, typer.Argument(metavar="BEFORE", help=_SIDE)],
    after: Annotated[str, typer.Argument(metavar="AFTER", help="The same, for the copy.")],
    tables: Annotated[
        str | None,
        typer.Option(metavar="GLOBS", help="Check only these. A view must be named in full."),
    ] = None,
    skip: Annotated[str | None, typer.Option(metavar="GLOBS", help="Leave these out.")] = None,
    rules: Annotated[str | None, typer.Option(metavar="FILE.toml", help=_RULES)] = None,
    wait: WaitOption = None,
    jobs: Annotated[int, typer.Option(metavar="N", help=_JOBS)] = 1,
    pace: Annotated[str | None, typer.Option(metavar="25%", help=_PACE)] = None,
    timeout: Annotated[str, typer.Option(metavar="TIME", help=_TIMEOUT)] = "10m",
    resume: Annotated[str | None, typer.Option(metavar="FILE", help=_RESUME)] = None,
    report: Annotated[
        str | None, typer.Option(metavar="FILE.html", help="Also write a page to hand over.")
    ] = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="FOLDER", help="Write each table's differences as Parquet."
        ),
    ] = None,
    form: Annotated[
        VerifyFormat, typer.Option("--format", help="How to print the result.")
    ] = VerifyFormat.TABLE,
    *,
    reading: ReadOptions,
) -> None:
    """Compare every table of two databases, and their schemas.

    Exits 0 if they are equal, 1 if they differ, and 2 if that is not known. Where a side is a
    standby, a subscriber or a replica, --wait is 60s by default.

    Example: unsketch verify mysql://me@old/shop postgresql://me@new/shop --report signoff.html
    """
    from unsketch.jobs.verify import verify
    from unsketch.verifying.views.text import verdict_line

    with with_progress(reading) as how:
        result = verify(
            before, after, tables=tables, skip=skip, rules=rules, wait=wait, jobs=jobs,
            pace=pace, timeout=timeout, resume=resume, report=report, output=output, reading=how,
        )  # fmt: skip
    if report != "-":
        _print(result, form)
    if report == "-" or form is not VerifyFormat.TABLE:
        sys.stdout.flush()
        note(verdict_line(result))
    raise typer.Exit(_EXIT_CODES[result.verdict])


def _print(result: "Verification", form: VerifyFormat) -> None:
    if form is VerifyFormat.JSON:
        print(json.dumps(result.summary(), indent=1))
    elif form is VerifyFormat.JUNIT:
        print(result.to_junit())
    else:
        encoding = sys.stdout.encoding or "utf-8"
        print(str(result).encode(encoding, "backslashreplace").decode(encoding))

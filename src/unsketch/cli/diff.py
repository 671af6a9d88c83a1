"""``unsketch diff``"""

import contextlib
import enum
import io
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from unsketch.cli.diff_output import (
    Destinations,
    DifferencesOption,
    ReportOption,
    SaveOption,
    SummaryOption,
)
from unsketch.cli.optional_values import NO_VALUE
from unsketch.cli.options import (
    AfterArgument,
    BeforeArgument,
    ColumnsOption,
    DecimalsOption,
    IgnoreCaseOption,
    IgnoreOption,
    KeyOption,
    NullOption,
    OnePassOption,
    StrictOption,
    WaitOption,
    WhereOption,
    with_progress,
)
from unsketch.cli.reading import with_read_options
from unsketch.cli.sample import KeyBytesOption
from unsketch.tables.options import ReadOptions

if TYPE_CHECKING:
    from unsketch.compare.plan.request import Request

DIFFERENT = 1
_SEED = "Hash seed. Random by default, but 0 with --weight or --one-pass. A sketch has its own."


class DiffFormat(enum.StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    SQL = "sql"


@with_read_options
def command(
    before: BeforeArgument,
    after: AfterArgument,
    key: KeyOption = None,
    weight: Annotated[
        str | None,
        typer.Option("--weight", metavar="COL", help="Compare each key's total of this column."),
    ] = None,
    where: WhereOption = None,
    ignore: IgnoreOption = None,
    columns: ColumnsOption = None,
    common: Annotated[
        bool, typer.Option("--common", help="Compare the columns that both sides have.")
    ] = False,
    rename: Annotated[
        list[str] | None,
        typer.Option("--rename", metavar="OLD=NEW", help="BEFORE's column OLD is AFTER's NEW."),
    ] = None,
    tolerance: Annotated[
        list[str] | None,
        typer.Option(
            "--tolerance",
            metavar="[COL=]SIZE",
            help="How far apart equal cells may be: 0.001, 0.1% or 1ms. May be repeated.",
        ),
    ] = None,
    null: NullOption = None,
    strict: StrictOption = False,
    ignore_case: IgnoreCaseOption = None,
    method: Annotated[
        str,
        typer.Option(
            "--method",
            metavar="NAME",
            help="How to find the rows that differ: auto, join, sketch, or database (a sketch "
            "inside a server).",
        ),
    ] = "auto",
    capacity: Annotated[
        int | None,
        typer.Option(
            "--capacity",
            metavar="N",
            help="Use a sketch that first allows for this many differences.",
        ),
    ] = None,
    key_bytes: KeyBytesOption = None,
    decimals: DecimalsOption = None,
    one_pass: OnePassOption = False,
    seed: Annotated[int | None, typer.Option("--seed", help=_SEED)] = None,
    wait: WaitOption = None,
    form: Annotated[
        DiffFormat,
        typer.Option(
            "--format",
            help="How to print the result. sql gives statements that turn BEFORE into AFTER.",
        ),
    ] = DiffFormat.TABLE,
    summary: SummaryOption = False,
    output: DifferencesOption = None,
    report: ReportOption = None,
    save: SaveOption = None,
    show_sql: Annotated[
        bool, typer.Option("--show-sql", help="Print the SQL that servers would run, and stop.")
    ] = False,
    *,
    reading: ReadOptions,
) -> None:
    """List every difference between two inputs, exactly. Exits 1 if there is one.

    With --weight, it lists the keys whose totals differ. With --key alone, it compares the other columns and lists rows added, removed and changed. With neither, it compares whole rows, or by a database table's primary key.

    Example: unsketch diff examples/births-2016.csv examples/births-2017.csv --key name,sex
    """  # noqa: E501 - The help keeps line breaks.
    from unsketch.compare.flow import server_queries
    from unsketch.compare.plan.conflicts import flags_of
    from unsketch.compare.plan.request import Request
    from unsketch.jobs.diff import open_plan, repair_script, run_diff

    request = Request(
        key=key, weight=weight, ignore=ignore, capacity=capacity, key_bytes=key_bytes,
        decimals=decimals, one_pass=one_pass, seed=seed, columns=columns, common=common,
        rename=rename, tolerance=tolerance, null=null, strict=strict, method=method,
        ignore_case=ignore_case == NO_VALUE or ignore_case, where=where, wait=wait,
    )  # fmt: skip
    destinations = Destinations(form, summary, output, report, save)
    sql_flag = "--show-sql" if show_sql else f"--format {form}"
    destinations.check([before, after], [sql_flag, *flags_of(request)])
    if save is not None:
        raise typer.Exit(DIFFERENT * _diff_and_save(before, after, request, reading, destinations))
    with with_progress(reading) as how:
        if show_sql:
            with open_plan(before, after, request, how, sql_flag) as plan:
                print(server_queries(plan))
            return
        if form is DiffFormat.SQL:
            _print_statements(repair_script(before, after, request, how))
            return
        found = run_diff(before, after, request, how)
    if isinstance(found, list):
        destinations.show_changes(found, before)
    else:
        destinations.show_totals(found)
    if len(found):
        raise typer.Exit(DIFFERENT)


def _diff_and_save(
    before: str, after: str, request: "Request", options: ReadOptions, destinations: Destinations
) -> bool:
    """Say whether anything differs."""
    from unsketch.jobs.saving import diff_to_save
    from unsketch.runtime.atomic import sync_output

    save, output = destinations.save or "", destinations.output
    with contextlib.ExitStack() as held:
        with with_progress(options) as how:
            unsaved = held.enter_context(diff_to_save(before, after, request, how, save, output))
        destinations.show_changes(unsaved.changes, before)
        sync_output()
        unsaved.commit()
    return bool(len(unsaved.changes))


def _print_statements(statements: Iterable[str]) -> None:
    differ = False
    if isinstance(sys.stdout, io.TextIOWrapper):  # The script says that it is UTF-8.
        sys.stdout.reconfigure(encoding="utf-8")
    for statement in statements:
        differ = True
        print(statement)
    if differ:
        raise typer.Exit(DIFFERENT)

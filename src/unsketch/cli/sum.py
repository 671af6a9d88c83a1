"""``unsketch sum``"""

from typing import Annotated

import typer

from unsketch.cli.estimates import ESTIMATE_HEADER, estimate_cells
from unsketch.cli.keys import key_cells
from unsketch.cli.options import InputArgument, SeedOption, WeightOption, WhereOption, with_progress
from unsketch.cli.output import Format, FormatOption, print_amounts
from unsketch.cli.reading import with_read_options
from unsketch.estimate import Estimate
from unsketch.tables.options import ReadOptions

_SIZE = "Estimate from a sample of this many rows. A pipe is always sampled, to 1024 by default."
_KEY = "Names for the columns of a sketch that records none. Whole rows are always kept."


@with_read_options
def command(
    data: InputArgument,
    weight: WeightOption = None,
    where: WhereOption = None,
    by: Annotated[
        str | None, typer.Option("--by", metavar="COLS", help="One sum for each value of these.")
    ] = None,
    size: Annotated[int | None, typer.Option("--size", metavar="N", help=_SIZE)] = None,
    key: Annotated[str | None, typer.Option("--key", metavar="COLS", help=_KEY)] = None,
    seed: SeedOption = None,
    form: FormatOption = Format.TABLE,
    *,
    reading: ReadOptions,
) -> None:
    """Add up any subset of rows: exactly from data, or with an interval from a sample.

    Example: unsketch sum orders.csv --weight amount --where status=paid --by region
    """
    from unsketch.jobs.sum import subset_sum

    with with_progress(reading) as how:
        found = subset_sum(
            data, weight=weight, where=where, by=by, key=key, size=size, seed=seed, reading=how
        )
    if isinstance(found, Estimate):
        print_amounts([estimate_cells(found)], form)
    else:
        rows = [{"key": key_cells(k, found.columns), **estimate_cells(v)} for k, v in found.items()]
        print_amounts(rows, form, [*found.columns, *ESTIMATE_HEADER])

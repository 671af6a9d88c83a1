"""``unsketch sample``"""

from typing import Annotated

import typer

from unsketch.cli.keys import NamesOption, key_header, recovery_rows
from unsketch.cli.options import (
    DecimalsOption,
    InputArgument,
    KeyOption,
    MinusOption,
    SeedOption,
    WeightOption,
    with_progress,
)
from unsketch.cli.output import Format, FormatOption, print_amounts
from unsketch.cli.reading import with_read_options
from unsketch.tables.options import ReadOptions

KeyBytesOption = Annotated[
    int | None,
    typer.Option("--key-bytes", metavar="N", help="Bytes of a key to keep, 32 by default."),
]


@with_read_options
def command(
    data: InputArgument,
    minus: MinusOption = None,
    key: KeyOption = None,
    weight: WeightOption = None,
    n: Annotated[int | None, typer.Option("-n", help="Keys to draw, 10 by default.")] = None,
    key_bytes: KeyBytesOption = None,
    names: NamesOption = None,
    decimals: DecimalsOption = None,
    seed: SeedOption = None,
    form: FormatOption = Format.TABLE,
    *,
    reading: ReadOptions,
) -> None:
    """Draw keys uniformly from those whose total is not zero, with their exact totals.

    Example: unsketch sample today.csv --minus yesterday.csv --key account --weight amount -n 5
    """
    from unsketch.jobs.sample import sample

    with with_progress(reading) as how:
        found = sample(
            data, minus=minus, key=key, weight=weight, n=n, key_bytes=key_bytes,
            names=names, decimals=decimals, seed=seed, reading=how,
        )  # fmt: skip
    print_amounts(recovery_rows(found), form, [*key_header(found), "value", "error"])

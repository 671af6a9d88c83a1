"""``unsketch build``"""

from typing import Annotated

import typer

from unsketch.cli.options import (
    DecimalsOption,
    KeyOption,
    OutputOption,
    SeedOption,
    WeightOption,
    with_progress,
)
from unsketch.cli.reading import with_read_options
from unsketch.tables.options import ReadOptions

_KEY_BYTES = "Longest text key to keep. top: none by default. diff, sample: 32."
_INPUTS = "Files, folders, globs or URLs, a database table, or - for standard input."


def _size(flag: str, text: str, metavar: str | None = "N") -> object:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Sketch settings")


@with_read_options
def command(
    inputs: Annotated[
        list[str],
        typer.Argument(metavar="INPUT...", help=_INPUTS),
    ],
    output: OutputOption,
    key: KeyOption = None,
    weight: WeightOption = None,
    purposes: Annotated[
        str, typer.Option("--for", metavar="LIST", help="Any of top,diff,distinct,sample,sum.")
    ] = "top",
    k: Annotated[int | None, _size("-k", "top: keys to size for, 100 by default.")] = None,
    eps: Annotated[float | None, _size("--eps", "top, distinct: relative error.", "E")] = None,
    nbytes: Annotated[int | None, _size("--nbytes", "top: memory for the counters.")] = None,
    capacity: Annotated[int | None, _size("--capacity", "diff: differences to allow for.")] = None,
    key_bytes: Annotated[int | None, _size("--key-bytes", _KEY_BYTES)] = None,
    ignore: Annotated[
        str | None, _size("--ignore", "diff, sum: columns or globs to leave out.", "COLS")
    ] = None,
    columns: Annotated[
        str | None, _size("--columns", "diff: compare only these columns.", "COLS")
    ] = None,
    null: Annotated[
        list[str] | None,
        _size("--null", "diff: another text that means null in text files.", "TEXT"),
    ] = None,
    strict: Annotated[
        bool, _size("--strict", "diff: compare text verbatim, and tell '' from null.", None)
    ] = False,
    n: Annotated[int | None, _size("-n", "sample: keys to allow for.")] = None,
    size: Annotated[int | None, _size("--size", "sum: rows to keep.")] = None,
    decimals: DecimalsOption = None,
    seed: SeedOption = None,
    *,
    reading: ReadOptions,
) -> None:
    """Read data once and save sketches of it.

    To tell later which rows changed, prefer unsketch baseline to --for diff.

    Example: unsketch build monday.csv -o monday.usk --key product --weight amount --for top,diff
    """
    from unsketch.jobs.build import build

    with with_progress(reading) as how:
        build(
            inputs, output, key=key, weight=weight, purposes=purposes, k=k, eps=eps, nbytes=nbytes,
            capacity=capacity, key_bytes=key_bytes, decimals=decimals, ignore=ignore, n=n,
            columns=columns, null=null, strict=strict, size=size, seed=seed, reading=how,
        )  # fmt: skip

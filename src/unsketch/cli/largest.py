"""What ``top`` and ``changes`` share."""

import inspect
import sys
from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Any

import typer

from unsketch.cli.keys import NamesOption, TextKeysOption, key_cells, key_header, recovery_rows
from unsketch.cli.options import (
    KeyOption,
    OnePassOption,
    SeedOption,
    WeightOption,
    WhereOption,
    with_progress,
)
from unsketch.cli.output import Format, FormatOption, print_amounts, print_rows, with_equal_places
from unsketch.cli.reading import with_read_options
from unsketch.plot.canvas import check_target
from unsketch.tables.options import ReadOptions
from unsketch.tables.outputs.guard import Output, check_outputs

_NBYTES = "Memory for a sketch's counters, or for exact totals (256 MiB) before they go to disk."


def _flags(
    *,
    key: KeyOption = None,
    weight: WeightOption = None,
    where: WhereOption = None,
    k: Annotated[int, typer.Option("-k", help="How many keys to list.")] = 20,
    one_pass: OnePassOption = False,
    eps: Annotated[
        float | None, typer.Option("--eps", help="Size a sketch for this relative l2 error.")
    ] = None,
    nbytes: Annotated[int | None, typer.Option("--nbytes", help=_NBYTES)] = None,
    key_bytes: TextKeysOption = None,
    names: NamesOption = None,
    seed: SeedOption = None,
    plot: Annotated[
        str | None, typer.Option("--plot", metavar="FILE", help="Also draw the result.")
    ] = None,
    form: FormatOption = Format.TABLE,
    reading: ReadOptions,
) -> None:
    """Only its signature is used."""


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's ``**flags`` by the flags of both commands."""
    *arguments, _ = inspect.signature(command).parameters.values()
    parameters = [*arguments, *inspect.signature(_flags).parameters.values()]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return with_read_options(command)


def answer(
    job: Callable[..., Any],
    inputs: list[str],
    title: str,
    label: str,
    *,
    plot: str | None,
    form: Format,
    reading: ReadOptions,
    **settings: Any,
) -> None:
    """Run ``job``, then draw and print what it found."""
    if plot is not None:
        check_target(plot)
        check_outputs([Output(plot)], [*inputs, settings["names"]])
    with with_progress(reading) as how:
        found = job(*inputs, reading=how, **settings)
    if plot is not None:
        found.plot(plot, title=title, label=label)
    rows = recovery_rows(found)
    if is_for_people(form) and rows:
        _print_for_people(found, rows)
    else:
        print_amounts(rows, form, [*key_header(found), "value", "error"])


def is_for_people(form: Format) -> bool:
    """Say whether the output is a table on a terminal. Programs get the same fields always."""
    return form is Format.TABLE and sys.stdout.isatty()


def _print_for_people(found: Any, rows: list[dict[str, Any]]) -> None:
    from unsketch.jobs.answers.both_sides import ExactChanges

    if isinstance(found, ExactChanges):
        whole: dict[str, Any] = {"key": key_cells("(all keys)", key_header(found)), "error": None}
        whole["value"] = found.sides[-1][1] - found.sides[-1][0]
        rows = [
            {
                "key": row["key"], "before": old, "after": new, "change": row["value"],
                "percent": _percent(old, new), "error": row["error"],
            }
            for row, (old, new) in zip([*rows, whole], found.sides, strict=True)
        ]  # fmt: skip
    shown = with_equal_places(rows)
    if not found.errors.any():
        shown = [{name: cell for name, cell in row.items() if name != "error"} for row in shown]
    print_rows(shown, Format.TABLE)


def _percent(old: Decimal, new: Decimal) -> Decimal | None:
    return Decimal(f"{100 * (new - old) / abs(old):.1f}") if old else None

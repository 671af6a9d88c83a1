"""The flags that override each guess about a data file, declared once for all commands."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from unsketch.tables.limits import fit_address_space
from unsketch.tables.options import FORMATS, ReadOptions

_PANEL = "Reading data files (guessed unless given)"
# For each field of ReadOptions: its type on the command line, flag, metavar and help.
_FLAGS: dict[str, tuple[type, str, str | None, str]] = {
    "input_format": (str, "--input-format", "NAME", f"One of {', '.join(FORMATS)}."),
    "delimiter": (str, "--delimiter", "MARK", "comma, semicolon, tab, pipe, or any one character."),
    "encoding": (str, "--encoding", "NAME", "Such as utf-8, utf-16 or cp1252."),
    "header": (bool, "--header/--no-header", None, "Whether the first row names the columns."),
    "skip_lines": (int, "--skip-lines", "N", "Lines above the table."),
    "skip_footer": (int, "--skip-footer", "N", "Lines below the table, such as totals."),
    "decimal": (str, "--decimal", "MARK", "Decimal mark in numbers: point or comma."),
    "thousands": (str, "--thousands", "MARK", "comma, point, space, apostrophe or none."),
    "dates": (str, "--dates", "ORDER", "dmy or mdy: how diff reads 01/03/2024."),
    "sheet": (str, "--sheet", "NAME", "A workbook's sheet, by name or number."),
    "quotes": (bool, "--quotes/--no-quotes", None, "Whether double quotes enclose cells."),
    "trim": (bool, "--trim/--no-trim", None, "Whether to drop spaces around cells."),
    "skip_ragged": (bool, "--skip-ragged", None, "Skip and count rows of the wrong width."),
    "skip_blank": (bool, "--skip-blank/--no-skip-blank", None, "Whether to skip all-empty rows."),
}


def _parameter(field: dataclasses.Field[Any]) -> inspect.Parameter:
    kind, flag, metavar, text = _FLAGS[field.name]
    option = typer.Option(
        flag, metavar=metavar, help=text, rich_help_panel=_PANEL, show_default=False
    )
    return inspect.Parameter(
        field.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=field.default,
        annotation=Annotated[kind | None, option],
    )


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's parameter ``reading: ReadOptions`` by the flags that make one."""
    signature = inspect.signature(command, eval_str=True)
    parameters = [value for name, value in signature.parameters.items() if name != "reading"]
    parameters += map(_parameter, dataclasses.fields(ReadOptions))

    @functools.wraps(command)
    def with_flags(*arguments: Any, **keywords: Any) -> None:
        fit_address_space()
        reading = ReadOptions(**{name: keywords.pop(name) for name in _FLAGS if name in keywords})
        command(*arguments, reading=reading, **keywords)

    with_flags.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {value.name: value.annotation for value in parameters}
    return with_flags

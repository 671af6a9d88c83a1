"""Results on standard output, as a table, CSV or JSON. Text from the data never acts."""

import csv
import enum
import io
import json
import math
import re
import sys
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Annotated, Any

import typer

from unsketch._text import printable


class Format(enum.StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]

# Where a spreadsheet may start a formula: also after the marks that some locales split cells at.
_FORMULA = re.compile(r'^(?=[\t\r\n])|(?:^|(?<=[;\t\n]))(?=[ "]*+[-=+@\uff0d\uff1d\uff0b\uff20])')
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")
_TERMINAL_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]|\r(?!\n)")


def print_rows(rows: Sequence[Mapping[str, Any]], form: Format, header: Sequence[str] = ()) -> None:
    """Print ``rows``. Outside JSON, a nested mapping such as ``key`` spreads over columns.

    ``header`` names those columns when there may be no row to take them from.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):  # Its encoding may lack a character of a key.
        sys.stdout.reconfigure(errors="backslashreplace")
    if form is Format.JSON:
        lines = ",\n".join(f"  {_json(row)}" for row in rows)
        print(f"[\n{lines}\n]" if rows else "[]")
        return
    names = [name for name, _ in _spread(rows[0])] if rows else list(header)
    cells = [[value for _, value in _spread(row)] for row in rows]
    if form is Format.CSV:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows([_csv_cell(cell) for cell in line] for line in [names, *cells] if line)
    elif rows:
        _print_table(names, cells)


def _spread(row: Mapping[str, Any]) -> list[tuple[str, Any]]:
    return [
        pair
        for name, value in row.items()
        for pair in (value.items() if isinstance(value, Mapping) else [(name, value)])
    ]


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "" if value is None else str(value)


def _json(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_json(str(k))}: {_json(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_json, value)) + "]"
    if isinstance(value, Decimal):  # Written digit for digit: a float would round it.
        return _text(value)
    if isinstance(value, float) and not math.isfinite(value):
        return "null" if math.isnan(value) else f'"{value}"'
    return json.dumps(value, default=_text)


def _csv_cell(value: Any) -> str:
    text = _text(value)
    if not _PLAIN_NUMBER.fullmatch(text):
        text = _FORMULA.sub("'", text)
    return _TERMINAL_CONTROLS.sub(lambda found: printable(found[0]), text)


def _print_table(names: Sequence[str], cells: Sequence[Sequence[Any]]) -> None:
    from rich.cells import cell_len

    columns = []
    for name, *values in zip(names, *cells, strict=True):
        numeric = all(type(value) in (int, float, Decimal, type(None)) for value in values)
        texts = [printable(_text(value)) for value in (name, *values)]
        width = max(map(cell_len, texts))
        gaps = [" " * (width - cell_len(text)) for text in texts]
        columns.append([g + t if numeric else t + g for g, t in zip(gaps, texts, strict=True)])
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())

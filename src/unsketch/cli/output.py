"""Results on standard output, as a table, CSV or JSON. Text from the data never acts."""

import csv
import enum
import io
import sys
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Annotated, Any

import typer

from unsketch.display.cells import cell_text, harmless, json_text
from unsketch.display.text import printable

_AMOUNTS = ("value", "low", "high", "before", "after", "change")


class Format(enum.StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]


def print_rows(rows: Sequence[Mapping[str, Any]], form: Format, header: Sequence[str] = ()) -> None:
    """Print ``rows``. Outside JSON, a nested mapping such as ``key`` spreads over columns.

    ``header`` names those columns when there may be no row to take them from.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):  # Its encoding may lack a character of a key.
        sys.stdout.reconfigure(errors="backslashreplace")
    if form is Format.JSON:
        lines = ",\n".join(f"  {json_text(row)}" for row in rows)
        print(f"[\n{lines}\n]" if rows else "[]")
        return
    names = [name for name, _ in _spread(rows[0])] if rows else list(header)
    cells = [[value for _, value in _spread(row)] for row in rows]
    if form is Format.CSV:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows(
            [harmless(cell_text(cell)) for cell in line] for line in [names, *cells] if line
        )
    elif rows:
        _print_table(names, cells)


def print_amounts(
    rows: Sequence[Mapping[str, Any]], form: Format, header: Sequence[str] = ()
) -> None:
    """As `print_rows`, for rows with a ``value`` and an ``error``."""
    print_rows(with_equal_places(rows) if form is Format.TABLE else rows, form, header)


def with_equal_places(rows: Sequence[Mapping[str, Any]]) -> Sequence[Mapping[str, Any]]:
    """Write 12.5 as 12.50 beside 3.25, if all are exact."""
    if not rows or any(row["error"] for row in rows):
        return rows
    amounts = (Decimal(str(row[name])) for row in rows for name in _AMOUNTS if name in row)
    places = max(-int(amount.as_tuple().exponent) for amount in amounts)
    if places <= 0:
        return rows
    return [
        {
            name: Decimal(f"{Decimal(str(cell)):.{places}f}") if name in _AMOUNTS else cell
            for name, cell in row.items()
        }
        for row in rows
    ]


def _spread(row: Mapping[str, Any]) -> list[tuple[str, Any]]:
    return [
        pair
        for name, value in row.items()
        for pair in (value.items() if isinstance(value, Mapping) else [(name, value)])
    ]


def _print_table(names: Sequence[str], cells: Sequence[Sequence[Any]]) -> None:
    from rich.cells import cell_len

    columns = []
    for name, *values in zip(names, *cells, strict=True):
        numeric = all(type(value) in (int, float, Decimal, type(None)) for value in values)
        texts = [printable(cell_text(value)) for value in (name, *values)]
        width = max(map(cell_len, texts))
        gaps = [" " * (width - cell_len(text)) for text in texts]
        columns.append([g + t if numeric else t + g for g, t in zip(gaps, texts, strict=True)])
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())

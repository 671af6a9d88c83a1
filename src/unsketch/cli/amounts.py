"""Exact amounts, shown to people with their decimal points in line."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from unsketch.cli.output import Format, print_rows

_AMOUNTS = ("value", "low", "high", "before", "after", "change")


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

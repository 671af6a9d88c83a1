"""Keys as the columns of a printed row, and the flags that get them their names."""

from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from unsketch.streaming.recovery import Recovery

NamesOption = Annotated[
    str | None,
    typer.Option(
        "--names", metavar="INPUT", help="Name unnamed keys from any table with the key columns."
    ),
]
TextKeysOption = Annotated[
    int | None,
    typer.Option("--key-bytes", metavar="N", help="Let a sketch keep text keys up to this long."),
]


def key_header(found: "Recovery") -> tuple[str, ...]:
    """The names of the key columns of a result."""
    from unsketch.streaming.internal import key_columns_of
    from unsketch.streaming.recovery import key_names

    columns = key_columns_of(found)
    lengths = {len(key) for key in found.keys if isinstance(key, tuple)}
    return key_names(columns, max(lengths, default=len(columns or [""])))


def key_cells(key: Any, header: tuple[str, ...]) -> dict[str, Any]:
    """One cell for each key column. An unnamed key shows its mark in the first."""
    parts = key if isinstance(key, tuple) else (key,)
    return dict(zip(header, (*parts, *[None] * len(header)), strict=False))


def recovery_rows(found: "Recovery") -> list[dict[str, Any]]:
    """Rows of ``key``, ``value`` and ``error``, for `print_rows`."""
    header = key_header(found)
    return [
        {"key": key_cells(key, header), "value": _in_full(value, error), "error": _rounded(error)}
        for (key, value), error in zip(found, found.errors.tolist(), strict=True)
    ]


def _in_full(value: Any, error: float) -> Any:
    """An exact total is written as 0.000001, where a float would have an exponent."""
    return (
        Decimal(repr(value))
        if not error and 0 < abs(value) < 1e-4 and isinstance(value, float)
        else value
    )


def _rounded(error: float) -> float:
    return int(error) if error == int(error) else float(f"{error:.4g}")

"""``unsketch plan``"""

from decimal import Decimal
from typing import Annotated

import typer

from unsketch.cli.output import Format, FormatOption, print_rows

_MOST_DIGITS = 30  # Longer than any count that the library takes.


def _count(text: str) -> int:
    """Read 1000000, 1_000_000, 1e6 or 2^20."""
    base, power, exponent = text.replace("**", "^").partition("^")
    try:
        value = Decimal(base) ** (Decimal(exponent) if power else 1)
        if value.adjusted() < _MOST_DIGITS and value == int(value):
            return int(value)
    except (ArithmeticError, ValueError):
        pass
    raise typer.BadParameter(f"{text!r} is not a count such as 4000, 1e6 or 2^20")


def command(
    n: Annotated[
        int,
        typer.Option(
            "--n", "-n", parser=_count, metavar="N", help="Entries or possible keys, such as 1e6."
        ),
    ],
    k: Annotated[
        int, typer.Option("--k", "-k", parser=_count, metavar="K", help="Large entries to find.")
    ],
    probability: Annotated[
        float, typer.Option(help="Of success, for basis pursuit, pools and CountSketch.")
    ] = 0.95,
    eps: Annotated[
        float, typer.Option(help="TopK and CountSketch keep the error within 1 + EPS of the least.")
    ] = 0.5,
    plot: Annotated[
        str | None,
        typer.Option(metavar="FILE.png", help="Draw the phase transition and mark this problem."),
    ] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Show the measurements and bytes that each method needs.

    Example: unsketch plan --n 1e6 --k 100
    """
    from unsketch.geometry.planning import plan

    costs = plan(n, k, probability=probability, eps=eps)
    if plot is not None:
        from unsketch.geometry.transition_plot import draw_transition

        draw_transition(plot, n, k, probability)
    rows = [
        {
            "method": c.method,
            "measurements": c.measurements,
            "bytes": c.nbytes,
            "promise": c.promise,
        }
        for c in costs
    ]
    print_rows(rows, form)

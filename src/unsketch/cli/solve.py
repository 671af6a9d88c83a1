"""``unsketch solve``"""

import enum
import os
from typing import TYPE_CHECKING, Annotated, Any

import typer

from unsketch._atomic import check_writable
from unsketch.cli.output import Format, FormatOption, print_rows
from unsketch.cli.terminal import note, progress_bar
from unsketch.errors import InputError

if TYPE_CHECKING:
    from unsketch.sensing.solution import Solution

_MATRIX = "A .npy, .npz, Matrix Market, .mat or CSV file. FILE:NAME picks one of several arrays."
_MEASUREMENTS = "The same, with one right-hand side a column. By default, y or b in MATRIX."
_OUTPUT = "Save x as .npy, .csv, .mtx or .mat, and print a summary in place of its entries."


class Method(enum.StrEnum):
    RECOVER = "recover"
    BASIS_PURSUIT = "basis-pursuit"
    IHT = "iht"
    OMP = "omp"
    EXPANDER_DECODE = "expander-decode"


def command(
    matrix: Annotated[str, typer.Argument(metavar="MATRIX", help=_MATRIX)],
    measurements: Annotated[
        str | None, typer.Argument(metavar="MEASUREMENTS", help=_MEASUREMENTS)
    ] = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="X.npy", help=_OUTPUT)
    ] = None,
    method: Annotated[
        Method | None,
        typer.Option(help="recover, or basis-pursuit with --weights, --nonnegative or --dual."),
    ] = None,
    k: Annotated[int | None, typer.Option("--k", "-k", help="The number of non-zeros.")] = None,
    noise: Annotated[float | None, typer.Option(help="A bound on the l2 norm of A x - y.")] = None,
    tol: Annotated[
        float | None, typer.Option(help="The duality gap to reach, 1e-6 by default.")
    ] = None,
    weights: Annotated[
        str | None, typer.Option(metavar="FILE", help="The weight of each entry in the l1 norm.")
    ] = None,
    nonnegative: Annotated[bool, typer.Option("--nonnegative", help="Allow only x >= 0.")] = False,
    max_iterations: Annotated[
        int | None, typer.Option(metavar="N", help="Stop after this many.")
    ] = None,
    strict: Annotated[
        bool, typer.Option(help="--no-strict gives the best answer of a solve that fell short.")
    ] = True,
    dual: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save the dual vector, which is the proof.")
    ] = None,
    plot: Annotated[str | None, typer.Option(metavar="FILE.png", help="Draw x.")] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="point|comma", help="The decimal mark of text files.")
    ] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Find the sparse x with A x = y, and say whether it is proved."""
    from unsketch.plot.canvas import check_target
    from unsketch.sensing.files.writing import format_of, write_array
    from unsketch.sensing.solving import solve

    for path, check in ((output, format_of), (dual, format_of), (plot, check_target)):
        if path is not None:
            check(path)
            check_writable(path)
            _check_not_read(path, matrix, measurements, weights)
    if dual is not None and method not in (None, Method.BASIS_PURSUIT):
        raise typer.BadParameter("--dual needs --method basis-pursuit")
    with progress_bar() as progress:
        solution = solve(
            matrix, measurements, Method.BASIS_PURSUIT if dual else method, k=k, noise=noise,
            tol=tol, weights=weights, nonnegative=nonnegative, max_iterations=max_iterations,
            strict=strict, decimal=decimal, progress=progress, note=note,
        )  # fmt: skip
    if output is not None:
        write_array(output, solution.x, "x")
    if dual is not None and solution.dual is not None:
        write_array(dual, solution.dual, "dual")
    if plot is not None:
        solution.plot(plot)
    if output is None:
        print_rows(_entries(solution), form, ("index", "value"))
    else:
        print_rows([_summary(solution)], form)
    note(solution.verdict)


def _check_not_read(path: str, *inputs: str | None) -> None:
    files = (file for given in inputs if given for file in (given, given.rpartition(":")[0]))
    if os.path.realpath(path) in map(os.path.realpath, filter(os.path.isfile, files)):
        raise InputError(f"cannot write {path}: it is an input, which would be lost; name another")


def _entries(solution: "Solution") -> list[dict[str, Any]]:
    x, rows = solution.x, []
    for place in zip(*x.T.nonzero(), strict=True):
        value = x.T[place].item()
        row = dict(zip(("column", "index")[-x.ndim :], map(int, place), strict=True))
        parts = {"real": value.real, "imag": value.imag}
        rows.append(row | (parts if x.dtype.kind == "c" else {"value": value}))
    return rows


def _summary(solution: "Solution") -> dict[str, Any]:
    return {
        "method": solution.method,
        "nonzeros": len(solution.support),
        "residual": solution.residual,
        "gap": solution.gap,
        "converged": solution.converged,
        "proved": solution.proved,
    }

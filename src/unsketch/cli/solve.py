"""``unsketch solve``"""

import enum
import itertools
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from unsketch.cli.output import Format, FormatOption, print_rows
from unsketch.cli.terminal import note, progress_bar
from unsketch.errors import InputError

if TYPE_CHECKING:
    from unsketch.sensing.solution import Solution

_MATRIX = (
    "A .npy, .npz, Matrix Market, .mat, .cfl or CSV file. FILE:NAME picks one of several arrays. "
    "Or an MRI scan's k-space, as .cfl, with the coils' maps or nothing after it."
)
_MEASUREMENTS = "The same, with one right-hand side a column. By default, y or b in MATRIX."
_OUTPUT = (
    "Save x as .npy, .csv, .mtx, .mat or .cfl, or an image as .png, and print a summary. "
    "- writes .npy to standard output, or CSV with --format csv."
)
_METHOD = (
    "recover (the default), basis-pursuit (for --weights, --nonnegative or --dual), iht, omp or "
    "expander-decode. With --shape: reconstruct, or total-variation (for --tol or --dual). "
    "mri takes k-space with its coils first."
)
_NOISE = (
    "A bound on the l2 norm of A x - y, or auto to estimate it. For pools, the chance of a wrong "
    "test, or those of a false positive and a false negative, as 0.01,0.05."
)
_MODEL = "The readings are Poisson counts, the signs of A x, or yes/no tests of pools (any)."
_OUTLIERS = "Find wild readings, and solve without them."
_JOINT = "The columns of y share one support."
_SHAPE = "x is an image or a 1-D signal of this shape, row after row, and need not be sparse."
_TOL = "The duality gap to reach: 1e-6 by default, or 1e-3 for total-variation."
_APPROXIMATE = "With omp and -k: the best k terms, even if they do not fit exactly."
_ERRORS = "Save the standard error of each entry, or for pools each item's probability."


class Method(enum.StrEnum):
    RECOVER = "recover"
    BASIS_PURSUIT = "basis-pursuit"
    IHT = "iht"
    OMP = "omp"
    EXPANDER_DECODE = "expander-decode"
    RECONSTRUCT = "reconstruct"
    TOTAL_VARIATION = "total-variation"
    MRI = "mri"


def command(
    matrix: Annotated[str, typer.Argument(metavar="MATRIX", help=_MATRIX)],
    measurements: Annotated[
        str | None, typer.Argument(metavar="MEASUREMENTS", help=_MEASUREMENTS)
    ] = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="X.npy", help=_OUTPUT)
    ] = None,
    method: Annotated[Method | None, typer.Option(metavar="NAME", help=_METHOD)] = None,
    shape: Annotated[str | None, typer.Option(metavar="64x48", help=_SHAPE)] = None,
    k: Annotated[int | None, typer.Option("--k", "-k", help="The number of non-zeros.")] = None,
    noise: Annotated[str | None, typer.Option(metavar="SIZE|auto", help=_NOISE)] = None,
    tol: Annotated[float | None, typer.Option(help=_TOL)] = None,
    weights: Annotated[
        str | None, typer.Option(metavar="FILE", help="The weight of each entry in the l1 norm.")
    ] = None,
    nonnegative: Annotated[bool, typer.Option("--nonnegative", help="Allow only x >= 0.")] = False,
    real: Annotated[bool, typer.Option("--real", help="x is real, though A is complex.")] = False,
    approximate: Annotated[bool, typer.Option("--approximate", help=_APPROXIMATE)] = False,
    outliers: Annotated[bool, typer.Option("--outliers", help=_OUTLIERS)] = False,
    model: Annotated[str | None, typer.Option(metavar="counts|sign|any", help=_MODEL)] = None,
    step: Annotated[
        float | None, typer.Option(metavar="SIZE", help="The readings are rounded to this step.")
    ] = None,
    joint: Annotated[bool, typer.Option("--joint", help=_JOINT)] = False,
    max_iterations: Annotated[
        int | None, typer.Option(metavar="N", help="Stop after this many.")
    ] = None,
    strict: Annotated[
        bool, typer.Option(help="--no-strict gives the best answer of a solve that fell short.")
    ] = True,
    dual: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save the dual vector, which is the proof.")
    ] = None,
    errors: Annotated[str | None, typer.Option(metavar="FILE", help=_ERRORS)] = None,
    plot: Annotated[str | None, typer.Option(metavar="FILE.png", help="Draw x.")] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="point|comma", help="The decimal mark of text files.")
    ] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Find the sparse x or the image with A x = y, and say how far it can be trusted.

    Example: unsketch solve A.csv y.csv --noise auto -o x.npy
    """
    from unsketch.plot.canvas import check_target
    from unsketch.sensing.files.scans import is_scan
    from unsketch.sensing.files.writing import format_of, write_array
    from unsketch.sensing.solving import solve
    from unsketch.tables.outputs.guard import Output, check_outputs

    sides = None if shape is None else _sides(shape)
    if dual is not None:
        method = _proving_method(method, image=bool(sides) and not (weights or nonnegative))
    if plot is not None:
        check_target(plot)
    outputs = Output(output, binary=form is not Format.CSV), *map(Output, (dual, errors, plot))
    check_outputs(outputs, [matrix, measurements, weights])
    scan = method is Method.MRI or (method is None and is_scan(matrix, measurements))
    suffix = _formats(output, dual, scan or len(sides or ()) == 2, method, form)
    if errors is not None:
        format_of(errors)
    with progress_bar() as progress:
        solution = solve(
            matrix, measurements, method, k=k, noise=_noise(noise, model), tol=tol,
            weights=weights, nonnegative=nonnegative, shape=sides, real=real,
            approximate=approximate, outliers=outliers, model=model, step=step, joint=joint,
            max_iterations=max_iterations, strict=strict, decimal=decimal, progress=progress,
            note=note,
        )  # fmt: skip
    if output is not None:
        write_array(output, solution.x.reshape(solution.shape or solution.x.shape), "x", suffix)
    if dual is not None and solution.dual is not None:
        field = getattr(solution, "field", None)
        write_array(dual, solution.dual, "dual", **{} if field is None else {"field": field})
    elif dual is not None:
        note(f"did not write the dual, since this answer has no proof: {solution.method} found it")
    if errors is not None:
        _write_errors(errors, solution)
    if plot is not None:
        solution.plot(plot)
    if "-" not in (output, dual, errors):
        saved = output is not None or (solution.shape and plot)
        print_rows(
            [_summary(solution, form)] if saved else _entries(solution), form, ("index", "value")
        )
    note(solution.verdict)


def _write_errors(path: str, solution: "Solution") -> None:
    from unsketch.sensing.files.writing import write_array

    if solution.probabilities is not None:
        write_array(path, solution.probabilities, "probabilities")
    elif solution.standard_errors is not None:
        write_array(path, solution.standard_errors, "standard_errors")
    else:
        note(f"did not write the errors, since {solution.method} has none for this answer")


def _sides(text: str) -> tuple[int, ...]:
    sides = re.split(r"\s*[xX*,\s\u00d7]\s*", text.strip().strip("()[], "))
    if not all(side.isdecimal() and int(side) for side in sides):
        raise InputError(f"--shape {text!r} is not a shape; write it as 1000, 64x48 or 16x64x48")
    return tuple(map(int, sides))


def _noise(text: str | None, model: str | None) -> float | list[float] | str | None:
    try:
        if model == "any" and text and text.count(",") == 1 and "." in text:
            return [float(rate) for rate in text.split(",")]
        return text if text in (None, "auto") else float(str(text))
    except ValueError:
        raise InputError(f"--noise {text!r} is not a number; give one, or auto") from None


def _proving_method(method: Method | None, image: bool) -> Method:
    if method not in (None, Method.BASIS_PURSUIT, Method.TOTAL_VARIATION):
        raise typer.BadParameter("--dual needs --method basis-pursuit or total-variation")
    return method or (Method.TOTAL_VARIATION if image else Method.BASIS_PURSUIT)


def _formats(
    output: str | None,
    dual: str | None,
    picture: bool,
    method: Method | None,
    form: Format,
) -> str | None:
    """Check the formats of the arrays to be saved, and return that of ``output``."""
    from unsketch.runtime.extras import require
    from unsketch.sensing.files.writing import SEVERAL_ARRAYS, format_of

    if dual and format_of(dual) not in SEVERAL_ARRAYS and method is Method.TOTAL_VARIATION:
        raise InputError("the proof of total-variation is two arrays; end --dual in .npz or .mat")
    if output == "-" and form is Format.JSON:
        raise InputError("-o - writes .npy or CSV; leave it out to print the entries as JSON")
    if output == "-" and form is Format.CSV:
        return ".csv"
    suffix = None if output is None else format_of(output, picture)
    if suffix == ".png":
        require("matplotlib")
    return suffix


def _entries(solution: "Solution") -> list[dict[str, Any]]:
    """The non-zeros of a sparse signal, or every sample of an image."""
    x, rows = solution.x, []
    places: Iterable[tuple[int, ...]]
    if solution.shape:
        values = x.reshape(solution.shape)
        places = itertools.product(*map(range, solution.shape))
        axes = tuple(f"axis_{axis}" for axis in range(values.ndim))
        names = {1: ("index",), 2: ("row", "column")}.get(values.ndim, axes)
    else:
        values, names = x.T, ("column", "index")[-x.ndim :]
        places = zip(*(abs(x) > solution.rounding).T.nonzero(), strict=True)
    for place in places:
        value, row = values[place].item(), dict(zip(names, map(int, place), strict=True))
        parts = {"real": value.real, "imag": value.imag}
        row |= parts if x.dtype.kind == "c" else {"value": value}
        if solution.probabilities is not None:
            row |= {"probability": solution.probabilities.T[place].item()}
        rows.append(row)
    return rows


def _summary(solution: "Solution", form: Format) -> dict[str, Any]:
    import numpy as np

    summary = {
        "method": solution.method,
        "nonzeros": len(solution.support),
        "residual": solution.residual,
        "gap": solution.gap,
        "converged": solution.converged,
        "proved": solution.proved,
        "noise": None if solution.noise is None else float(np.max(solution.noise)),
        "unique": solution.unique,
    }
    summary["error"] = solution.error
    # A person reads the warning in the verdict.
    return summary if form is Format.TABLE else summary | {"warning": solution.warning}

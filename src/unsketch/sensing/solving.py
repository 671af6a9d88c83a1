"""Any solver by its name, on files or on arrays: the call behind ``unsketch solve``."""

import dataclasses
import inspect
import math
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from unsketch.errors import InputError
from unsketch.runtime.progress import Progress
from unsketch.sensing import inputs
from unsketch.sensing.files.reading import read_array
from unsketch.sensing.files.scans import is_scan, read_scan
from unsketch.sensing.files.text import Loaded
from unsketch.sensing.images.reconstruct import reconstruct
from unsketch.sensing.images.result import ImageSolution
from unsketch.sensing.images.total_variation import total_variation
from unsketch.sensing.instruments.mri import mri
from unsketch.sensing.operators.base import Shape, signal_shape
from unsketch.sensing.operators.foreign_products import is_sigpy
from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers.basis_pursuit import basis_pursuit
from unsketch.sensing.solvers.expander_decode import expander_decode
from unsketch.sensing.solvers.iht import iht
from unsketch.sensing.solvers.omp import omp
from unsketch.sensing.solvers.recover import recover
from unsketch.tables.options import ReadOptions
from unsketch.tables.stores.store import shown_path

_SPARSE = recover, basis_pursuit, iht, omp, expander_decode
_SOLVERS: dict[str, Callable[..., Solution]] = {
    solver.__name__: solver for solver in (*_SPARSE, reconstruct, total_variation, mri)
}


def solve(
    A: Any,
    y: Any = None,
    method: str | None = None,
    *,
    k: int | None = None,
    noise: Any = None,
    tol: float | None = None,
    weights: Any = None,
    nonnegative: bool = False,
    shape: Shape | None = None,
    real: bool = False,
    approximate: bool = False,
    outliers: bool = False,
    model: str | None = None,
    step: float | None = None,
    joint: bool = False,
    max_iterations: int | None = None,
    strict: bool = True,
    decimal: str | None = None,
    progress: Progress | None = None,
    note: Callable[[str], None] | None = None,
) -> Solution:
    """Read ``A``, ``y`` and ``weights`` where they are files, and run the solver ``method``.

    Parameters
    ----------
    A
        A matrix or operator, or the path or URL of a .npy, .npz, Matrix Market, .mat, .cfl or CSV
        file. ``FILE:NAME`` picks one of several arrays.
    y
        The measurements, or their file. By default, the array y or b in the file ``A``.
    method
        The name of a solver. By default `recover`; `basis_pursuit` given ``weights``, or
        ``nonnegative`` with neither ``k`` nor ``noise="auto"``; or `omp` given ``approximate``.
        Given a ``shape`` it is `reconstruct`, or `total_variation` with a ``tol``. With `mri`, the
        default for BART's file of k-space, ``A`` is the k-space and ``y`` the maps, if any.
    k, noise, tol, weights, nonnegative, real, approximate, max_iterations, strict, progress
        The solver's arguments. One that it does not take is refused.
    outliers, model, step, joint
        The kind of reading, as in `recover`, which is then the default method.
    shape
        The shape of the image or signal, whose rows lie one after another in x. The result is
        then an `ImageSolution`.
    decimal
        The decimal mark of text files, "point" or "comma", where it is in doubt.
    note
        Called with a line on what a text file held besides numbers.

    Examples
    --------
    >>> us.sensing.solve([[1, 0, 2], [0, 1, 2]], [6, 6], "basis_pursuit").support
    array([2])
    """
    given = {"k": k, "noise": noise, "tol": tol, "weights": weights, "shape": shape}
    given |= {"nonnegative": nonnegative or None, "approximate": approximate or None}
    given |= {"real": real or None, "max_iterations": max_iterations}
    given |= {"outliers": outliers or None, "model": model, "step": step, "joint": joint or None}
    options = {name: value for name, value in given.items() if value is not None}
    solver = _solver(method or ("mri" if is_scan(A, y) else _default_method(options)), options)
    if solver is mri:
        return mri(read_scan(A, "kspace"), read_scan(y, "maps"), shape=shape, progress=progress)
    A, y, weights = _load(A, y, weights, decimal, progress, note or (lambda message: None))
    if weights is not None:
        options["weights"] = weights
    if solver is reconstruct and options.pop("real", None):
        options["dtype"] = float
    if shape is None or solver not in _SPARSE:
        return solver(A, y, strict=strict, progress=progress, **options)
    sides, n = signal_shape("shape", options.pop("shape"))
    if n != (columns := _shape(A)[1]):
        raise InputError(
            f"shape {sides} has {n:,} samples, but A has {columns:,} columns; "
            "give the shape of the signal that A measures"
        )
    solution = solver(A, y, strict=strict, progress=progress, **options)
    if solution.x.ndim > 1:
        raise InputError("y has several columns; give the measurements of one image, or no shape")
    fields = {field.name: getattr(solution, field.name) for field in dataclasses.fields(solution)}
    fields["shape"] = sides
    return ImageSolution(**fields)


def _default_method(options: dict[str, Any]) -> str:
    if options.keys() - {"real", "max_iterations"} == {"shape", "outliers"}:
        return "reconstruct"
    if {"outliers", "model", "step", "joint"} & options.keys():
        return "recover"
    needs_recover = "k" in options or str(options.get("noise")) == "auto"
    if "weights" in options or ("nonnegative" in options and not needs_recover):
        return "basis_pursuit"
    if "approximate" in options:
        return "omp"
    if "shape" not in options or {"k", "nonnegative"} & options.keys():
        return "recover"
    return "total_variation" if "tol" in options else "reconstruct"


def _solver(method: str, options: dict[str, Any]) -> Callable[..., Solution]:
    name = str(method)
    if (solver := _SOLVERS.get(name.replace("-", "_"))) is None:
        raise InputError(f"method must be one of {', '.join(_SOLVERS)}, not {method!r}")
    parameters = inspect.signature(solver).parameters
    if unknown := sorted(
        options.keys() - parameters.keys() - ({"shape", "real"} if solver is not mri else set())
    ):
        flag = "-k" if unknown[0] == "k" else f"--{unknown[0].replace('_', '-')}"
        raise InputError(f"{name} takes no {flag}; leave it out, or choose another method")
    if name == "iht" and "k" not in options:
        raise InputError("iht needs -k, the number of non-zeros; give it, or use recover")
    if "shape" in parameters and solver is not mri and "shape" not in options:
        raise InputError(f"{name} needs the shape of the image; give --shape, or use recover")
    return solver


def _load(
    A: Any,
    y: Any,
    weights: Any,
    decimal: str | None,
    progress: Progress | None,
    tell: Callable[[str], None],
) -> tuple[Any, Any, Any]:
    """The three arguments, with an array in place of each path."""
    mark, contents = ReadOptions(decimal=decimal).decimal, dict[str, bytes]()

    def load(value: Any, *usual: str) -> Loaded:
        if not isinstance(value, str | os.PathLike):
            return Loaded(value)
        name = shown_path(os.fspath(value))
        if progress:
            progress(f"reading {name}", 0, None)
        loaded = read_array(value, usual, mark, contents)
        for message in loaded.notes:
            tell(f"{name}: {message}")
        return loaded

    matrix = load(A, "A")
    measured = load(A if y is None else y, "y", "b")
    if y is None and np.shape(measured.array) == np.shape(matrix.array):
        raise InputError("the measurements are missing; give them after the matrix")
    numbered = matrix.numbered and _has_spare_row(matrix.array, measured)
    if numbered:
        tell(f"{shown_path(os.fspath(A))}: took the first row, which counts from 0, as a header")
    A = matrix.array[1:] if numbered else matrix.array
    inputs.check_matrix_shape(shape := _shape(A))
    if weights is not None:
        weights = _vectors(load(weights, "weights", "w"), shape[1])
    return A, _vectors(measured, shape[0]), weights


def _shape(values: Any) -> tuple[int, ...]:
    if is_sigpy(values):
        return math.prod(values.oshape), math.prod(values.ishape)
    return tuple(values.shape if hasattr(values, "shape") else inputs.numbers("A", values).shape)


def _has_spare_row(matrix: np.ndarray, measured: Loaded) -> bool:
    """Whether there is one row more than measurements, which may have a header of their own."""
    count = len(np.atleast_1d(_vectors(Loaded(measured.array), len(matrix))))
    return len(matrix) - 1 in (count, count - measured.numbered)


def _vectors(loaded: Loaded, length: int) -> np.ndarray:
    """Files do not tell a vector from a matrix of one row or one column."""
    array = loaded.array.toarray() if hasattr(loaded.array, "toarray") else loaded.array
    if loaded.numbered and len(array) == length + 1:
        array = array[1:]
    shape: tuple[int, ...] = getattr(array, "shape", ())
    vector = len(shape) == 2 and (shape[1] == 1 or (shape[0] == 1 and length > 1))
    return np.ravel(array) if vector else array

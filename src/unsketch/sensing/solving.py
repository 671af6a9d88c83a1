"""Any solver by its name, on files or on arrays: the call behind ``unsketch solve``."""

import inspect
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from unsketch.errors import InputError
from unsketch.sensing import inputs
from unsketch.sensing.files.reading import read_array
from unsketch.sensing.files.text import Loaded
from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers.basis_pursuit import basis_pursuit
from unsketch.sensing.solvers.expander_decode import expander_decode
from unsketch.sensing.solvers.iht import iht
from unsketch.sensing.solvers.omp import omp
from unsketch.sensing.solvers.problem import Progress
from unsketch.sensing.solvers.recover import recover
from unsketch.tables.options import ReadOptions

_SOLVERS: dict[str, Callable[..., Solution]] = {
    solver.__name__: solver for solver in (recover, basis_pursuit, iht, omp, expander_decode)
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
    max_iterations: int | None = None,
    strict: bool = True,
    decimal: str | None = None,
    progress: Progress | None = None,
    note: Callable[[str], None] | None = None,
) -> Solution:
    """Read ``A``, ``y`` and ``weights`` where they are paths, and run the solver ``method``.

    A path is a .npy, .npz, Matrix Market, .mat or CSV file, and ``FILE:NAME`` picks one of several
    arrays. Without ``y``, it is the array y or b in the file ``A``. ``method`` defaults to
    `recover`, or to `basis_pursuit` given ``weights`` or ``nonnegative``. ``decimal`` is "point"
    or "comma", and ``note`` is told what a text file held besides numbers.
    """
    given = {"k": k, "noise": noise, "tol": tol, "weights": weights}
    given |= {"nonnegative": nonnegative or None, "max_iterations": max_iterations}
    options = {name: value for name, value in given.items() if value is not None}
    solver = _solver(method, options)
    mark, tell = ReadOptions(decimal=decimal).decimal, note or (lambda message: None)

    def load(value: Any, *usual: str) -> Loaded:
        if not isinstance(value, str | os.PathLike):
            return Loaded(value)
        if progress:
            progress(f"reading {os.fspath(value)}", 0, None)
        loaded = read_array(value, usual, mark)
        for message in loaded.notes:
            tell(f"{os.fspath(value)}: {message}")
        return loaded

    matrix = load(A, "A")
    measured = load(A if y is None else y, "y", "b")
    if y is None and np.shape(measured.array) == np.shape(matrix.array):
        raise InputError("the measurements are missing; give them after the matrix")
    numbered = matrix.numbered and _has_spare_row(matrix.array, measured)
    if numbered:
        tell(f"{os.fspath(A)}: took the first row, which counts from 0, as a header")
    A = matrix.array[1:] if numbered else matrix.array
    inputs.check_matrix_shape(shape := _shape(A))
    if weights is not None:
        options["weights"] = _vectors(load(weights, "weights", "w"), shape[1])
    return solver(A, _vectors(measured, shape[0]), strict=strict, progress=progress, **options)


def _solver(method: str | None, options: dict[str, Any]) -> Callable[..., Solution]:
    default = "basis_pursuit" if {"weights", "nonnegative"} & options.keys() else "recover"
    name = str(method or default)
    if (solver := _SOLVERS.get(name.replace("-", "_"))) is None:
        raise InputError(f"method must be one of {', '.join(_SOLVERS)}, not {method!r}")
    parameters = inspect.signature(solver).parameters
    if unknown := sorted(options.keys() - parameters.keys()):
        raise InputError(f"{name} takes no {unknown[0]}; leave it out, or choose another method")
    if name == "iht" and "k" not in options:
        raise InputError("iht needs k, the number of non-zeros; give it, or use recover")
    return solver


def _shape(values: Any) -> tuple[int, ...]:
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

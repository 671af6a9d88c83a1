"""Checking an instrument's data, and giving the answer back in its terms."""

import dataclasses
from typing import Any

import numpy as np

from unsketch.errors import InputError
from unsketch.sensing import inputs
from unsketch.sensing.images.result import ImageSolution


def finite(name: str, values: Any, real: bool = False) -> np.ndarray:
    """Return ``values`` as a float64 or complex128 array that is finite and not empty."""
    array = inputs.numbers(name, values)
    if not array.size or not array.ndim:
        raise InputError(f"{name} has the shape {array.shape}; give an array that holds the data")
    if real and array.dtype.kind == "c":
        raise InputError(f"{name} is complex; give real numbers")
    inputs.check_finite(name, array)
    return array


def amended(
    solution: ImageSolution, warning: str = "", note: str = "", **fields: Any
) -> ImageSolution:
    """``solution`` with a further warning and note, and with other ``fields``."""
    rest = solution.note.removeprefix(f"warning: {solution.warning}").removeprefix("; ")
    fields["warning"] = "; ".join(filter(None, (warning, solution.warning)))
    if fields.get("error", 0) is None:
        rest = "; ".join(part for part in rest.split("; ") if "put the error at" not in part)
    return dataclasses.replace(solution, note="; ".join(filter(None, (rest, note))), **fields)

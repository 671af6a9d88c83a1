"""Linear sketches and sparse recovery."""

from unsketch.errors import (
    CapacityError,
    ConvergenceError,
    IncompatibleError,
    InputError,
    MissingExtraError,
    SketchFileError,
    UnsketchError,
    WeightOverflowError,
)
from unsketch.estimate import Estimate

__version__ = "0.1.0"

__all__ = [
    "CapacityError",
    "ConvergenceError",
    "Estimate",
    "IncompatibleError",
    "InputError",
    "MissingExtraError",
    "SketchFileError",
    "UnsketchError",
    "WeightOverflowError",
]

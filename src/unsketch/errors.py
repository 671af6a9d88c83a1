"""Every error unsketch raises on purpose. Each message is one line: the cause, then the remedy."""

from typing import Any


class UnsketchError(Exception):
    """The base of all unsketch errors."""

    def __reduce__(self) -> tuple[Any, ...]:
        # Subclasses build their message in __init__, so unpickling must not call it again.
        return type(self).__new__, (type(self), *self.args), self.__dict__


class InputError(UnsketchError, ValueError):
    """An argument, a value or a data file cannot be used."""


class WeightOverflowError(UnsketchError, OverflowError):
    """A weight or a total does not fit the counters. The sketch is unchanged."""


class SketchFileError(UnsketchError, ValueError):
    """A sketch file is missing, damaged, too large, or newer than this release."""


class IncompatibleError(UnsketchError, ValueError):
    """Two sketches differ in ``field``, so they cannot be combined."""

    def __init__(self, field: str, left: object, right: object) -> None:
        super().__init__(
            f"the sketches do not match: {field} is {left!r} in one and {right!r} in the other; "
            f"build both with the same {field}"
        )
        self.field, self.left, self.right = field, left, right


class CapacityError(UnsketchError):
    """A sketch holds more keys than it can give back. A capacity of ``estimated`` would do."""

    def __init__(self, capacity: int, estimated: int) -> None:
        super().__init__(
            f"more keys are non-zero than a capacity of {capacity} can give back; "
            f"rebuild with a capacity of {estimated} or more"
        )
        self.capacity, self.estimated = capacity, estimated


class ConvergenceError(UnsketchError):
    """A method stopped short of its goal. ``solution`` is the best answer it reached."""

    def __init__(self, message: str, solution: Any) -> None:
        super().__init__(message)
        self.solution = solution


class MissingExtraError(UnsketchError, ImportError):
    """A feature needs an optional dependency that is not installed."""

    def __init__(self, package: str, extra: str) -> None:
        super().__init__(
            f"this needs {package}, which comes with the extra unsketch[{extra}]; "
            f'install it with: pip install "unsketch[{extra}]" '
            f'(in a checkout: pip install ".[{extra}]")'
        )

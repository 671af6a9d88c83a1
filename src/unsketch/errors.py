"""Every error unsketch raises on purpose. Each message is one line: the cause, then the remedy."""

from typing import Any

from unsketch.display.wording import for_caller


class UnsketchError(Exception):
    """The base of all unsketch errors.

    Examples
    --------
    >>> try:
    ...     us.top("no-such-file.csv")
    ... except us.UnsketchError as error:
    ...     print(error)
    no-such-file.csv does not exist; check the path
    """

    def __str__(self) -> str:
        return for_caller(super().__str__())

    def __reduce__(self) -> tuple[Any, ...]:
        # Subclasses build their message in __init__, so unpickling must not call it again.
        return type(self).__new__, (type(self), *self.args), self.__dict__


class InputError(UnsketchError, ValueError):
    """An argument, a value or a data file cannot be used.

    Examples
    --------
    >>> try:
    ...     us.TopK(k=0)
    ... except us.InputError as error:
    ...     print(isinstance(error, ValueError))
    True
    """


class WeightOverflowError(UnsketchError, OverflowError):
    """A weight or a total does not fit the counters. The sketch is unchanged.

    Examples
    --------
    >>> try:
    ...     us.TopK().update([1, 1], [2**62, 2**62])
    ... except us.WeightOverflowError as error:
    ...     print(isinstance(error, OverflowError))
    True
    """


class SketchFileError(UnsketchError, ValueError):
    """A sketch file is missing, damaged, too large, or newer than this release.

    Examples
    --------
    >>> try:
    ...     us.from_bytes(us.TopK().to_bytes()[:-1])
    ... except us.SketchFileError as error:
    ...     print(error)
    the data is damaged (it is cut short); copy it again or rebuild it
    """


class IncompatibleError(UnsketchError, ValueError):
    """Two sketches differ in ``field``, so they cannot be combined.

    Parameters
    ----------
    field
        The setting that differs.
    left, right
        Its value in each sketch.

    Examples
    --------
    >>> try:
    ...     us.TopK(seed=1) + us.TopK(seed=2)
    ... except us.IncompatibleError as error:
    ...     print(error.field, error.left, error.right)
    seed 1 2
    """

    def __init__(self, field: str, left: object, right: object) -> None:
        super().__init__(
            f"the sketches do not match: {field} is {left!r} in one and {right!r} in the other; "
            f"build both with the same {field}"
        )
        self.field, self.left, self.right = field, left, right


class CapacityError(UnsketchError):
    """A sketch holds more keys than it can give back. A capacity of ``estimated`` would do.

    Parameters
    ----------
    capacity
        The capacity of the sketch.
    estimated
        One that would have been enough.

    Examples
    --------
    >>> sketch = us.ExactRecovery(capacity=10)
    >>> sketch.update(range(1000))
    >>> try:
    ...     sketch.decode()
    ... except us.CapacityError as error:
    ...     print(error.estimated >= 1000)
    True
    """

    def __init__(self, capacity: int, estimated: int) -> None:
        super().__init__(
            f"more keys are non-zero than a capacity of {capacity} can give back; "
            f"rebuild with a capacity of {estimated} or more"
        )
        self.capacity, self.estimated = capacity, estimated


class ConvergenceError(UnsketchError):
    """A method stopped short of its goal. ``solution`` is the best answer it reached.

    Parameters
    ----------
    message
        Why it stopped, and what to try.
    solution
        What the method returns with ``strict=False``.

    Examples
    --------
    >>> A = us.sensing.gaussian(20, 50)
    >>> try:
    ...     us.sensing.omp(A, A @ np.ones(50), k=2)
    ... except us.ConvergenceError as error:
    ...     print(error.solution.converged)
    False
    """

    def __init__(self, message: str, solution: Any) -> None:
        super().__init__(message)
        self.solution = solution


class MissingExtraError(UnsketchError, ImportError):
    """A feature needs an optional dependency that is not installed.

    Parameters
    ----------
    package
        The missing package.
    extra
        The extra of unsketch that installs it.

    Examples
    --------
    >>> 'pip install "unsketch[plot]"' in str(us.MissingExtraError("Matplotlib", "plot"))
    True
    """

    def __init__(self, package: str, extra: str) -> None:
        super().__init__(
            f"this needs {package}, which comes with the extra unsketch[{extra}]; "
            f'install it with: pip install "unsketch[{extra}]" '
            f'(in a checkout: pip install ".[{extra}]")'
        )

"""Trying a sketch again with the capacity that its failure asks for."""

import contextlib
from collections.abc import Callable, Iterator
from typing import TypeVar

from unsketch.errors import CapacityError

Found = TypeVar("Found")

# A sketch that is never saved can be generous: this one takes under 10 MB, and mostly spares a
# second attempt.
FIRST_CAPACITY = 50_000
RETRIES = 3  # An estimated capacity falls short in under 1 seed of 1,000.


@contextlib.contextmanager
def rebuilding_if_full() -> Iterator[None]:
    """Saved sketches cannot be tried again: say how to build larger ones."""
    try:
        yield
    except CapacityError as error:
        error.args = ("{}; rebuild the sketches with {}".format(*_too_small(error)),)
        raise


def _too_small(error: CapacityError) -> tuple[str, str]:
    """Return what went wrong, and the flag that mends it."""
    problem = f"a capacity of {error.capacity:,} is too small for the differences"
    return problem, f"--capacity {error.estimated}"


def with_enough_capacity(
    attempt: Callable[[int], Found],
    capacity: int | None,
    say: Callable[[str], None],
    retries: int = RETRIES,
    most: float = float("inf"),
) -> Found:
    """Call ``attempt`` with a capacity, and again with larger ones, up to ``most``."""
    capacity = FIRST_CAPACITY if capacity is None else capacity
    while True:
        try:
            return attempt(capacity)
        except CapacityError as error:
            problem, flag = _too_small(error)
            if not retries or error.estimated > most:
                error.args = (f"{problem}; run again with {flag}",)
                raise
            say(f"note: {problem}; reading again with {flag}")
            capacity, retries = error.estimated, retries - 1

"""NumPy in the place of a kernel, while a process has had too little work to repay compiling it.

A stand-in gives exactly the kernel's results, so which of the two ran shows only in the time.
"""

import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

FEW_ROWS = 2**16  # A longer batch is part of an input that is worth the kernels.

# About what loading the first kernel from a warm cache takes. Compiling one takes seconds.
_seconds_left = 0.3


def with_stand_in(compiled: Function, stand_in: Function, small: Callable[..., Any]) -> Function:
    """``compiled``, or at first ``stand_in`` where ``small`` is true of the arguments."""

    def call(*arguments: Any) -> Any:
        global _seconds_left
        if _seconds_left <= 0 or not small(*arguments):
            _seconds_left = 0
            return compiled(*arguments)
        start = time.thread_time()
        result = stand_in(*arguments)
        _seconds_left -= time.thread_time() - start
        return result

    return cast(Function, call)


def use_kernels() -> None:
    """From now on run every kernel itself, however small its input."""
    global _seconds_left
    _seconds_left = 0


def uncompiled(function: Function) -> Function:
    """The Python of a kernel that calls no other. Plain arithmetic then takes whole arrays."""
    return cast(Function, getattr(function, "py_func", function))

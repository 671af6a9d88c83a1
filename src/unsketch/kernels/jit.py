"""The one way a hot loop is compiled."""

import contextlib
import functools
import logging
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba does not document these. They only save time, so any that it lacks are left out.
_UNDOCUMENTED_OPTIONS = ("no_cfunc_wrapper", "_nrt", "forceinline")
_kernels: list[Any] = []


def kernel(function: Function, **options: Any) -> Function:
    """Compile ``function`` at first use, cached on disk and free of the GIL.

    The cache lies beside the source, or else in the user's cache folder. Where neither can be
    written, a kernel that neither holds is compiled in each process.
    """
    asked = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    options = {name: value for name, value in asked.items() if name not in _unknown_options()}
    compiled = numba.njit(**options)(function)
    try:
        from unsketch.kernels.cache import KernelCache

        KernelCache(compiled, options)
    except (ImportError, AttributeError, TypeError, OSError):
        with contextlib.suppress(RuntimeError):  # It has no folder to write.
            compiled = numba.njit(cache=True, **options)(function)
    _kernels.append(compiled)
    return cast(Function, compiled)


def kernel_forms() -> set[tuple[str, str]]:
    """The name and argument types of each form of a kernel that this process has in memory."""
    return {
        (f"{one.py_func.__module__}.{one.py_func.__qualname__}", str(signature))
        for one in _kernels
        for signature in one.signatures
    }


def cache_folder() -> str | None:
    """The folder under which newly compiled kernels are kept, if any can be written."""
    path = kernel(_nothing).stats.cache_path  # type: ignore[attr-defined]
    return None if path is None else os.path.dirname(path)


def _nothing() -> None:
    """Never called: Numba is only asked where it would keep it."""


@functools.cache
def _unknown_options() -> set[str]:
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return set(_UNDOCUMENTED_OPTIONS)
    return {name for name in _UNDOCUMENTED_OPTIONS if not hasattr(CPUTargetOptions, name)}


def reordered_kernel(function: Function) -> Function:
    """A `kernel` whose float sums may be reordered, and so vectorised. NaN keeps its meaning."""
    return kernel(function, fastmath={"reassoc", "contract"})


def borrowing_kernel(function: Function) -> Function:
    """A `kernel` that makes no array, so that passing one to a callee counts no reference."""
    return kernel(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A small helper that is compiled into each kernel that calls it."""
    return kernel(function, forceinline=True)


@functools.cache
def _announce(kept: bool) -> None:
    later = "later runs reuse them" if kept else "to keep them, set NUMBA_CACHE_DIR to a folder"
    logging.getLogger("unsketch").warning("unsketch: compiling kernels for this machine; %s", later)


class _CompileNotice(event.Listener):
    def on_start(self, started: Any) -> None:
        compiling = started.data["dispatcher"]
        if (compiling.py_func.__module__ or "").startswith("unsketch."):
            _announce(compiling.stats.cache_path is not None)

    def on_end(self, ended: Any) -> None:
        """Only the start of a compilation is announced."""


event.register("numba:compile", _CompileNotice())

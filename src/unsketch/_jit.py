"""The one way a hot loop is compiled."""

import contextlib
import functools
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from unsketch._kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, **options: Any) -> Function:
    """Compile ``function`` at first use, cached on disk and free of the GIL.

    Numba caches beside the source, or else in the user's cache folder. Where neither can be
    written, the kernel is compiled in each process.
    """
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    with contextlib.suppress(RuntimeError):
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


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
            _announce(isinstance(compiling._cache, KernelCache))

    def on_end(self, ended: Any) -> None:
        """Only the start of a compilation is announced."""


event.register("numba:compile", _CompileNotice())

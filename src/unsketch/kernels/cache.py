"""A disk cache of compiled kernels that processes and users can share.

Numba's own cache numbers the compiled forms of a function in an index that is written apart from
them, so two processes can take one number for different types. It also misses a change to a
callee, and passes over a folder that it cannot write. Here each form is one file, which is written
whole, says what it was compiled from, and is read wherever it is found.

This leans on Numba's private interfaces. Where one has moved, a kernel gets Numba's public cache.
"""

import contextlib
import functools
import hashlib
import io
import os
import pickle
import sys
from pathlib import Path
from typing import Any

import numba
from numba.core import compiler, serialize
from numba.core.runtime import rtsys

from unsketch import __version__
from unsketch.errors import InputError
from unsketch.kernels.sources import source_digest
from unsketch.runtime.atomic import replacing

_CHECK_BYTES = hashlib.sha256().digest_size
_BOUNDS_CHECKED = os.environ.get("NUMBA_BOUNDSCHECK")


class KernelCache:
    """Takes the place of a dispatcher's cache. ``options`` are those it compiles with."""

    def __init__(self, dispatcher: Any, options: dict[str, Any]) -> None:
        if not all(hasattr(dispatcher._cache, name) for name in ("load_overload", "save_overload")):
            raise AttributeError("Numba's cache has other methods than this one")
        self._dispatcher, self._function = dispatcher, dispatcher.py_func
        self._options = sorted((k, sorted(v) if type(v) is set else v) for k, v in options.items())
        self._sources = source_digest(self._function.__module__)
        self._folders = _folders(self._function.__module__)
        dispatcher._cache = self

    @property
    def cache_path(self) -> Path | None:
        """The folder that new forms are kept in, if any can be written."""
        return next(filter(_is_writable, self._folders), None)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled form, or None if it has to be compiled."""
        try:
            name, label = self._identify(signature, context.codegen())
            for folder in self._folders:
                if (stored := _read(folder / name, label)) is not None:
                    rtsys.initialize(context)  # All that machine code needs: not the compiler.
                    parts = _Loader(io.BytesIO(stored)).load()
                    return compiler.CompileResult._rebuild(context, *parts)
        except Exception:
            return self._public().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep the compiled form if there is room for it."""
        try:
            if compiled.library.has_dynamic_globals:  # It holds addresses of this process.
                return
            name, label = self._identify(signature, compiled.codegen)
            stored = serialize.dumps(compiled._reduce())
        except Exception:
            self._public().save_overload(signature, compiled)
            return
        if (folder := self.cache_path) is not None:
            with contextlib.suppress(OSError, InputError), replacing(folder / name) as file:
                file.write(hashlib.sha256(label + stored).digest() + stored)

    def flush(self) -> None:
        """Numba calls this to forget stale forms. Ours are never taken for current ones."""

    def _identify(self, signature: Any, codegen: Any) -> tuple[str, bytes]:
        """Return the file for these types on this processor, and what it must be compiled from."""
        function = self._function
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        captured = serialize.dumps(cells) if cells else b""
        form = (signature, codegen.magic_tuple(), sys.implementation.cache_tag, captured)
        key = _digest((function.__qualname__, form, self._options))
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}.{key.hex()[:16]}.nbc"
        code = function.__code__.co_code
        return name, _digest((key, code, self._sources, numba.__version__, _BOUNDS_CHECKED))

    def _public(self) -> Any:
        """Hand the kernel over to Numba's own cache, and return that."""
        from numba.core.caching import NullCache

        self._dispatcher._cache = NullCache()
        with contextlib.suppress(RuntimeError):  # It has no folder to write.
            self._dispatcher.enable_caching()
        return self._dispatcher._cache


class _Loader(pickle.Unpickler):
    """Loads a compiled form without importing the parts of Numba that it was compiled from.

    Each of their functions names its module, for globals that machine code never reads. Importing
    them would bring in SciPy, and add a third to the time of a small command.
    """

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if (module, name) != ("numba.core.environment", "_rebuild_env"):
            return found
        return lambda home, *rest: found("numba" if home.startswith("numba.") else home, *rest)


def _folders(module: str) -> list[Path]:
    """Return the folders to look in. New forms go to the first that can be written."""
    inner = Path(f"unsketch-{__version__}", module.rpartition(".")[0])
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen) / inner]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    beside = Path(sys.modules[module].__file__ or "").with_name("__pycache__")
    return [beside, Path(home, "numba") / inner] if os.path.isabs(home) else [beside]


@functools.cache
def _is_writable(folder: Path) -> bool:
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return os.path.isdir(folder) and os.access(folder, os.W_OK)


def _read(path: Path, label: bytes) -> bytes | None:
    """Return a stored form, unless it is missing, stale or damaged."""
    try:
        data = path.read_bytes()
    except OSError:
        return None
    check, stored = data[:_CHECK_BYTES], data[_CHECK_BYTES:]
    return stored if hashlib.sha256(label + stored).digest() == check else None


def _digest(value: object) -> bytes:
    return hashlib.sha256(repr(value).encode()).digest()

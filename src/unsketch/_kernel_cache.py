"""Numba's disk cache, made safe for processes that share it and for a disk that is full.

Numba numbers the compiled forms of a function in an index that is written apart from them. Two
processes can take one number for different argument types, and a later run is then given the wrong
machine code. Here each form is one file, which is written whole and says what it was compiled for.
That includes the source of the kernels it calls, since their code is copied into it.
"""

import contextlib
import functools
import hashlib
import io
import pickle
import sys
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, serialize
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.runtime import rtsys

from unsketch._atomic import replacing
from unsketch.errors import InputError

_CONSTANT = int | float | np.generic | np.ndarray  # What Numba copies into machine code.


class KernelCache(caching.FunctionCache):
    """The cache of one function. Making it raises RuntimeError if no folder can be written."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._sources = _sources(function.__module__)

    def _place(self, signature: Any, codegen: Any) -> tuple[Path, bytes]:
        """The file for these argument types on this processor, and the label it must start with."""
        key = self._index_key(signature, codegen)
        name = f"{self._impl.filename_base}.{_digest(key).hex()[:16]}.nbc"
        return Path(self.cache_path, name), _digest((key, self._sources, numba.__version__))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled form, or None if it has to be compiled."""
        path, label = self._place(signature, context.codegen())
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        if not stored.startswith(label):
            return None
        rtsys.initialize(context)  # All that machine code needs; Numba would load its compiler too.
        return self._impl.rebuild(context, _Loader(io.BytesIO(stored[len(label) :])).load())

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep the compiled form if there is room for it."""
        path, label = self._place(signature, compiled.codegen)
        if self._impl.check_cachable(compiled):
            with contextlib.suppress(OSError, InputError):
                path.parent.mkdir(parents=True, exist_ok=True)
                with replacing(path) as file:
                    file.write(label + serialize.dumps(self._impl.reduce(compiled)))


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


@functools.cache
def _sources(name: str) -> bytes:
    """A digest of a module's source, its constants, and the modules that it takes kernels from.

    It is taken when the module's first kernel is defined, so it is of the code that is running.
    """
    module = sys.modules[name]
    values = list(vars(module).values())
    constants = [np.asarray(v).tolist() for v in values if isinstance(v, _CONSTANT)]
    callees = (value for value in values if isinstance(value, Dispatcher | _Intrinsic))
    others = sorted({callee.__module__ for callee in callees} - {name})
    source = module.__loader__.get_data(module.__file__)  # type: ignore[union-attr]
    return _digest([source, constants, *map(_sources, others)])


def _digest(value: object) -> bytes:
    return hashlib.sha256(repr(value).encode()).digest()

"""A digest of all the source that can end up in a kernel's machine code."""

import functools
import hashlib
import os
import re
import sys
from collections.abc import Iterator

# A kernel sees only its module's globals, so imports inside functions do not count.
_IMPORT = re.compile(rb"^(?:from (\S+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
_HOLD_NO_KERNEL_CODE = ("unsketch", "unsketch.errors", "unsketch.kernels.cache")


@functools.cache
def source_digest(name: str) -> bytes:
    """Return a digest of a module and of the package's modules that it imports, to any depth.

    Helpers and constants are copied into a kernel along with the kernels that it calls. This is
    asked for when a module defines its first kernel, so it is of the code that is running.
    """
    reached, waiting = {name}, [name]
    while waiting:
        found = set(_imports(waiting.pop())) - reached
        reached |= found
        waiting += found
    digest = hashlib.sha256()
    for module in sorted(reached):
        digest.update(hashlib.sha256(_source(module)).digest())
    return digest.digest()


@functools.cache
def _source(name: str) -> bytes:
    module = sys.modules[name]
    return module.__loader__.get_data(module.__file__)  # type: ignore[union-attr]


@functools.cache
def _imports(name: str) -> list[str]:
    return [
        found
        for found in _named_in(_source(name))
        if found not in _HOLD_NO_KERNEL_CODE and _are_neighbours(found, name)
    ]


def _named_in(source: bytes) -> Iterator[str]:
    for home, members, whole in _IMPORT.findall(source):
        yield (whole or home).decode()
        yield from (f"{home.decode()}.{one}" for one in re.findall(r"\w+", members.decode()))


def _are_neighbours(found: str, name: str) -> bool:
    """Say whether two loaded modules are of one package, or are loose files of one folder."""
    file = getattr(sys.modules.get(found), "__file__", None)
    if file is None:
        return False
    if "." in name:
        return found.partition(".")[0] == name.partition(".")[0]
    return os.path.dirname(file) == os.path.dirname(sys.modules[name].__file__ or "")

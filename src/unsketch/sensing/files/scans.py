"""An MRI scan and its maps, from files."""

import os
from typing import Any

import numpy as np

from unsketch.sensing.files import cfl
from unsketch.sensing.files.reading import read_array
from unsketch.tables.stores.store import shown_path


def is_scan(first: Any, second: Any) -> bool:
    """Whether these are BART's files of k-space and perhaps maps, and not of A and y."""
    if not _is_cfl(first):
        return False
    return second is None or (_is_cfl(second) and read_array(second, ()).array.ndim > 2)


def read_scan(value: Any, name: str) -> np.ndarray:
    """The array with its coils first, if ``value`` is a path. ``name`` picks one of several."""
    if not isinstance(value, str | os.PathLike):
        return value
    array = read_array(value, (name,)).array
    return cfl.coils_first(shown_path(os.fspath(value)), array) if _is_cfl(value) else array


def _is_cfl(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and cfl.is_cfl(os.fspath(value))

"""Arrays in the one form that kernels are compiled for."""

import numpy as np
from numpy.typing import DTypeLike


def frozen(array: np.ndarray, dtype: DTypeLike | None = None) -> np.ndarray:
    """A contiguous, read-only view or copy. Numba compiles anew for each mix of those flags."""
    ready = type(array) is np.ndarray and (dtype is None or array.dtype == dtype)
    if not (ready and array.flags.c_contiguous and array.flags.aligned):
        array = np.require(array, dtype, ["C", "A", "E"])  # Slow beside a small batch's kernel.
    view = array.view()
    view.flags.writeable = False
    return view

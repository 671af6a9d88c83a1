"""The typical size of some numbers."""

import numpy as np


def median_size(values: np.ndarray) -> float:
    """The median magnitude, or 0 if there is none. `np.median` is a good part of a small solve."""
    sizes = np.sort(np.abs(values), axis=None)
    return float(sizes[len(sizes) // 2] + sizes[(len(sizes) - 1) // 2]) / 2 if len(sizes) else 0.0

"""Filling the gaps between samples that were measured one by one.

A gap is no white noise, so message passing that starts from zeros takes it for part of the signal.
"""

import numpy as np
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator, cg

_TENSION = 0.3  # It limits the overshoot beside an edge. 0.1 did as well on photographs.
_FOLDS = 8
_TOLERANCE, _MOST_STEPS = 1e-4, 500


def interpolate(values: np.ndarray, known: np.ndarray, stack: tuple[int, ...]) -> np.ndarray:
    """A spline through the ``known`` entries of each plane of a flattened ``stack``.

    On a line it is monotone between them, so it never overshoots. Otherwise it is in tension.
    """
    planes = zip(values.reshape(stack[0], -1), known.reshape(stack[0], -1), strict=True)
    return np.concatenate([_spline(plane, marks, stack[1:]) for plane, marks in planes])


def _spline(values: np.ndarray, known: np.ndarray, sides: tuple[int, ...]) -> np.ndarray:
    if known.all() or not known.any():
        return values
    if len(sides) == 1 and len(places := np.flatnonzero(known)) > 1:
        from scipy.interpolate import pchip_interpolate  # It is slow to load.

        inside = np.arange(len(values)).clip(places[0], places[-1])
        return pchip_interpolate(places, values[known], inside)
    gaps = ~known
    nearest = ndimage.distance_transform_edt(
        gaps.reshape(sides), return_distances=False, return_indices=True
    )
    filled = values.reshape(sides)[tuple(nearest)].ravel()

    def force(signal: np.ndarray) -> np.ndarray:
        bend = ndimage.laplace(signal.reshape(sides), mode="nearest")
        return (ndimage.laplace(bend, mode="nearest") - _TENSION * bend).ravel() * gaps

    stiffness = LinearOperator((len(values),) * 2, force, dtype=float)
    return filled - cg(stiffness, force(filled), rtol=_TOLERANCE, maxiter=_MOST_STEPS)[0]


def cross_validate(values: np.ndarray, known: np.ndarray, stack: tuple[int, ...]) -> float:
    """The mean squared error of `interpolate` on the known entries, each left out once."""
    folds, total = np.cumsum(known) % _FOLDS, 0.0
    for fold in range(_FOLDS):
        out = known & (folds == fold)
        total += np.sum((interpolate(values, known & ~out, stack) - values)[out] ** 2)
    return float(total / np.count_nonzero(known))

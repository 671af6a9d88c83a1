"""A slice from its parallel projections."""

import math
from typing import Any

import numpy as np

from unsketch.errors import InputError
from unsketch.runtime.progress import Progress
from unsketch.sensing.images.priors.custom import UserPrior
from unsketch.sensing.images.reconstruct import reconstruct
from unsketch.sensing.images.result import ImageSolution
from unsketch.sensing.instruments.arrays import amended, finite

_TRUNCATED = 0.15  # Of the mean projection, at the detector's ends.
_WIDER = 2.0  # The width that a truncated object is allowed, over the detector's.
_FEWEST_VIEWS = 4  # For a pixel that never changes to count as stuck.
_STUCK = 0.1  # Of the mean projection: how far such a pixel lies from both its neighbours.


def ct(
    sinogram: Any,
    angles: Any,
    *,
    circle: bool = True,
    nonnegative: bool | None = None,
    prior: UserPrior | None = None,
    outliers: bool = True,
    progress: Progress | None = None,
) -> ImageSolution:
    """Rebuild a slice from a sinogram, as ``skimage.transform.radon`` writes it.

    It suits few views, a limited arc and noise. ``note`` names the detector's dead pixels.

    Parameters
    ----------
    sinogram
        Line integrals, with a row for each pixel of the detector and a column for each view.
    angles
        The angle of each view, in degrees.
    circle
        As in ``radon``. True: the image is as wide as the detector, and 0 outside its disc.
        False: the detector spans the image's diagonal.
    nonnegative, prior, outliers, progress
        As in `reconstruct`. The result's ``outliers`` are indices into the flattened sinogram.

    Raises
    ------
    InputError
        If the angles do not match the columns or seem to be radians, or a value is not finite.

    Examples
    --------
    >>> offsets = np.arange(32) - 16
    >>> chords = 2 * np.sqrt(np.maximum(10**2 - offsets**2, 0))
    >>> solution = us.sensing.ct(np.tile(chords[:, None], 12), np.arange(12) * 15)
    >>> solution.image.shape, bool(abs(solution.image[16, 16] - 1) < 0.1)
    ((32, 32), True)
    """
    from unsketch.sensing.operators.radon import Radon, disc  # It loads Numba, which is slow.

    data, degrees = finite("sinogram", sinogram, real=True), finite("angles", angles, real=True)
    _check(data, degrees)
    stuck = _stuck_pixels(data) if outliers else np.zeros(len(data), bool)
    side = len(data) if circle else int(len(data) / math.sqrt(2))
    sound = data[~stuck]
    truncated = circle and _is_truncated(sound)
    margin = round(side * (_WIDER - 1) / 2) if truncated else 0
    A = Radon(side + 2 * margin, ~stuck, degrees, circle)
    inner = np.pad(disc(side) | (not circle), margin)
    A.field = inner.ravel()
    solution = reconstruct(
        A, (data * ~stuck[:, None]).ravel(), A.sides, nonnegative=nonnegative, prior=prior,
        outliers=outliers and not truncated, progress=progress,
    )  # fmt: skip
    wild = np.repeat(stuck, len(degrees)).reshape(data.shape)
    wild.flat[solution.outliers] = True
    dead = np.flatnonzero(wild.mean(axis=1) > 0.5)
    return amended(
        solution,
        "x may be far off, since the object is wider than the detector" * bool(truncated),
        f"dead or faulty detector pixels: {', '.join(map(str, dead))}" * bool(len(dead)),
        x=(solution.image * inner)[margin : margin + side, margin : margin + side].ravel(),
        shape=(side, side),
        outliers=np.flatnonzero(wild),
        error=None if truncated else solution.error,  # No view then fixes the image's level.
    )


def _check(data: np.ndarray, degrees: np.ndarray) -> None:
    if data.ndim != 2 or degrees.shape != data.shape[1:] or len(data) < 3:
        turned = data.ndim == 2 and degrees.shape == data.shape[:1]
        raise InputError(
            f"sinogram has the shape {data.shape}, and angles {degrees.shape}; give a row for each "
            f"detector pixel and a column for each angle{', by transposing it' * turned}"
        )
    if len(degrees) > 2 and np.ptp(degrees) <= 2 * np.pi + 1e-6:
        raise InputError(
            f"angles span only {np.ptp(degrees):.3g} degrees, as if they were radians; "
            "give degrees, with numpy.degrees(angles)"
        )


def _is_truncated(data: np.ndarray) -> bool:
    """Whether the detector's ends see more than an object that just fills the disc would give."""
    ends, mean = np.abs(data[[0, -1]].mean(axis=0)), np.abs(data).mean()
    grazing = 2 * math.sqrt(2 / len(data))  # The chord one pixel in from the rim, over the mean.
    return bool(np.quantile(ends, 0.8) > max(grazing, _TRUNCATED) * mean)


def _stuck_pixels(data: np.ndarray) -> np.ndarray:
    """Mark the runs of pixels that give one value in every view, unlike those on either side."""
    scale, stuck = (
        np.median(np.abs(data[data != 0])) if data.any() else 0.0,
        np.zeros(len(data), bool),
    )
    steady = np.flatnonzero(np.ptp(data, axis=1) <= 1e-9 * scale)
    if data.shape[1] < _FEWEST_VIEWS or not len(steady):
        return stuck
    for run in np.split(steady, np.flatnonzero(np.diff(steady) > 1) + 1):
        if run[0] > 0 and run[-1] < len(data) - 1:
            beside = data[[run[0] - 1, run[-1] + 1]]
            stuck[run] = (
                np.abs(beside[:, None] - data[run]).mean(axis=2).min(axis=0) > _STUCK * scale
            )
    return stuck

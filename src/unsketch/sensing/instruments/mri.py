"""An image from an MRI scan."""

from typing import Any

import numpy as np

from unsketch.errors import InputError
from unsketch.runtime.progress import Progress
from unsketch.sensing.images.priors.custom import UserPrior
from unsketch.sensing.images.reconstruct import reconstruct
from unsketch.sensing.images.result import ImageSolution
from unsketch.sensing.instruments.arrays import amended, finite
from unsketch.sensing.instruments.coil_maps import cartesian_centre, coil_maps, gridded_centre
from unsketch.sensing.operators.base import Shape, signal_shape
from unsketch.sensing.operators.coils import CartesianCoils, NonCartesianCoils
from unsketch.sensing.operators.instrument import Instrument


def mri(
    kspace: Any,
    maps: Any = None,
    *,
    trajectory: Any = None,
    shape: Shape | None = None,
    prior: UserPrior | None = None,
    outliers: bool = True,
    progress: Progress | None = None,
) -> ImageSolution:
    """Rebuild the complex image of an undersampled scan. It calibrates the coils itself.

    With its own maps, the image's magnitude is on the scale of the root sum of squares of the
    coils' images under a unitary FFT, and is 0 outside the body.

    Parameters
    ----------
    kspace
        The coils, then two or three axes of centred k-space, with 0 where nothing was sampled.
        A 2-D array is one coil. With a ``trajectory``: the coils, then its axes but the last.
    maps
        Each coil's sensitivity: the coils, then the image's axes. By default they come from the
        centre of k-space, which must be fully sampled.
    trajectory
        For a radial or spiral scan: the readouts, their samples, and the frequency along each of
        the image's axes, from ``-side / 2`` to ``side / 2``. It needs the extra ``mri``.
    shape
        The image's shape, for a ``trajectory`` without ``maps``. By default, what that spans.
    prior, outliers, progress
        As in `reconstruct`. The result's ``outliers`` are indices into the flattened ``kspace``.

    Raises
    ------
    InputError
        If shapes disagree, a value is not finite, or there are neither maps nor calibration lines.

    Examples
    --------
    >>> image = np.pad(np.ones((20, 16)), 10)
    >>> kspace = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(image), norm="ortho"))
    >>> kspace[[1, 4, 5, 9, 12, 27, 30, 32, 33, 37]] = 0
    >>> np.allclose(us.sensing.mri(kspace).image, image, atol=0.05)
    True
    """
    data = finite("kspace", kspace)
    given = None if maps is None else finite("maps", maps)
    if not data.any():
        raise InputError("kspace is all zeros, so nothing was sampled; check it")
    if progress and given is None:
        progress("calibrating the coils", 0, None)
    if trajectory is None:
        A, sampled = _cartesian(data, given, shape)
    else:
        points = finite("trajectory", trajectory, real=True)
        A, sampled = _along(points, data, given, shape), np.arange(data.size)
    solution = reconstruct(
        A, data.ravel()[sampled], A.sides, dtype=complex, prior=prior, outliers=outliers,
        progress=progress,
    )  # fmt: skip
    return amended(
        solution, _off_centre(data) * (trajectory is None), outliers=sampled[solution.outliers]
    )


def _cartesian(
    data: np.ndarray, maps: np.ndarray | None, shape: Shape | None
) -> tuple[Instrument, np.ndarray]:
    """The operator, and the flat indices of the samples that were taken."""
    data = data[None] if data.ndim == 2 else data
    if data.ndim not in (3, 4):
        raise InputError(
            f"kspace has the shape {data.shape}; give the coils, then two or three axes of k-space"
        )
    if len(data) > 2 * data.shape[-1] > 2 and data.shape[-1] <= 32 < min(data.shape[:2]):
        raise InputError(
            f"kspace has the shape {data.shape}, as if its coils came last; "
            "put them first, with numpy.moveaxis(kspace, -1, 0)"
        )
    if shape is not None and signal_shape("shape", shape)[0] != data.shape[1:]:
        raise InputError(f"shape must be that of k-space, {data.shape[1:]}; leave it out")
    mask = np.count_nonzero(data, axis=0) > 0
    if maps is not None:
        maps = _checked_maps(maps, len(data), mask.shape)
    elif len(data) == 1:
        maps = np.ones(data.shape)
    else:
        maps = coil_maps(cartesian_centre(data, mask), mask.shape)
    return CartesianCoils(maps, mask), np.flatnonzero(np.broadcast_to(mask, data.shape))


def _along(
    points: np.ndarray, data: np.ndarray, maps: np.ndarray | None, shape: Shape | None
) -> Instrument:
    axes = points.shape[-1]
    data = data[None] if data.shape == points.shape[:-1] else data
    if axes not in (2, 3) or data.shape[1:] != points.shape[:-1]:
        raise InputError(
            f"trajectory has the shape {points.shape}, and kspace {data.shape}; give kspace as "
            "coils x readouts x samples, and trajectory as readouts x samples x 2 or 3"
        )
    reach = np.abs(points).reshape(-1, axes).max(axis=0)
    if shape is not None:
        sides = signal_shape("shape", shape)[0]
    else:
        sides = (
            tuple(2 * int(np.ceil(far - 0.01)) for far in reach)
            if maps is None
            else maps.shape[-axes:]
        )
    if (
        len(sides) != axes
        or np.any(reach > 0.75 * np.array(sides))
        or not reach.max() > np.pi + 0.01
    ):
        raise InputError(
            f"trajectory reaches {reach.round(2).tolist()} for an image of the shape {sides}; "
            "give it in cycles across the image, from -side / 2 to side / 2 along each axis"
        )
    if maps is not None:
        maps = _checked_maps(maps, len(data), sides)
    elif len(data) == 1:
        maps = np.ones((1, *sides))
    else:
        maps = coil_maps(gridded_centre(data, points, sides), sides)
    return NonCartesianCoils(maps, points)


def _checked_maps(maps: np.ndarray, coils: int, sides: tuple[int, ...]) -> np.ndarray:
    if maps.shape != (coils, *sides) and (coils, maps.shape) != (1, sides):
        raise InputError(
            f"maps has the shape {maps.shape}; give one map for each coil, as {(coils, *sides)}"
        )
    if not maps.any():
        raise InputError("maps is all zeros, so no coil sees anything; check it, or leave it out")
    return maps.reshape(coils, *sides)


def _off_centre(data: np.ndarray) -> str:
    """A warning if the outer half of k-space holds more than the inner half of each axis does."""
    power = np.minimum(
        power := np.abs(data) ** 2, np.quantile(power, 0.999)
    )  # Spikes do not count.
    power = power if data.ndim == 2 else power.sum(axis=0)
    inner = power[tuple(slice(side // 4, side - side // 4) for side in power.shape)].sum()
    if inner >= 0.1 * power.sum():
        return ""
    return "x is far off if kspace is not centred, as it seems; centre it with numpy.fft.fftshift"

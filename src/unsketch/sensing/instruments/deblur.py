"""A sharp picture from a blurred one."""

from typing import Any

import numpy as np

from unsketch.errors import InputError
from unsketch.runtime.progress import Progress
from unsketch.sensing.images import options
from unsketch.sensing.images.priors.custom import UserPrior
from unsketch.sensing.images.reconstruct import reconstruct
from unsketch.sensing.images.result import ImageSolution
from unsketch.sensing.instruments.arrays import amended, finite
from unsketch.sensing.operators.blur import Blur

_RINGING = 0.05  # Of the norm of an image that should have no negative part.


def deblur(
    photo: Any,
    kernel: Any,
    *,
    channel_axis: int | None = None,
    nonnegative: bool | None = None,
    prior: UserPrior | None = None,
    outliers: bool = True,
    progress: Progress | None = None,
) -> ImageSolution:
    """Undo a known blur. The scene may go on past the frame; the answer has the photo's shape.

    Parameters
    ----------
    photo
        The blurred picture, volume or 1-D signal, in any units.
    kernel
        The image of a point, centred as in ``scipy.ndimage.convolve``. It has the photo's axes
        but for ``channel_axis``. If it does not add up to 1, the answer is scaled to match.
    channel_axis
        The axis of ``photo`` that holds its colours.
    nonnegative, prior, outliers, progress
        As in `reconstruct`. The result's ``outliers`` are indices into the flattened photo.

    Raises
    ------
    InputError
        If the kernel does not suit the photo's shape or adds up to 0, or a value is not finite.

    Examples
    --------
    >>> steps = np.repeat([0.0, 3, 1], [40, 25, 35])
    >>> blurred = np.convolve(steps, np.ones(5) / 5, "valid")
    >>> np.allclose(us.sensing.deblur(blurred, np.ones(5) / 5).x, steps[2:-2], atol=0.1)
    True
    """
    data, taps = finite("photo", photo, real=True), finite("kernel", kernel, real=True)
    axis = options.channel_axis(channel_axis, data.shape)
    if taps.ndim != data.ndim - (axis is not None):
        raise InputError(
            f"photo has the shape {data.shape}, and kernel {taps.shape}; give the kernel an axis "
            "for each of the photo's, or name the axis of its colours with channel_axis"
        )
    taps = taps if axis is None else np.expand_dims(taps, axis)
    if np.any(np.greater(taps.shape, data.shape)):
        raise InputError(
            f"kernel has the shape {np.shape(kernel)}, which is larger than the photo's "
            f"{data.shape}; give the photo first, or crop the kernel"
        )
    if not abs(taps.sum()) > 1e-6 * np.abs(taps).sum():
        raise InputError("kernel adds up to 0, so it is no blur; give the image of a point")
    A = Blur(_trimmed(taps), data.shape)
    solution = reconstruct(
        A, data.ravel(), A.sides, channel_axis=axis, nonnegative=nonnegative, prior=prior,
        outliers=outliers, progress=progress,
    )  # fmt: skip
    image = solution.image[A.frame]
    rings = _negative_share(data) < _RINGING / 2 and _negative_share(image * taps.sum()) > _RINGING
    warning = "x may be far off: it rings below 0, as it does if the kernel is wrong" * rings
    return amended(solution, warning, x=image.ravel(), shape=data.shape)


def _negative_share(values: np.ndarray) -> float:
    return float(np.linalg.norm(np.minimum(values, 0)) / (np.linalg.norm(values) or 1.0))


def _trimmed(taps: np.ndarray) -> np.ndarray:
    """The kernel without its empty margins, about the same centre."""
    places = np.nonzero(np.abs(taps) > 1e-7 * np.abs(taps).max())
    centres = [side // 2 for side in taps.shape]
    reaches = [int(np.abs(at - centre).max()) for at, centre in zip(places, centres, strict=True)]
    return taps[tuple(slice(c - r, c + r + 1) for c, r in zip(centres, reaches, strict=True))]

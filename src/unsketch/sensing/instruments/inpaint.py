"""A picture or a recording with its gaps filled."""

from typing import Any, Literal

import numpy as np
from scipy import sparse

from unsketch.errors import InputError
from unsketch.runtime.progress import Progress
from unsketch.sensing import inputs
from unsketch.sensing.images import options
from unsketch.sensing.images.clipping import on_the_recorded_side
from unsketch.sensing.images.priors.custom import UserPrior
from unsketch.sensing.images.reconstruct import reconstruct
from unsketch.sensing.images.result import ImageSolution
from unsketch.sensing.instruments.arrays import amended, finite

_INVERT = "it must be True where the signal was measured, so try ~known"


def inpaint(
    signal: Any,
    known: Any,
    *,
    channel_axis: int | None = None,
    noise: float | Literal["auto"] = 0.0,
    nonnegative: bool | None = None,
    prior: UserPrior | None = None,
    outliers: bool = True,
    progress: Progress | None = None,
) -> ImageSolution:
    """Fill the gaps in a picture, a volume or a recording. Known samples stay, unless wild.

    Parameters
    ----------
    signal
        The samples, in any units. Those in the gaps may be anything, such as NaN. In a clipped
        recording leave them at the limits, which tell each peak's sign.
    known
        True where a sample is known. It has the signal's shape, perhaps without ``channel_axis``.
    channel_axis
        The axis of ``signal`` that holds its colours or its audio channels.
    noise
        "auto" also removes noise from the known samples. A number bounds the l2 norm of that noise.
    nonnegative, prior, outliers, progress
        As in `reconstruct`. The result's ``outliers`` are indices into the flattened signal.

    Raises
    ------
    InputError
        If ``known`` is not a mask of that shape or marks nothing, or a known value is not finite.

    Examples
    --------
    >>> tone = np.sin(0.2 * np.arange(2000))
    >>> known = np.arange(2000) % 400 // 30 != 5
    >>> np.allclose(us.sensing.inpaint(tone * known, known).x, tone, atol=0.02)
    True
    """
    values = inputs.numbers("signal", signal)
    axis = options.channel_axis(channel_axis, values.shape)
    marks = _mask(known, values.shape, axis)
    finite_samples = np.isfinite(values)
    if not finite_samples[marks].any() and finite_samples[~marks].any():
        raise InputError(f"known marks only samples that are NaN or infinite; {_INVERT}")
    data, places = finite("signal", np.where(marks, values, 0)), np.flatnonzero(marks)
    A = sparse.eye_array(data.size, format="csr")[places]
    solution = reconstruct(
        A, data.ravel()[places], data.shape, noise, dtype=data.dtype, channel_axis=axis,
        nonnegative=nonnegative, prior=prior, outliers=outliers, progress=progress,
    )  # fmt: skip
    x, wild = solution.x, places[solution.outliers]
    if noise == 0:  # To the last digit.
        x = np.where(marks.ravel(), data.ravel(), x)
        x[wild] = solution.x[wild]
    if data.ndim - (axis is not None) == 1 and data.dtype.kind == "f":
        x = on_the_recorded_side(x, values.ravel(), marks.ravel())
    if _marks_a_blank(values, marks, axis):
        warning = f"x is far off if known marks the gaps, as it seems; {_INVERT}"
        return amended(solution, warning, x=x, outliers=wild, error=None)
    return amended(solution, x=x, outliers=wild)


def _marks_a_blank(values: np.ndarray, marks: np.ndarray, axis: int | None) -> bool:
    """Whether the marked samples are all of one colour, while the others vary."""
    channels = [(values, marks)]
    if axis is not None:
        channels = list(zip(np.moveaxis(values, axis, 0), np.moveaxis(marks, axis, 0), strict=True))
    blank = all(np.all(part[known] == part[known][0]) for part, known in channels)
    return blank and any(len(np.unique(part[~known])) > 1 for part, known in channels)


def _mask(known: Any, shape: tuple[int, ...], axis: int | None) -> np.ndarray:
    marks = inputs.numbers("known", known)
    if axis is not None and marks.shape == shape[:axis] + shape[axis + 1 :]:
        marks = np.broadcast_to(np.expand_dims(marks, axis), shape)
    if marks.shape != shape:
        raise InputError(
            f"known has the shape {marks.shape}, and signal {shape}; give a mark for each sample, "
            "or one for each pixel and the channel_axis"
        )
    if not np.isin(marks, (0, 1)).all():
        raise InputError("known must hold only True and False; give a mask, such as known > 0")
    if not marks.any():
        raise InputError("known marks no sample; set it True where the signal was measured")
    if axis is not None and not np.moveaxis(marks, axis, 0).reshape(shape[axis], -1).any(1).all():
        raise InputError("known marks no sample of one channel; leave that channel out")
    return marks == 1

"""A `Solution` that is an image."""

import dataclasses
import os
from dataclasses import dataclass

import numpy as np

from unsketch.sensing.solution import Solution


@dataclass(frozen=True, eq=False, repr=False)
class ImageSolution(Solution):
    """The `Solution` that is an image, a volume or a recording. Its ``x`` is flat, as A takes it.

    Attributes
    ----------
    x, converged, residual, iterations, method, dual, gap, note, noise, unique, objective, shape
        As in `Solution`.
    outliers, warning
        As in `Solution`.
    status, residuals, dust, standard_errors, probabilities
        Not used, since an image has one right-hand side and is not sparse.
    error
        From `reconstruct`: an estimate of ``|x - truth| / |truth|``, made from measurements that
        were held out. It is not a bound. None where the measurements cannot give one.
    field
        From `total_variation`: the second half of the proof, one image for each axis.
    channel_axis
        The axis of ``image`` that holds its colours, or None.

    Examples
    --------
    >>> solution = us.sensing.total_variation(np.eye(6), np.ones(6), (2, 3))
    >>> solution.x.shape, solution.image.shape
    ((6,), (2, 3))
    """

    error: float | None = None
    field: np.ndarray | None = dataclasses.field(default=None, repr=False)
    channel_axis: int | None = dataclasses.field(default=None, kw_only=True)

    @property
    def image(self) -> np.ndarray:
        """``x`` in the signal's shape."""
        return self.x.reshape(self.shape or -1)

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw the image under its verdict. Needs the ``plot`` extra.

        Parameters
        ----------
        path
            The .png, .svg, .pdf or .jpg file to write.
        """
        from unsketch.plot.image import draw_image

        draw_image(path, self.image, self.verdict, self.channel_axis)

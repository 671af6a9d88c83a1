"""Parallel rays through a square image, in the geometry of scikit-image's ``radon``.

The image turns about the pixel at ``side // 2``, which faces the detector's pixel at
``detectors // 2``. A ray adds up bilinear samples that are one pixel apart.
"""

import numpy as np

from unsketch.kernels.jit import inlined, reordered_kernel
from unsketch.sensing.operators.instrument import Instrument

_BORDER = 2  # Zeros around the image, so that no sample needs a test of its place.


class Radon(Instrument):
    """A sinogram with a row for each pixel of the detector and a column for each angle, in degrees.

    With ``circle``, only the disc that fits in the image is seen. The detector's pixels that are
    not marked as ``working`` read 0.
    """

    def __init__(self, side: int, working: np.ndarray, angles: np.ndarray, circle: bool) -> None:
        detectors, self._working = len(working), working[:, None]
        super().__init__("Radon transform", (side, side), (detectors, len(angles)))
        self._cosines, self._sines = np.cos(np.radians(angles)), np.sin(np.radians(angles))
        self._seen = disc(side) if circle else np.ones((side, side), bool)
        self.groups = np.tile(np.arange(len(angles)), detectors)

    def measure(self, image: np.ndarray) -> np.ndarray:
        sinogram = np.zeros(self.output_shape, np.float32)
        _trace(np.pad(image * self._seen, _BORDER), sinogram, self._cosines, self._sines, True)
        return sinogram * self._working

    def project_back(self, readings: np.ndarray) -> np.ndarray:
        image = np.zeros([side + 2 * _BORDER for side in self.sides], np.float32)
        _trace(image, readings * self._working, self._cosines, self._sines, False)
        return image[_BORDER:-_BORDER, _BORDER:-_BORDER] * self._seen


def disc(side: int) -> np.ndarray:
    """The pixels of a square that every view sees, if the detector is as wide as the square."""
    rows, columns = np.indices((side, side), sparse=True)
    return (rows - side // 2) ** 2 + (columns - side // 2) ** 2 <= (side // 2) ** 2


@inlined
def _inside(start: float, step: float, last: float) -> tuple[float, float]:
    """The range of t for which ``start + t * step`` lies between 1 and ``last``."""
    if abs(step) < 1e-9:
        return (-1e9, 1e9) if 1 <= start <= last else (1.0, 0.0)
    one, other = (1 - start) / step, (last - start) / step
    return min(one, other), max(one, other)


@reordered_kernel
def _trace(
    image: np.ndarray, sinogram: np.ndarray, cosines: np.ndarray, sines: np.ndarray, forward: bool
) -> None:
    """Fill the sinogram from the image, or add its adjoint to the image."""
    width, pixels = np.uint64(len(image)), image.ravel()
    middle, last, one = len(image) // 2, len(image) - 2.0, np.uint64(1)
    reach = max(len(sinogram), len(image) - 2 * _BORDER) // 2  # Rays end at the turned square.
    for view in range(len(cosines)):
        cosine, sine = cosines[view], sines[view]
        for ray in range(len(sinogram)):
            offset = ray - len(sinogram) // 2
            top, left = middle - sine * offset, middle + cosine * offset
            down, across = _inside(top, cosine, last), _inside(left, sine, last)
            first, final = np.ceil(max(down[0], across[0])), np.floor(min(down[1], across[1]))
            first, final = max(first, -reach), min(final, reach - 1 + len(sinogram) % 2)
            total, value = 0.0, sinogram[ray, view]
            for step in range(int(first), int(final) + 1):
                row, column = top + cosine * step, left + sine * step
                low, right = np.float32(row - int(row)), np.float32(column - int(column))
                at = np.uint64(int(row)) * width + np.uint64(int(column))
                below = at + width
                if forward:
                    upper = pixels[at] + right * (pixels[at + one] - pixels[at])
                    lower = pixels[below] + right * (pixels[below + one] - pixels[below])
                    total += upper + low * (lower - upper)
                else:
                    lower = low * value
                    upper = value - lower
                    pixels[at] += upper - right * upper
                    pixels[at + one] += right * upper
                    pixels[below] += lower - right * lower
                    pixels[below + one] += right * lower
            if forward:
                sinogram[ray, view] = total

"""A photograph of a scene that goes on past the frame."""

import numpy as np
from scipy import fft

from unsketch.sensing.operators.instrument import Instrument


class Blur(Instrument):
    """Convolution with ``kernel``, kept only where the kernel lies wholly within the scene.

    So the scene is larger than the photo, by the kernel's size less 1. The kernel's entry at
    ``side // 2`` is its centre, as in ``scipy.ndimage.convolve``.

    Attributes
    ----------
    frame
        The slices of the scene that lie under the photo.
    """

    def __init__(self, kernel: np.ndarray, photo_shape: tuple[int, ...]) -> None:
        pairs = list(zip(photo_shape, kernel.shape, strict=True))
        super().__init__("blur", tuple(side + taps - 1 for side, taps in pairs), photo_shape)
        self._axes = tuple(axis for axis, taps in enumerate(kernel.shape) if taps > 1) or (0,)
        self._lengths = [fft.next_fast_len(self.sides[axis], real=True) for axis in self._axes]
        self._response = fft.rfftn(kernel, self._lengths, self._axes).astype(np.complex64)
        self._valid = tuple(slice(taps - 1, side + taps - 1) for side, taps in pairs)
        self.frame = tuple(slice((taps - 1) // 2, (taps - 1) // 2 + side) for side, taps in pairs)
        field = np.zeros(self.sides, bool)
        field[self.frame] = True
        self.field = field.ravel()

    def _filtered(self, values: np.ndarray, response: np.ndarray) -> np.ndarray:
        spectrum = fft.rfftn(values, self._lengths, self._axes) * response
        return fft.irfftn(spectrum, self._lengths, self._axes, overwrite_x=True)

    def measure(self, image: np.ndarray) -> np.ndarray:
        return self._filtered(image, self._response)[self._valid]

    def project_back(self, readings: np.ndarray) -> np.ndarray:
        scene = np.zeros(self.sides, np.float32)
        scene[self._valid] = readings
        return self._filtered(scene, self._response.conj())[tuple(map(slice, self.sides))]

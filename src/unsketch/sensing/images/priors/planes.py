"""A prior for one real plane, applied to colours and to complex signals."""

import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from unsketch.sensing.images.planar import Planar
from unsketch.sensing.images.priors.base import Denoiser

Kind = Callable[[tuple[int, ...]], Denoiser]
_PHASE_WIDTH = 9  # Samples, of a box that is applied twice. From 7 to 19 did alike on a brain.


def on_planes(kind: Kind, planar: Planar) -> Denoiser:
    """A denoiser of this ``kind`` for the whole stack."""
    first = kind(planar.sides)
    if planar.stack[0] == 1:
        return first
    if first.takes_stacks:
        return Turned([first], planar, mixes=True)
    return Turned([first, *(kind(planar.sides) for _ in range(planar.stack[0] - 1))], planar, True)


class Turned(Denoiser):
    """Turns the planes so that the first holds most of the signal, and denoises them apart.

    A complex signal loses its slowly varying phase, which leaves little in the imaginary part.
    Channels are mixed into their principal components, such as brightness and two faint hues.
    Both are rotations, so white noise stays white.
    """

    def __init__(self, parts: list[Denoiser], planar: Planar, mixes: bool) -> None:
        super().__init__(planar.stack)
        self._parts, self._planar, self._mixes = parts, planar, mixes and planar.channels > 1
        self.name, self.texture = parts[0].name, parts[0].texture

    def denoise(self, noisy: np.ndarray, level: float) -> np.ndarray:
        phased = self._planar.is_complex and self._parts[0].smooth
        planes = noisy.reshape(-1, self._planar.channels, math.prod(self._planar.sides))
        if phased:
            cosine, sine = self._phase(noisy)
            planes = _rotated(planes, cosine, -sine)
        if self._mixes:
            mix = _principal_components(planes[0])
            planes = mix.T @ planes
        shares = zip(self._parts, np.split(planes.ravel(), len(self._parts)), strict=True)
        planes = np.reshape([part.denoise(share, level) for part, share in shares], planes.shape)
        if self._mixes:
            planes = mix @ planes
        return (_rotated(planes, cosine, sine) if phased else planes).ravel()

    def _phase(self, noisy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sizes, blurred = (1, *[_PHASE_WIDTH] * (len(self.shape) - 1)), noisy.reshape(self.shape)
        for _ in range(2):
            blurred = ndimage.uniform_filter(blurred, sizes)
        real, imaginary = blurred.reshape(2, self._planar.channels, -1)
        size = np.sqrt(real * real + imaginary * imaginary)
        none = size == 0
        return (real + none) / (size + none), imaginary / (size + none)


def _rotated(planes: np.ndarray, cosine: np.ndarray, sine: np.ndarray) -> np.ndarray:
    real, imaginary = planes
    return np.array([cosine * real - sine * imaginary, sine * real + cosine * imaginary])


def _principal_components(channels: np.ndarray) -> np.ndarray:
    """Orthonormal columns, from the mix with the most fine detail to that with the least."""
    detail = np.diff(channels)
    vectors = np.linalg.eigh(detail @ detail.T)[1][:, ::-1]
    return vectors * np.where(vectors[0] < 0, -1, 1)  # A prior may keep state from call to call.

"""Undecimated wavelets, each coefficient shrunk by the energy of its neighbours."""

import numpy as np
from scipy import fft

from unsketch.sensing.images.priors.base import Denoiser, shrink, with_neighbours, with_shifted

# Thresholds on the local mean energy, in units of the noise's. These did best over six photographs
# and scans, under random and Fourier rows; a quarter more costs about 0.3 dB.
_THRESHOLD, _FINEST, _DIAGONAL = 1.6, 1.25, 1.25
_TEXTURE = 0.35  # Measured on photographs, with and without noise.
_IMAGE_LEVELS = 3  # A fourth gained nothing.
_LINE_THRESHOLD = 3.0  # A line has fewer neighbours to average, so chance peaks are higher.
# Daubechies' low-pass filter with four vanishing moments has this squared gain, over cos^8.
_DAUBECHIES = np.polynomial.Polynomial([1, 4, 10, 20])


class HaarWavelets(Denoiser):
    """Edges and texture come in clusters. It suits photographs and scans."""

    name = "Haar wavelets"

    def __init__(self, shape: tuple[int, ...]) -> None:
        super().__init__(shape)
        self.texture = _TEXTURE if len(shape) > 1 else 0.0

    def denoise(self, noisy: np.ndarray, level: float) -> np.ndarray:
        mean, axes = noisy.mean(), len(self.shape)
        coarse, kept = ((noisy - mean) / level).astype(np.float32), []
        levels = _IMAGE_LEVELS if axes > 1 else _line_levels(self.size)
        for depth in range(levels):
            bands = [coarse]  # Bit i of a band's index says that it is a difference along axis i.
            for stride in self.strides:
                bands = [
                    with_shifted(combine, band, band, stride << depth)
                    for combine in (np.add, np.subtract)
                    for band in bands
                ]
            for index, band in enumerate(bands[1:], 1):
                self._shrink(band, index, depth)
            coarse = bands[0]
            kept.append(bands[1:])
        for depth in reversed(range(levels)):
            bands = [coarse, *kept.pop()]
            for stride in reversed(self.strides):
                half = len(bands) // 2
                bands = [
                    with_shifted(np.add, low + high, low - high, -(stride << depth))
                    for low, high in zip(bands[:half], bands[half:], strict=True)
                ]
            coarse = bands[0] * 0.25**axes
        return coarse.astype(float) * level + mean

    def _shrink(self, band: np.ndarray, index: int, depth: int) -> None:
        axes, diagonal = len(self.shape), index.bit_count() > 1
        threshold = _LINE_THRESHOLD if axes == 1 else _THRESHOLD * (1 if depth else _FINEST)
        threshold *= 2 ** (axes * (depth + 1)) * (_DIAGONAL if diagonal else 1)
        energy = band * band
        for axis, stride in enumerate(self.strides):
            across_edge = index >> axis & 1 and not diagonal and axes > 1
            own = 2 if across_edge else 1
            energy, threshold = with_neighbours(energy, stride, own), threshold * (own + 2)
        shrink(band, energy, threshold)


class SmoothWavelets(Denoiser):
    """Smooth in parts, or ringing. For 1-D signals, whose ends it mirrors."""

    name = "smooth wavelets"

    def __init__(self, shape: tuple[int, ...]) -> None:
        super().__init__(shape)
        angles, passed, filters = np.pi * np.arange(self.size) / (2 * self.size), 1.0, []
        for depth in range(_line_levels(self.size)):
            sines = np.sin(angles * 2**depth) ** 2
            low = np.clip((1 - sines) ** 4 * _DAUBECHIES(sines), 0, 1)
            filters.append(np.sqrt(passed * (1 - low)))
            passed = passed * low
        self._filters, self._coarse = np.array(filters), passed  # The squares add up to 1.

    def denoise(self, noisy: np.ndarray, level: float) -> np.ndarray:
        spectrum = fft.dct(noisy / level, norm="ortho")
        bands = fft.idct(self._filters * spectrum, norm="ortho")
        for depth, band in enumerate(bands):
            energy = with_neighbours(band * band, 2**depth)
            shrink(band, energy, 3 * _LINE_THRESHOLD / 2 ** (depth + 1))
        details = np.sum(self._filters * fft.dct(bands, norm="ortho"), axis=0)
        return fft.idct(details + self._coarse * spectrum, norm="ortho") * level


def _line_levels(n: int) -> int:
    """Deep enough to leave some 16 coarse values, and no deeper than 8 levels."""
    return min(max(n.bit_length() - 5, 1), 8)

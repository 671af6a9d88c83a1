"""A few large entries, among the samples or among the cosines."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from unsketch.sensing.images.priors.base import Denoiser, shrink, with_neighbours

_THRESHOLD = 4.0  # On an entry's energy over the noise's: one in 22 passes by chance.


class Spikes(Denoiser):
    """Mostly zero, as a field of stars is."""

    name = "spikes"
    smooth = False

    def denoise(self, noisy: np.ndarray, level: float) -> np.ndarray:
        x = noisy.copy()
        shrink(x, x * x, _THRESHOLD * level**2)
        return x


class FewTones(Denoiser):
    """A few frequencies. One that lies between two cosines spills into their neighbours."""

    name = "tones"
    smooth = False

    def denoise(self, noisy: np.ndarray, level: float) -> np.ndarray:
        spectrum = fft.dctn(noisy.reshape(self.shape), norm="ortho").ravel()
        energy = spectrum * spectrum
        for stride in self.strides:
            energy = with_neighbours(energy, stride, own=4) / 6
        shrink(spectrum, energy, _THRESHOLD * level**2)
        return fft.idctn(spectrum.reshape(self.shape), norm="ortho").ravel()


class ShortTones(Denoiser):
    """A few frequencies at a time, which may drift, as in sound. For 1-D signals."""

    name = "short tones"
    smooth = False

    def __init__(self, shape: tuple[int, ...]) -> None:
        super().__init__(shape)
        self._hop = 2 ** round(math.log2(2 * math.sqrt(self.size)))
        # Hann windows, four deep, scaled so that their squares add up to 1.
        self._window = np.sin(np.pi * np.arange(4 * self._hop) / (4 * self._hop)) ** 2 / 1.5**0.5

    def denoise(self, noisy: np.ndarray, level: float) -> np.ndarray:
        hop, mean = self._hop, noisy.mean()
        padded = np.pad(noisy - mean, (3 * hop, 3 * hop + -self.size % hop), "symmetric")
        spectra = fft.rfft(sliding_window_view(padded, 4 * hop)[::hop] * self._window)
        shrink(spectra, np.abs(spectra) ** 2, _THRESHOLD * hop * level**2)
        quarters = (fft.irfft(spectra) * self._window).reshape(len(spectra), 4, hop)
        count = len(spectra) - 3
        whole = np.sum([quarters[3 - part :][:count, part] for part in range(4)], axis=0)
        return whole.ravel()[: self.size] + mean

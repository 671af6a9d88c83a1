"""Every 8 x 8 patch is a few cosines. It suits texture, and what a blur or a gap has hidden."""

import numpy as np
from scipy import fft

from unsketch.kernels.jit import reordered_kernel
from unsketch.sensing.images.priors.base import Denoiser

_SIDE = 8
_COSINES = fft.dct(np.eye(_SIDE, dtype=np.float32), axis=0, norm="ortho")
_THRESHOLD = 5.0  # The energy, over the noise's, at which half of a coefficient is kept.
_GUIDE = 0.02  # Of the first channel's energy. Colours change where the brightness does.


class Patches(Denoiser):
    """Shrinks the cosines of all patches, and averages them, the sparsest with the most weight.

    In a stack of images, the first guides the others.
    """

    name = "cosine patches"
    texture = 0.35
    takes_stacks = True

    def denoise(self, noisy: np.ndarray, level: float) -> np.ndarray:
        images = noisy.reshape(-1, *self.shape)
        means, edge = images.mean(axis=(1, 2), keepdims=True), _SIDE - 1
        scaled = ((images - means) / level).astype(np.float32)
        padded = np.pad(scaled, ((0, 0), (edge, edge), (edge, edge)), "symmetric")
        total, weights = np.zeros_like(padded), np.zeros_like(padded)
        _shrink_patches(
            padded, _COSINES, np.float32(_THRESHOLD), np.float32(_GUIDE), total, weights
        )
        inner = np.s_[:, edge:-edge, edge:-edge]
        return ((total[inner] / weights[inner]).astype(float) * level + means).ravel()


@reordered_kernel
def _shrink_patches(
    images: np.ndarray,
    cosines: np.ndarray,
    threshold: np.float32,
    guide: np.float32,
    total: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Add up the shrunk patches that start in every second row. Inner loops run along a row."""
    channels, height, width = images.shape
    count, zero = width - _SIDE + 1, np.float32(0)
    strips, kept = np.empty((_SIDE, width), np.float32), np.empty(count, np.float32)
    spectra = np.empty((_SIDE, _SIDE, count), np.float32)
    guides = np.empty_like(spectra)
    padded = np.zeros((_SIDE, count + 2 * _SIDE - 2), np.float32)
    for top in range(0, height - _SIDE + 1, 2):
        guides[:] = 0
        for channel in range(channels):
            image, kept[:] = images[channel, top : top + _SIDE], 0
            for u in range(_SIDE):
                strip = strips[u]
                for at in range(width):
                    value = zero
                    for i in range(_SIDE):
                        value += cosines[u, i] * image[i, at]
                    strip[at] = value
                for v in range(_SIDE):
                    spectrum, led = spectra[u, v], guides[u, v]
                    limit = threshold * threshold if u + v else zero
                    lead = zero if channel else guide
                    for at in range(count):
                        value = zero
                        for i in range(_SIDE):
                            value += cosines[v, i] * strip[at + i]
                        energy = min(value * value + led[at], np.float32(1e12)) + np.float32(1e-3)
                        share = energy * energy / (energy * energy + limit)
                        led[at] += lead * value * value
                        spectrum[at] = share * value
                        kept[at] += share
            for at in range(count):
                kept[at] = np.float32(1) / kept[at]
            for u in range(_SIDE):
                for v in range(_SIDE):
                    spectrum, line = spectra[u, v], padded[v, _SIDE - 1 :]
                    for at in range(count):
                        line[at] = spectrum[at] * kept[at]
                strip = strips[u]
                strip[:] = 0
                for v in range(_SIDE):
                    line = padded[v]
                    for at in range(width):
                        value = zero
                        for i in range(_SIDE):
                            value += cosines[v, _SIDE - 1 - i] * line[at + i]
                        strip[at] += value
            line = padded[0]
            line[_SIDE - 1 : _SIDE - 1 + count] = kept
            for i in range(_SIDE):
                sums, counts = total[channel, top + i], weights[channel, top + i]
                for at in range(width):
                    value = weight = zero
                    for u in range(_SIDE):
                        value += cosines[u, i] * strips[u, at]
                        weight += line[at + u]
                    sums[at] += value
                    counts[at] += weight

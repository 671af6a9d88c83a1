"""An MRI scanner: each coil weights the image by its map, and samples the spectrum of that.

Spectra are unitary and centred: frequency 0, and the image's origin, lie at ``side // 2``.
"""

import functools
import math

import numpy as np
from scipy import fft

from unsketch.runtime.extras import require
from unsketch.sensing.operators.instrument import Instrument

_TOLERANCE = 1e-4  # Of the non-uniform FFT. It is far below the noise of any scan.


class CartesianCoils(Instrument):
    """The samples of the grid that ``mask`` marks, for one coil after another."""

    def __init__(self, maps: np.ndarray, mask: np.ndarray) -> None:
        super().__init__("Cartesian scan", mask.shape, (len(maps), int(mask.sum())), complex)
        # Centring is a phase ramp before the FFT and another after it, so nothing is shifted.
        places: tuple[np.ndarray, ...] = np.indices(mask.shape, sparse=True)
        before = after = np.ones(())
        for place, side in zip(places, mask.shape, strict=True):
            before = before * np.exp(2j * np.pi * (side // 2) * place / side)
            after = after * np.exp(2j * np.pi * (side // 2) * (place - side // 2) / side)
        self._maps = (maps * before).astype(np.complex64)
        self._conjugates, self._ramp = self._maps.conj(), after[mask].astype(np.complex64)
        # One axis is transformed first, and the others only in the lines that it keeps.
        kept = [np.unique(place) for place in np.nonzero(mask)]
        axis = int(np.argmin(np.divide(list(map(len, kept)), mask.shape)))
        self._axis, self._lines = axis + 1, kept[axis]
        self._others = tuple(other + 1 for other in range(mask.ndim) if other != axis)
        pruned = mask.take(self._lines, axis)
        self._pruned, self._samples = (len(maps), *pruned.shape), np.flatnonzero(pruned)
        self.groups = np.tile(lines_of(mask), len(maps))

    def measure(self, image: np.ndarray) -> np.ndarray:
        lines = fft.fft(self._maps * image, axis=self._axis, norm="ortho", overwrite_x=True)
        lines = lines.take(self._lines, self._axis)
        spectra = fft.fftn(lines, axes=self._others, norm="ortho", overwrite_x=True)
        return spectra.reshape(len(spectra), -1).take(self._samples, 1) * self._ramp

    def project_back(self, readings: np.ndarray) -> np.ndarray:
        spectra = np.zeros(self._pruned, np.complex64)
        spectra.reshape(len(spectra), -1)[:, self._samples] = readings * self._ramp.conj()
        images = np.zeros_like(self._maps)
        images[(slice(None),) * self._axis + (self._lines,)] = fft.ifftn(
            spectra, axes=self._others, norm="ortho", overwrite_x=True
        )
        images = fft.ifft(images, axis=self._axis, norm="ortho", overwrite_x=True)
        images *= self._conjugates
        return images.sum(axis=0)


def lines_of(mask: np.ndarray) -> np.ndarray:
    """A number for each sample, which those of one readout share if whole lines were read."""
    for axis in reversed(range(mask.ndim)):
        lines = mask.any(axis, keepdims=True)
        if not lines.all() and 2 * mask.sum() > lines.sum() * mask.shape[axis]:
            return np.broadcast_to(np.arange(lines.size).reshape(lines.shape), mask.shape)[mask]
    return np.flatnonzero(mask)


class NonCartesianCoils(Instrument):
    """Samples along a ``trajectory``: readouts, their samples, and a frequency for each axis.

    Frequencies are in cycles across the image, so those of the grid are whole numbers.
    """

    def __init__(self, maps: np.ndarray, trajectory: np.ndarray) -> None:
        sides, points = maps.shape[1:], trajectory.reshape(-1, maps.ndim - 1)
        super().__init__("non-Cartesian scan", sides, (len(maps), len(points)), complex)
        self._maps = np.ascontiguousarray(maps / math.sqrt(self.shape[1]), np.complex64)
        self._conjugates = self._maps.conj()
        angles = np.ascontiguousarray((2 * np.pi * points / sides).T, np.float32)
        plan = functools.partial(
            require("finufft").Plan, n_modes_or_dim=sides, n_trans=len(maps), eps=_TOLERANCE,
            dtype="complex64", nthreads=1, upsampfac=1.25,
        )  # fmt: skip
        self._forward, self._backward = plan(2, isign=-1), plan(1, isign=1)
        self._forward.setpts(*angles)
        self._backward.setpts(*angles)
        if trajectory.ndim > 2:
            self.groups = np.tile(np.arange(len(points)) // trajectory.shape[-2], len(maps))

    def measure(self, image: np.ndarray) -> np.ndarray:
        return self._forward.execute(self._maps * image)

    def project_back(self, readings: np.ndarray) -> np.ndarray:
        return (self._backward.execute(readings) * self._conjugates).sum(axis=0)

"""The rounds read so far, and the tones that explain them."""

import math

import numpy as np
import scipy.fft

from unsketch.sensing.fourier import kernels
from unsketch.sensing.fourier.layout import DEVIATION, SPAN
from unsketch.sensing.fourier.samples import Samples

ROUNDING = 1e-13  # Relative to the signal: ten times what the cut window and float64 leave.
_BANDWIDTH = 1 / (2 * math.sqrt(math.pi) * DEVIATION)  # A bucket's noise over the signal's.
_EFFECTIVE = math.sqrt(2 * math.pi) * DEVIATION  # Independent samples that a bucket gives a fit.
_PEAK = 2.0  # Buckets under this multiple of the median energy are too noisy to locate.
_FALSE_TONE = 9.0  # Noise passes for a tone at some frequency with probability exp(-this).
_MOST_STEPS = 30  # A step uncovers tones some 20 dB weaker, and float64 spans 320 dB.


class BucketFit:
    """A sum of tones fitted to every round, in units of ``scale`` so that squares stay finite."""

    def __init__(self, samples: Samples, windows: int, rng: np.random.Generator) -> None:
        self._samples, self._rng, self._n = samples, rng, samples.n
        self._edges, self._strides = np.zeros(1, np.int64), np.empty(0, np.int64)
        self._starts = np.empty((0, windows), np.int64)
        self._shifts: list[np.ndarray] = []
        self._residual = np.empty((0, windows), complex)
        self.frequencies, self.amplitudes = np.empty(0, np.int64), np.empty(0, complex)
        self.scale, self.real = 0.0, True

    @property
    def noise(self) -> float:
        """The root mean square of the signal minus the tones, on the samples read."""
        return _level(self._residual)

    @property
    def level(self) -> float:
        """The root mean square of the sum of the tones."""
        return self.beyond(0)

    @property
    def rounding(self) -> float:
        """The amplitude below which nothing can be told from zero."""
        return ROUNDING * self.level

    @property
    def exact(self) -> bool:
        """Whether the tones explain the samples to rounding."""
        return self.noise <= self.rounding

    @property
    def deviation(self) -> float:
        """The standard error of an amplitude."""
        return self.noise / math.sqrt(_EFFECTIVE * self._residual.size)

    def beyond(self, k: int) -> float:
        """Return the `level` of the tones after the ``k`` largest."""
        return float(np.linalg.norm(self.amplitudes[k:]))

    def peaks(self) -> np.ndarray:
        """Return, for each round, the largest amplitude that a missed tone could have."""
        peaks = np.maximum.reduceat(_energies(self._residual), self._edges[:-1])
        return np.sqrt(peaks / np.diff(self._edges)) / kernels.LEAST_GAIN

    def read(self, buckets: int) -> float:
        """Add a round. Return `noise` on its samples alone, to which nothing has been fitted."""
        n, rng, windows = self._n, self._rng, self._starts.shape[1]
        stride = 0
        while math.gcd(stride, n) != 1:  # A unit modulo n permutes the frequencies.
            stride = int(rng.integers(n))
        ladder = buckets / 2 * (2 * n / (3 * buckets)) ** np.linspace(0, 1, windows - 1)
        # Jitter keeps a regular spectrum from having the same phase in every window.
        shifts = np.append(0, ladder * rng.uniform(0.9, 1.1, windows - 1)).astype(np.int64)
        indices = kernels.positions(int(rng.integers(n)), stride, shifts, SPAN * buckets, n)
        values = self._samples.at(indices.ravel())
        self.real = self.real and not (np.iscomplexobj(values) and values.imag.any())
        self.scale = self.scale or float(np.abs(values.view(float)).max())
        values = (values.view(float) / (self.scale or 1)).view(values.dtype)
        fresh = _fold(values.reshape(windows, SPAN, buckets))

        strides, starts = np.array([stride]), indices[None, :, SPAN * buckets // 2].copy()
        footprints = kernels.footprints(
            self.frequencies, np.array([0, buckets]), strides, starts, n
        )
        kernels.subtract(fresh, *footprints, self.amplitudes)
        self._edges = np.append(self._edges, self._edges[-1] + buckets)
        self._strides = np.append(self._strides, strides)
        self._starts = np.concatenate([self._starts, starts])
        self._shifts.append(shifts)
        self._residual = np.concatenate([self._residual, fresh])
        return _level(fresh)

    def decode(self) -> None:
        """Add the tones that the residual shows, refit, and drop false ones, until none is new.

        Tones that share a bucket in one round are apart in another, so each one found frees more.
        """
        for _ in range(_MOST_STEPS):
            new = set(self._candidates().tolist()).difference(self.frequencies.tolist())
            self.frequencies = np.concatenate([self.frequencies, np.array(sorted(new), np.int64)])
            self.amplitudes = np.concatenate([self.amplitudes, np.zeros(len(new))])
            self.refit()
            if self.exact or new.isdisjoint(self.frequencies.tolist()):
                return

    def refit(self) -> None:
        """Fit the amplitudes to all rounds, keep the significant tones, and sort them."""
        footprints = kernels.footprints(
            self.frequencies, self._edges, self._strides, self._starts, self._n
        )
        kernels.refit(self._residual, *footprints, self.amplitudes)
        least = max(self.deviation * math.sqrt(math.log(self._n) + _FALSE_TONE), self.rounding)
        true = np.abs(self.amplitudes) > least
        if not true.all():
            kernels.subtract(self._residual, *footprints, -self.amplitudes * ~true)
            self.frequencies, self.amplitudes = self.frequencies[true], self.amplitudes[true]
            rows, gains, phases = (part[true] for part in footprints)
            kernels.refit(self._residual, rows, gains, phases, self.amplitudes)
        order = np.argsort(-np.abs(self.amplitudes), kind="stable")
        self.frequencies, self.amplitudes = self.frequencies[order], self.amplitudes[order]

    def _candidates(self) -> np.ndarray:
        energies, rounding, found = _energies(self._residual), self.rounding, []
        for r, shifts in enumerate(self._shifts):
            rows = slice(self._edges[r], self._edges[r + 1])
            middle = len(energies[rows]) // 2
            floor = max(_PEAK * np.partition(energies[rows], middle)[middle], rounding**2)
            inverse = pow(int(self._strides[r]), -1, self._n)
            found.append(kernels.locate(self._residual[rows], shifts, inverse, self._n, floor))
        return np.concatenate(found)


def _fold(windows: np.ndarray) -> np.ndarray:
    """Taper, wrap and transform: the windows' spectra at every SPAN-th frequency."""
    buckets = windows.shape[2]
    offsets = np.arange(SPAN * buckets).reshape(SPAN, buckets) - SPAN * buckets // 2
    taper = np.exp(-0.5 * (offsets / (DEVIATION * buckets)) ** 2)
    taper *= math.sqrt(buckets) / taper.sum()
    return np.ascontiguousarray(scipy.fft.fft((windows * taper).sum(axis=1)).T)


def _energies(cells: np.ndarray) -> np.ndarray:
    parts = cells.view(float)
    return np.einsum("ij,ij->i", parts, parts) / cells.shape[1]


def _level(cells: np.ndarray) -> float:
    return math.sqrt(np.vdot(cells, cells).real / (cells.size * _BANDWIDTH))

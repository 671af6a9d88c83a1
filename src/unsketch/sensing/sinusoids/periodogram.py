"""The power of samples at any times, on an even grid of frequencies."""

import math

import numpy as np
import scipy.fft

from unsketch.errors import InputError

_OVERSAMPLING = 5  # Frequencies a bin. A peak between two of them loses under 4% of its power.
_TERMS = 6  # Of the series for a phase of at most pi / 4, which leaves 3 parts in 10,000.
_MOST_FREQUENCIES = 2**22


class Periodogram:
    """Each time is moved to a grid, and a Taylor series in its offset undoes the move."""

    def __init__(self, t: np.ndarray, low: float, high: float) -> None:
        half = max(math.ceil(_OVERSAMPLING * np.ptp(t) * (high - low) / 2), 2)
        if 2 * half > _MOST_FREQUENCIES:
            raise InputError(
                f"the band holds {2 * half // _OVERSAMPLING:,} frequencies that these times tell "
                f"apart, and at most {_MOST_FREQUENCIES // _OVERSAMPLING:,} can be searched; "
                "give a narrower band, in cycles for each unit of t"
            )
        self._steps, self._size = np.arange(-half, half + 1), scipy.fft.next_fast_len(4 * half)
        spacing, middle = (high - low) / (2 * half), (low + high) / 2
        self.frequencies = middle + spacing * self._steps
        self._carrier = np.exp(-2j * np.pi * middle * t)
        places = t * spacing * self._size
        self._offsets = places - np.round(places)
        self._cells = np.round(places).astype(np.int64) % self._size

    def peaks(self, samples: np.ndarray, count: int) -> np.ndarray:
        """The frequencies of the ``count`` highest local maxima."""
        terms, factors, sums = samples * self._carrier, np.ones(1), np.zeros(1)
        for order in range(1, _TERMS + 1):
            real, imaginary = (
                np.bincount(self._cells, part, self._size) for part in (terms.real, terms.imag)
            )
            sums = sums + factors * scipy.fft.fft(real + 1j * imaginary)[self._steps]
            terms = terms * self._offsets
            factors = factors * (-2j * np.pi / self._size / order) * self._steps
        sizes = np.pad(np.abs(sums), 1)
        tops = np.flatnonzero((sizes[1:-1] >= sizes[:-2]) & (sizes[1:-1] >= sizes[2:]))
        return self.frequencies[tops[np.argsort(-sizes[tops + 1])[:count]]]

"""Some rows of a fast orthonormal transform: O(n) memory and O(n log n) time a product.

Rows are scaled by sqrt(n / m), so that columns have unit norm on average and A A^H = (n / m) I.
"""

import math
from typing import Any

import numpy as np
from scipy import fft

from unsketch.errors import InputError
from unsketch.runtime.checks import whole_number
from unsketch.sensing.operators.base import (
    Operator,
    Shape,
    along_rows,
    random_signs,
    random_stream,
    signal_shape,
)


class PartialTransform(Operator):
    """``sqrt(n / m) * transform(signs * x)[rows]``, where ``signs`` may be None."""

    kind: str
    entries: type = float

    def __init__(self, m: int, n: Shape, seed: int, rows: Any, signs: bool) -> None:
        self._sides, size = signal_shape("n", n)
        self._axes = tuple(range(len(self._sides)))
        m = whole_number("m", m, high=size)
        super().__init__(self.kind, m, size, self.entries)
        if rows is None:
            self.rows = np.sort(random_stream(self.kind, seed).permutation(size)[:m])
        else:
            self.rows = _checked_rows(rows, m, size)
        self.signs = random_signs(random_stream("signs", seed), size) if signs else None
        self.even_columns = rows is None
        self._gain = math.sqrt(size / m)

    def _transform(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _invert(self, spectrum: np.ndarray) -> np.ndarray:
        """The inverse of `_transform`. It may overwrite its argument."""
        raise NotImplementedError

    def _apply(self, x: np.ndarray) -> np.ndarray:
        signed = x if self.signs is None else along_rows(self.signs, x)
        spectrum = self._transform(signed.reshape(self._sides + x.shape[1:]))
        return self._gain * spectrum.reshape(x.shape)[self.rows]

    def _apply_adjoint(self, y: np.ndarray) -> np.ndarray:
        spectrum = np.zeros((self.shape[1], *y.shape[1:]), np.result_type(y, self.dtype))
        spectrum[self.rows] = self._gain * y
        x = self._invert(spectrum.reshape(self._sides + y.shape[1:])).reshape(spectrum.shape)
        return x if self.signs is None else along_rows(self.signs, x)


def _checked_rows(rows: Any, m: int, n: int) -> np.ndarray:
    rows = np.array(rows)
    if rows.dtype == bool and rows.size == n:
        rows = np.flatnonzero(rows)
    indices = rows.dtype.kind in "iu" and rows.shape == (m,) and 0 <= rows.min() <= rows.max() < n
    if not indices or len(np.unique(rows)) < m:
        raise InputError(
            f"rows must be {m} different whole numbers from 0 to {n - 1}, "
            f"or a mask of {n} entries with {m} set; check them against m and n"
        )
    return rows


class _Fourier(PartialTransform):
    kind, entries = "partial Fourier transform", complex

    def _transform(self, x: np.ndarray) -> np.ndarray:
        return fft.fftn(x, axes=self._axes, norm="ortho")

    def _invert(self, spectrum: np.ndarray) -> np.ndarray:
        return fft.ifftn(spectrum, axes=self._axes, norm="ortho", overwrite_x=True)


class _Cosine(PartialTransform):
    kind = "partial DCT"

    def _transform(self, x: np.ndarray) -> np.ndarray:
        return fft.dctn(x, axes=self._axes, norm="ortho")

    def _invert(self, spectrum: np.ndarray) -> np.ndarray:
        return fft.idctn(spectrum, axes=self._axes, norm="ortho", overwrite_x=True)


class _Circulant(PartialTransform):
    kind = "partial circulant matrix"

    def __init__(self, m: int, n: int, seed: int, rows: Any, signs: bool) -> None:
        super().__init__(m, whole_number("n", n), seed, rows, signs)
        # The phases of real white noise: a real filter with a flat spectrum, hence orthonormal.
        spectrum = fft.rfft(random_stream("filter", seed).standard_normal(self.shape[1]))
        self._response = spectrum / np.abs(spectrum)

    @property
    def filter(self) -> np.ndarray:
        """The unit vector that the signal is convolved with."""
        return fft.irfft(self._response, self.shape[1])

    def _convolve(self, response: np.ndarray, x: np.ndarray) -> np.ndarray:
        if x.dtype.kind == "c":
            return self._convolve(response, x.real) + 1j * self._convolve(response, x.imag)
        return fft.irfft(along_rows(response, fft.rfft(x, axis=0)), len(x), axis=0)

    def _transform(self, x: np.ndarray) -> np.ndarray:
        return self._convolve(self._response, x)

    def _invert(self, spectrum: np.ndarray) -> np.ndarray:
        return self._convolve(self._response.conj(), spectrum)


def partial_fourier(
    m: int, n: Shape, seed: int = 0, *, rows: Any = None, signs: bool = False
) -> PartialTransform:
    """Return m random rows of the unitary DFT, times sqrt(n / m). Measurements are complex.

    Parameters
    ----------
    m
        The number of rows.
    n
        The length of the signal, or the shape of an image, which is then passed flattened.
    seed
        Names the matrix: the same seed gives the same one in every release.
    rows
        Your own choice of rows, as m indices or a mask of n entries, in the order of
        ``numpy.fft.fftn``: frequency 0 comes first.
    signs
        First flip the sign of each entry at random. Signals that are sparse in a DCT or wavelet
        basis need this, and so do images under random rows.

    Examples
    --------
    >>> us.sensing.partial_fourier(1, 4, rows=[0]) @ np.ones(4)
    array([4.+0.j])
    """
    return _Fourier(m, n, seed, rows, signs)


def partial_dct(
    m: int, n: Shape, seed: int = 0, *, rows: Any = None, signs: bool = False
) -> PartialTransform:
    """Return m random rows of the orthonormal DCT-II, times sqrt(n / m).

    It is the fastest real operator.

    Parameters
    ----------
    m
        The number of rows.
    n
        The length of the signal, or the shape of an image, which is then passed flattened.
    seed
        Names the matrix: the same seed gives the same one in every release.
    rows
        Your own choice of rows, as m indices or a mask of n entries.
    signs
        First flip the sign of each entry at random. Signals that are sparse in a DCT or wavelet
        basis need this, and so do images under random rows.

    Examples
    --------
    >>> us.sensing.partial_dct(256, (32, 32), signs=True)
    <256 x 1024 partial DCT>
    """
    return _Cosine(m, n, seed, rows, signs)


def partial_circulant(
    m: int, n: int, seed: int = 0, *, rows: Any = None, signs: bool = False
) -> PartialTransform:
    """Return m random samples of a circular convolution with a random filter, times sqrt(n / m).

    The filter is ``.filter``.

    Parameters
    ----------
    m, n
        The numbers of rows and of columns.
    seed
        Names the matrix: the same seed gives the same one in every release.
    rows
        Your own choice of rows, as m indices or a mask of n entries.
    signs
        First flip the sign of each entry at random. Signals that are sparse in a DCT or wavelet
        basis need this, and so do images under random rows.

    Examples
    --------
    >>> us.sensing.partial_circulant(16, 64).filter.shape
    (64,)
    """
    return _Circulant(m, n, seed, rows, signs)

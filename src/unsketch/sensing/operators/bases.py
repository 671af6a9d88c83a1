"""Orthonormal bases in which signals are sparse.

A basis B maps coefficients to a flattened signal, so ``A @ B`` measures coefficients,
``B @ solution.x`` is the signal, and ``B.H @ signal`` gives the coefficients.
"""

import numpy as np
from scipy import fft

from unsketch.errors import InputError
from unsketch.runtime.checks import whole_number
from unsketch.runtime.extras import require
from unsketch.sensing.operators.base import Operator, Shape, signal_shape

_MODE = "periodization"  # The only boundary rule that keeps the transform square and orthonormal.
_ORTHONORMAL = 1e-9  # PyWavelets' symlets are tabulated to about 1e-11; its "dmey" is off by 1e-3.


class Basis(Operator):
    """An orthonormal basis for signals of a shape."""

    def __init__(self, name: str, shape: Shape) -> None:
        self._sides, n = signal_shape("shape", shape)
        self._axes = tuple(range(len(self._sides)))
        super().__init__(name, n, n)

    def _folded(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(self._sides + values.shape[1:])


class _CosineBasis(Basis):
    def _apply(self, x: np.ndarray) -> np.ndarray:
        return fft.idctn(self._folded(x), axes=self._axes, norm="ortho").reshape(x.shape)

    def _apply_adjoint(self, y: np.ndarray) -> np.ndarray:
        return fft.dctn(self._folded(y), axes=self._axes, norm="ortho").reshape(y.shape)


class _WaveletBasis(Basis):
    """Coefficients lie as ``pywt.coeffs_to_array`` puts them: the coarsest in the first corner.

    A side of odd length leaves its last sample as it is, among that level's details. So the basis
    is square and orthonormal for any shape.
    """

    def __init__(self, shape: Shape, wavelet: str, level: int | None) -> None:
        super().__init__(f"{wavelet} wavelet basis", shape)
        pywt = require("pywt")
        self._wavelet = wavelet
        taps = np.array(pywt.Wavelet(wavelet).dec_lo) if _is_orthogonal(wavelet) else np.zeros(1)
        if abs(taps @ taps - 1) > _ORTHONORMAL:
            raise InputError(
                f"{wavelet!r} is not an orthonormal wavelet; use haar, or one such as db4, "
                "sym8 or coif2"
            )
        self._axes = tuple(axis for axis, side in enumerate(self._sides) if side > 1)
        sides = [self._sides[axis] for axis in self._axes] or [2]
        deepest = min(sides).bit_length() - 1
        if level is None:
            level = max(1, pywt.dwt_max_level(min(sides), len(taps)))
            if (halvings := min((side & -side).bit_length() - 1 for side in sides)) > 1:
                level = min(level, halvings)
        self.level = whole_number("level", level, high=64)
        if self.level > deepest:
            raise InputError(
                f"at level {self.level}, each side needs at least {2**self.level} samples, and "
                f"the shape is {self._sides}; lower the level to {deepest} or less"
            )

    def _pairs(self, values: np.ndarray, depth: int, axis: int) -> np.ndarray:
        """The corner that is still coarse at ``depth``, cut to an even length along ``axis``."""
        lengths = [max(side >> depth, 1) for side in self._sides]
        lengths[axis] -= lengths[axis] % 2
        return values[tuple(map(slice, lengths))]

    def _apply(self, x: np.ndarray) -> np.ndarray:
        pywt, signal = require("pywt"), self._folded(x).copy()
        for depth in reversed(range(self.level)):
            for axis in self._axes:
                corner = self._pairs(signal, depth, axis)
                corner[...] = pywt.idwt(*np.split(corner, 2, axis), self._wavelet, _MODE, axis)
        return signal.reshape(x.shape)

    def _apply_adjoint(self, y: np.ndarray) -> np.ndarray:
        pywt, coefficients = require("pywt"), self._folded(y).copy()
        for depth in range(self.level):
            for axis in self._axes:
                corner = self._pairs(coefficients, depth, axis)
                np.concatenate(pywt.dwt(corner, self._wavelet, _MODE, axis), axis, out=corner)
        return coefficients.reshape(y.shape)


def _is_orthogonal(wavelet: str) -> bool:
    pywt = require("pywt")
    return wavelet in pywt.wavelist(kind="discrete") and pywt.Wavelet(wavelet).orthogonal


def dct_basis(shape: Shape) -> Operator:
    """Return the cosine basis, which maps coefficients to a flattened signal. It suits tones.

    Parameters
    ----------
    shape
        The length of the signal, or the shape of the image.

    Examples
    --------
    >>> us.sensing.dct_basis(4) @ np.array([2, 0, 0, 0])
    array([1., 1., 1., 1.])
    """
    return _CosineBasis("DCT basis", shape)


def wavelet_basis(shape: Shape, wavelet: str = "db4", level: int | None = None) -> Operator:
    """Return a periodic wavelet basis. It suits images and signals with jumps.

    It maps coefficients to a flattened signal, and needs the ``wavelets`` extra.

    Parameters
    ----------
    shape
        The length of the signal, or the shape of the image. Any size works, odd ones too.
    wavelet
        The name of an orthonormal wavelet of PyWavelets.
    level
        How many times each side is halved. By default, as often as the wavelet's length allows;
        where all sides are multiples of 4, only as often as they all stay whole.

    Examples
    --------
    >>> basis = us.sensing.wavelet_basis((33, 47), "haar")
    >>> image = np.arange(33 * 47)
    >>> np.allclose(basis @ (basis.H @ image), image)
    True
    """
    return _WaveletBasis(shape, wavelet, level)

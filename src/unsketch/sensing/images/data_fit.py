"""The linear half of message passing: the signal nearest a guess that agrees with some rows."""

import functools

import numpy as np
from scipy import fft
from scipy.linalg import norm

from unsketch.sensing.images.interpolation import interpolate
from unsketch.sensing.images.planar import Planar
from unsketch.sensing.operators.base import random_signs, random_stream
from unsketch.sensing.solvers.spectrum import quadrature

_TRUSTS = np.geomspace(1e-2, 1e8, 201)
_ENOUGH_SPARE = 50  # Rows, which give a variance to 20%.
_FAINT = 1e-4
_BINS = 64  # Of eigenvalues, on a log scale.
_ROUGH, _MOST_STEPS = 0.1, 12  # Each solve starts from the last, so a rough one is enough.


class DataFit:
    """Minimises ``trust * |A z - y|^2 + |z - guess|^2`` over the ``rows`` that are marked.

    A and y are divided by A's largest singular value. If ``A^T A`` is a circular convolution, as it
    is for Fourier rows and periodic blurs of any library, two FFTs solve it exactly.

    Attributes
    ----------
    eigenvalues, shares
        The spectrum of ``A^T A``, with the share of the n directions that has each eigenvalue.
    gain
        The largest singular value of the user's A.
    """

    def __init__(
        self,
        planar: Planar,
        rows: np.ndarray,
        rough: bool = False,
        weights: np.ndarray | None = None,
    ) -> None:
        """If ``rough``, only the mean eigenvalue is measured, which is all that a descent needs.

        ``weights`` multiply the rows' squared residuals.
        """
        self.planar, self._sides, self.rows = planar, planar.stack, rows
        self.shape, self.gain, self._factors = (
            planar.shape,
            1.0,
            rows * np.sqrt(1.0 if weights is None else weights),
        )
        probe = random_signs(random_stream("convolution test", 0), self.shape[1]).astype(float)
        self._probe, self._probed = probe, self.adjoint(self.forward(probe))
        self._rounding = max(1e-12, 10 * planar.precision)
        self._response = self._frequency_response()
        if self._response is not None:
            values, shares = _binned(self._response)
        elif rough:
            values, shares = np.array([probe @ self._probed / len(probe)]), np.ones(1)
        else:
            values, shares = quadrature(self)
            shares = shares * (self.shape[0] / self.shape[1])
        top = values.max()
        seen = values > self._rounding * top
        self.eigenvalues, self.shares, self.gain = values[seen] / top, shares[seen], top**0.5
        self.rough = rough and self._response is None
        self._factors /= self.gain
        self.y = planar.y * self._factors
        if self._response is not None:
            self._response = self._response[..., : self._sides[-1] // 2 + 1] / top
            self._pull = fft.rfftn(self.adjoint(self.y).reshape(self._sides)) * (self._response > 0)

    def forward(self, x: np.ndarray) -> np.ndarray:
        """The scaled product, with zeros in the rows that are left out."""
        return self.planar.forward(x) * self._factors

    def adjoint(self, y: np.ndarray) -> np.ndarray:
        """The adjoint of `forward`."""
        return self.planar.adjoint(y * self._factors)

    @property
    def is_convolution(self) -> bool:
        """Whether ``A^T A`` is a circular convolution."""
        return self._response is not None

    @property
    def mean_eigenvalue(self) -> float:
        """The mean squared norm of a column of the scaled A."""
        return float(self.eigenvalues @ self.shares)

    @functools.cached_property
    def top(self) -> float:
        """The largest eigenvalue. If ``rough``, a smooth image and a random one stand in for it."""
        if not self.rough:
            return 1.0
        flat = self.forward(np.ones(self.shape[1]))
        random = self._probed @ self._probed / (self._probed @ self._probe) / self.gain**2
        return float(max(flat @ flat / self.shape[1], random))

    @property
    def evenness(self) -> float:
        """1 if A has one gain in all the directions that it sees, and near 0 for a blur."""
        return self.mean_eigenvalue**2 / (self.eigenvalues**2 @ self.shares * self.shares.sum())

    def _frequency_response(self) -> np.ndarray | None:
        n, sides = self.shape[1], self._sides
        kernel = self.adjoint(self.forward(np.eye(1, n)[0]))
        if not kernel.any():
            return None
        response = fft.fftn(kernel.reshape(sides)).real
        expected = fft.ifftn(response * fft.fftn(self._probe.reshape(sides))).real.ravel()
        if not self._agrees(self._probed, expected):
            return None
        return np.where(response > self._rounding * response.max(), response, 0)

    def _agrees(self, found: np.ndarray, expected: np.ndarray) -> bool:
        return bool(norm(found - expected) < 10 * self._rounding * norm(expected))

    @functools.cached_property
    def samples(self) -> np.ndarray | None:
        """The measured samples, with zeros between them, if rows are single samples."""
        if self.planar.coverage is None:
            return None
        weights = self._probed * self._probe / self.gain**2
        return self.adjoint(self.y) / np.where(self.known, weights, np.inf)

    @property
    def known(self) -> np.ndarray:
        """Which samples the rows measure, if rows are single samples."""
        return self._probed * self._probe > self._rounding * self.gain**2

    @functools.cached_property
    def interpolated(self) -> np.ndarray | None:
        """`samples` with a spline in their gaps."""
        return None if self.samples is None else interpolate(self.samples, self.known, self._sides)

    def first_guess(self) -> np.ndarray:
        """The flat image that fits best. If rows are averages, each sample's mean reading.

        That reaches the samples that A sees only faintly, such as those past a photograph's frame.
        """
        flat = self.forward(np.ones(self.shape[1]))
        weights, guess = self.adjoint(flat), np.zeros(self.shape[1])
        if flat @ flat < _FAINT * self.mean_eigenvalue * len(guess):
            return guess
        guess += flat @ self.y / (flat @ flat)
        if weights.min() < -_FAINT * weights.max():
            return guess
        residual = self.y - guess[0] * flat
        move = self.adjoint(residual) / (np.abs(weights) + _FAINT * weights.max())
        return guess + move if norm(residual - self.forward(move)) < norm(residual) else guess

    def trust(self, freedom: float) -> float:
        """The trust at which this half lets through as much noise as the denoiser does."""
        shifts = (1 - freedom) / (freedom * _TRUSTS[:, None])
        passed = (self.eigenvalues / (self.eigenvalues + shifts)) @ self.shares
        return float(np.interp(freedom, passed, _TRUSTS))

    @property
    def mean_row_energy(self) -> float:
        """The mean squared norm of a row of the scaled A."""
        return self.mean_eigenvalue * self.shape[1] / np.count_nonzero(self.rows)

    @functools.cached_property
    def evident_noise(self) -> float:
        """The variance of the noise in a row, as far as rows that repeat each other show it."""
        spare = np.count_nonzero(self.rows) - self.shares.sum() * self.shape[1]
        if self._response is None or spare < _ENOUGH_SPARE:
            return 0.0
        spectrum = self._pull / np.where(self._response > 0, self._response, 1)
        return float(
            norm(self.y - self.forward(fft.irfftn(spectrum, self._sides).ravel())) ** 2 / spare
        )

    def correction(
        self, guess: np.ndarray, trust: float, start: np.ndarray, steps: int = _MOST_STEPS
    ) -> np.ndarray:
        """The minimiser, less ``guess``. ``start`` is a first try, in the range of ``A^T``."""
        if self._response is not None:
            wanted = self._pull - self._response * fft.rfftn(guess.reshape(self._sides))
            wanted *= 1 / (1 / trust + self._response)
            return fft.irfftn(wanted, self._sides, overwrite_x=True).ravel()
        if len(self.eigenvalues) == 1 and not self.rough:
            return self.adjoint(self.y - self.forward(guess)) * (trust / (1 + trust))
        move, shift = start, 1 / trust
        residual = self.y - self.forward(guess + move)
        direction, previous, goal = np.zeros_like(guess), 1.0, None
        for _ in range(steps):
            downhill = self.adjoint(residual) - shift * move
            slope = downhill @ downhill
            goal = _ROUGH**2 * slope if goal is None else goal
            if slope <= goal:
                break
            direction, previous = downhill + slope / previous * direction, slope
            image = self.forward(direction)
            length = slope / (image @ image + shift * (direction @ direction))
            move, residual = move + length * direction, residual - length * image
        return move


def _binned(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the positive values in each bin, and the share of all values that it holds."""
    positive = values[values > 0]
    bins = (np.log10(positive.max() / positive) * (_BINS / 12)).astype(int)
    counts = np.bincount(bins)
    means = np.bincount(bins, positive)[counts > 0] / counts[counts > 0]
    return np.append(means, positive.max()), np.append(counts[counts > 0] / values.size, 0)

"""Least squares for a sum of tones, frequencies included."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from unsketch.sensing.operators.real_linear import complex_rows, real_rows
from unsketch.sensing.solvers.span import energy

_MOST_STEPS, _MOST_HALVINGS = 40, 5
_SETTLED = 1e-3  # The gain of a step, in variances of the noise.
_DEPENDENT = 1e-9  # Of the largest singular value.


@dataclass(frozen=True)
class Record:
    """Samples ``y`` at the times ``t``, and the ``band``. Complex ones are split by `real_rows`."""

    t: np.ndarray
    y: np.ndarray
    band: tuple[float, float]

    @property
    def is_real(self) -> bool:
        """Whether the samples are. Only then is an offset fitted."""
        return len(self.y) == len(self.t)

    def rows(self, values: np.ndarray) -> np.ndarray:
        """What is seen of complex waves."""
        return values.real if self.is_real else real_rows(values)

    def samples(self, rows: np.ndarray) -> np.ndarray:
        """Rows as one number a time."""
        return rows if self.is_real else complex_rows(rows)

    def waves(self, frequencies: np.ndarray) -> np.ndarray:
        """A column for each frequency."""
        return np.exp(2j * np.pi * np.outer(self.t, frequencies))


class ToneFit:
    """The best amplitudes at some ``frequencies``."""

    def __init__(self, record: Record, frequencies: np.ndarray) -> None:
        self.record, self.frequencies, k = record, frequencies, len(frequencies)
        self._waves = record.waves(frequencies)
        constant = np.ones((len(record.y), int(record.is_real)))
        self._basis = np.hstack([record.rows(self._waves), record.rows(1j * self._waves), constant])
        parts = _solved(self._basis, record.y)
        self.amplitudes, self.offset = parts[:k] + 1j * parts[k : 2 * k], parts[2 * k :].sum()
        self.residual = record.y - self._basis @ parts
        self.misfit = energy(self.residual)
        self.spare = len(record.y) - 3 * k - record.is_real

    def __len__(self) -> int:
        return len(self.frequencies)

    @functools.cached_property
    def jacobian(self) -> np.ndarray:
        """By the frequencies, the real and imaginary parts of the amplitudes, and any offset."""
        slopes = 2j * np.pi * self.record.t[:, None] * self._waves * self.amplitudes
        return np.hstack([self.record.rows(slopes), self._basis])

    def refined(self) -> "ToneFit":
        """With the frequencies moved by Gauss-Newton steps, inside the band."""
        fit = self
        for _ in range(_MOST_STEPS if len(self) else 0):
            step = _solved(fit.jacobian, fit.residual)[: len(fit)]
            step /= max(2 * np.ptp(self.record.t) * np.abs(step).max(), 1)  # At most half a bin.
            for _ in range(_MOST_HALVINGS):
                moved = ToneFit(self.record, np.clip(fit.frequencies + step, *self.record.band))
                if moved.misfit < fit.misfit:
                    break
                step /= 3
            else:
                break
            gain, fit = fit.misfit - moved.misfit, moved
            if gain * fit.spare < _SETTLED * fit.misfit:
                break
        return fit

    def with_tone(self, frequency: float) -> "ToneFit":
        """With one more."""
        return ToneFit(self.record, np.append(self.frequencies, frequency))

    def without(self, index: int) -> "ToneFit":
        """With one less."""
        return ToneFit(self.record, np.delete(self.frequencies, index))

    def covariance(self) -> np.ndarray:
        """Of the parameters of `jacobian`, under noise of unit variance."""
        lengths = np.maximum(linalg.norm(self.jacobian, axis=0), 1e-100)
        _, sizes, vectors = np.linalg.svd(self.jacobian / lengths, full_matrices=False)
        half = vectors / np.maximum(sizes, _DEPENDENT)[:, None] / lengths
        return half.T @ half


def _solved(columns: np.ndarray, values: np.ndarray) -> np.ndarray:
    if not columns.size:
        return np.zeros(0)
    return linalg.lstsq(columns, values, _DEPENDENT, check_finite=False, lapack_driver="gelsy")[0]

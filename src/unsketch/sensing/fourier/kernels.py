"""The loops of the sparse FFT.

A round reads windows x[start + stride * j], tapers them and folds them into B buckets. A tone
a * exp(2 pi i f t / n) then adds sqrt(B) * a * gain(g B / n - b) * exp(2 pi i f start / n) to
bucket b, where g = stride * f mod n. The factor sqrt(B) gives all rounds the same noise level.
Rounds are stacked: round r owns rows ``edges[r]`` to ``edges[r + 1]``, with a column per window.
"""

import cmath
import math

import numpy as np

from unsketch.kernels.jit import inlined, kernel, reordered_kernel
from unsketch.sensing.fourier.layout import DEVIATION

_DECAY = 2 * (math.pi * DEVIATION) ** 2  # gain(d) = exp(-_DECAY * d^2), the window's transform.
_REACH = 5  # Buckets on each side of the nearest: the gain beyond is under 1e-16.
_TAPS = 2 * _REACH + 1
LEAST_GAIN = math.exp(-_DECAY / 4)  # In a tone's nearest bucket.
_COHERENCE = 0.6  # A tone must explain this share of its bucket; two equal tones give about 0.5.
_MOST_SWEEPS = 60  # Tones overlap by a half at most in two rounds, so this reaches rounding.


@inlined
def _times(a: int, b: int, n: int) -> int:
    """Return a * b mod n. The products wrap, but their difference is small and so is exact."""
    return (a * b - int(float(a) * float(b) / n) * n) % n


@inlined
def _phasor(a: int, b: int, n: int) -> complex:
    return cmath.rect(1.0, 2 * math.pi * (_times(a, b, n) / n))


@kernel
def positions(origin: int, stride: int, shifts: np.ndarray, length: int, n: int) -> np.ndarray:
    """Return the sample indices of each window, centred on ``origin + stride * shift``."""
    indices = np.empty((len(shifts), length), np.int64)
    for window, shift in enumerate(shifts):
        index = (origin + _times(stride, (shift - length // 2) % n, n)) % n
        for j in range(length):
            indices[window, j] = index
            index += stride
            index -= n if index >= n else 0
    return indices


@kernel
def locate(
    residual: np.ndarray, shifts: np.ndarray, inverse: int, n: int, floor: float
) -> np.ndarray:
    """Return the frequency behind each peak of one round whose energy passes ``floor``.

    A shift by d turns a tone by g d / n. Each shift refines g / n enough to unwrap the next.
    """
    buckets, windows = residual.shape
    energy = np.zeros(buckets)
    for b in range(buckets):
        for w in range(windows):
            energy[b] += residual[b, w].real ** 2 + residual[b, w].imag ** 2
    found, count = np.empty(buckets, np.int64), 0
    for b in range(buckets):
        if energy[b] <= max(floor * windows, energy[b - 1] / 2, energy[(b + 1) % buckets] / 2):
            continue
        fraction, aligned = b / buckets, residual[b, 0]
        for w in range(1, windows):
            turned = residual[b, w] * cmath.rect(1.0, -2 * math.pi * (fraction * shifts[w] % 1))
            slip = cmath.phase(turned * aligned.conjugate())
            fraction += slip / (2 * math.pi * shifts[w])
            aligned += turned * cmath.rect(1.0, -slip)
        dilated, match = round(fraction * n) % n, 0j
        for w in range(windows):
            match += residual[b, w] * _phasor(dilated, shifts[w], n).conjugate()
        if abs(match) ** 2 >= _COHERENCE * windows * energy[b]:
            found[count] = _times(dilated, inverse, n)
            count += 1
    return found[:count]


@kernel
def footprints(
    frequencies: np.ndarray, edges: np.ndarray, strides: np.ndarray, starts: np.ndarray, n: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the rows, their gains and the windows' phases, for each tone and round."""
    tones, (rounds, windows) = len(frequencies), starts.shape
    rows = np.empty((tones, rounds, _TAPS), np.uint64)  # Unsigned, so indexing tests no sign.
    gains = np.empty((tones, rounds, _TAPS))
    phases = np.empty((tones, rounds, windows), np.complex128)
    for i, frequency in enumerate(frequencies):
        for r in range(rounds):
            buckets = edges[r + 1] - edges[r]
            dilated = _times(frequency, strides[r], n)
            # The offset comes from integers, so it is as exact with many buckets as with few.
            remainder = _times(dilated, buckets, n)
            remainder -= n if 2 * remainder > n else 0
            offset = remainder / n
            nearest = round(dilated / n * buckets - offset)
            for tap in range(_TAPS):
                rows[i, r, tap] = edges[r] + ((nearest + tap - _REACH) & (buckets - 1))
                distance = tap - _REACH - offset
                gains[i, r, tap] = math.sqrt(buckets) * math.exp(-_DECAY * distance**2)
            for w in range(windows):
                phases[i, r, w] = _phasor(frequency, starts[r, w], n)
    return rows, gains, phases


@inlined
def _subtract(
    residual: np.ndarray, rows: np.ndarray, gains: np.ndarray, phases: np.ndarray, amount: complex
) -> None:
    for r in range(len(rows)):
        for w in range(residual.shape[1]):
            turned = amount * phases[r, w]
            for tap in range(_TAPS):
                gain = gains[r, tap]
                residual[rows[r, tap], w] -= complex(gain * turned.real, gain * turned.imag)


@kernel
def subtract(
    residual: np.ndarray,
    rows: np.ndarray,
    gains: np.ndarray,
    phases: np.ndarray,
    amplitudes: np.ndarray,
) -> None:
    """Take the tones out of ``residual``."""
    for i, amplitude in enumerate(amplitudes):
        _subtract(residual, rows[i], gains[i], phases[i], amplitude)


@reordered_kernel
def refit(
    residual: np.ndarray,
    rows: np.ndarray,
    gains: np.ndarray,
    phases: np.ndarray,
    amplitudes: np.ndarray,
) -> None:
    """Move ``amplitudes`` to their least-squares values by Gauss-Seidel, keeping ``residual``.

    It stops when a sweep removes under 1e-3 of what is left: the rest is noise, or rounding.
    """
    windows = residual.shape[1]
    weights = windows * (gains * gains).reshape(-1, gains.shape[1] * _TAPS).sum(axis=1)
    for _ in range(_MOST_SWEEPS):
        removed = 0.0
        for i in range(len(amplitudes)):
            match = 0j
            for r in range(rows.shape[1]):
                for w in range(windows):
                    real = imag = 0.0
                    for tap in range(_TAPS):
                        gain, cell = gains[i, r, tap], residual[rows[i, r, tap], w]
                        real += gain * cell.real
                        imag += gain * cell.imag
                    match += complex(real, imag) * phases[i, r, w].conjugate()
            step = match / weights[i]
            amplitudes[i] += step
            removed += weights[i] * (step.real**2 + step.imag**2)
            _subtract(residual, rows[i], gains[i], phases[i], step)
        left = 0.0
        for cell in residual.ravel():
            left += cell.real**2 + cell.imag**2
        if removed <= 1e-3 * left:
            break

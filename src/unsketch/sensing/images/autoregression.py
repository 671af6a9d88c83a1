"""Filling gaps in sound, after Janssen, Veldhuis and Vries.

In each frame it alternates two least-squares fits: a linear predictor to the samples, and the
missing samples to the predictor.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft, linalg

_ROUNDS = 3  # More gained nothing on speech.
_OVERLAP = 4  # Frames over each sample.
_ORDER = 0.33  # Of the frame, so that the predictor spans a few periods of a voice.
_FLOOR = 1e-7  # White noise, of the frame's energy, that keeps both fits well posed.


def predict_gaps(
    values: np.ndarray, known: np.ndarray, frame: int, report: Callable[[float], object]
) -> np.ndarray:
    """``values`` with the samples that are not ``known`` filled in. Reports the share done."""
    mean, hop = values[known].mean(), frame // _OVERLAP
    signal, gaps = np.pad((values - mean) * known, frame), np.pad(~known, frame)
    window = np.sin(np.pi * (np.arange(frame) + 0.5) / frame)
    total, weights = np.zeros(len(signal)), np.zeros(len(signal))
    for start in range(hop, len(signal) - frame, hop):
        part = np.s_[start : start + frame]
        if gaps[part].any():
            report(start / len(signal))
            total[part] += window**3 * _filled(signal[part] * window, np.flatnonzero(gaps[part]))
            weights[part] += window**4
    filled = (total / np.where(weights > 0, weights, 1))[frame:-frame] + mean
    return np.where(known, values, filled)


def _filled(frame: np.ndarray, missing: np.ndarray) -> np.ndarray:
    length, order = 2 * len(frame), int(_ORDER * len(frame))
    if not frame.any():
        return frame
    lags, given = np.abs(missing[:, None] - missing), fft.rfft(frame, length)
    for _ in range(_ROUNDS):
        correlation = fft.irfft(np.abs(fft.rfft(frame, length)) ** 2)[: order + 1]
        correlation[0] *= 1 + _FLOOR
        predictor = linalg.solve_toeplitz(correlation[:-1], -correlation[1:], check_finite=False)
        whitening = np.abs(fft.rfft(np.append(1, predictor), length)) ** 2
        whitening += _FLOOR**2 * whitening.max()
        factor = linalg.cho_factor(fft.irfft(whitening)[lags], check_finite=False)
        frame[missing] = -linalg.cho_solve(factor, fft.irfft(whitening * given)[missing])
    return frame

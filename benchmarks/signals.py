"""Signals with known answers, for adaptive recovery and the sparse FFT."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.fft

from unsketch.sensing import SparseResult, adaptive_recover


def spikes(
    rng: np.random.Generator, n: int, k: int, tail: float = 1.0, sizes: tuple[float, float] = (1, 2)
) -> np.ndarray:
    """Return ``k`` signed spikes over a Gaussian tail of l2 norm ``tail``."""
    x = rng.standard_normal(n)
    x *= tail / np.linalg.norm(x)
    x[rng.choice(n, k, replace=False)] = rng.uniform(*sizes, k) * rng.choice([-1, 1], k)
    return x


def power_law(rng: np.random.Generator, n: int, power: float) -> np.ndarray:
    return rng.permutation(np.arange(1.0, n + 1) ** -power * rng.choice([-1, 1], n))


def recovered(x: np.ndarray, k: int, **options: Any) -> SparseResult:
    return adaptive_recover(lambda at, weights: weights @ x[at], len(x), k, **options)


def error_ratio(x: np.ndarray, found: SparseResult, k: int, norm: int = 2) -> float:
    """Return the error over that of the best k-sparse answer; 1 if both are zero."""
    least = np.linalg.norm(np.partition(np.abs(x), -k)[:-k], norm)
    error = np.linalg.norm(x - found.to_dense(), norm)
    return float(error / least) if least else np.inf if error else 1.0


def adaptive_trials(
    signal: Callable[[np.random.Generator], np.ndarray],
    k: int,
    seeds: int,
    norm: int = 2,
    eps: float = 0.5,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the `error_ratio` and the measurements for each seed, on a signal of its own."""
    ratios, calls = [], []
    for seed in range(seeds):
        x = signal(np.random.default_rng([1, seed]))
        found = recovered(x, k, eps=eps, norm=norm, seed=seed)
        ratios.append(error_ratio(x, found, k, norm))
        calls.append(found.measurements)
    return np.array(ratios), np.array(calls)


def frequencies(rng: np.random.Generator, n: int, k: int, spacing: str = "random") -> np.ndarray:
    if spacing == "random":
        return rng.choice(n, k, replace=False)
    step = {"adjacent": 1, "even": n // k, "aliased": n >> (k - 1).bit_length()}[spacing]
    return (rng.integers(n) + step * np.arange(k)) % n


def tones(
    rng: np.random.Generator, n: int, at: np.ndarray, decibels: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return a signal and its spectrum: coefficients of size 1 to 2, in white noise if asked."""
    spectrum = np.zeros(n, complex)
    spectrum[at] = rng.uniform(1, 2, len(at)) * np.exp(2j * np.pi * rng.random(len(at)))
    if decibels is not None:
        level = np.linalg.norm(spectrum) / np.sqrt(2 * n) * 10 ** (-decibels / 20)
        spectrum += level * rng.standard_normal(2 * n).view(complex)
    return scipy.fft.ifft(spectrum), spectrum

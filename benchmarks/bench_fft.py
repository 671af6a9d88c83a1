"""The sparse FFT beside SciPy's, which is timed without picking out the k largest.

Our time is the mean over seeds, each run once, so the samples read are not yet in the cache.
"""

from collections.abc import Iterator

import numpy as np
import scipy.fft

from benchmarks.harness import Row, best_time
from benchmarks.signals import frequencies, tones
from unsketch.sensing import sparse_fft

SEEDS = 20
CASES = (  # Name of n, n, k, spacing, signal-to-noise ratio in dB, target
    ("2^22", 2**22, 50, "random", None, 20),
    ("2^22", 2**22, 50, "adjacent", None, 20),
    ("2^22", 2**22, 50, "even", None, 20),
    ("2^22", 2**22, 50, "random", 20, 5),
    ("2^22", 2**22, 500, "random", None, None),
    ("1,000,003", 1_000_003, 50, "random", None, None),
    ("2^16", 2**16, 10, "random", None, None),
)


def rows() -> Iterator[Row]:
    rng = np.random.default_rng(1)
    for length, n, k, spacing, decibels, target in CASES:
        at = frequencies(rng, n, k, spacing)
        signal, _ = tones(rng, n, at, decibels)
        theirs, spectrum = best_time(lambda x=signal: scipy.fft.fft(x))
        sparse_fft(signal, k, seed=SEEDS)
        seconds, answers = best_time(
            lambda x=signal, k=k: [sparse_fft(x, k, seed=seed) for seed in range(SEEDS)], 1
        )
        if any(found.method != "sparse" or set(found.indices) != set(at) for found in answers):
            raise AssertionError(f"a frequency was missed at n = {length}, k = {k}")
        error = max(np.abs(found.values - spectrum[found.indices]).max() for found in answers)
        if error > (0.1 if decibels else 1e-8):
            raise AssertionError(f"a coefficient is off by {error}")
        job = f"sparse_fft, n = {length}, {k} {spacing} tones" + (
            f", {decibels} dB" if decibels else ""
        )
        check = f"every tone, error {error:.0g}"
        yield Row(job, "scipy.fft.fft", seconds / SEEDS, theirs, target=target, check=check)

    noise = rng.standard_normal(2**23).view(complex)
    theirs, spectrum = best_time(lambda: scipy.fft.fft(noise))
    ours, found = best_time(lambda: sparse_fft(noise, 50))
    if set(found.indices) != set(np.argsort(np.abs(spectrum))[-50:]):
        raise AssertionError("the full FFT gave other coefficients")
    job = "sparse_fft, n = 2^22, only noise"
    yield Row(job, "scipy.fft.fft", ours, theirs, check="falls back, same top 50")

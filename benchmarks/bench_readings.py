"""Outliers, counts, bits, pools, snapshots and tones: ``python -m benchmarks readings``.

Errors are medians over the seeds, and times are CPU time on one thread. Every peer is told what
unsketch has to find: the number of entries, the noise, or the penalty with the least true error.
"""

import logging
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import spgl1
from scipy.optimize import least_squares
from scipy.signal import find_peaks, lombscargle
from sklearn.linear_model import lars_path

from benchmarks.harness import Row
from unsketch import sensing

norm = np.linalg.norm
SEEDS = 10
Trial = Callable[[np.random.Generator], tuple[float, ...]]


def over_seeds(trial: Trial, seeds: int = SEEDS) -> np.ndarray:
    return np.array([trial(np.random.default_rng([24, seed])) for seed in range(seeds)])


def percent(found: np.ndarray, x: np.ndarray) -> float:
    return float(100 * norm(found - x) / norm(x))


def scattered(rng: np.random.Generator, n: int, values: np.ndarray) -> np.ndarray:
    x = np.zeros(n)
    x[rng.choice(n, len(values), replace=False)] = values
    return x


def best_lasso(A: np.ndarray, y: np.ndarray, x: np.ndarray, positive: bool = False) -> float:
    """The least error anywhere on the Lasso's path. Columns past those of x are left out."""
    path = lars_path(A, y, method="lasso", max_iter=300, positive=positive)[2]
    return min(percent(point[: len(x)], x) for point in path.T)


def error_row(job: str, peer: str, trial: Trial, most: float) -> Row:
    """``trial`` gives our error, the peer's, our estimate and any bound. Our goal is ``most``."""
    ours, theirs, estimate, *bound = np.median(over_seeds(trial), axis=0)
    check = f"it estimates {100 * estimate:.2g}%"
    check += f"; the Cramér-Rao bound is {bound[0]:.3g}%" if bound else ""
    return Row(job, peer, ours, theirs, "% error", target=theirs / most, check=check)


def outliers(rng: np.random.Generator) -> tuple[float, ...]:
    A, x = rng.standard_normal((200, 1000)) / 200**0.5, scattered(rng, 1000, rng.normal(size=15))
    size, wild = norm(A @ x) / 200**0.5, np.sort(rng.choice(200, 6, replace=False))
    y = A @ x + 0.02 * size * rng.standard_normal(200)
    y[wild] += size * rng.choice([-1, 1], 6) * rng.uniform(5, 15, 6)
    found = sensing.recover(A, y, outliers=True)
    assert set(found.outliers) >= set(wild)
    return percent(found.x, x), best_lasso(np.hstack([A, np.eye(200)]), y, x), found.error


def counts(rng: np.random.Generator) -> tuple[float, ...]:
    A = np.exp(-np.minimum(np.subtract.outer(np.arange(300), np.arange(300)) ** 2 / 18, 50)) / 7.5
    x = scattered(rng, 300, rng.uniform(2000, 20000, 10))
    y = rng.poisson(A @ x)
    found, guess, least = sensing.recover(A, y, model="counts"), np.ones(300), np.inf
    for _ in range(3000):
        guess = np.maximum(guess * (A.T @ (y / (A @ guess))) / A.sum(axis=0), 1e-30)
        least = min(least, percent(guess, x))
    return percent(found.x, x), least, found.error


def biht(A: np.ndarray, y: np.ndarray, k: int) -> np.ndarray:
    """Binary iterative hard thresholding."""
    x = np.zeros(A.shape[1])
    for _ in range(300):
        x = x + A.T @ (y - np.sign(A @ x))
        x[np.argsort(abs(x))[:-k]] = 0
    return x / norm(x)


def bits(count: int) -> Trial:
    def trial(rng: np.random.Generator) -> tuple[float, ...]:
        A, x = rng.standard_normal((500, 1000)), scattered(rng, 1000, rng.normal(size=10))
        x /= norm(x)
        if count == 1:
            found = sensing.recover(A, np.sign(A @ x), model="sign")
            return percent(found.x, x), percent(biht(A, np.sign(A @ x), 10), x), found.error
        step, half = {2: 1.0, 4: 0.335}[count], 2 ** (count - 1)  # The steps that lose least.
        y = step * (np.clip(np.floor(A @ x / step), -half, half - 1) + 0.5)
        found = sensing.recover(A, y, step=step)
        return percent(found.x, x), best_lasso(A, y, x), found.error

    return trial


def scomp(A: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Clear what negative pools hold, call lone suspects, and cover the other pools greedily."""
    suspects = A[y] * ~A[~y].any(axis=0)
    called = suspects[suspects.sum(axis=1) == 1].any(axis=0)
    while (open_pools := suspects[~suspects[:, called].any(axis=1)]).any():
        called[open_pools.sum(axis=0).argmax()] = True
    return called


def pools_row(m: int, flips: float) -> Row:
    def trial(rng: np.random.Generator) -> tuple[float, ...]:
        A = sensing.pooling_design(m, 1000, 10, int(rng.integers(1000))).toarray()
        x = scattered(rng, 1000, np.ones(10))
        y = (A @ x > 0) ^ (rng.random(m) < flips)
        return abs(sensing.recover(A, y, model="any").x - x).sum(), abs(scomp(A, y) - x).sum()

    wrong = over_seeds(trial, 100)
    ours, theirs = np.count_nonzero(wrong, axis=0)
    job = f"pools, 10 of 1,000, {m} tests, {flips:.0%} of them wrong"
    return Row(job, "SCOMP", ours, theirs, "failures", check=f"none wrong in {100 - ours} of 100")


def cpu_time(job: Callable[[], Any]) -> tuple[float, Any]:
    """The least of five runs, and the result."""
    times = []
    for _ in range(5):
        start, result = time.process_time(), job()
        times.append(time.process_time() - start)
    return min(times), result


def shrunken_rows(columns: int, x: np.ndarray, weights: Any, radius: float) -> np.ndarray:
    """The projection for spg_mmv. Its own drops the phases of complex entries."""
    X = x.reshape(-1, columns)
    sizes = np.maximum(norm(X, axis=1), 1e-300)
    return (X * (spgl1.oneprojector(sizes, weights, radius) / sizes)[:, None]).ravel()


def directions_row(tolerance: float, target: float | None) -> Row:
    A = np.exp(1j * np.pi * np.outer(np.arange(16), np.sin(np.radians(np.arange(-90, 91)))))

    def trial(rng: np.random.Generator) -> tuple[float, ...]:
        rows = rng.integers(75, 105) + np.array([-35, 0, 6])
        waves, noise = (rng.standard_normal((m, 40)).view(complex) / 2**0.5 for m in (3, 16))
        Y = A[:, rows] @ waves + noise
        ours, found = cpu_time(lambda: sensing.recover(A, Y, joint=True))
        theirs, (X, *_) = cpu_time(
            lambda: spgl1.spg_mmv(A, Y, norm(noise), project=shrunken_rows, opt_tol=tolerance)
        )
        music = -norm(np.linalg.svd(Y)[0][:, 3:].conj().T @ A, axis=0)
        answers = found.support, *(highest(power, 3) for power in (norm(X, axis=1), music))
        return ours, theirs, *(len(at) == 3 and abs(at - rows).max() <= 1 for at in answers)

    results = over_seeds(trial)
    ours, theirs = np.median(results[:, :2], axis=0)
    check = "resolved {:.0f} of 10; told k, spg_mmv {:.0f} and MUSIC {:.0f}"
    job, peer = "joint, 3 directions, 16 sensors, 20 snapshots, 0 dB", f"spg_mmv to {tolerance:g}"
    return Row(job, peer, ours, theirs, target=target, check=check.format(*results[:, 2:].sum(0)))


def highest(power: np.ndarray, count: int) -> np.ndarray:
    peaks = find_peaks(power)[0]
    return np.sort(peaks[np.argsort(-power[peaks])[:count]])


def least_error(t: np.ndarray, frequencies: np.ndarray, phasors: np.ndarray, real: bool) -> float:
    """The Cramér-Rao bound on the rms l2 error over all 256 times, under noise of unit variance."""
    waves = np.exp(2j * np.pi * np.outer(np.arange(256), frequencies))
    slopes = np.hstack([waves, 1j * waves, 1j * np.arange(256)[:, None] * waves * phasors])
    slopes = slopes.real if real else slopes
    information = (slopes[t].conj().T @ slopes[t]).real * (1 if real else 2)
    return float(np.trace(np.linalg.solve(information, (slopes.conj().T @ slopes).real)) ** 0.5)


def tones(real: bool) -> Trial:
    def trial(rng: np.random.Generator) -> tuple[float, ...]:
        def waves(frequencies: np.ndarray) -> np.ndarray:
            columns = np.exp(2j * np.pi * np.outer(np.arange(256), frequencies))
            return np.hstack([columns.real, columns.imag]) if real else columns

        t = rng.choice(256, 64, replace=False)
        frequencies = rng.uniform(0, 0.08, 5) + np.arange(5) / 11 + 0.02
        basis = waves(frequencies)
        phasors = rng.uniform(0.5, 1.5, 5) * np.exp(2j * np.pi * rng.random(5))
        truth = basis @ (np.append(phasors.real, phasors.imag) if real else phasors)
        noise = rng.standard_normal(64) if real else rng.standard_normal(128).view(complex)
        y = truth[t] + noise / noise.std() * truth.std() * 10**-1.5
        found = sensing.tones(t, y, band=(0, 0.5))
        assert len(found) == 5

        def fitted(frequencies: np.ndarray) -> np.ndarray:
            return waves(frequencies) @ np.linalg.lstsq(waves(frequencies)[t], y)[0]

        def misses(frequencies: np.ndarray) -> np.ndarray:
            return (y - fitted(frequencies)[t]).view(float)

        grid, chosen, residual = np.linspace(1e-3, 0.499, 2000), np.empty(0), y
        for _ in range(5):  # Take the highest peak, refit every tone, and repeat.
            parts = (residual,) if real else (residual.real, residual.imag)
            power = sum(lombscargle(t, part, 2 * np.pi * grid) for part in parts)
            chosen = least_squares(misses, np.append(chosen, grid[power.argmax()]), x_scale=1e-3).x
            residual = y - fitted(chosen)[t]
        ours = found.predict(np.arange(256))
        bound = least_error(t, frequencies, phasors.conj() if real else phasors, real)
        bound *= 100 * truth.std() * 10**-1.5 / norm(truth)
        return percent(ours, truth), percent(fitted(chosen), truth), found.error, bound

    return trial


def rows() -> Iterator[Row]:
    logging.getLogger("spgl1").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        yield error_row("outliers, 3% of 200 x 1000, k = 15", "Lasso on [A, I]", outliers, 1.5)
        yield error_row("counts, 10 blurred spikes", "Richardson-Lucy", counts, 2)
        for count, peer, most in ((1, "BIHT", 7), (2, "Lasso", 2.5), (4, "Lasso", 1)):
            yield error_row(f"{count}-bit readings, 500 x 1000, k = 10", peer, bits(count), most)
        yield pools_row(120, 0)
        yield pools_row(195, 0.03)
        yield directions_row(1e-2, 5)  # The loosest power of ten at which it resolves all ten.
        yield directions_row(1e-4, None)  # Its default.
        for kind in "complex", "real":
            job = f"5 {kind} tones, 64 of 256 samples, 30 dB"
            yield error_row(job, "Lomb-Scargle, refitted", tones(kind == "real"), 1.5)

"""Sparse recovery beside spgl1 and celer: ``python -m benchmarks sensing``.

Signals have standard normal non-zeros. Each time is the sum over three of them, of the best of a
few runs, divided by three. Ours is `basis_pursuit` at its defaults, with the proof, and must have
a relative error under 1e-6. spgl1 runs with ``opt_tol=1e-6``. celer follows 17 penalties down to
1e-8 of the largest, at the loosest of its tolerances that reaches the same error. It has no row
at k = 250, near the phase transition, where seconds of work left it short. spgl1 keeps its time if
it falls short, and the row says so. All get the same matrix, stored by columns.

`expander_decode` is held against 30 SciPy products, 15 with A and 15 with its transpose. On the
camera image spgl1 runs at its defaults, and again cut off at a step where the picture is as good.
"""

import logging
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import spgl1
from celer import celer_path
from scipy import sparse

from benchmarks.harness import Row, best_time
from examples import camera
from unsketch import sensing

ERROR, SEEDS = 1e-6, range(3)
CELER_TOLERANCES = (1e-10, 1e-12, 1e-14, 1e-16)


def signal(n: int, k: int, seed: int, values: str = "normal") -> np.ndarray:
    rng, x = np.random.default_rng(seed), np.zeros(n)
    choices = {"normal": rng.standard_normal(k), "0/1": 1, "+1/-1": rng.choice([-1, 1], k)}
    x[rng.choice(n, k, replace=False)] = choices[values]
    return x


def error(found: np.ndarray, x: np.ndarray) -> float:
    return float(np.linalg.norm(found - x) / np.linalg.norm(x))


def ours(A: Any, y: np.ndarray) -> np.ndarray:
    solution = sensing.basis_pursuit(A, y)
    assert solution.proved
    return solution.x


def by_spgl1(A: Any, y: np.ndarray) -> np.ndarray:
    return spgl1.spg_bp(A, y, opt_tol=ERROR)[0]


def by_celer(A: Any, y: np.ndarray, tol: float) -> np.ndarray:
    alphas = np.abs(A.T @ y).max() / len(y) * np.geomspace(1, 1e-8, 17)
    with warnings.catch_warnings(action="ignore"):
        return celer_path(A, y, "lasso", alphas=alphas, tol=tol)[1][:, -1]


def timed(solver: Callable[..., np.ndarray], A: Any, k: int, repeats: int) -> tuple[float, float]:
    """The mean time and the worst error."""
    times, errors = [], []
    for seed in SEEDS:
        x = signal(A.shape[1], k, seed)
        seconds, found = best_time(lambda y=A @ x: solver(A, y), repeats)
        times.append(seconds)
        errors.append(error(found, x))
    return float(np.mean(times)), max(errors)


def pursuit_rows(
    name: str,
    A: Any,
    k: int,
    repeats: int,
    products: int,
    with_celer: bool = True,
    target: float = 5,
) -> Iterator[Row]:
    """``products`` is about the fewest that a method needs to find the support and prove it."""
    seconds, ours_error = timed(ours, A, k, 5)
    assert ours_error < ERROR
    job = f"basis pursuit, {name} {A.shape[0]} x {A.shape[1]}, k = {k}"
    transpose, y = A.T, np.ones(A.shape[0])
    limit = f"{products} products", products * best_time(lambda: transpose @ y, 20)[0]
    peers = [("spgl1", target, *timed(by_spgl1, A, k, repeats))]
    if with_celer:
        for tol in CELER_TOLERANCES:
            result = timed(lambda A, y, tol=tol: by_celer(A, y, tol), A, k, repeats)
            if result[1] < ERROR:
                peers.append(("celer", 1.5, *result))
                break
    for peer, least, theirs, their_error in peers:
        check = f"proved, error {ours_error:.0e}; {peer}'s is {their_error:.0e}"
        yield Row(job, peer, seconds, theirs, target=least, limit=limit, check=check)


def decode_rows() -> Iterator[Row]:
    A = sensing.expander(10**5, 10**6)
    stored, ones = A.tosparse(), np.ones(A.shape[1])
    pair = best_time(lambda: stored.T @ (stored @ ones))[0]
    for values in ("normal", "0/1", "+1/-1"):
        x = signal(10**6, 10**4, 0, values)
        seconds, solution = best_time(lambda y=A @ x: sensing.expander_decode(A, y), 3)
        assert error(solution.x, x) < ERROR
        job = f"expander_decode, 10^5 x 10^6, k = 10^4, {values} values"
        yield Row(job, "30 products", seconds, 15 * pair, target=1, check="error under 1e-6")


def camera_rows() -> Iterator[Row]:
    truth, (measure, basis) = camera.photograph(), camera.operators()
    A, y = measure @ basis, measure @ truth.ravel()
    seconds, solution = best_time(lambda: sensing.basis_pursuit(A, y, tol=1e-2), 2)
    quality = camera.psnr(basis @ solution.x, truth)
    assert solution.proved
    assert quality >= 26.0
    for peer, steps, target in (("spgl1", None, 3), ("spgl1, cut off at 30 steps", 30, None)):
        theirs, (found, *_) = best_time(partial(spgl1.spg_bp, A, y, iter_lim=steps), 1)
        check = (
            f"proved to 1e-2, {quality:.2f} dB; spgl1's is {camera.psnr(basis @ found, truth):.2f} "
            f"dB, and misses y by {error(A @ found, y):.0e}"
        )
        yield Row("camera image, 16384 x 65536", peer, seconds, theirs, target=target, check=check)


def rows() -> Iterator[Row]:
    logging.getLogger("spgl1").setLevel(logging.ERROR)
    gaussian = np.asfortranarray(sensing.gaussian(1000, 4000).toarray())
    yield from pursuit_rows("Gaussian", gaussian, 100, 2, 8)
    yield from pursuit_rows("Gaussian", gaussian, 250, 1, 20, with_celer=False)
    yield from pursuit_rows(
        "partial DCT", sensing.partial_dct(8192, 65536), 500, 2, 60, with_celer=False, target=7
    )
    expander = sparse.csc_matrix(sensing.expander(2000, 20000).tosparse())
    yield from pursuit_rows("expander", expander, 100, 3, 8)
    yield from decode_rows()
    yield from camera_rows()

"""Unknown noise and many signals, beside scikit-learn: ``python -m benchmarks noisy``.

With ``noise="auto"`` the peer is LassoCV with no intercept, 30 penalties over the range that suits
the noise, and shuffled folds, since folds of consecutive rows hide whole spikes. Its answer is also
refitted by least squares on its larger entries, at the cut that gives the least true error. Times
and relative errors are medians over the seeds. The oracle is least squares on the true support.

`omp` is held against `orthogonal_mp` with a precomputed Gram matrix, on the same dictionary.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pywt
from sklearn.linear_model import LassoCV, orthogonal_mp
from sklearn.model_selection import KFold

from benchmarks.harness import Row, best_time
from unsketch import sensing

norm = np.linalg.norm
CUTS = (0.003, 0.01, 0.03, 0.1)
PATCHES, ATOMS = 2000, 8
Values = Callable[[np.random.Generator], np.ndarray]


def ricker(n: int, frequency: float) -> np.ndarray:
    """Convolution with a Ricker pulse that peaks at ``frequency`` cycles a sample."""
    squares = (np.pi * frequency * np.subtract.outer(np.arange(n), np.arange(n))) ** 2
    return (1 - 2 * squares) * np.exp(-squares) * (squares < 40)  # Denormals would be slow.


def normal(rng: np.random.Generator) -> np.ndarray:
    return rng.standard_normal(20)


def spikes(rng: np.random.Generator) -> np.ndarray:
    return rng.choice([-1, 1], 10) * rng.uniform(0.2, 1, 10)


def power_law(rng: np.random.Generator) -> np.ndarray:
    return rng.choice([-1, 1], 1024) * np.arange(1, 1025) ** -1.5


def trials(
    A: np.ndarray, values: Values, share: float, seeds: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Signals, and their measurements with noise of this share of their norm."""
    for seed in range(seeds):
        rng, x = np.random.default_rng([5, seed]), np.zeros(A.shape[1])
        entries = values(rng)
        x[rng.choice(len(x), len(entries), replace=False)] = entries
        noise = rng.standard_normal(len(A))
        yield x, A @ x + noise * (share * norm(A @ x) / norm(noise))


def by_lasso(A: np.ndarray, y: np.ndarray, share: float) -> np.ndarray:
    folds = KFold(5, shuffle=True, random_state=0)
    with warnings.catch_warnings(action="ignore"):
        return LassoCV(eps=share / 5, alphas=30, cv=folds, fit_intercept=False).fit(A, y).coef_


def by_oracle(A: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    found = np.zeros_like(x)
    found[x != 0] = np.linalg.lstsq(A[:, x != 0], y)[0]
    return found


def auto_rows(
    name: str, A: np.ndarray, values: Values, share: float, most: float | None, seeds: int = 15
) -> Iterator[Row]:
    """``most`` is the largest median error that meets the goal, in times the oracle's."""
    times, errors = [], []
    for x, y in trials(A, values, share, seeds):
        ours, found = best_time(partial(sensing.recover, A, y, noise="auto"), 2)
        proving, proved = best_time(partial(sensing.basis_pursuit, A, y, "auto"), 1)
        theirs, lasso = best_time(partial(by_lasso, A, y, share), 1)
        refits = (by_oracle(A, y, lasso * (abs(lasso) > cut * abs(lasso).max())) for cut in CUTS)
        refit = min(refits, key=lambda each, x=x: norm(each - x))
        answers = found.x, proved.x, lasso, refit, by_oracle(A, y, x) if most else x
        times.append((ours, proving, theirs))
        errors.append([norm(answer - x) / norm(x) for answer in answers])
        assert errors[-1][0] < 0.15 or found.note
        assert proved.proved
    ours, proving, theirs = np.median(times, axis=0)
    error, proved_error, their_error, refit_error, least = np.median(errors, axis=0)
    assert error <= (most * least if most else their_error)
    job = f'noise="auto", {name}, {share:.0%} noise'
    oracle = f", {error / least:.2f} times the oracle's" if most else ""
    check = f"error {error:.2g}{oracle}; LassoCV's is {their_error:.2g}, refitted {refit_error:.2g}"
    yield Row(f"recover, {job}", "LassoCV", ours, theirs, target=1, check=check)
    check = f"proved, error {proved_error:.2g}"
    yield Row(f"basis pursuit, {job}", "LassoCV", proving, theirs, target=1, check=check)


def patches() -> tuple[np.ndarray, np.ndarray]:
    """An overcomplete DCT, and 8 x 8 patches of a photograph without their means."""
    picture, rng = pywt.data.camera() / 255, np.random.default_rng(0)
    corners = rng.integers(len(picture) - 8, size=(PATCHES, 2))
    Y = np.column_stack([picture[i : i + 8, j : j + 8].ravel() for i, j in corners])
    waves = np.cos(np.pi * np.outer(np.arange(8), np.arange(16)) / 16)
    waves[:, 1:] -= waves[:, 1:].mean(axis=0)
    return np.kron(waves, waves), Y - Y.mean(axis=0)


def sparse_codes() -> tuple[np.ndarray, np.ndarray]:
    D = sensing.gaussian(64, 256).toarray()
    signals = trials(D, lambda rng: rng.standard_normal(ATOMS), 0, PATCHES)
    return D, np.column_stack([y for _, y in signals])


def omp_row(name: str, D: np.ndarray, Y: np.ndarray, approximate: bool) -> Row:
    D = D / norm(D, axis=0)
    ours, found = best_time(lambda: sensing.omp(D, Y, ATOMS, approximate=approximate, strict=False))
    with warnings.catch_warnings(action="ignore"):
        theirs, X = best_time(
            lambda: orthogonal_mp(D, Y, n_nonzero_coefs=ATOMS, precompute=True), 3
        )
    left, their_left = (norm(D @ codes - Y) / norm(Y) for codes in (found.x, X))
    assert np.count_nonzero(found.x, axis=0).max() <= ATOMS
    assert left <= 1.001 * their_left
    job = f"omp, {PATCHES:,} {name}, 64 x 256, k = {ATOMS}"
    check = f"residual {left:.3g} of Y; scikit-learn's is {their_left:.3g}"
    return Row(job, "orthogonal_mp", ours, theirs, target=3, check=check)


def rows() -> Iterator[Row]:
    gaussian = np.asfortranarray(sensing.gaussian(256, 1024).toarray())
    for share in (0.01, 0.1):
        yield from auto_rows("Gaussian 256 x 1024, k = 20", gaussian, normal, share, 1.5)
    yield from auto_rows("Gaussian 256 x 1024, power law", gaussian, power_law, 0.03, None, 7)
    yield from auto_rows("Ricker pulse, 10 of 400", ricker(400, 0.05), spikes, 0.05, 1.5)
    yield omp_row("patches", *patches(), approximate=True)
    yield omp_row("sparse signals", *sparse_codes(), approximate=False)

"""How well `recover` estimates its own error: ``python -m benchmarks.study_errors``.

Each family has signals, matrices and noise from easy to hopeless, drawn afresh for each seed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.bench_noisy import ricker
from unsketch import sensing

norm = np.linalg.norm
SEEDS = 60
Case = tuple[Any, np.ndarray, np.ndarray, dict[str, Any]]


def sparse(rng: np.random.Generator, n: int, k: int) -> np.ndarray:
    x, signs = np.zeros(n), rng.choice([-1, 1], k)
    sizes = rng.choice([abs(rng.standard_normal(k)), rng.uniform(0.3, 1, k), np.ones(k)])
    x[rng.choice(n, k, replace=False)] = signs * sizes
    return x


def with_noise(rng: np.random.Generator, z: np.ndarray, most: float) -> np.ndarray:
    return z + z.std() * most * 10 ** rng.uniform(-1.7, 0) * rng.standard_normal(len(z))


def gaussian(rng: np.random.Generator) -> Case:
    A, x = rng.standard_normal((rng.integers(60, 200), 400)), sparse(rng, 400, rng.integers(3, 25))
    return A, with_noise(rng, A @ x, 0.5), x, {"noise": "auto"}


def power_law(rng: np.random.Generator) -> Case:
    A = rng.standard_normal((rng.integers(60, 200), 400))
    x = rng.permutation(rng.choice([-1, 1], 400) * np.arange(1, 401) ** -rng.uniform(0.8, 2))
    return A, with_noise(rng, A @ x, 0.3), x, {"noise": "auto"}


def pulse(rng: np.random.Generator) -> Case:
    A, x = ricker(300, rng.uniform(0.04, 0.12)), sparse(rng, 300, rng.integers(3, 12))
    return A, with_noise(rng, A @ x, 0.3), x, {"noise": "auto"}


def outliers(rng: np.random.Generator) -> Case:
    A, y, x, _ = gaussian(rng)
    wild = rng.random(len(y)) < rng.uniform(0, 0.1)
    return A, y + wild * y.std() * 5 * rng.standard_normal(len(y)), x, {"outliers": True}


def counts(rng: np.random.Generator) -> Case:
    distances = np.subtract.outer(np.arange(200), np.arange(200)) / rng.uniform(1, 3)
    A = np.exp(-np.minimum(distances**2 / 2, 50))
    x = abs(sparse(rng, 200, rng.integers(3, 10))) * 10 ** rng.uniform(1.5, 4)
    return A, rng.poisson(A @ x + rng.choice([0, 2])), x, {"model": "counts"}


def signs(rng: np.random.Generator) -> Case:
    A, x = rng.standard_normal((rng.integers(100, 500), 400)), sparse(rng, 400, rng.integers(3, 15))
    return A, np.sign(with_noise(rng, A @ x, 0.2)), x / norm(x), {"model": "sign"}


def steps(rng: np.random.Generator) -> Case:
    A, y, x, _ = gaussian(rng)
    step = y.std() * rng.uniform(0.2, 1.2)
    return A, step * np.round(y / step), x, {"step": step}


def line(family: Callable[[np.random.Generator], Case]) -> str:
    results, scores = [], []
    for seed in range(SEEDS):
        A, y, x, options = family(np.random.default_rng([3, seed]))
        found = sensing.recover(A, y, **options)
        alarmed = bool(found.warning) or "doubt" in found.note
        results.append(
            (norm(found.x - x) / norm(x), found.error or np.nan, bool(found.warning), alarmed)
        )
        if found.standard_errors is not None:
            scores += list((abs(found.x - x) < 2 * found.standard_errors)[found.support])
    truth, estimate, warned, alarmed = np.transpose(results)
    bad, good = truth > 0.3, truth < 0.05
    cells = (
        f"{np.mean(abs(np.log2(estimate / truth)) < 1):.0%}",
        f"{np.mean(estimate < truth / 2):.0%}",
        f"{np.mean(scores):.0%}",
        f"{warned[bad].sum():.0f} of {bad.sum()}",
        f"{alarmed[good].sum():.0f} of {good.sum()}",
    )
    return f"| {family.__name__} | {' | '.join(cells)} |"


if __name__ == "__main__":
    print("| Family | Within a factor of 2 | Under half | Covered | Bad, warned | Good, doubted |")
    for family in (gaussian, power_law, pulse, outliers, counts, signs, steps):
        print(line(family), flush=True)

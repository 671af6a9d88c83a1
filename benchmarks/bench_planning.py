"""Widths beside a plain NumPy average of as many draws, and planned rows beside scikit-learn's."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from sklearn.random_projection import johnson_lindenstrauss_min_dim

from benchmarks import shapes
from benchmarks.harness import Row, best_time
from unsketch import geometry

DRAWS, BATCH, SEEDS = 200, 50, 100


def width_row(name: str, K: Any, extents: Callable[[np.ndarray], np.ndarray]) -> Row:
    """``extents`` gives the set's width along each of its rows."""

    def average() -> np.ndarray:
        rng = np.random.default_rng(1)
        return np.ravel([extents(rng.standard_normal((BATCH, K.n))) for _ in range(DRAWS // BATCH)])

    theirs, draws = best_time(average, 2)
    ours, width = best_time(lambda: geometry.gaussian_width(K, samples=DRAWS))
    if abs(width.value - draws.mean()) > 4 * draws.std() * math.sqrt(2 / DRAWS):
        raise AssertionError(f"the width of {name} is {width}, but NumPy gives {draws.mean()}")
    check = f"{width.value:.2f} against {draws.mean():.2f}"
    return Row(f"gaussian_width, {name}", f"NumPy, {DRAWS} draws", ours, theirs, check=check)


def largest_hundred(g: np.ndarray) -> np.ndarray:
    return 2 * np.sqrt(np.partition(g * g, -100)[:, -100:].sum(axis=1))


def rows() -> Iterator[Row]:
    yield width_row("Sparse(100,000, 100)", geometry.Sparse(100_000, 100), largest_hundred)
    P = np.random.default_rng(0).standard_normal((20_000, 300))
    yield width_row("20,000 points", geometry.Points(P), lambda g: np.ptp(g @ P.T, axis=1))

    K, stretch = shapes.points(P[:500])
    worst = shapes.distortions(K, stretch, 0.2, False, SEEDS)
    if np.mean(worst <= 0.2) < 0.95:
        raise AssertionError(f"distances changed by {worst}")
    yield Row(
        "embedding_size, 500 points, eps = 0.2",
        "scikit-learn's bound",
        geometry.embedding_size(K, 0.2).rows,
        johnson_lindenstrauss_min_dim(500, eps=1.2**2 - 1),  # Its eps is on squared distances.
        "rows",
        check=f"held in {np.count_nonzero(worst <= 0.2)} of {SEEDS} seeds",
    )

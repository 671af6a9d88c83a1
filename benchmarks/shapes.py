"""Tall problems and sets with known answers, for planning and projection."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse
from scipy.spatial.distance import pdist

from unsketch import geometry, sensing

MATRICES = ("Gaussian", "coherent", "heavy rows", "rank-deficient", "ill-conditioned", "sparse")
CONSTRAINTS = ("subspace", "non-negative", "l1 ball", "box")
RADIUS = 4.0


def tall(kind: str, rng: np.random.Generator, n: int, d: int) -> Any:
    A = rng.standard_normal((n, d))
    if kind == "coherent":  # d rows carry all the leverage.
        A *= 1e-6
        A[rng.choice(n, d, replace=False)] = 100 * np.eye(d)
    elif kind == "heavy rows":
        A /= rng.standard_normal((n, 1))
    elif kind == "rank-deficient":
        A = A[:, : d // 2] @ rng.standard_normal((d // 2, d))
    elif kind == "ill-conditioned":
        A = A * np.logspace(0, -8, d) @ np.linalg.qr(A[:d])[0]
    elif kind == "sparse":
        A = scipy.sparse.csr_array(A * (rng.random((n, d)) < 0.05))
    return A


def constrained(kind: str, A: Any, b: np.ndarray) -> tuple[Any, float]:
    """Return a set made from ``A``, and its least distance from ``b`` by SciPy's solvers."""
    d, whole = A.shape[1], A.toarray() if scipy.sparse.issparse(A) else A
    upper = np.linalg.qr(np.column_stack([whole, b]), mode="r")
    R, c = upper[:, :d], upper[:, d]
    if kind == "subspace":
        K, x = geometry.Subspace(A), scipy.linalg.lstsq(R, c, cond=1e-12)[0]
    elif kind == "non-negative":
        K, x = geometry.Image(A, geometry.NonNegative(d)), scipy.optimize.nnls(R, c)[0]
    elif kind == "box":
        K = geometry.Image(A, geometry.Custom(d, project=lambda v: v.clip(-0.5, 0.5)))
        x = scipy.optimize.lsq_linear(R, c, (-0.5, 0.5), "bvls", 1e-14, max_iter=100 * d).x
    else:
        # x = plus - minus, and a heavy row makes these and a slack sum to the radius.
        weight = 1e4 * np.linalg.norm(R)
        lifted = np.vstack([np.column_stack([R, -R, 0 * c]), np.full(2 * d + 1, weight)])
        parts = scipy.optimize.nnls(lifted, np.append(c, weight * RADIUS))[0]
        K, x = geometry.Image(A, geometry.L1Ball(d, RADIUS)), parts[:d] - parts[d:-1]
    return K, float(np.linalg.norm(whole @ x - b))


def clarkson_woodruff(A: np.ndarray, b: np.ndarray, rows: int, seed: int) -> np.ndarray:
    """Solve on SciPy's sketch. One seed gives one sketch, so A and b need not be joined."""
    SA, Sb = (scipy.linalg.clarkson_woodruff_transform(M, rows, seed) for M in (A, b[:, None]))
    return scipy.linalg.lstsq(SA, Sb[:, 0], cond=1e-12, check_finite=False)[0]


Stretch = Callable[[Any], np.ndarray]  # From a matrix to the extremes of |S v| / |v| on a set.


def points(P: np.ndarray) -> tuple[Any, Stretch]:
    distances = pdist(P)
    return geometry.Points(P), lambda S: pdist((S @ P.T).T) / distances


def spans(bases: list[np.ndarray]) -> tuple[Any, Stretch]:
    pairs = list(itertools.combinations(bases, 2)) or [bases]
    joined = [scipy.linalg.orth(np.hstack(pair)) for pair in pairs]
    K = geometry.Union(bases) if len(bases) > 1 else geometry.Subspace(bases[0])
    return K, lambda S: np.concatenate([scipy.linalg.svdvals(S @ Q) for Q in joined])


def sparse_vectors(n: int, k: int) -> tuple[Any, Stretch]:
    supports = np.array(list(itertools.combinations(range(n), 2 * k)))

    def stretch(S: Any) -> np.ndarray:
        columns = S @ np.eye(n)
        minors = (columns.T @ columns)[supports[:, :, None], supports[:, None, :]]
        return np.sqrt(np.linalg.eigvalsh(minors).clip(0))

    return geometry.Sparse(n, k), stretch


def distortions(K: Any, stretch: Stretch, eps: float, sparse: bool, seeds: int) -> np.ndarray:
    """Return the worst relative change of a distance, under each matrix of the planned size."""
    size = geometry.embedding_size(K, eps, sparse=sparse)
    matrices = (
        sensing.sparse_embedding(size.rows, K.n, size.nonzeros, seed)
        if sparse
        else sensing.gaussian(size.rows, K.n, seed)
        for seed in range(seeds)
    )
    return np.array([np.abs(stretch(S) - 1).max() for S in matrices])

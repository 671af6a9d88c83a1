"""Plan how far a set of points can be shrunk, shrink it, and measure what that did."""

import numpy as np
from scipy.spatial.distance import pdist

from unsketch import geometry, sensing

POINTS, N, EPS = 100, 10_000, 0.2


def main() -> None:
    P = np.random.default_rng(0).standard_normal((POINTS, N)) / np.sqrt(N)
    K, distances = geometry.Points(P), pdist(P)
    print(f"Gaussian width of {POINTS} points: {geometry.gaussian_width(K)}")
    print(f"and of the sphere that they lie near: {geometry.gaussian_width(geometry.Sphere(N))}")

    dense, sparse = (geometry.embedding_size(K, EPS, sparse=kind) for kind in (False, True))
    sketches = {
        "Gaussian": sensing.gaussian(dense.rows, N),
        "sparse": sensing.sparse_embedding(sparse.rows, N, sparse.nonzeros),
    }
    for name, S in sketches.items():
        change = np.abs(pdist((S @ P.T).T) / distances - 1).max()
        print(f"{name}: {N:,} dimensions to {S.shape[0]}, distances change by up to {change:.3f}")


if __name__ == "__main__":
    main()

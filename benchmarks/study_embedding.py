"""The distortion at the planned size, over seeds: ``python -m benchmarks.study_embedding``.

The distortion is exact: every pair of points, and the extreme singular values on every subspace
that holds a difference. Sets along the axes are the hardest for a sparse matrix.
"""

import numpy as np

from benchmarks import shapes
from unsketch import geometry

SEEDS = 100


def main() -> None:
    rng, axes = np.random.default_rng(0), np.eye(300)
    sets = {
        "2 points on the axes": shapes.points(axes[:2]),
        "200 points on the axes": shapes.points(axes[:200, :200]),
        "100 Gaussian points": shapes.points(rng.standard_normal((100, 300))),
        "random subspace, 20 dimensions": shapes.spans([rng.standard_normal((300, 20))]),
        "span of 3 axes": shapes.spans([axes[:, :3]]),
        "span of 50 axes": shapes.spans([axes[:, :50]]),
        "union of 6 spans of 5 axes": shapes.spans(np.split(axes[:30, :30], 6, axis=1)),
        "Sparse(200, 1)": shapes.sparse_vectors(200, 1),
        "Sparse(20, 2)": shapes.sparse_vectors(20, 2),
    }
    print("| Set | eps | Gaussian rows | Held | Distortion | Sparse rows | Held | Distortion |")
    print("| --- |" + " ---: |" * 7)
    for name, (K, stretch) in sets.items():
        for eps in (0.1, 0.4):
            cells = [name, str(eps)]
            for sparse in (False, True):
                size = geometry.embedding_size(K, eps, sparse=sparse)
                found = shapes.distortions(K, stretch, eps, sparse, SEEDS)
                rows = f"{size.rows} ({size.nonzeros})" if sparse else str(size.rows)
                cells += [rows, f"{np.mean(found <= eps):.0%}", f"{np.quantile(found, 0.95):.3f}"]
            print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()

"""How near `project` comes, over seeds: ``python -m benchmarks.study_projection``.

Each cell is the worst distance over the least, which SciPy's exact solvers give. The last column
is plain sketch-and-solve with SciPy's Clarkson-Woodruff transform, at the rows that we used.
"""

import numpy as np

from benchmarks import shapes
from unsketch import geometry

N, D, EPS, SEEDS = 30_000, 50, 0.05, 200


def main() -> None:
    names = " | ".join(name.capitalize() for name in shapes.CONSTRAINTS)
    print(f"| Matrix | Sketch rows | {names} | SciPy's sketch within 1.05 |")
    print("| --- |" + " ---: |" * 6)
    for kind in shapes.MATRICES:
        rng = np.random.default_rng(1)
        A = shapes.tall(kind, rng, N, D)
        b = A @ rng.standard_normal(D) + rng.standard_normal(N)
        worst = []
        for constraint in shapes.CONSTRAINTS:
            K, least = shapes.constrained(constraint, A, b)
            distance = max(geometry.project(K, b, EPS, seed).distance for seed in range(SEEDS))
            worst.append(f"{distance / least:.3f}")
        K, least = shapes.constrained("subspace", A, b)
        rows, held = geometry.project(K, b, EPS).sketch_rows, ""
        if rows:
            fits = (shapes.clarkson_woodruff(A, b, rows, seed) for seed in range(SEEDS))
            held = f"{np.mean([np.linalg.norm(A @ x - b) <= (1 + EPS) * least for x in fits]):.0%}"
        print(f"| {kind} | {rows} | {' | '.join(worst)} | {held} |", flush=True)


if __name__ == "__main__":
    main()

"""Fit a tall regression through a sketch, beside the exact fit and a sketch with no check.

Half the columns mark categories that occur once. Those rows decide their coefficients alone, so
a sketch that adds two of them together loses the fit.
"""

import numpy as np
import scipy.linalg

from unsketch import geometry

ROWS, COMMON, RARE, SEEDS = 40_000, 50, 50, 10


def main() -> None:
    rng = np.random.default_rng(0)
    A = np.hstack([rng.standard_normal((ROWS, COMMON)), np.eye(ROWS, RARE)])
    effects = np.append(rng.random(COMMON), 1000 * rng.random(RARE))
    b = A @ effects + rng.standard_normal(ROWS)
    least = np.linalg.norm(A @ scipy.linalg.lstsq(A, b)[0] - b)

    fits = [geometry.project(geometry.Subspace(A), b, eps=0.05, seed=seed) for seed in range(SEEDS)]
    rows, joined, unchecked = fits[0].sketch_rows, np.column_stack([A, b]), []
    for seed in range(SEEDS):
        small = scipy.linalg.clarkson_woodruff_transform(joined, rows, seed)
        x = scipy.linalg.lstsq(small[:, :-1], small[:, -1], cond=1e-12)[0]
        unchecked.append(np.linalg.norm(A @ x - b))
    print(f"residual over the least, at worst in {SEEDS} sketches of {rows} rows from {ROWS:,}:")
    print(f"  project       {max(fit.distance for fit in fits) / least:.3f}")
    print(f"  plain sketch  {max(unchecked) / least:.3f}")

    positive = geometry.project(geometry.Image(A, geometry.NonNegative(COMMON + RARE)), b)
    print(f"with no negative coefficient: {positive.distance / least:.3f}")


if __name__ == "__main__":
    main()

"""Find where two replicas of a long vector differ most, from a few hundred queries.

A query asks the far replica for one weighted sum. Every entry differs a little, by rounding.
"""

import numpy as np

from unsketch import sensing

N, K = 2**20, 10


def main() -> None:
    rng = np.random.default_rng(0)
    near = rng.standard_normal(N)
    far = near.round(3)
    damaged = rng.choice(N, K, replace=False)
    far[damaged] += rng.uniform(1, 5, K)

    def measure(indices: np.ndarray, coefficients: np.ndarray) -> float:
        return coefficients @ far[indices] - coefficients @ near[indices]

    found = sensing.adaptive_recover(measure, N, K, budget=1000)
    for index, value in zip(found.indices, found.values, strict=True):
        print(f"entry {index:>7} is off by {value:.3f}")
    hits = np.isin(damaged, found.indices).sum()
    print(f"found {hits} of {K} damaged entries among {N:,} in {found.measurements} queries")


if __name__ == "__main__":
    main()

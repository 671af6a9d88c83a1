"""Whether DistinctSample is uniform, over seeds: ``python -m benchmarks.study_sample``.

Keys are consecutive integers, which ask the most of a hash. Their totals are 1, -10, 100 and so on
to 10**12, in turn, and as many other keys are inserted and deleted. Pearson's statistic is scaled
for drawing without replacement. It takes about a minute.
"""

import numpy as np
from scipy.stats import chi2

from unsketch import DistinctSample

CASES = (1, 13, 20_000), (10, 13, 20_000), (10, 1300, 20_000), (100, 13_000, 10_000)
TOTALS = (-10) ** np.arange(13)


def draws(size: int, live: int, seeds: int) -> np.ndarray:
    """How often each key was drawn."""
    totals, counts = np.resize(TOTALS, live), np.zeros(live, int)
    for seed in range(seeds):
        sketch = DistinctSample(size, seed=seed)
        sketch.update(range(2 * live), np.tile(totals, 2))
        sketch.update(range(live, 2 * live), -totals)
        found = sketch.sample()
        if len(set(found.keys)) != size or (found.values != totals[found.keys]).any():
            raise AssertionError(f"a wrong sample with seed {seed}")
        counts[found.keys] += 1
    return counts


def main() -> None:
    head = "Size | Live keys | Seeds | Chi-square | Degrees of freedom | p | Drawn: total 1 / 10¹²"
    print(f"| {head} |\n|" + " ---: |" * 7)
    for size, live, seeds in CASES:
        counts = draws(size, live, seeds)
        statistic = live * counts.var() / counts.mean() * (live - 1) / (live - size)
        by_total = counts.reshape(-1, len(TOTALS)).sum(axis=0)
        test = f"{statistic:,.1f} | {live - 1:,} | {chi2.sf(statistic, live - 1):.2f}"
        print(f"| {size} | {live:,} | {seeds:,} | {test} | {by_total[0] / by_total[-1]:.3f} |")
    print("\n| Size | Memory | File, at a million keys |\n|" + " ---: |" * 3)
    for size in 1, 10, 100, 1000:
        sketch = DistinctSample(size)
        sketch.update(range(10**6))
        saved = len(sketch.to_bytes())
        print(f"| {size:,} | {sketch.nbytes / 1e3:,.0f} KB | {saved / 1e3:.0f} KB |")


if __name__ == "__main__":
    main()

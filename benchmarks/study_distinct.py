"""The error of DistinctCount(eps=0.02) over seeds: ``python -m benchmarks.study_distinct``.

Keys are consecutive integers, which ask the most of a hash. Each seed's sketch is read at every
count on its way up. It takes about two minutes, most of it for the last row.
"""

import math
from pathlib import Path

import numpy as np

from unsketch import DistinctCount
from unsketch.plot.canvas import BLUE, GREY, drawing

EPS = 0.02
COUNTS = (1, 10, 30, 49, 100, 300, 10**3, 10**4, 10**5, 10**6, 10**7, 10**8)
WEIGHTS = {
    "251": 251,
    "65521": 65521,
    "2^32": 2**32,
    "the primes up to 47, multiplied": math.prod(
        p for p in range(2, 48) if all(p % q for q in range(2, p))
    ),
    "32771 x 32779 x 32783 x 32789 (the worst)": 32771 * 32779 * 32783 * 32789,
}
PICTURE = Path(__file__).parents[1] / "docs" / "img" / "distinct-error.png"


def seeds_for(count: int) -> int:
    return 1000 if count <= 10**6 else 200 if count <= 10**7 else 100


def read(sketch: DistinctCount) -> tuple[float, float, float]:
    found = sketch.count()
    return found.value, found.low, found.high


def growing() -> dict[int, np.ndarray]:
    results: dict[int, list[tuple[float, float, float]]] = {count: [] for count in COUNTS}
    for seed in range(seeds_for(1)):
        sketch, done = DistinctCount(EPS, seed=seed), 0
        for count in (count for count in COUNTS if seed < seeds_for(count)):
            for start in range(done, count, 2**18):
                sketch.update(range(start, min(start + 2**18, count)))
            results[count].append(read(sketch))
            done = count
    return {count: np.array(found) for count, found in results.items()}


def weighted(weight: int, count: int) -> np.ndarray:
    sketches = (DistinctCount(EPS, seed=seed) for seed in range(500))
    return np.array([sketch.update(range(count), weight) or read(sketch) for sketch in sketches])


def line(label: str, results: np.ndarray, truth: int) -> str:
    value, low, high = results.T
    error = value / truth - 1
    shares = np.mean([value == truth, np.abs(value - truth) <= EPS * truth], axis=1)
    covered = np.mean((low <= truth) & (truth <= high))
    cells = [f"{share:.1%}" for share in (*shares, covered)]
    spread = f"{error.mean():+.2%} | {np.quantile(np.abs(error), 0.95):.2%}"
    return f"| {label} | {len(value)} | {' | '.join(cells)} | {spread} |"


def draw(results: dict[int, np.ndarray]) -> None:
    errors = [100 * (found[:, 0] / count - 1) for count, found in results.items()]
    bands = np.array([np.quantile(error, [0.025, 0.25, 0.5, 0.75, 0.975]) for error in errors]).T
    places = np.log10(COUNTS)
    with drawing(PICTURE, 6.4, 3.2) as figure:
        axes = figure.subplots()
        axes.fill_between(places, bands[0], bands[4], color=BLUE, alpha=0.2, label="95% of seeds")
        axes.fill_between(places, bands[1], bands[3], color=BLUE, alpha=0.4, label="50% of seeds")
        axes.plot(places, bands[2], color=BLUE, label="median")
        axes.hlines([-100 * EPS, 100 * EPS], 0, places[-1], GREY, "dashed", label="eps")
        axes.set_xticks(range(0, 9, 2), ["1", "100", "10,000", "1 million", "100 million"])
        axes.set(xlabel="keys", ylabel="error (%)", ylim=(-2.5, 3.2))
        axes.legend(frameon=False, ncols=4, loc="upper center")


def main() -> None:
    head = "Seeds | Exact | Within 2% | Interval holds | Mean error | 95th percentile |"
    rule = "| --- |" + " ---: |" * 6
    results = growing()
    print(f"| Keys | {head}\n{rule}")
    print(*(line(f"{count:,}", found, count) for count, found in results.items()), sep="\n")
    print(f"\n| 100,000 keys, each weighing | {head}\n{rule}")
    for label, weight in WEIGHTS.items():
        print(line(label, weighted(weight, 10**5), 10**5))
    draw(results)


if __name__ == "__main__":
    main()

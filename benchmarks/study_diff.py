"""How often ExactRecovery decodes, over seeds: ``python -m benchmarks.study_diff``.

Keys are consecutive integers, which ask the most of a hash, with totals of 1 and -1 in turn. Every
decode is checked against them. It takes about three minutes.
"""

from pathlib import Path

import numpy as np

from unsketch import CapacityError, ExactRecovery
from unsketch.plot.canvas import GREY, drawing

SEEDS = {1: 10_000, 2: 50_000, 10: 50_000, 100: 50_000, 500: 50_000, 1000: 50_000, 10**4: 10_000}
OVERFULL = (10, 100), (100, 1000), (1000, 2000), (10, 100_000)
PICTURE = Path(__file__).parents[1] / "docs" / "img" / "diff-capacity.png"


def shortfall(capacity: int, count: int, seed: int) -> int:
    """The capacity that a full sketch asks for, or 0 if it decodes."""
    sketch = ExactRecovery(capacity, seed=seed)
    sketch.update(range(count), 1 - 2 * (np.arange(count) % 2))
    try:
        found = sketch.decode()
    except CapacityError as error:
        return error.estimated
    keys = np.array(found.keys)
    if not np.array_equal(np.sort(keys), range(count)) or (found.values != 1 - keys % 2 * 2).any():
        raise AssertionError(f"a wrong answer for {count} keys, capacity {capacity}, seed {seed}")
    return 0


def failures(capacity: int, count: int, seeds: int) -> int:
    return sum(shortfall(capacity, count, seed) > 0 for seed in range(seeds))


def draw() -> None:
    loads = np.concatenate([np.arange(0.8, 1.4, 0.02), np.arange(1.4, 7.1, 0.1)])
    with drawing(PICTURE, 6.4, 3.0) as figure:
        axes = figure.subplots()
        for capacity in 10, 100, 1000, 10**4:
            failed: list[float] = []
            for load in loads:
                full = failed[-2:] == [100, 100]
                failed.append(100 if full else failures(capacity, round(load * capacity), 400) / 4)
            axes.plot(loads, 100 - np.array(failed), label=f"{capacity:,}")
        axes.axvline(1, color=GREY, linestyle="dotted")
        axes.set_xscale("log")
        axes.set_xticks([1, 1.5, 2, 3, 5, 7], ["1", "1.5", "2", "3", "5", "7"])
        axes.minorticks_off()
        axes.set(xlabel="non-zero keys / capacity", ylabel="seeds that decode (%)")
        figure.legend(title="capacity", frameon=False, loc="outside right upper")


def main() -> None:
    print("| Capacity | Seeds | Failed | Decoded | Memory | File |\n|" + " ---: |" * 6)
    for capacity, seeds in SEEDS.items():
        failed, sketch = failures(capacity, capacity, seeds), ExactRecovery(capacity)
        sketch.update(range(10**6))
        sizes = f"{sketch.nbytes / 1e3:.1f} KB | {len(sketch.to_bytes()) / 1e3:.1f} KB"
        print(f"| {capacity:,} | {seeds:,} | {failed} | {1 - failed / seeds:.3%} | {sizes} |")
    print(
        "\n| Capacity | Keys | Estimate / keys: least, median, most | Enough |\n|" + " ---: |" * 4
    )
    for capacity, count in OVERFULL:
        asked = [shortfall(capacity, count, seed) for seed in range(300)]
        enough = sum(not shortfall(more, count, seed) for seed, more in enumerate(asked))
        ratios = ", ".join(f"{ratio / count:.2f}" for ratio in np.quantile(asked, [0, 0.5, 1]))
        print(f"| {capacity:,} | {count:,} | {ratios} | {enough} of {len(asked)} |")
    draw()


if __name__ == "__main__":
    main()

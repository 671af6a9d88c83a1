"""Accuracy of TopK over seeds: ``python -m benchmarks.study_topk``. It draws docs/img/topk.png."""

from pathlib import Path

import numpy as np

import unsketch as us
from benchmarks.totals import Score, births, l2_factor, planted, power_law, spikes, zipf_stream
from unsketch.plot.canvas import BLUE, GREY, ORANGE, drawing

SEEDS = 200
EPS = 0.1


def sketched(totals: np.ndarray, seed: int, eps: float | None = None) -> us.Recovery:
    sketch = us.TopK(100, eps, seed=seed)
    sketch.update(np.arange(len(totals)), totals)
    return sketch.top()


def scores() -> dict[str, Score]:
    before, after = births(2016), births(2017)
    truth = {key: after.get(key, 0) - before.get(key, 0) for key in before | after}
    makers = {
        "100 changes of 50 to 100 among 20,000 of 1": planted,
        "Zipf(1.1), a million updates": lambda rng: np.bincount(zipf_stream(rng, 10**6, 10**6)),
        "Totals falling as 1 / rank": power_law(1),
        "Totals falling as 1 / sqrt(rank)": power_law(0.5),
    }
    found = {name: Score() for name in ("Births, 2016 to 2017, by name", *makers)}
    for seed in range(SEEDS):
        old, new = us.TopK(seed=seed), us.TopK(seed=seed)
        old.update(list(before), list(before.values()))
        new.update(list(after), list(after.values()))
        found["Births, 2016 to 2017, by name"].add((new - old).top(), truth, 100)
        for name, make in makers.items():
            totals = make(np.random.default_rng(seed))
            nonzero = np.flatnonzero(totals)
            present = dict(zip(nonzero.tolist(), totals[nonzero].tolist(), strict=True))
            found[name].add(sketched(totals, seed), present, 100)
    return found


def draw(path: Path) -> None:
    heights = np.geomspace(0.02, 2, 25)
    shares, factors = np.empty((2, len(heights), 40))
    for row, seed in np.ndindex(shares.shape):
        totals = spikes(100, heights[row])(np.random.default_rng(seed))
        shares[row, seed] = len(sketched(totals, seed)) / 100
        factors[row, seed] = l2_factor(sketched(totals, seed, EPS), totals, 100)
    with drawing(path, 9, 3.4) as figure:
        left, right = figure.subplots(1, 2)
        for axes, x, values in ((left, heights * 5.12, shares), (right, heights, factors)):
            axes.fill_between(x, *np.quantile(values, [0.05, 0.95], axis=1), color=BLUE, alpha=0.25)
            axes.plot(x, np.median(values, axis=1), color=BLUE)
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.grid(color=GREY, alpha=0.2)
        left.set(title="TopK(100): share of 100 equal spikes read")
        left.set(xlabel="spike² / (tail² / buckets)")
        right.axhline(1 + EPS, color=ORANGE, linestyle="--", label="the bound")
        right.set(title=f"TopK(100, eps={EPS}): l2 error / tail", xlabel="100 spike² / tail²")
        right.legend(loc="center right")


def main() -> None:
    print("| Input | Of the top 100 | Listed | Invented | Bars that hold | Bar / error |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    for name, score in scores().items():
        print(
            f"| {name} | {score.hits / SEEDS:.1f} | {score.listed / SEEDS:.1f} | {score.invented} "
            f"| {score.coverage:.1%} | {score.width:.2f} |"
        )
    draw(Path(__file__).parents[1] / "docs" / "img" / "topk.png")


if __name__ == "__main__":
    main()

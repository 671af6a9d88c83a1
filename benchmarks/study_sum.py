"""The error of PrioritySample over seeds, beside VarOpt: ``python -m benchmarks.study_sum``.

20,000 rows are sampled at size 256. Errors are root mean squares. The bias is given in standard
errors of the mean, so a sound estimator stays within about 3. VarOpt takes no negative weights.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.bench_sum import var_opt
from benchmarks.samples import sampled
from unsketch import PrioritySample

ROWS, SIZE, SEEDS = 20_000, 256, 1000
SHARES = {"90%": 0.9, "50%": 0.5, "10%": 0.1, "1%": 0.01, "0.05%": 0.0005}
KEYS = np.arange(ROWS)


def var_opt_errors(keys: np.ndarray, weights: np.ndarray, masks: list[np.ndarray]) -> np.ndarray:
    lists, sums = (keys.tolist(), weights.tolist()), []
    for _ in range(SEEDS):
        rows, values = map(np.array, zip(*var_opt(*lists, SIZE), strict=True))
        sums.append([values[mask[rows]].sum() for mask in masks])
    return np.array(sums) - [weights[mask[keys]].sum() for mask in masks]


def report(
    label: str,
    keys: np.ndarray,
    weights: np.ndarray,
    subsets: dict[str, np.ndarray],
    sample: Callable[[int], PrioritySample],
) -> None:
    masks = list(subsets.values())
    samples = map(sample, range(SEEDS))
    found = [[one.sum(mask[one.keys]) for mask in masks] for one in samples]
    peer = var_opt_errors(keys, weights, masks) if weights.min() > 0 else None
    for place, (name, mask) in enumerate(subsets.items()):
        truth, size = weights[mask[keys]].sum(), np.abs(weights[mask[keys]]).sum()
        errors = np.array([row[place].value for row in found]) - truth
        covered = np.mean([row[place].low <= truth <= row[place].high for row in found])
        error = np.sqrt(np.mean(errors**2))
        ratio = "" if peer is None else f"{error / np.sqrt(np.mean(peer[:, place] ** 2)):.2f}"
        bias = errors.mean() / errors.std() * np.sqrt(SEEDS)
        print(f"| {label} | {name} | {error / size:.1%} | {ratio} | {bias:+.1f} | {covered:.1%} |")


def merged(parts: list[tuple[np.ndarray, np.ndarray]], seed: int) -> PrioritySample:
    return sum(sampled(keys, weights, SIZE, seed) for keys, weights in parts)


def main() -> None:
    rng = np.random.default_rng(0)
    places, skewed = rng.permutation(ROWS) / ROWS, rng.lognormal(0, 2, ROWS)
    subsets = {name: places < share for name, share in SHARES.items()}
    print("| Weights | Subset | Error | Over VarOpt's | Bias | Interval holds |")
    print("| --- |" + " ---: |" * 5)
    streams = {
        "equal": np.ones(ROWS),
        "log-normal": skewed,
        "Pareto(1)": 1 + rng.pareto(1, ROWS),
        "log-normal, 30% negative": skewed * rng.choice([-1, 1], ROWS, p=[0.3, 0.7]),
    }
    for label, weights in streams.items():
        report(label, KEYS, weights, subsets, partial(sampled, KEYS, weights, SIZE))

    def part(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return rows, skewed[rows]

    first, rest = KEYS[: ROWS // 10], KEYS[ROWS // 10 :]
    splits = {
        "10 parts, one seed": list(map(part, np.split(KEYS, 10))),
        "10 copies of one part": [part(first)] * 10,
        "a part, then 9 copies of another": [part(rest), *[part(first)] * 9],
    }
    for label, parts in splits.items():
        keys, weights = map(np.concatenate, zip(*parts, strict=True))
        few = {name: subsets[name] for name in ("50%", "10%")}
        report(label, keys, weights, few, partial(merged, parts))


if __name__ == "__main__":
    main()

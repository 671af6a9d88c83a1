"""PrioritySample beside DataSketches' VarOpt, at equal sizes.

Updates: integer keys with log-normal weights, then the sum of the even keys, which must lie within
two intervals' reach of the truth. DataSketches takes one row a call from Python, so it gets
ready-made lists and the tightest loop there is. The limit is one pass over keys and weights.

Error: the root mean square over 300 runs and 20 subsets, each a tenth of 20,000 rows.
"""

from collections import deque
from collections.abc import Iterator
from typing import Any

import datasketches
import numpy as np

from benchmarks.harness import Row, best_time
from benchmarks.samples import sampled

ROWS = 4_000_000


def var_opt(keys: list[int], weights: list[float], size: int) -> Any:
    sample = datasketches.var_opt_sketch(size)
    deque(map(sample.update, keys, weights), maxlen=0)
    return sample


def _is_even(key: int) -> bool:
    return key % 2 == 0


def _updates(keys: np.ndarray, weights: np.ndarray, size: int) -> Row:
    lists, truth = (keys.tolist(), weights.tolist()), weights[::2].sum()
    mine, found = best_time(lambda: sampled(keys, weights, size).sum(_is_even))
    theirs, _ = best_time(lambda: var_opt(*lists, size).estimate_subset_sum(_is_even), 3)
    if abs(found.value - truth) > found.high - found.low:
        raise AssertionError(f"estimated {found} for {truth}")
    limit = "reading the rows", best_time(lambda: (keys.sum(), weights.sum()))[0]
    job = f"PrioritySample({size}): {ROWS // 10**6} M rows"
    check = f"off by {abs(found.value / truth - 1):.1%}"
    return Row(job, "DataSketches VarOpt", mine, theirs, target=3, limit=limit, check=check)


def _error(weights: np.ndarray, size: int, runs: int = 300) -> Row:
    keys = np.arange(len(weights))
    lists = keys.tolist(), weights.tolist()
    labels = np.random.default_rng(1).integers(0, 10, (2, len(keys)))

    def sums(rows: Any, values: Any) -> np.ndarray:
        return np.array([np.bincount(label[np.array(rows)], values, 10) for label in labels])

    tables = (sampled(keys, weights, size, seed).to_arrow() for seed in range(runs))
    mine = [sums(table["key"], table["value"]) for table in tables]
    theirs = [sums(*zip(*var_opt(*lists, size), strict=True)) for _ in range(runs)]
    truth = sums(keys, weights)
    errors = [100 * np.sqrt(np.mean((np.array(s) / truth - 1) ** 2)) for s in (mine, theirs)]
    job = f"PrioritySample({size}): error of a tenth of the rows"
    return Row(job, "DataSketches VarOpt", errors[0], errors[1], "%", target=1 / 1.1)


def rows() -> Iterator[Row]:
    weights = np.random.default_rng(0).lognormal(0, 2, ROWS)
    for size in (1024, 65536):
        yield _updates(np.arange(ROWS), weights, size)
    yield _error(weights[:20_000], 1024)

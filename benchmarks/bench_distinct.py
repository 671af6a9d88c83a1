"""DistinctCount beside DataSketches' HLL and theta sketches.

Updates: random 64-bit integers, and the same as text. DataSketches takes one key a call from
Python, so it gets a ready-made list and the tightest loop there is; HLL_8 is its fastest form, and
lg_k=14 its smallest that keeps to 2% as often. Every count must be within 3%. The limit is one
pass over the keys.

Difference: two sets of a million keys that differ in 100. Theta gets lg_k=14, which is a file of
about our size or larger, and the error is the mean over five seeds.
"""

from collections import deque
from collections.abc import Iterator
from typing import Any

import datasketches
import numpy as np
import pyarrow as pa

from benchmarks.harness import Row, best_time
from unsketch import DistinctCount

KEYS, MILLION, LG_K = 4_000_000, 10**6, 14


def _ours(keys: Any, seed: int = 0) -> DistinctCount:
    sketch = DistinctCount(0.02, seed=seed)
    sketch.update(keys)
    return sketch


def _filled(sketch: Any, keys: list[Any]) -> Any:
    deque(map(sketch.update, keys), maxlen=0)
    return sketch


def _updates(name: str, column: Any, listed: list[Any], limit: Any = None) -> Row:
    ours, count = best_time(lambda: _ours(column).count().value)
    theirs, estimate = best_time(
        lambda: _filled(datasketches.hll_sketch(LG_K, datasketches.HLL_8), listed).get_estimate(), 3
    )
    if max(abs(found / len(listed) - 1) for found in (count, estimate)) > 0.03:
        raise AssertionError(f"counted {count} and {estimate} of {len(listed)} keys")
    job = f"DistinctCount: {len(listed) // MILLION} M {name} keys"
    check = f"off by {abs(count / len(listed) - 1):.1%}"
    return Row(job, "DataSketches HLL", ours, theirs, target=3, limit=limit, check=check)


def _difference(keys: np.ndarray) -> Row:
    sets, ours, theirs = (keys[:MILLION], keys[50 : MILLION + 50]), [], []
    for seed in range(1, 6):
        ours.append((_ours(sets[0], seed) - _ours(sets[1], seed)).count().value)
        a, b = (
            _filled(datasketches.update_theta_sketch(LG_K, seed=seed), s.tolist()) for s in sets
        )
        minus = datasketches.theta_a_not_b(seed).compute
        theirs.append(minus(a, b).get_estimate() + minus(b, a).get_estimate())
    if max(abs(found - 100) for found in ours) > 2:
        raise AssertionError(f"counted {ours} of 100 differences")
    size, their_size = len(_ours(sets[0]).to_bytes()), len(a.compact().serialize(compress=True))
    errors = [np.mean(np.abs(np.array(found) - 100)) for found in (ours, theirs)]
    check = f"100 differences: off by {errors[0]:.1f}, theta by {errors[1]:.0f}"
    job = "DistinctCount: file at 1 M keys"
    return Row(job, "DataSketches theta", size / 1e3, their_size / 1e3, "KB", check=check)


def rows() -> Iterator[Row]:
    keys = np.random.default_rng(0).integers(-(2**63), 2**63, KEYS)
    yield _updates("integer", keys, keys.tolist(), ("reading the keys", best_time(keys.sum)[0]))
    texts = [f"user-{key:x}" for key in keys[: 2 * MILLION].tolist()]
    yield _updates("text", pa.array(texts), texts)
    yield _difference(keys)

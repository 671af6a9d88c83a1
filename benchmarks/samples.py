"""Filling a PrioritySample, for its benchmark, its study and its tests."""

from typing import Any

from unsketch import PrioritySample


def sampled(keys: Any, weights: Any, size: int, seed: int = 0) -> PrioritySample:
    sample = PrioritySample(size, seed=seed)
    sample.update(keys, weights)
    return sample

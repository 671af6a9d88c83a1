"""A weighted sample of whole rows, for subset sums."""

from unsketch.streaming.priority_sample.sketch import PrioritySample

__all__ = ["PrioritySample"]

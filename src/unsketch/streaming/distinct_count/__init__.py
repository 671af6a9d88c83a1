"""Counting the keys whose total is not zero."""

from unsketch.streaming.distinct_count.sketch import DistinctCount

__all__ = ["DistinctCount"]

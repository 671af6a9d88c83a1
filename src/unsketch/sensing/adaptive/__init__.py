"""Sparse recovery in which each measurement may depend on the ones before."""

from unsketch.sensing.adaptive.search import adaptive_recover
from unsketch.sensing.sparse_result import SparseResult

__all__ = ["SparseResult", "adaptive_recover"]

"""The largest Fourier coefficients of a signal, from a small part of its samples."""

from unsketch.sensing.fourier.transform import sparse_fft
from unsketch.sensing.sparse_result import SparseResult

__all__ = ["SparseResult", "sparse_fft"]

"""Compressed sensing: measure a sparse signal with few rows, and get it back with a proof."""

from unsketch.sensing.adaptive import adaptive_recover
from unsketch.sensing.fourier import sparse_fft
from unsketch.sensing.operators.bases import dct_basis, wavelet_basis
from unsketch.sensing.operators.dense import bernoulli, gaussian
from unsketch.sensing.operators.sparse import expander, sparse_embedding
from unsketch.sensing.operators.transforms import partial_circulant, partial_dct, partial_fourier
from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers.basis_pursuit import basis_pursuit
from unsketch.sensing.sparse_result import SparseResult

__all__ = [
    "Solution",
    "SparseResult",
    "adaptive_recover",
    "basis_pursuit",
    "bernoulli",
    "dct_basis",
    "expander",
    "gaussian",
    "partial_circulant",
    "partial_dct",
    "partial_fourier",
    "sparse_embedding",
    "sparse_fft",
    "wavelet_basis",
]

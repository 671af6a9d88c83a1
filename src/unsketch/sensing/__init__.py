"""Compressed sensing: measure a sparse signal with few rows, and get it back with a proof."""

from typing import TYPE_CHECKING, Any

from unsketch.sensing.adaptive import adaptive_recover
from unsketch.sensing.diagnostics.graphs import expansion, rip1_constant
from unsketch.sensing.diagnostics.isometry import coherence, rip_constant
from unsketch.sensing.diagnostics.null_space import blind_spot, null_space_constant
from unsketch.sensing.diagnostics.result import Diagnostic
from unsketch.sensing.images.reconstruct import reconstruct
from unsketch.sensing.images.result import ImageSolution
from unsketch.sensing.images.total_variation import total_variation
from unsketch.sensing.instruments.ct import ct
from unsketch.sensing.instruments.deblur import deblur
from unsketch.sensing.instruments.inpaint import inpaint
from unsketch.sensing.instruments.mri import mri
from unsketch.sensing.operators.bases import dct_basis, wavelet_basis
from unsketch.sensing.operators.dense import bernoulli, gaussian
from unsketch.sensing.operators.sparse import expander, sparse_embedding
from unsketch.sensing.operators.transforms import partial_circulant, partial_dct, partial_fourier
from unsketch.sensing.pools.design import pooling_design
from unsketch.sensing.sinusoids.result import Tones
from unsketch.sensing.sinusoids.tones import tones
from unsketch.sensing.solution import Solution
from unsketch.sensing.solvers.basis_pursuit import basis_pursuit
from unsketch.sensing.solvers.expander_decode import expander_decode
from unsketch.sensing.solvers.iht import iht
from unsketch.sensing.solvers.omp import omp
from unsketch.sensing.solvers.recover import recover
from unsketch.sensing.solving import solve
from unsketch.sensing.sparse_result import SparseResult

if TYPE_CHECKING:
    from unsketch.sensing.fourier import sparse_fft

__all__ = [
    "Diagnostic",
    "ImageSolution",
    "Solution",
    "SparseResult",
    "Tones",
    "adaptive_recover",
    "basis_pursuit",
    "bernoulli",
    "blind_spot",
    "coherence",
    "ct",
    "dct_basis",
    "deblur",
    "expander",
    "expander_decode",
    "expansion",
    "gaussian",
    "iht",
    "inpaint",
    "mri",
    "null_space_constant",
    "omp",
    "partial_circulant",
    "partial_dct",
    "partial_fourier",
    "pooling_design",
    "reconstruct",
    "recover",
    "rip1_constant",
    "rip_constant",
    "solve",
    "sparse_embedding",
    "sparse_fft",
    "tones",
    "total_variation",
    "wavelet_basis",
]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name != "sparse_fft":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from unsketch.sensing.fourier import sparse_fft  # It loads Numba, which is slow.

        return sparse_fft


def __dir__() -> list[str]:
    return __all__

"""Whether a sketch pays, how large it is, and applying it."""

import math

import numpy as np
import scipy.sparse
import scipy.special

from unsketch.geometry import arrays
from unsketch.geometry.nearest import kernels
from unsketch.kernels.arrays import frozen
from unsketch.sensing import sparse_embedding

# With under 8 rows a column the sketch is a poor guide. Past 32, another pass over A gains more.
_ROWS_PER_COLUMN = (8, 32)
_FIRST_TRY = 0.99  # The share of Gaussian sketches whose first answer would pass the check.
_LEAST_SHRINK = 4  # A sketch with over a quarter of the rows saves too little.
_FEWEST_ENTRIES = 2**18  # A smaller matrix is solved whole in a few milliseconds.
# Measured costs. The Gram matrix takes as long as one pass for every 16 entries in a row, and a
# multiply-add on sparse matrices as long as 100 on dense ones.
_ENTRIES_PER_PASS = 16
_SPARSE_COST = 100


def sketch_rows(A: arrays.Matrix, excess: float) -> int:
    """Return the rows for a squared distance of 1 + ``excess`` times the least; 0 for no sketch."""
    n, d = A.shape
    # Under a Gaussian sketch of m rows the excess is chi2(d) / chi2(m - d + 1).
    wanted = d + scipy.special.chdtri(d, 1 - _FIRST_TRY) / excess
    fewest, most = (per_column * d for per_column in _ROWS_PER_COLUMN)
    rows = math.ceil(min(max(wanted, fewest), most))
    passes = 1 + max(0, math.ceil(math.log(wanted / rows, rows / d)))
    if scipy.sparse.issparse(A):
        gram = float(np.square(np.diff(A.indptr), dtype=float).sum()) - rows * d * d / _SPARSE_COST
    else:
        gram = A.size * d
    pays = A.size >= _FEWEST_ENTRIES and gram >= _ENTRIES_PER_PASS * passes * A.size
    return rows if pays and n >= _LEAST_SHRINK * rows else 0


def sketch(
    A: arrays.Matrix, b: np.ndarray, m: int, nonzeros: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return S A and S b, for a sparse embedding S of ``m`` rows."""
    S = sparse_embedding(m, len(b), nonzeros, seed=int(rng.integers(2**32))).tosparse()
    if scipy.sparse.issparse(A):
        return (S.tocsr() @ A).toarray(), S @ b
    rows, weights = S.indices.reshape(-1, nonzeros), S.data.reshape(-1, nonzeros)
    sketched = np.zeros((m, A.shape[1]))
    if A.flags.f_contiguous and A.dtype == float:  # As pandas stores a table.
        kernels.scatter_columns(frozen(A.T), rows, weights, sketched)
    else:
        for part, block in arrays.row_blocks(A):
            kernels.scatter(frozen(block), rows[part], weights[part], sketched)
    return sketched, S @ b

"""How large a random matrix must be to keep all the distances in a set."""

import bisect
import math
import numbers
from dataclasses import dataclass

import scipy.special

from unsketch.estimate import Estimate
from unsketch.geometry.sets.base import Cover, Set, checked_set, gaussian_length
from unsketch.geometry.width import gaussian_width
from unsketch.runtime.checks import number_between

# Measured on sets along the axes, the hardest for a sparse matrix (benchmarks/study_embedding.py).
_SPARSE_ROWS = 1.25  # Times the Gaussian rows.
_SPARSE_NONZEROS = 0.75  # Times log(directions / failure probability) / eps.
# For a finite set the bound is tight, so without this half of all experiments would miss it.
_SPARE = 4


@dataclass(frozen=True)
class EmbeddingSize:
    """The ``rows`` of a random matrix, and the ``nonzeros`` in each of its columns.

    Attributes
    ----------
    rows
        The number of rows.
    nonzeros
        The non-zeros in each column. For a Gaussian matrix, that is all the rows.

    Examples
    --------
    >>> us.geometry.embedding_size(us.geometry.Points(np.eye(200)), 0.4, sparse=True)
    EmbeddingSize(rows=102, nonzeros=26)
    """

    rows: int
    nonzeros: int


def embedding_size(
    K: Set | Estimate | float, eps: float, *, probability: float = 0.95, sparse: bool = False
) -> EmbeddingSize:
    """Return the size of a random matrix that keeps all distances in ``K`` within 1 +- ``eps``.

    Parameters
    ----------
    K
        A set, or the Gaussian width of a set's normalised differences (p - q) / |p - q|.
    eps
        The share by which a distance may change.
    probability
        The chance that every distance is kept.
    sparse
        False for `sensing.gaussian`, whose size is proved. True for `sensing.sparse_embedding`,
        whose size has the proved form and measured constants.

    Examples
    --------
    >>> us.geometry.embedding_size(us.geometry.Points(np.eye(200)), 0.4).rows
    81
    """
    eps = number_between("eps", eps, 1e-6, 1)
    failure = 1 - number_between("probability", probability, 0, 1)
    if isinstance(K, Estimate | numbers.Real):
        reach = number_between("the width", K.high if isinstance(K, Estimate) else K, 0, 1e12) / 2
        rows, log_directions = _gordon(reach, eps, failure), reach**2
    else:
        K = checked_set(K)
        cover = K._cover()
        if not cover.dimension:
            return EmbeddingSize(1, 1)
        rows = _rows(K, cover, eps, failure)
        log_directions = cover.log_count + math.log(cover.dimension)
    if not sparse:
        return EmbeddingSize(rows, rows)
    rows = math.ceil(_SPARSE_ROWS * rows)
    nonzeros = math.ceil(_SPARSE_NONZEROS * (log_directions + math.log(2 / failure)) / eps)
    return EmbeddingSize(rows, min(nonzeros, rows))


def _rows(K: Set, cover: Cover, eps: float, failure: float) -> int:
    """Return the least of the proved bounds on the Gaussian rows."""
    reach = float(gaussian_length(float(cover.dimension)))
    rows = _gordon(reach, eps, failure, cover.log_count)
    if (chords := K._chords()) is not None:
        rows = min(rows, _gordon(gaussian_width(chords).high / 2, eps, failure))
    if cover.dimension > 1:
        return rows

    def holds(m: int) -> bool:  # Along one line the squared stretch is chi-squared over m.
        short = scipy.special.chdtr(m, m * (1 - eps) ** 2)
        long = scipy.special.chdtrc(m, m * (1 + eps) ** 2)
        return bool((short + long) * math.exp(cover.log_count) <= failure / _SPARE)

    return 1 + bisect.bisect_left(range(1, rows), True, key=holds)


def _gordon(reach: float, eps: float, failure: float, log_count: float = 0.0) -> int:
    """Return the rows for exp(``log_count``) sets of unit vectors with E sup <g, u> <= ``reach``.

    By Gordon's theorem |G u| is within reach + t of E|g_m| on a whole set, except with probability
    2 exp(-t^2 / 2). And E|g_m| is within 1 / (2 sqrt(m)) of sqrt(m).
    """
    spread = reach + math.sqrt(2 * (log_count + math.log(2 / failure)))
    return math.ceil(((spread + math.sqrt(spread**2 + 2 * eps)) / (2 * eps)) ** 2)

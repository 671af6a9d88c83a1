"""How far a greedy fit can be trusted, since no dual vouches for it."""

import math

import numpy as np
from scipy.linalg import norm

from unsketch.sensing.matrix import Matrix
from unsketch.sensing.operators.base import random_stream
from unsketch.sensing.solvers.fit import FINE, ROUGH, Fit
from unsketch.sensing.solvers.span import Span, energy, largest, overlaps

ALIKE = 0.5  # A cosine. Between columns that overlap less, greed was seldom misled.
_IN_SPAN = 1e-6  # The distance of a column from a span, at which it is inside.
_UNSPANNED = 1e-4  # The same for a mix of many columns.
_LOST = 0.01  # Of a standard normal coefficient. Dependent columns lose more 99 times in 100.
# Entries of a sparse matrix. The search would double the time of a decode, and thresholding takes
# equal columns together, so they show as dependent.
_MOST_SEARCHED = 2**22
_MOST_STAND_INS = 4
_MOST_COMPARED = 2**28  # Multiplications to spend on looking for columns that are alike.
_FEWEST_COMPARED = 6
_AMPLIFYING = 4  # Times the squared noise that reaches the coefficients of random columns.
_RIVAL = 0.75  # Of the rows. A fuller l1 minimiser is almost never the signal.
COHERENT = 0.8  # Above the 0.6 or so of a 50 x 128 Gaussian matrix.
_LOOSEST, _TIGHTEST = 0.5, 0.01  # Residuals, of y. Past a half, the error bound says nothing.


def stand_ins(fit: Fit, nonnegative: bool = False) -> np.ndarray:
    """Some columns in the span of the support. Each can replace an entry, and fit as well.

    If there is none, another fit as sparse takes a coincidence in the values of x. In 0/1 data
    those are ordinary, so this shows ties but does not rule them out.
    """
    matrix, span, found = fit.problem.matrix, fit.span, []
    if not span.factored and len(dependent := _dependent(span, fit.x.dtype)):
        return dependent
    if not span.factored and matrix.is_sparse and matrix.entries > _MOST_SEARCHED:
        return span.indices[:0]
    probe = random_stream("isolation", 0).standard_normal(matrix.shape[0]).astype(fit.x.dtype)
    slack = _IN_SPAN / 10 / norm(probe)
    leanings = np.abs(matrix.adjoint(span.fit(probe, 0 * fit.x, slack, slack)[1]))
    leanings[span.indices] = np.inf
    suspects = np.flatnonzero(leanings < _IN_SPAN)
    if len(suspects):  # A column of zeros lies in every span, and replaces nothing.
        suspects = suspects[np.abs(matrix.adjoint(probe))[suspects] > 100 * _IN_SPAN]
    for index in suspects[np.argsort(leanings[suspects])][:_MOST_STAND_INS]:
        column = matrix.forward(np.eye(1, matrix.shape[1], index, fit.x.dtype)[0])
        shares, rest = span.fit(column, 0 * fit.x, _IN_SPAN / 10, FINE)
        if norm(rest) <= _IN_SPAN and (not nonnegative or shares.max() > FINE):
            found.append(index)
    return np.array(found, np.intp)


def _dependent(span: Span, dtype: np.dtype) -> np.ndarray:
    """The columns that depend on the others. Iteration spreads an entry over all its copies."""
    probe = random_stream("dependence", 0).standard_normal(len(span)).astype(dtype)
    image, found = span.forward(probe), 0 * probe
    for goal in (_LOST, _IN_SPAN * _LOST):  # The first clears most supports in a few steps.
        found, rest = span.fit(image, found, goal, 0)
        if not (lost := np.abs(found - probe) > _LOST).any():
            break
    return span.indices[lost & (norm(rest) <= goal)]


def is_rival(x: np.ndarray, fit: Fit) -> bool:
    """Whether ``x`` explains y as well as an exact fit does, and not just with more columns.

    Were the fit the signal, the support of any other would span its columns, barring a coincidence.
    Values such as 0/1 under a structured matrix do make coincidences.
    """
    support = np.flatnonzero(x)
    if not len(fit) < len(support) <= _RIVAL * len(fit.residual):
        return len(support) <= len(fit)
    other = Fit.empty(fit.problem).on(support, x, FINE)
    probe = fit.span.forward(random_stream("rival", 0).uniform(1, 2, len(fit)).astype(x.dtype))
    return (
        other.fits_to_rounding
        and norm(other.span.fit(probe, 0 * other.x, FINE, FINE)[1]) > _UNSPANNED
    )


def likeness(fit: Fit, count: int) -> float:
    """The largest cosine between any column and one of the ``count`` weightiest of the fit."""
    indices = fit.span.indices[largest(np.abs(fit.x), count)]
    return float(cosines(fit.problem.matrix, indices).max()) if len(indices) else 0.0


def cosines(matrix: Matrix, indices: np.ndarray) -> np.ndarray:
    """The sizes of the cosines between these columns and all others, with 0 for their own."""
    sizes, own = np.abs(overlaps(matrix, indices)), (np.arange(len(indices)), indices)
    sizes /= np.where(sizes[own] > 0, sizes[own], 1)[:, None]
    sizes[own] = 0
    return sizes


def is_coherent(fit: Fit) -> bool:
    """Whether the fit's columns are too like others, or each other, to judge them one by one."""
    matrix, m = fit.problem.matrix, fit.problem.matrix.shape[0]
    count = _MOST_COMPARED // math.prod(matrix.shape) if matrix.stored is not None else 0
    if likeness(fit, max(count, _FEWEST_COMPARED)) > ALIKE:
        return True
    probe = random_stream("coherence", 0).standard_normal(m).astype(fit.x.dtype)
    reached = energy(fit.span.fit(probe, 0 * fit.x, 0, ROUGH / 10)[0])
    return reached > _AMPLIFYING * (len(fit) + 2) * m / max(m - len(fit), 1)


def is_exact(fit: Fit) -> bool:
    """Whether a fit that is within rounding of y owes that to its being the signal.

    Enough nearly parallel columns come within a millionth of any other one.
    """
    return fit.fits_to_rounding or not is_coherent(fit)


def loosest_approximation(m: int, n: int, k: int) -> float:
    """The largest residual, of y, at which k entries are a roughly sparse signal and not chance."""
    # Thresholding finds any k entries from about 2 k ln(n / k) random rows.
    ample = k * max(2 * math.log(n / k), 3) <= m
    return _LOOSEST if ample else _TIGHTEST if 3 * k <= m else 0

"""The Gaussian width and the spherical mean width."""

import math

import numpy as np
import scipy.special

from unsketch.estimate import Estimate
from unsketch.geometry.arrays import BLOCK, length
from unsketch.geometry.sets.base import Set, checked_set, gaussian_length
from unsketch.runtime.checks import whole_number

_ROUNDING = 1e-9  # The formulas are computed at least this well.
_PILOT = 64  # Draws that show the spread. Their mean is near enough to normal for a t interval.
_PRECISION = 0.01  # The half-width aimed at, as a share of the width.
_MOST_SAMPLES = 25_000  # Two points, the set with the widest spread, reach _PRECISION in 22,000.
_BATCH = 16 * BLOCK  # Entries drawn at once.


def gaussian_width(K: Set, *, samples: int | None = None, seed: int = 0) -> Estimate:
    """Return w(K) = E sup <g, p - q> over p, q in ``K``, for a standard Gaussian vector g.

    For a symmetric set this is twice E sup <g, p>. Where a formula gives it, the interval covers
    only rounding. Elsewhere it is the mean over ``samples`` draws of g, by default enough for
    an interval of about 1%.

    Parameters
    ----------
    K
        A set of this module.
    samples
        How many random directions to average over.
    seed
        Chooses those directions.

    Examples
    --------
    >>> round(us.geometry.gaussian_width(us.geometry.Sphere(100)).value, 2)
    19.95
    """
    K = checked_set(K)
    samples = None if samples is None else whole_number("samples", samples, low=2)
    # Sets are often drawn from default_rng(seed) too, and g must not depend on them.
    rng = np.random.default_rng(whole_number("seed", seed, 0)).spawn(1)[0]
    width = K._width()
    if width is not None:
        return Estimate(width, width * (1 - _ROUNDING), width * (1 + _ROUNDING))
    if samples is None:
        # The pilot is not reused: a count that depends on the draws would bias their mean.
        width, doubt = _mean(_draw(K, _PILOT, rng))
        wanted = _PILOT * (doubt / (_PRECISION * width)) ** 2 if width > 0 else 0
        samples = math.ceil(min(max(wanted, _PILOT), _MOST_SAMPLES))
    width, doubt = _mean(_draw(K, samples, rng))
    return Estimate(width, max(width - doubt, min(width, 0.0)), width + doubt)


def mean_width(K: Set, *, samples: int | None = None, seed: int = 0) -> Estimate:
    """Return the spherical mean width: E sup <u, p - q> for a uniform unit vector u.

    It is `gaussian_width` over E|g|, since g's length and direction are independent.

    Parameters
    ----------
    K
        A set of this module.
    samples
        How many random directions to average over.
    seed
        Chooses those directions.

    Examples
    --------
    >>> round(us.geometry.mean_width(us.geometry.Sphere(100)).value, 2)
    2.0
    """
    width = gaussian_width(K, samples=samples, seed=seed)
    scale = float(gaussian_length(float(K.n)))
    return Estimate(width.value / scale, width.low / scale, width.high / scale)


def _draw(K: Set, count: int, rng: np.random.Generator) -> np.ndarray:
    step = max(_BATCH // K._draw_size(), 1)
    return np.concatenate(
        [K._draw_widths(min(step, count - i), rng) for i in range(0, count, step)]
    )


def _mean(draws: np.ndarray) -> tuple[float, float]:
    """Return the mean and its 95% half-width."""
    mean, freedom = float(draws.mean()), len(draws) - 1
    error = length(draws - mean) / math.sqrt(freedom * len(draws))
    return mean, float(scipy.special.stdtrit(freedom, 0.975)) * error

"""The phase transition of basis pursuit.

Recovery from m Gaussian rows succeeds when they miss the l1 norm's descent cone. The m at which
that starts is random: its mean is the cone's statistical dimension, min over t of
E dist(g, t * subdifferential)^2, and its variance is that of this squared distance less twice
the mean (Amelunxen, Lotz, McCoy and Tropp; McCoy and Tropp).
"""

import math
from statistics import NormalDist

from unsketch.geometry.arrays import LONGEST
from unsketch.runtime.checks import number_between, whole_number

_HIGHEST = 12.0  # The best t is about sqrt(2 log(n / k)), which is under 10 for every n.


def measurements_needed(n: int, k: int, probability: float = 0.5) -> int:
    """Return the Gaussian measurements with which basis pursuit recovers a ``k``-sparse vector.

    The vector has ``n`` real entries and no noise, and is recovered with this ``probability``.

    Parameters
    ----------
    n
        The length of the vector, which is real and has no noise.
    k
        Its number of non-zeros.
    probability
        The chance of exact recovery.

    Examples
    --------
    >>> us.geometry.measurements_needed(4000, 100, probability=0.95)
    528
    """
    n = whole_number("n", n, high=LONGEST)
    k = whole_number("k", k, high=n)
    deviations = NormalDist().inv_cdf(number_between("probability", probability, 0, 1))
    mean, variance = transition(k / n)
    return min(max(math.ceil(n * mean + deviations * math.sqrt(n * variance)), k), n)


def transition(density: float) -> tuple[float, float]:
    """Return the mean and variance of the rows needed, over n, when k / n is ``density``."""
    low, high = 0.0, _HIGHEST
    while low < (t := (low + high) / 2) < high and high > 1e-17:
        # The mean is convex in t, and this is the sign of its slope.
        low, high = (t, high) if density * t < (1 - density) * _excess(t)[0] else (low, t)
    _, second, fourth = _excess(t)
    mean = density * (1 + t * t) + (1 - density) * second
    variance = density * (2 + 4 * t * t) + (1 - density) * (fourth - second**2) - 2 * mean
    return mean, max(variance, 0.0)


def _excess(t: float) -> tuple[float, float, float]:
    """Return the first, second and fourth moments of max(|g| - t, 0)."""
    tail, height = math.erfc(t / math.sqrt(2)), 2 * NormalDist().pdf(t)
    return (
        height - t * tail,
        (1 + t**2) * tail - t * height,
        (3 + 6 * t**2 + t**4) * tail - (5 * t + t**3) * height,
    )

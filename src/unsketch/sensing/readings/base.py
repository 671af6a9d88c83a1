"""What a solver may ask of a kind of reading."""

import math
from typing import NamedTuple

import numpy as np

from unsketch.errors import InputError


class Likelihood(NamedTuple):
    """For each reading, its ``log`` probability when z is normal, and how that bends with z's mean.

    ``slope`` is the first derivative. ``curvature`` is minus the second, or a positive stand-in.
    """

    log: np.ndarray
    slope: np.ndarray
    curvature: np.ndarray


class Readings:
    """How y came from ``z = A x``. This base is z plus white noise, real or complex.

    Reweighted least squares needs `weights`. Expectation propagation needs `likelihood` and
    `learned`, for real y. No method changes the object.
    """

    noise = 1.0  # The variance of what is added to z before it is read.
    has_background = False  # Whether z may hold a constant that is not from x.
    may_flip = False  # Whether wild readings are allowed for even if the user expects none.

    @property
    def remark(self) -> str:
        """What was `learned` that the user should know. Often empty."""
        return ""

    def check(self, y: np.ndarray) -> None:
        """Raise `InputError` if y holds a reading that this kind cannot give."""

    def standard(self, y: np.ndarray) -> np.ndarray:
        """y, which has passed `check`, in the form that the other methods take."""
        return y

    def weights(self, y: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """The weight of each row's squared residual in least squares, were z ``predicted``."""
        return np.ones(y.shape)

    def likelihood(self, y: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> Likelihood:
        """Of each reading, if its z is normal with this mean and variance."""
        total = variance + self.noise
        log = -((y - mean) ** 2 / total + np.log(2 * math.pi * total)) / 2
        return Likelihood(log, (y - mean) / total, 1 / total)

    def learned(
        self, y: np.ndarray, mean: np.ndarray, variance: np.ndarray, seen: Likelihood
    ) -> "Readings":
        """The same kind, with its noise moved towards the one that makes y most probable.

        ``mean`` and ``variance`` predict each z from the other readings, and ``seen`` is their
        `likelihood`, with little slope or curvature at readings that are not believed.
        """
        return self

    def shows_scale(self, y: np.ndarray) -> bool:
        """Whether y would change if x were multiplied by a positive number."""
        return True

    def levels(self, y: np.ndarray) -> float:
        """How many values a wild reading could have taken."""
        return float(np.ptp(y)) + 1


def refuse(y: np.ndarray, bad: np.ndarray, rule: str) -> None:
    """Raise an error that names the first ``bad`` reading, if any, and the ``rule`` it breaks."""
    if bad.any():
        place = np.unravel_index(np.argmax(bad), y.shape)
        raise InputError(f"y[{', '.join(map(str, place))}] is {y[place]:.10g}, but {rule}")

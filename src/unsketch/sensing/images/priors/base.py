"""What a prior must offer, and the sums of shifted samples that most are built from."""

import math

import numpy as np

from unsketch.sensing.operators.base import random_signs, random_stream

_NUDGE = 0.05  # Of the noise level: far above single-precision rounding, and still about linear.
_PROBED_SAMPLES = 4096  # Shorter signals are probed several times, to steady the estimate.
_MOST_PROBES = 4


class Denoiser:
    """A denoiser for flattened signals of one shape. It may keep state from call to call."""

    name: str
    texture = 0.0  # Variance too fine to tell from noise, as a share of the squared error.
    smooth = True  # Whether neighbours are alike, so that a complex signal's phase varies slowly.
    takes_stacks = False  # Whether `denoise` takes several planes at once, the strongest first.

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, self.size = shape, math.prod(shape)
        self.strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]

    def denoise(self, noisy: np.ndarray, level: float) -> np.ndarray:
        """Estimate the signal, given it plus white noise of the deviation ``level``."""
        raise NotImplementedError

    def freedom(self, noisy: np.ndarray, level: float, denoised: np.ndarray) -> float:
        """The share of the noise that gets through: the mean diagonal entry of the Jacobian."""
        count = min(1 + _PROBED_SAMPLES // self.size, _MOST_PROBES)
        probes = random_signs(random_stream("divergence", 0), (count, self.size)).astype(float)
        step = _NUDGE * level
        moves = [probe @ (self.denoise(noisy + step * probe, level) - denoised) for probe in probes]
        return float(np.mean(moves)) / (step * self.size)


def with_shifted(combine: np.ufunc, left: np.ndarray, right: np.ndarray, shift: int) -> np.ndarray:
    """``combine(left, np.roll(right, shift))`` for vectors, in one pass.

    A flattened image is shifted as one long ring, so each row's end meets the next row's start.
    """
    shift, out = shift % len(left), np.empty_like(left)
    rest = len(left) - shift
    combine(left[shift:], right[:rest], out=out[shift:])
    combine(left[:shift], right[rest:], out=out[:shift])
    return out


def with_neighbours(values: np.ndarray, stride: int, own: float = 1.0) -> np.ndarray:
    """Each value, ``own`` times, plus the two that are ``stride`` away from it."""
    total = with_shifted(np.add, values if own == 1 else values * own, values, stride)
    return with_shifted(np.add, total, values, -stride)


def shrink(coefficients: np.ndarray, energy: np.ndarray, threshold: float) -> None:
    """Multiply in place by ``max(1 - threshold / energy, 0)``. It overwrites ``energy``."""
    np.maximum(energy, threshold, out=energy)
    np.divide(-threshold, energy, out=energy)
    energy += 1
    coefficients *= energy

"""Ways to fill the gaps between samples that were measured one by one."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from unsketch.sensing.images.autoregression import predict_gaps
from unsketch.sensing.images.interpolation import interpolate
from unsketch.sensing.images.planar import Planar
from unsketch.sensing.images.priors.base import Denoiser

_FIRST_LEVEL, _LAST_LEVEL, _STEPS = 0.5, 0.02, 40  # Levels are shares of the signal's deviation.
_RELAXATION = 1.5
_FRAMES = np.outer(2 ** np.arange(7, 14), [2, 3]).ravel() // 2
_GAPS_A_FRAME = 4  # The least length of a frame, in gaps.
_MOST_MISSING = 0.5, 700  # For prediction: the share of the signal, and the number in a frame.
_EXCERPT = 2**15  # Samples on which the length of a frame is chosen.


class Filler(NamedTuple):
    """``fill(values, known)`` keeps the known entries of flattened planes, and fills the rest."""

    name: str
    fill: Callable[[np.ndarray, np.ndarray], np.ndarray]


def spline(planar: Planar) -> Filler:
    """Smooth interpolation."""
    return Filler("a spline", functools.partial(interpolate, stack=planar.stack))


def denoising(prior: Denoiser, planar: Planar) -> Filler:
    """Douglas and Rachford's steps between the samples and a prior that grows weaker."""

    def fill(values: np.ndarray, known: np.ndarray) -> np.ndarray:
        x = guess = interpolate(values, known, planar.stack)
        levels = np.geomspace(_FIRST_LEVEL, _LAST_LEVEL, _STEPS) * values[known].std()
        for done, level in enumerate(levels[levels > 0]):
            if not planar.problem.step(f"filling gaps with {prior.name}", done, _STEPS):
                break
            x = prior.denoise(guess, level)
            guess = np.where(known, values, guess + _RELAXATION * (x - guess))
        return np.where(known, values, x)

    return Filler(prior.name, fill)


def predicting(planar: Planar, samples: np.ndarray, used: np.ndarray) -> Iterator[Filler]:
    """Linear prediction, if it suits, in the frames that best predict the samples not ``used``."""
    assert planar.coverage is not None
    (length,), known = planar.sides, planar.coverage > 0
    missing = 1 - used.mean()
    labels, _ = ndimage.label(~known)
    gap = np.median(np.bincount(labels)[labels[~known]])
    longest = min(length / 2, _MOST_MISSING[1] / missing)
    frames = _FRAMES[(min(_GAPS_A_FRAME * gap, longest / 2) <= _FRAMES) & (longest >= _FRAMES)]
    if missing > _MOST_MISSING[0] or not len(frames):
        return
    tests = np.where(known & ~used, samples - samples[known].mean(), 0)[:length] ** 2
    size = min(length, _EXCERPT)
    sums = np.cumsum(np.append(0, tests))
    part = slice(start := int(np.argmax(sums[size:] - sums[:-size])), start + size)

    def fill(values: np.ndarray, marks: np.ndarray, frame: int) -> np.ndarray:
        def report(share: float) -> bool:
            return planar.problem.step("filling gaps by linear prediction", share, 1)

        return predict_gaps(values, marks, frame, report) if marks.any() else values

    errors: dict[int, float] = {}
    for frame in frames:
        misses = (fill(samples[part], used[part], frame) - samples[part])[known[part]]
        errors[frame] = float(misses @ misses)
        if frame >= 2 * min(errors, key=errors.__getitem__):
            break
    best = sorted(errors, key=errors.__getitem__)[:2]  # Their mean beat the better one alone.

    def fill_planes(values: np.ndarray, marks: np.ndarray) -> np.ndarray:
        planes = zip(values.reshape(-1, length), marks.reshape(-1, length), strict=True)
        return np.concatenate([np.mean([fill(*plane, n) for n in best], 0) for plane in planes])

    yield Filler("linear prediction", fill_planes)

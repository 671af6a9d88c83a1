"""Gaps among single samples: making more of them to test on, and the error in the real ones."""

import math

import numpy as np
from scipy import ndimage

from unsketch.sensing.images.planar import Planar
from unsketch.sensing.operators.base import random_stream

_SCATTERED = 0.35  # If more is missing, copies of all gaps would leave too little to work from.
_HOLE = 36  # Samples. If a third are known, chance leaves such a gap once in two million.
_COPIES, _TRIES = 24, 4
_MOST_HELD = 0.12  # Of the known samples.
_LEAST_ROUGHNESS = 0.1  # Of the mean. A smooth surround may yet hide something.
_FEWEST_ALIKE = 12


def held_samples(planar: Planar, share: float) -> np.ndarray:
    """Mark known samples that lie as the gaps do: shifted copies of them, and single ones."""
    assert planar.coverage is not None
    stream, gaps = random_stream("held samples", 0), (planar.coverage == 0).reshape(planar.stack)
    axes, held = tuple(range(1, gaps.ndim)), np.zeros(planar.stack, bool)
    known, shapes = np.count_nonzero(~gaps), gaps
    if scattered := gaps.mean() > _SCATTERED:
        width = math.ceil(_HOLE ** (1 / len(axes)))
        box = (1, *[width + 1 - width % 2] * len(axes))
        shapes = ndimage.maximum_filter(ndimage.minimum_filter(gaps, box), box)
    for _ in range(_COPIES if shapes.any() else 0):
        copies = [np.roll(shapes, stream.randint(planar.sides), axes) for _ in range(_TRIES)]
        held |= min(copies, key=lambda copy: np.count_nonzero(copy & (shapes | held))) & ~gaps
        if np.count_nonzero(held) >= share * known:
            break
    if (most := max(_MOST_HELD, share) * known) < np.count_nonzero(held):
        tile = int(8 * _depths(~shapes).max())
        tiles = sum(
            np.indices(planar.sides, sparse=True)[axis] // tile for axis in range(len(axes))
        )
        thinned = held & (tiles % math.ceil(np.count_nonzero(held) / most) == 0)
        held = thinned if thinned.any() else held
    if scattered or np.count_nonzero(held) < share * known / 2 / _COPIES:
        together = (gaps == gaps[0]).all()  # Then a pixel's other channels would give it away.
        held |= (stream.random_sample(planar.sides if together else planar.stack) < share) & ~gaps
    return held.ravel()


def gap_error(planar: Planar, used: np.ndarray, tested: np.ndarray, misses: np.ndarray) -> float:
    """The sum of the squared errors in the gaps, from the squared ``misses`` of held samples.

    ``tested`` is the answer from the ``used`` samples. A sample's error is taken to depend on how
    deep it lies in its gap, and to grow with the roughness of the known samples around it.
    """
    assert planar.coverage is not None
    gaps, used = (planar.coverage == 0).reshape(planar.stack), used.reshape(planar.stack)
    held, misses = ~gaps & ~used, misses.reshape(planar.stack)
    depths = _depths(~gaps)
    roughness = _roughness(tested.reshape(planar.stack), used, 2 * depths[gaps].mean())
    real, made = (np.log2(d).astype(int) for d in (depths[gaps], _depths(used)[held]))
    total = 0.0
    for depth in np.unique(real):
        distance = np.abs(made - depth)
        alike = distance <= np.sort(distance)[:_FEWEST_ALIKE][-1]
        rate = misses[held][alike].sum() / roughness[held][alike].sum()
        total += rate * roughness[gaps][real == depth].sum()
    return total


def _depths(known: np.ndarray) -> np.ndarray:
    """Each sample's distance from a known one in its plane."""
    return np.array([ndimage.distance_transform_edt(~plane) for plane in known])


def _roughness(x: np.ndarray, known: np.ndarray, reach: float) -> np.ndarray:
    """The mean squared slope at the known samples within about ``reach`` of each sample."""
    slopes = sum(np.diff(x, axis=a, append=x.take([-1], a)) ** 2 for a in range(1, x.ndim))
    total, count = slopes * known, 1.0 * known
    box = (1, *[2 * math.ceil(reach) + 1] * (x.ndim - 1))
    for _ in range(2):
        total, count = ndimage.uniform_filter(total, box), ndimage.uniform_filter(count, box)
    mean = total.sum() / count.sum() or 1.0
    return (total + 1e-3 * mean) / (count + 1e-3) + _LEAST_ROUGHNESS * mean

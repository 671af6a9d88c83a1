"""Measurements that are kept back, to test a reconstruction on data that it has not seen.

They must be as hard to predict as what is missing. So a row goes with its near twins: the rest of
its line, spoke or view, and the same samples of the other coils.
"""

import math
from typing import Any

import numpy as np
from scipy import fft

from unsketch.sensing.images.gaps import held_samples
from unsketch.sensing.images.planar import Planar
from unsketch.sensing.operators.base import random_stream
from unsketch.sensing.operators.coils import lines_of
from unsketch.sensing.operators.instrument import Instrument

_SHARE, _LARGEST_SHARE, _ENOUGH = 1 / 16, 1 / 6, 48
_FEWEST_ROWS = 12
_ENOUGH_GROUPS, _FEWEST_GROUPS = 3, 6
_PROBES = 3
_VITAL = 6  # A row that takes this many times the usual share of a smooth image is never held.
_TWINS = 0.3  # The correlation of a row with the next, from which they go in runs.
_MOST_COILS = 64
_GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples spread evenly, and never fall in step with a grid.


def split_rows(planar: Planar, A: Any) -> tuple[np.ndarray, np.ndarray]:
    """Mark the real rows that measure anything, and among them those to hold out.

    Rows that stand alone are chosen by the size of their product with a random signal, so one that
    repeats another, or is its conjugate, is held with it and cannot give it away.
    """
    stream = random_stream("held out", 0)
    white = planar.forward(stream.standard_normal(planar.shape[1]))
    live = white**2 > (100 * planar.precision) ** 2 * np.mean(white**2)
    usable, none = planar.given_rows(1.0 * live) != 0, np.zeros_like(live)
    if np.count_nonzero(usable) < _FEWEST_ROWS:
        return live, none
    share = min(max(_SHARE, _ENOUGH / np.count_nonzero(live)), _LARGEST_SHARE)
    if planar.has_gaps:
        held = live & (planar.forward(1.0 * held_samples(planar, share)) != 0)
    else:
        products, smooth = planar.given_rows(white), _smooth_energy(planar, stream)
        groups = _groups(A, products, usable)
        chosen = None if groups is None else _whole_groups(groups, usable, smooth, share)
        if chosen is None:
            sizes = np.abs(products)
            chosen = sizes / math.sqrt(np.mean(sizes[usable] ** 2)) * 256 % 1 < share
            chosen &= smooth <= _VITAL * np.median(smooth[usable])
        held = live & planar.real_marks(chosen)
    return live, held if 2 * np.count_nonzero(held) < np.count_nonzero(live) else none


def _groups(A: Any, products: np.ndarray, usable: np.ndarray) -> np.ndarray | None:
    """A number for each row that it shares with its near twins, or None if it has none."""
    if isinstance(A, Instrument):
        return A.groups
    shape = tuple(getattr(A, "oshape", None) or getattr(A, "dimsd", ()))
    is_scan = np.iscomplexobj(products) and len(shape) > 1
    coils = shape[0] if is_scan and len(shape) > 2 and shape[0] <= _MOST_COILS else 1
    places = np.arange(len(products)) % (len(products) // coils)
    if is_scan and not usable.all():  # A mask on k-space.
        mask = usable.reshape(coils, *shape[coils > 1 :]).sum(axis=0) > 0
        lines = np.zeros(mask.size, int)
        lines[mask.ravel()] = lines_of(mask)
        return lines[places] if coils > 1 or len(np.unique(lines)) < mask.sum() / 2 else None
    centred = products[usable] - products[usable].mean()
    likeness = abs(np.vdot(centred[1:], centred[:-1])) / (np.vdot(centred, centred).real or 1)
    if likeness < _TWINS + 3 / math.sqrt(len(centred)):
        return places if coils > 1 else None
    return places // (shape[-1] if len(shape) > 2 else math.isqrt(len(products) // coils))


def _whole_groups(
    groups: np.ndarray, usable: np.ndarray, smooth: np.ndarray, share: float
) -> np.ndarray | None:
    """Mark the rows of some groups, spread evenly. None if there are too few groups."""
    counts = np.bincount(groups, usable)
    present = np.flatnonzero(counts)
    if len(present) < _FEWEST_GROUPS:
        return None
    energies = np.bincount(groups, smooth * usable)[present] / counts[present]
    spare = present[energies <= _VITAL * np.median(energies)]
    count = max(round(share * len(present)), min(_ENOUGH_GROUPS, len(present) // _FEWEST_GROUPS))
    picks = ((np.arange(count) + 0.5) * _GOLDEN % 1 * len(spare)).astype(int)
    return np.isin(groups, spare[picks])


def _smooth_energy(planar: Planar, stream: np.random.RandomState) -> np.ndarray:
    """Each given row's energy on a random image whose spectrum falls as a photograph's does."""
    axes = tuple(range(1, len(planar.stack)))
    spectra = stream.choice([-1.0, 1.0], (_PROBES, *planar.stack))
    spectra /= _frequencies(planar.sides) + 1 / max(planar.sides)
    products = (planar.forward(fft.idctn(part, axes=axes).ravel()) for part in spectra)
    return np.sum([np.abs(planar.given_rows(product)) ** 2 for product in products], axis=0)


def _frequencies(sides: tuple[int, ...]) -> np.ndarray:
    """The frequency of each cosine of the DCT, with 1 for the highest along an axis."""
    steps = np.indices(sides, sparse=True)
    return np.sqrt(sum((step / side) ** 2 for step, side in zip(steps, sides, strict=True)))

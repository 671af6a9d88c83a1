"""What A cannot show of an image, where no measurement or model says how wrong the answer is."""

import numpy as np
from scipy import ndimage

from unsketch.sensing.images.planar import Planar
from unsketch.sensing.operators.base import random_stream
from unsketch.sensing.solvers.span import energy

_FAINT = 0.02  # Of the mean gain in energy.
_COARSE_WAVES = 4  # Along each axis.
_MANY = 0.25  # Of those waves. A variable-density mask may well miss one.
MEAN = "does not measure the mean"
SHADING = "misses some of the coarsest shading"


def blind_spot(planar: Planar) -> str:
    """A phrase that follows "A" if it misses the slowest waves, which hold most of an image."""
    faint = _FAINT * _column_energies(planar).mean()

    def misses(signal: np.ndarray) -> bool:
        flat = np.broadcast_to(signal, planar.stack).ravel()
        return energy(planar.forward(flat)) < faint * energy(flat)

    if misses(np.ones(1)):
        return MEAN
    waves = _coarse_waves(planar.sides) if planar.coverage is None else ()
    return SHADING if any(np.mean(list(map(misses, some))) >= _MANY for some in waves) else ""


def unseen(planar: Planar) -> np.ndarray:
    """Mark the samples that no row touches, in all planes alike."""
    energies = _column_energies(planar).reshape(planar.stack).sum(axis=0)
    dark = energies <= (100 * planar.precision) ** 2 * energies.mean()
    return ndimage.binary_opening(dark, border_value=1) if dark.any() else dark


def _column_energies(planar: Planar) -> np.ndarray:
    return planar.adjoint(random_stream("blind spots", 0).standard_normal(planar.shape[0])) ** 2


def _coarse_waves(sides: tuple[int, ...]) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The slowest waves along each axis: the cosines of the DCT, and the sines of the DFT."""
    angles = [
        np.pi * turns * (place + 0.5) / side
        for place, side in zip(np.indices(sides, sparse=True), sides, strict=True)
        for turns in range(1, min(_COARSE_WAVES, (side - 1) // 2) + 1)
    ] or [np.ones(1)]
    return [np.cos(angle) for angle in angles], [np.sin(2 * angle) for angle in angles]

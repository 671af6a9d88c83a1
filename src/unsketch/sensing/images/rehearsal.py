"""How wrong an answer is where no row can test it, from a rehearsal on a known image.

Held-out rows show the error only in what they measure. So the answer is shrunk and turned, which
gives an image of the same kind with detail in the places that A hid. That is measured with the same
noise and rebuilt, to show how the whole error compares with the misses on the held rows.
"""

import copy
import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from unsketch.sensing.images.data_fit import DataFit
from unsketch.sensing.images.selection import Contest
from unsketch.sensing.images.trial import Trial
from unsketch.sensing.operators.base import random_stream
from unsketch.sensing.solvers.span import energy

_SHRINK, _TURN = 1.25, 0.6  # The angle is in radians, and far from any symmetry of a grid.
_STEPS, _LAST_STEPS = 20, 3  # In all, and at the answer's strength.
_MOST_ROUNDS = 14


class Rehearsal(NamedTuple):
    """How the known image came back.

    Attributes
    ----------
    error, miss
        Its relative error, and the mean squared miss of held rows, noise aside.
    seen
        The size of those misses, over what white noise as large as the error would give.
    """

    error: float
    miss: float
    seen: float


def rehearse(
    contest: Contest,
    trial: Trial,
    x: np.ndarray,
    noise: float,
    blank: np.ndarray,
    counted: np.ndarray,
) -> Rehearsal:
    """Rehearse with rows of the variance ``noise``. Only ``counted`` samples count as error."""
    planar, iterate = copy.copy(contest.planar), trial.iterate
    planes = x.reshape(planar.stack)
    moved = [_turned(plane) if iterate.prior.smooth else np.flip(plane) for plane in planes]
    truth = (np.array(moved) * ~blank).ravel()
    truth = np.maximum(truth, 0) if iterate.nonnegative else truth
    clean = planar.forward(truth)
    planar.y = clean + math.sqrt(noise) * random_stream("rehearsal", 0).standard_normal(len(clean))
    fit = DataFit(planar, contest.fit.rows, rough=True)
    other = iterate.descending(fit)
    if iterate.prior.smooth and not iterate.prior.texture:  # Flat regions need far more steps.
        other = other.under(contest.coarse.prior)
    rounds = min(other.rounds_to(iterate.level), _MOST_ROUNDS) / (_STEPS - _LAST_STEPS)
    for step in range(_STEPS):
        planar.problem.step("estimating the error", step, _STEPS)
        other.step(fit)
        other.lower(rounds * (step < _STEPS - _LAST_STEPS))
    misses = (planar.forward(other.x) - clean)[contest.held]
    wrong, miss = energy((other.x - truth)[counted]), energy(misses) / len(misses)
    if_white = wrong / np.count_nonzero(counted) * fit.mean_row_energy * fit.gain**2
    error = math.sqrt(wrong / (energy(truth[counted]) or 1.0))
    return Rehearsal(error, miss, math.sqrt(miss / if_white) if if_white else 1.0)


def _turned(plane: np.ndarray) -> np.ndarray:
    """The plane shrunk about its centre, and turned in its last two axes if it has them."""
    turn, centre = np.eye(plane.ndim), np.divide(plane.shape, 2)
    if plane.ndim > 1:
        cosine, sine = math.cos(_TURN), math.sin(_TURN)
        turn[-2:, -2:] = [[cosine, -sine], [sine, cosine]]
    turn *= _SHRINK
    order = 3 if plane.ndim < 3 else 1  # A cubic spline takes 4 samples along each axis.
    return ndimage.affine_transform(plane, turn, centre - turn @ centre, order=order, mode="mirror")

"""Signs that an answer is wrong in a way that held-out rows cannot show."""

import math

import numpy as np
from scipy import ndimage

from unsketch.sensing.images.finish import Finish
from unsketch.sensing.images.trust import percent
from unsketch.sensing.solvers.span import energy

_MISFIT = 0.1  # Of y.
_PATTERNED = 0.5  # The correlation of a residual with the next. Noise has none.
_OUTWEIGHS = 0.3  # Of the rest of y.
_BRIGHT_RIM = 0.7  # Of the root mean square of what is seen.


def mismatch(finish: Finish) -> str:
    """A warning if no image explains y. An estimate of the error assumes that one does."""
    fit, planar = finish.fit, finish.fit.planar
    y = planar.y[fit.rows]
    residual = planar.given_rows((planar.y - planar.forward(finish.x)) * fit.rows)
    misfit = math.sqrt(energy(residual) / (energy(y) or 1.0))
    pattern = abs(np.vdot(residual[1:], residual[:-1])) / (energy(residual) or 1.0)
    if misfit > _MISFIT and pattern > _PATTERNED + 2 / math.sqrt(len(y)):
        return (
            f"x misses y by {percent(misfit)}, in a pattern that is no noise, so A may not "
            "describe how y was measured"
        )
    return ""


def doubts(finish: Finish, wild: np.ndarray, modelled: bool) -> list[str]:
    """A warning for each other sign."""
    fit, planar, found = finish.fit, finish.fit.planar, []
    if finish.is_guess:
        found.append("what fills the gaps is a guess, and may be no better than the signal's mean")
    if finish.peaks_are_a_guess:
        found.append("the peaks are a guess, so x may be no better than the clipped recording")
    spectral = fit.is_convolution and planar.coverage is None and fit.evenness > 0.5
    if spectral and energy(planar.y[wild]) > _OUTWEIGHS**2 * energy(planar.y[fit.rows]):
        found.append(
            "x is far off if the wild measurements are strong tones of the signal; "
            "if they are, use outliers=False"
        )
    if finish.blank.any() and not modelled:
        squares = (finish.x.reshape(planar.stack) ** 2).sum(axis=0)
        rim = ndimage.binary_dilation(finish.blank) & ~finish.blank
        if rim.any() and squares[rim].mean() > _BRIGHT_RIM**2 * squares[~finish.blank].mean():
            found.append("x is far off if the signal goes on where A does not see it")
    return found

"""A user's own denoiser."""

from collections.abc import Callable
from typing import Any

import numpy as np

from unsketch.errors import InputError
from unsketch.sensing import inputs
from unsketch.sensing.images.planar import Planar
from unsketch.sensing.images.priors.base import Denoiser
from unsketch.sensing.images.priors.planes import Turned

UserPrior = Callable[[np.ndarray, float], Any]


def custom(function: UserPrior, planar: Planar) -> Denoiser:
    """``function`` on the stack. It gets the two parts of a complex signal one at a time."""
    part = _Custom(function, planar)
    return Turned([part, part], planar, mixes=False) if planar.is_complex else part


class _Custom(Denoiser):
    """Calls the function on a real signal in the user's shape and units."""

    name = "the given prior"

    def __init__(self, function: UserPrior, planar: Planar) -> None:
        super().__init__((planar.channels, *planar.sides))
        self._function, self._shape = function, planar.signal_shape
        self._unit = float((planar.problem.size or 1.0) / planar.problem.matrix.norms[0])
        self._places = planar.planes(np.arange(self.size))[: self.size]

    def denoise(self, noisy: np.ndarray, level: float) -> np.ndarray:
        signal = np.empty(self.size)
        signal[self._places] = noisy * self._unit
        answer = self._function(signal.reshape(self._shape), level * self._unit)
        denoised = inputs.numbers("what prior returns", answer)
        if denoised.shape != self._shape or denoised.dtype.kind == "c":
            raise InputError(
                f"prior returned {denoised.dtype} of the shape {denoised.shape}; "
                f"make it return a real array like the one it is given, of the shape {self._shape}"
            )
        inputs.check_finite("prior(image, level)", denoised)
        return denoised.ravel()[self._places] / self._unit

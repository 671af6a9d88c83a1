"""What a solver may ask of a kind of reading."""

import numpy as np


class Readings:
    """How y came from ``z = A x``. This base is z plus white noise, real or complex."""

    def check(self, y: np.ndarray) -> None:
        """Raise `InputError` if y holds a reading that this kind cannot give."""

    def weights(self, y: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """The weight of each row's squared residual in least squares, were z ``predicted``."""
        return np.ones(y.shape)

"""What `tones` gives back."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from unsketch.sensing import inputs


@dataclass(frozen=True, eq=False)
class Tones:
    """The signal ``sum(amplitudes * exp(2j pi frequencies t))``.

    For real samples it is the real part of that, plus ``offset``.

    Attributes
    ----------
    frequencies
        Ascending, in cycles for each unit of t.
    amplitudes
        Complex: the size of each tone, and its phase at t = 0.
    frequency_errors, amplitude_errors
        The standard errors of the frequencies, and of the sizes of the amplitudes.
    offset
        The constant in real samples. None for complex ones, where it is a tone like any other.
    noise
        The standard deviation of the noise in a sample.
    error
        An estimate of the relative l2 error of the tones' sum over the record. None if there
        are no tones, or if they are in doubt.
    warning
        Empty if the tones can be trusted. Otherwise how wrong they may be, and why.

    Examples
    --------
    >>> t = np.arange(50)
    >>> found = us.sensing.tones(t, 1 + 3 * np.cos(2 * np.pi * 0.125 * t))
    >>> len(found), found.predict([400, 404]).round(6).tolist()
    (1, [4.0, -2.0])
    """

    frequencies: np.ndarray
    amplitudes: np.ndarray
    frequency_errors: np.ndarray
    amplitude_errors: np.ndarray
    offset: float | None
    noise: float
    error: float | None
    warning: str = ""

    def __len__(self) -> int:
        return len(self.frequencies)

    def predict(self, t: Any) -> np.ndarray:
        """Return the signal without its noise.

        Parameters
        ----------
        t
            The times, in an array of any shape.
        """
        phases = 2j * np.pi * np.multiply.outer(inputs.numbers("t", t), self.frequencies)
        signal = np.exp(phases) @ self.amplitudes
        return signal if self.offset is None else signal.real + self.offset

    def __repr__(self) -> str:
        pairs = zip(self.frequencies, np.abs(self.amplitudes), strict=True)
        listed = ", ".join(f"{size:.3g} at {frequency:.6g}" for frequency, size in pairs)
        warning = f"; warning: {self.warning}" if self.warning else ""
        return f"<Tones: {listed or 'none'}; noise {self.noise:.3g}{warning}>"

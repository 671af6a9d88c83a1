"""One way to read an array, a memory map or a function of the sample indices."""

import math
from typing import Any

import numpy as np
import scipy.linalg

from unsketch.errors import InputError
from unsketch.runtime.checks import whole_number

LONGEST = 2**48  # A frequency is located as a float64 fraction of n, with bits to spare.
_CHUNK = 2**18  # A function often builds a samples-by-tones array, so it is asked in pieces.
_SQUARABLE = (1e-140, 1e140)  # Lengths that a plain sum of squares gets right.


class Samples:
    """A signal of length ``n`` that counts the samples read and checks each of them."""

    def __init__(self, signal: Any, n: int | None) -> None:
        self.count = 0
        self.in_memory = not (callable(signal) or isinstance(signal, np.memmap))
        if callable(signal):
            if n is None:
                raise InputError("a signal given as a function has no length; pass n=")
            self._source, self.n = signal, whole_number("n", n, high=LONGEST)
            return
        if np.ma.is_masked(signal):
            raise InputError("the signal has masked samples; fill them first")
        self._source = _numbers(signal, "the signal")
        self.n = self._source.size
        if self._source.ndim != 1 or not self.n:
            raise InputError(
                f"the signal has shape {self._source.shape}; pass one non-empty row of samples"
            )
        if n is not None and whole_number("n", n) != self.n:
            raise InputError(f"n is {n} but the signal has {self.n} samples; leave n out")

    def at(self, indices: np.ndarray) -> np.ndarray:
        """Return the samples at ``indices``, as float64 or complex128."""
        self.count += len(indices)
        if not callable(self._source):
            return _finite(self._source[indices], indices)
        pieces = [self._call(indices[i : i + _CHUNK]) for i in range(0, len(indices), _CHUNK)]
        return _finite(np.concatenate(pieces), indices)

    def whole(self) -> np.ndarray:
        """Return every sample."""
        if callable(self._source):
            return self.at(np.arange(self.n))
        self.count += self.n
        return _finite(self._source, range(self.n))

    def level(self) -> float:
        """Return the root mean square of all samples. They are checked, but not kept or counted."""
        lengths = []
        for start in range(0, self.n, _CHUNK):
            span = range(start, min(start + _CHUNK, self.n))
            if callable(self._source):
                values = _widened(self._call(np.arange(start, span.stop)))
            else:
                values = _widened(self._source[start : span.stop])
            with np.errstate(all="ignore"):
                length = math.sqrt(np.vdot(values, values).real)
            if not _SQUARABLE[0] < length < _SQUARABLE[1]:
                length = scipy.linalg.norm(_finite(values, span), check_finite=False)
            lengths.append(length / math.sqrt(self.n))
        return math.hypot(*lengths)

    def _call(self, indices: np.ndarray) -> np.ndarray:
        try:
            answer = self._source(indices.copy())
        except Exception as error:
            raise InputError(
                f"the signal function raised {error!r}; "
                "it must take an array of indices and return the samples there"
            ) from error
        values = _numbers(answer, "what the signal function returned")
        if values.shape != indices.shape:
            raise InputError(
                f"the signal function returned shape {values.shape} for {len(indices)} indices; "
                "it must return one sample for each"
            )
        return values


def _numbers(data: Any, name: str) -> np.ndarray:
    try:
        array = np.asarray(data)
    except ValueError:
        raise InputError(f"{name} is ragged; give one row of samples") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} has dtype {array.dtype}; give real or complex numbers")
    return array


def _widened(values: np.ndarray) -> np.ndarray:
    return values.astype(complex if values.dtype.kind == "c" else float, copy=False)


def _finite(values: np.ndarray, indices: np.ndarray | range) -> np.ndarray:
    values = _widened(values)
    finite = np.isfinite(values)
    if not finite.all():
        at = int(finite.argmin())
        raise InputError(
            f"sample {indices[at]} of the signal is {values[at]}; replace NaN and infinity first"
        )
    return values

"""The sparse search, and the full FFT behind it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.fft
import scipy.linalg

from unsketch.errors import ConvergenceError, InputError
from unsketch.runtime.checks import number_between, whole_number
from unsketch.sensing.fourier import layout
from unsketch.sensing.fourier.bucket_fit import BucketFit
from unsketch.sensing.fourier.samples import Samples
from unsketch.sensing.fourier.search import explains, search
from unsketch.sensing.sparse_result import SparseResult

_POWERS = {None: 0.0, "backward": 0.0, "ortho": 0.5, "forward": 1.0}  # Each divides by n^power.
_LONGEST_LOADED = 2**27  # The full FFT of a longer function or memory map needs over 6 GB.
_LONGEST_SCANNED = 2**20  # One pass over this many samples takes about a millisecond.
_HALF_WIDTH = math.sqrt(-math.log(0.05))  # The 95% radius of a complex Gaussian error.


def sparse_fft(
    signal: Any,
    k: int,
    *,
    n: int | None = None,
    norm: str | None = None,
    tol: float = 0.5,
    scan: bool | None = None,
    seed: int = 0,
) -> SparseResult:
    """Return the ``k`` largest coefficients of ``numpy.fft.fft(signal, norm=norm)``.

    Use it when a long signal is a few tones plus noise. The answer is checked on fresh samples.
    If the signal is short or not sparse enough, the full FFT is used: ``method`` is then
    ``"full"`` and ``note`` says why. A real tone counts as two coefficients.

    Parameters
    ----------
    signal
        An array, a memory map, or a function from an int64 array of indices to the samples there.
    k
        The most coefficients to return.
    n
        The length, which only a function needs.
    norm
        "backward" (the default), "ortho" or "forward", as in NumPy.
    tol
        The signal counts as sparse if the answer leaves at most this share of its l2 norm.
    scan
        Also pass once over the whole signal, to catch a NaN or a short burst that lies between the
        samples. By default this is done for an array in memory of up to 2^20 samples.
    seed
        Chooses the samples.

    Raises
    ------
    ConvergenceError
        If the full FFT is needed of a function or memory map of over 2^27 samples.

    Examples
    --------
    >>> signal = np.cos(2 * np.pi * 4 * np.arange(100) / 100)
    >>> sorted(us.sensing.sparse_fft(signal, k=2).indices.tolist())
    [4, 96]
    """
    samples = Samples(signal, n)
    k = whole_number("k", k, high=samples.n)
    tol, seed = number_between("tol", tol, 0, 1), whole_number("seed", seed, 0)
    if not isinstance(norm, str | None) or norm not in _POWERS:
        raise InputError(f'norm must be "backward", "ortho" or "forward", not {norm!r}')

    if layout.is_short(samples.n, k):
        reason, best = f"the signal is short for k = {k}", None
    else:
        tones = BucketFit(samples, layout.window_count(samples.n, k), np.random.default_rng(seed))
        reason = search(tones, samples, k, tol)
        if scan is None:
            scan = samples.in_memory and samples.n <= _LONGEST_SCANNED
        if scan and not reason and not explains(tones, samples.level()):
            reason = "the signal holds energy that the samples missed, such as a short burst"
        best = _answer(tones, samples, k, samples.n ** (1 - _POWERS[norm]))
        if not reason:
            return best
    if samples.n > _LONGEST_LOADED and not samples.in_memory:
        raise ConvergenceError(
            f"{reason}, and {samples.n} samples are too many to load for the full FFT; "
            "change k or tol, or pass an array in memory",
            best and replace(best, converged=False, note=reason),
        )
    return _full(samples, k, norm, reason)


def _check_range(length: float) -> None:
    if not math.isfinite(length):
        raise InputError("the Fourier coefficients overflow float64; scale the signal down")


def _answer(tones: BucketFit, samples: Samples, k: int, factor: float) -> SparseResult:
    factor *= tones.scale
    _check_range(factor * tones.level)
    values = tones.amplitudes[:k] * factor
    error = max(_HALF_WIDTH * tones.deviation, tones.rounding) * factor
    note = ""
    if not tones.exact:
        missed = float(tones.peaks().min()) * factor
        if len(values) < k or abs(values[-1]) < missed:
            note = f"no other coefficient is above {missed:.3g}"
    return SparseResult(
        indices=tones.frequencies[:k],
        values=values,
        errors=np.full(len(values), error),
        n=samples.n,
        measurements=samples.count,
        residual=math.hypot(tones.beyond(k), tones.noise) * factor,
        note=note,
    )


def _full(samples: Samples, k: int, norm: str | None, reason: str) -> SparseResult:
    spectrum = scipy.fft.fft(samples.whole(), norm=norm)
    sizes = np.abs(spectrum)
    whole = scipy.linalg.norm(sizes, check_finite=False)
    _check_range(whole)
    top = np.argpartition(sizes, -k)[-k:]
    top = top[np.lexsort((top, -sizes[top]))]
    top = top[sizes[top] > 1e-15 * whole]  # The rest is the FFT's rounding.
    sizes[top] = 0
    return SparseResult(
        indices=top,
        values=spectrum[top],
        errors=np.zeros(len(top)),
        n=samples.n,
        measurements=samples.count,
        residual=float(scipy.linalg.norm(sizes)),
        method="full",
        note=f"used the full FFT: {reason}",
    )

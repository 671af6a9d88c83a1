"""When to read more, when to trust the answer, and when to give way to the full FFT."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.fft
import scipy.linalg

from unsketch._checks import number_between, whole_number
from unsketch.errors import ConvergenceError, InputError
from unsketch.sensing.fourier import layout
from unsketch.sensing.fourier.samples import Samples
from unsketch.sensing.fourier.tones import Tones
from unsketch.sensing.sparse_result import SparseResult

_POWERS = {None: 0.0, "backward": 0.0, "ortho": 0.5, "forward": 1.0}  # Each divides by n^power.
_LONGEST_LOADED = 2**27  # The full FFT of a longer function or memory map needs over 6 GB.
_MARGIN = 4.0  # Standard errors between the k-th magnitude and the next; their gap has one.
_TIE = 1e-6  # Magnitudes known this well are as good as tied, even in float32.
_PATIENCE = 3  # Doublings that find nothing before the rest is taken for noise.
_NEARLY_ALL = 0.9  # With this share of k found, the others are more likely faint than absent.
_FLAT = 3.3  # White noise leaves peaks of 2.2 to 2.9 times its level in a bucket (measured).
_STRAY = 0.7  # A wrong frequency leaves a peak of its own size; this allows for noise on it.
_FRESH = 1.5  # Fresh samples may fit this much worse than the ones that were fitted.
_HALF_WIDTH = math.sqrt(-math.log(0.05))  # The 95% radius of a complex Gaussian error.


def sparse_fft(
    signal: Any,
    k: int,
    *,
    n: int | None = None,
    norm: str | None = None,
    tol: float = 0.5,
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
    n
        The length, which only a function needs.
    tol
        The signal counts as sparse if the answer leaves at most this share of its l2 norm.

    Raises
    ------
    ConvergenceError
        If the full FFT is needed of a function or memory map of over 2^27 samples.
    """
    samples = Samples(signal, n)
    k = whole_number("k", k, high=samples.n)
    tol, seed = number_between("tol", tol, 0, 1), whole_number("seed", seed, 0)
    if not isinstance(norm, str | None) or norm not in _POWERS:
        raise InputError(f'norm must be "backward", "ortho" or "forward", not {norm!r}')

    if layout.is_short(samples.n, k):
        reason, best = f"the signal is short for k = {k}", None
    else:
        tones = Tones(samples, layout.window_count(samples.n, k), np.random.default_rng(seed))
        reason = _search(tones, samples, k, tol)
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


def _search(tones: Tones, samples: Samples, k: int, tol: float) -> str:
    """Read rounds until an answer passes on a fresh one. Return why none did, or ""."""
    first, limit = layout.first_buckets(k), layout.sample_limit(samples.n, k)
    cost = layout.SPAN * layout.window_count(samples.n, k)  # Samples per bucket.
    sparse = f"the signal is not sparse enough for k = {k}"
    buckets, fruitless, most = first, 0, 0
    for _ in range(layout.USUAL_ROUNDS - 1):
        tones.read(first)
    if not tones.scale:
        return "every sample read was zero"
    while True:
        tones.decode()
        count = len(tones.frequencies)
        fruitless, most = (0, count) if count > most else (fruitless + 1, most)
        exhausted = fruitless > _PATIENCE and count < _NEARLY_ALL * k
        settled = _is_settled(tones, samples.n, k, exhausted, buckets)
        within = _share_left(tones, k, tones.noise) <= tol
        if not within and (settled or exhausted or _share_left(tones, k, 0) > tol):
            return sparse
        checking = settled and within
        if not checking and samples.count >= layout.USUAL_ROUNDS * cost * first:
            buckets *= 2
        size = first if checking else buckets
        if samples.count + cost * size > limit:
            return f"{sparse}: its largest coefficients do not stand clear of the rest"
        expected = max(_FRESH * tones.noise, tones.rounding)
        fresh = tones.read(size)
        fits = fresh <= expected and _share_left(tones, k, fresh) <= tol
        if checking and fits and _is_confirmed(tones, k, size):
            if not tones.exact:
                tones.refit()
            return ""


def _is_settled(tones: Tones, n: int, k: int, exhausted: bool, buckets: int) -> bool:
    """Return whether more samples would leave the choice of frequencies as it is."""
    if tones.exact:
        return True
    sizes = np.abs(tones.amplitudes)
    if len(sizes) < k:
        return exhausted and tones.peaks().min() <= _FLAT * tones.noise / math.sqrt(buckets)
    last, doubt = sizes[k - 1], _MARGIN * tones.deviation
    # The two halves of a real tone tie, so neither is a rival of the other.
    rivals = sizes[k:][(tones.frequencies[k:] + tones.frequencies[k - 1] != n) | (not tones.real)]
    clear = last - doubt > rivals.max(initial=0) or doubt <= _TIE * last
    return bool(clear and last - doubt > tones.peaks().min())


def _is_confirmed(tones: Tones, k: int, buckets: int) -> bool:
    """Return whether the fresh round is free of the peaks that a wrong frequency would leave."""
    weakest = abs(tones.amplitudes[:k][-1])
    return tones.peaks()[-1] <= max(_FLAT * tones.noise / math.sqrt(buckets), _STRAY * weakest)


def _left(tones: Tones, k: int, noise: float) -> float:
    return math.hypot(noise, np.linalg.norm(tones.amplitudes[k:]))


def _share_left(tones: Tones, k: int, noise: float) -> float:
    whole = _left(tones, 0, max(noise, tones.noise))
    return _left(tones, k, noise) / whole if whole else 1.0


def _answer(tones: Tones, samples: Samples, k: int, factor: float) -> SparseResult:
    factor *= tones.scale
    values = tones.amplitudes[:k] * factor
    error = max(_HALF_WIDTH * tones.deviation, tones.rounding) * factor
    note = ""
    if len(values) < k and not tones.exact:
        note = f"no other coefficient is above {tones.peaks().min() * factor:.3g}"
    return SparseResult(
        indices=tones.frequencies[:k],
        values=values,
        errors=np.full(len(values), error),
        n=samples.n,
        measurements=samples.count,
        residual=_left(tones, k, tones.noise) * factor,
        note=note,
    )


def _full(samples: Samples, k: int, norm: str | None, reason: str) -> SparseResult:
    spectrum = scipy.fft.fft(samples.whole(), norm=norm)
    sizes = np.abs(spectrum)
    top = np.argpartition(sizes, -k)[-k:]
    top = top[np.lexsort((top, -sizes[top]))]
    top = top[sizes[top] > 1e-15 * scipy.linalg.norm(sizes)]  # The rest is the FFT's rounding.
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

"""When to read more, when to trust the answer, and when to give up."""

import math

import numpy as np

from unsketch.sensing.fourier import layout
from unsketch.sensing.fourier.bucket_fit import BucketFit
from unsketch.sensing.fourier.samples import Samples

_MARGIN = 4.0  # Standard errors between the k-th magnitude and the next; their gap has one.
_FAINT = 1e-6  # Of the signal: float32 samples and long phases leave spurs up to this size.
_PATIENCE = 3  # Doublings that find nothing before the rest is taken for noise.
_NEARLY_ALL = 0.9  # With this share of k found, the others are more likely faint than absent.
_FLAT = 3.3  # White noise leaves peaks of 2.2 to 2.9 times its level in a bucket (measured).
_STRAY = 0.7  # A wrong frequency leaves a peak of its own size; this allows for noise on it.
_FRESH = 1.5  # Fresh samples may fit this much worse than the ones that were fitted.
_SUM_ROUNDING = 1e-11  # Of a sum of squares over a long signal.


def search(tones: BucketFit, samples: Samples, k: int, tol: float) -> str:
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
        # A faint rest that is a few tones would have been decoded to rounding by now.
        spurs = buckets > first and tones.peaks().min() <= _FAINT * tones.level
        settled = spurs or _is_settled(tones, samples.n, k, exhausted, buckets)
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


def explains(tones: BucketFit, level: float) -> bool:
    """Return whether the tones and their noise account for ``level``, the whole signal's RMS."""
    most = math.hypot(tones.level + _MARGIN * tones.deviation, _FRESH * tones.noise)
    return level / tones.scale <= most * (1 + _SUM_ROUNDING)


def _is_settled(tones: BucketFit, n: int, k: int, exhausted: bool, buckets: int) -> bool:
    """Return whether more samples would leave the choice of frequencies as it is."""
    if tones.exact:
        return True
    sizes = np.abs(tones.amplitudes)
    if len(sizes) < k:
        return exhausted and tones.peaks().min() <= _FLAT * tones.noise / math.sqrt(buckets)
    last, doubt = sizes[k - 1], _MARGIN * tones.deviation
    # The two halves of a real tone tie, so neither is a rival of the other.
    rivals = sizes[k:][(tones.frequencies[k:] + tones.frequencies[k - 1] != n) | (not tones.real)]
    clear = last - doubt > rivals.max(initial=0) or doubt <= _FAINT * last
    return bool(clear and last - doubt > tones.peaks().min())


def _is_confirmed(tones: BucketFit, k: int, buckets: int) -> bool:
    """Return whether the fresh round is free of the peaks that a wrong frequency would leave."""
    stray = max(_STRAY * abs(tones.amplitudes[:k][-1]), _FAINT * tones.level)
    return tones.peaks()[-1] <= max(_FLAT * tones.noise / math.sqrt(buckets), stray)


def _share_left(tones: BucketFit, k: int, noise: float) -> float:
    whole = math.hypot(tones.level, max(noise, tones.noise))
    return math.hypot(tones.beyond(k), noise) / whole if whole else 1.0

"""The shape of one round of samples, and so its cost."""

import math

SPAN = 4  # A window covers this many samples per bucket.
DEVIATION = 0.25  # Of the Gaussian window, in buckets: it is cut at 8 deviations, or 1e-14.
_BUCKETS_PER_TONE = 3  # Two rounds then separate nearly every set of k tones.
_FEWEST_BUCKETS = 16  # A tone spills into 11 buckets, which must be distinct.
_RUNG = 4  # Each shift is about this multiple of the last, which forgives 45 degrees of phase.
USUAL_ROUNDS = 3  # Two to find the tones and one to check them.
_MOST_READ = 0.25  # Scattered reads of a larger share of the signal cost more than its FFT.


def first_buckets(k: int) -> int:
    """Return the buckets in the first round, a power of two."""
    return max(_FEWEST_BUCKETS, 1 << (_BUCKETS_PER_TONE * k - 1).bit_length())


def window_count(n: int, k: int) -> int:
    """Return the windows in a round: one unshifted, and a ladder from buckets / 2 to n / 3."""
    return 2 + max(2, math.ceil(math.log(2 * n / (3 * first_buckets(k)), _RUNG)))


def usual_samples(n: int, k: int) -> int:
    """Return the samples that k clear tones usually take."""
    return USUAL_ROUNDS * SPAN * first_buckets(k) * window_count(n, k)


def sample_limit(n: int, k: int) -> int:
    """Return the samples after which the search gives way to the full FFT."""
    # On a very long signal, memory and time set the limit: some tenths of a second.
    return int(min(_MOST_READ * n, max(2**22, 16 * usual_samples(n, k))))


def is_short(n: int, k: int) -> bool:
    """Return whether the full FFT is the better method from the start."""
    return usual_samples(n, k) > sample_limit(n, k)

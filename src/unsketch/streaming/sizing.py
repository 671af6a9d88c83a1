"""How large each sketch must be. Plain arithmetic: no kernel is loaded."""

import math

from unsketch.errors import InputError
from unsketch.runtime.checks import number_between, whole_number

TOPK_BUCKET_BYTES = 2 * 64 * 8  # One bucket in each of two rows, of 64 counters of 8 bytes.

# Measured: 512 buckets a row read 99 of the top 100 in Zipf streams and in the births example.
_BUCKETS_PER_KEY = 5.12
# Two equal keys that share both buckets hide each other. For ten keys that is 1 seed in 1,500.
_FEWEST_BUCKETS = 256
# A key is read once its squared weight passes about 4 * tail^2 / buckets. With 6 in its place,
# k keys just under that level add less than eps to the error, with room for unlucky buckets.
_READABLE = 6.0


def topk_buckets(k: int, eps: float | None = None, nbytes: int | None = None) -> int:
    """The buckets in each row of ``TopK(k, eps=eps, nbytes=nbytes)``."""
    k = whole_number("k", k, high=2**32)
    if nbytes is not None:
        if eps is not None:
            raise InputError("eps and nbytes both set the size; give only one")
        return whole_number("nbytes", nbytes, low=TOPK_BUCKET_BYTES) // TOPK_BUCKET_BYTES
    buckets = max(_FEWEST_BUCKETS, math.ceil(_BUCKETS_PER_KEY * k))
    if eps is None:
        return buckets
    eps = number_between("eps", eps, 1e-9)
    return max(buckets, math.ceil(_READABLE * k / (eps * (2 + eps))))


def topk_text_buckets(buckets: int, key_bytes: int) -> int:
    """The buckets in each row of a TopK's text. This is part of the format, and cannot be tuned."""
    return -(-buckets // 2) * spelling_words(key_bytes)


def count_sketch_shape(k: int, eps: float, n: int, delta: float) -> tuple[int, int]:
    """The width and depth of ``CountSketch.for_guarantee(k, eps, n, delta)``.

    With e = eps / 5 and width 3k / e^2, a row misses a key's total by more than e * tail / sqrt(k)
    only if the key meets one of the top k (probability e^2 / 3) or the tail's noise is that large
    (1 / 3, by Chebyshev). The median misses only if most rows do, and there are n keys.
    """
    k, n = whole_number("k", k, high=2**32), whole_number("n", n)
    e = min(number_between("eps", eps, 1e-9), 1.0) / 5
    allowed = math.log(number_between("delta", delta, 0, 1)) - math.log(n)
    depth = 1
    while log_majority(depth, (1 + e * e) / 3) > allowed:
        depth += 2
    return math.ceil(round(3 * k / (e * e), 6)), depth


def log_majority(trials: int, p: float) -> float:
    """The log of the probability that at least half of ``trials`` events, each of ``p``, occur."""
    terms = [
        math.lgamma(trials + 1)
        - math.lgamma(hits + 1)
        - math.lgamma(trials - hits + 1)
        + hits * math.log(p)
        + (trials - hits) * math.log1p(-p)
        for hits in range((trials + 1) // 2, trials + 1)
    ]
    largest = max(terms)
    return largest + math.log(sum(math.exp(term - largest) for term in terms))


PEELING_ROWS = 4  # With 3, two of 10,000 keys share all their cells in 1 seed of 1,500.
STRATA, STRATUM_CELLS = 24, 32  # Enough to tell any load up to 10**9 keys to about 12%.
# Peeling four rows needs 1.295 cells a key in the limit. The margin for fewer keys is measured:
# it keeps failures near 1 seed in 10,000 (benchmarks/study_diff.py).
_CELLS_PER_KEY, _CELLS_PER_ROOT, _SPARE_CELLS = 1.295, 3.2, 12


def exact_recovery_width(capacity: int, failure: float = 1e-4) -> int:
    """The cells in each row of ``ExactRecovery(capacity)``.

    Small tables fail mostly because two keys share all four cells; ``failure`` bounds that.
    """
    capacity = whole_number("capacity", capacity, high=2**40)
    cells = _CELLS_PER_KEY * capacity + _CELLS_PER_ROOT * math.sqrt(capacity) + _SPARE_CELLS
    apart = math.sqrt(math.sqrt(math.comb(capacity, 2) / failure))
    return math.ceil(max(cells / PEELING_ROWS, apart))


def distinct_sample_width(size: int) -> int:
    """The cells in each row of each level of ``DistinctSample(size)``.

    The level that completes a sample holds about ``size`` keys, with a variance of 2 * size.
    """
    fullest = size + math.ceil(5 * math.sqrt(2 * size))
    return exact_recovery_width(fullest, failure=3e-6 * (fullest / size) ** 2)


def spelling_words(key_bytes: int) -> int:
    """The words a cell needs for keys of ``key_bytes``: their text, and one for part lengths."""
    return -(-key_bytes // 8) + 1 if key_bytes else 0


def peeling_bytes(width: int, payload_words: int) -> int:
    """The memory of a peeling table with rows of ``width`` cells."""
    return 8 * (PEELING_ROWS * width * (3 + payload_words) + STRATA * STRATUM_CELLS)


def exact_recovery_bytes(capacity: int, key_bytes: int = 0) -> int:
    """The memory of ``ExactRecovery(capacity)`` once it has seen text keys of ``key_bytes``."""
    return peeling_bytes(exact_recovery_width(capacity), spelling_words(key_bytes))

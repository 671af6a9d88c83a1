"""What each method would take to find k large entries among n."""

from dataclasses import dataclass

from unsketch.geometry.arrays import LONGEST
from unsketch.geometry.transition import measurements_needed
from unsketch.runtime.checks import number_between, whole_number
from unsketch.sensing.adaptive import search
from unsketch.sensing.fourier import layout, samples
from unsketch.sensing.pools import design
from unsketch.streaming import sizing

_WORD = 8  # Bytes in a counter, and in a real measurement.
_MOST_KEYS = 2**32  # The largest k of a streaming sketch.


@dataclass(frozen=True)
class Cost:
    """The numbers that a ``method`` takes or keeps, their bytes, and what they buy.

    Attributes
    ----------
    method
        The function or sketch.
    measurements
        The measurements or samples that it takes, or the counters that it keeps.
    nbytes
        Their size in memory.
    promise
        What that many give, in a few words.

    Examples
    --------
    >>> cost = us.geometry.plan(4000, 100)[0]
    >>> cost.measurements, cost.promise
    (493, 'exact with probability 0.5')
    """

    method: str
    measurements: int
    nbytes: int
    promise: str


def plan(n: int, k: int, *, probability: float = 0.95, eps: float = 0.5) -> list[Cost]:
    """Return the cost of each method that can find ``k`` large entries among ``n``.

    Parameters
    ----------
    n
        The number of entries, or of possible keys.
    k
        How many of them are large.
    probability
        Of success, for basis pursuit, pools and `CountSketch`. The first is also listed at 0.5.
    eps
        For `TopK` and `CountSketch`: the l2 error is within ``1 + eps`` of the least.

    Examples
    --------
    >>> costs = {cost.method: cost.measurements for cost in us.geometry.plan(4000, 100)}
    >>> costs["basis_pursuit"], costs["whole vector"]
    (528, 4000)
    """
    n = whole_number("n", n, high=LONGEST)
    k = whole_number("k", k, high=min(n, _MOST_KEYS))
    probability = number_between("probability", probability, 0, 1)
    eps = number_between("eps", eps, 1e-9)
    return [
        *_sensing(n, k, probability),
        *_streaming(n, k, probability, eps),
        _words("whole vector", n, "every entry"),
    ]


def _words(method: str, count: int, promise: str) -> Cost:
    return Cost(method, count, _WORD * count, promise)


def _sensing(n: int, k: int, probability: float) -> list[Cost]:
    costs = [
        _words("basis_pursuit", measurements_needed(n, k, p), f"exact with probability {p:.10g}")
        for p in sorted({0.5, probability})
    ]
    if n <= search.LONGEST:
        calls = search.usual_measurements(n, k)
        costs.append(_words("adaptive_recover", calls, "usual, if k entries stand out"))
    if n <= design.LONGEST:
        pools = design.pools_needed(n, k, probability)
        promise = f"yes/no pools, none wrong with probability about {probability:.10g}"
        promise = "yes/no tests: one an item, as k is large" if pools == n else promise
        costs.append(Cost("pooling_design", pools, -(-pools // 8), promise))
    if n <= samples.LONGEST:
        short = layout.is_short(n, k)
        read = n if short else layout.usual_samples(n, k)
        promise = "the full FFT: n is short for k" if short else "usual, for k clear tones"
        costs.append(Cost("sparse_fft", read, 2 * _WORD * read, promise))
    return costs


def _streaming(n: int, k: int, probability: float, eps: float) -> list[Cost]:
    topk = sizing.topk_buckets(k, eps) * sizing.TOPK_BUCKET_BYTES // _WORD
    width, depth = sizing.count_sketch_shape(k, eps, n, 1 - probability)
    bound = f"l2 error within 1 + {eps:g}"
    return [
        _words("ExactRecovery", sizing.exact_recovery_bytes(k) // _WORD, "k non-zero integer keys"),
        _words("TopK", topk, f"{bound}, measured"),
        _words("CountSketch", width * depth, f"{bound}, proved"),
    ]

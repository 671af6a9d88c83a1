"""A list of the largest totals, and the notes on how far it can be trusted."""

from collections.abc import Iterator
from typing import NamedTuple

from unsketch.streaming.internal import decoded
from unsketch.streaming.recovery import Recovery
from unsketch.streaming.topk.sketch import TopK


class Largest(NamedTuple):
    """Keys and totals, and the sizes below which other keys may be hidden from them.

    ``rounding`` is what true floats hide, and ``noise`` what a sketch's other keys do. The latter
    is None where no sketch was used.
    """

    found: Recovery
    rounding: float
    noise: float | None = None


def from_sketch(sketch: TopK, k: int) -> Largest:
    found, state = sketch.top(k), decoded(sketch)
    return Largest(found, state.rounding, state.hidden)


def about(size: float) -> str:
    """A size for a note, to a few digits."""
    return f"about {size:{',.0f' if size >= 100 else '.3g'}}"


def limits_of(largest: Largest, k: int, remedy: str) -> Iterator[str]:
    """Yield a note if the list falls short of the true top ``k``. ``remedy`` is for noise."""
    found, rounding, noise = largest
    threshold = found.threshold or 0
    least = float(abs(found.values[-1])) + found.errors[-1] if len(found) == k else 0
    hiding = f"a key could be hiding below {about(threshold)}"
    if not len(found) and not threshold:
        yield "note: every total is zero"
    elif least < rounding and (noise is None or threshold <= 2 * rounding):
        yield (
            f"note: the weights are floats, whose rounding hides any total below "
            f"{about(threshold)}; round them to a fixed number of decimals for exact totals"
        )
    elif noise is not None and len(found) < k and threshold:
        yield f"note: only {len(found)} of {k} keys stand out; {hiding}; {remedy}"
    elif noise is not None and len(found) == k and noise > least:
        yield f"note: the end of this list is unsure; {hiding}; {remedy}"

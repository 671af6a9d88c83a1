"""The state of a priority sample. A reservoir is never changed: each step returns a new one."""

import hashlib
import math
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from unsketch.errors import WeightOverflowError
from unsketch.kernels.arrays import frozen
from unsketch.keys.amounts import Amounts, aligned
from unsketch.keys.batch import Keys
from unsketch.keys.columns import Integers
from unsketch.streaming.priority_sample import kernels

HEAVIEST = 1e150  # A priority can be 2**53 times its weight, and variances are squares.
UNKNOWN = -1  # The position of a kept row that stands for several input rows.

Mass = int | Fraction | float  # A float only once something has been rounded.


class Kept(NamedTuple):
    """The sampled rows, in the order they came in, as arrays of one length."""

    rows: np.ndarray = np.empty(0, np.int64)  # Objects, once any is not an int64.
    weights: np.ndarray = np.empty(0, np.int64)  # Units of the last place, or else floats.
    bases: np.ndarray = np.empty(0)  # The size that a row stood for when its priority was drawn.
    priorities: np.ndarray = np.empty(0)
    tags: np.ndarray = np.empty(0, np.uint64)  # Rows with one tag were sampled by one draw.
    positions: np.ndarray = np.empty(0, np.int64)

    def take(self, chosen: np.ndarray) -> "Kept":
        return Kept(*(column[chosen] for column in self))

    def then(self, later: "Kept") -> "Kept":
        return Kept(*map(np.concatenate, zip(self, later, strict=True)))


@dataclass(frozen=True, eq=False)
class Reservoir:
    """The rows of highest priority, and what is known of the others.

    ``threshold`` is the highest priority that was dropped, and max(base, threshold) is an unbiased
    estimate of a row's size. ``gains`` and ``losses`` total the dropped weights of each sign.
    ``decimals`` is the number of places in the kept weights.
    """

    kept: Kept = field(default_factory=Kept)
    threshold: float = 0.0
    gains: Mass = 0
    losses: Mass = 0
    seen: int = 0
    chain: int = 0
    decimals: int = 0

    @property
    def weights(self) -> Amounts:
        """The weights of the kept rows."""
        return Amounts(self.kept.weights, self.decimals)

    def absorb(self, keys: Keys, weights: Amounts, size: int, secret: np.ndarray) -> "Reservoir":
        """Offer a batch of rows."""
        floats = frozen(weights.floats())
        rows, tags, priorities = (np.empty(len(keys), t) for t in (np.int64, np.uint64, float))
        found, chain = kernels.draw(
            np.uint64(self.chain), self.threshold, secret,
            keys.words, keys.kinds, floats, rows, tags, priorities,
        )  # fmt: skip
        held = len(self.kept.rows)
        stays, threshold = np.ones(held, bool), self.threshold
        if found:
            offered = np.concatenate([self.kept.priorities, priorities[:found]])
            stays, threshold = _highest(offered, size, threshold)
        new = np.flatnonzero(stays[held:])
        rows, kept, decimals, rest = rows[new], self.kept, self.decimals, weights.values
        if len(rows):
            arrivals = Kept(
                _values(keys, rows), weights.values[rows], np.abs(floats[rows]),
                priorities[new], tags[new], rows + self.seen,
            )  # fmt: skip
            kept = kept.take(np.flatnonzero(stays[:held]))
            kept, decimals = _joined(kept, self.decimals, arrivals, weights.decimals)
            rest = rest.copy()
            rest[rows] = 0
        left = _masses(self.kept.weights[~stays[:held]], self.decimals)
        dropped = left, _masses(rest, weights.decimals)
        return self._after(kept, decimals, threshold, dropped, len(keys), int(chain))

    def merge(self, other: "Reservoir", size: int) -> "Reservoir":
        """Join two samples, drawing every priority anew.

        Given the threshold, a kept row's priority is distributed as its estimate over a fresh
        uniform. So a new draw changes nothing for independent parts, and parts that began alike,
        and so drew alike, no longer do.
        """
        later = other.kept._replace(positions=_shifted(other.kept.positions, self.seen))
        dropped = [(other.gains, other.losses)]
        if not (len(self.kept.rows) and len(later.rows)):
            threshold, chain = self.threshold + other.threshold, self.chain ^ other.chain
            kept, decimals = _joined(self.kept, self.decimals, later, other.decimals)
            return self._after(kept, decimals, threshold, dropped, other.seen, chain)

        chains = struct.pack("<2Q", *sorted((self.chain, other.chain)))
        chain, salt, *renames = struct.unpack("<4Q", hashlib.shake_128(chains).digest(32))
        if self.chain > other.chain:  # Each part's salt follows it, so that a + b equals b + a.
            renames.reverse()
        ours = _restated(self.kept, self.threshold, renames[0])
        theirs = _restated(later, other.threshold, renames[1])
        kept, decimals = _without_twins(*_joined(ours, self.decimals, theirs, other.decimals))
        kept = kept._replace(priorities=kept.bases / _redrawn(kept.tags, salt)[1])
        stays, threshold = _highest(kept.priorities, size, max(self.threshold, other.threshold))
        dropped.append(_masses(kept.weights[~stays], decimals))
        return self._after(kept.take(stays), decimals, threshold, dropped, other.seen, chain)

    def _after(
        self,
        kept: Kept,
        decimals: int,
        threshold: float,
        dropped: Iterable[tuple[Mass, Mass]],
        more: int,
        chain: int,
    ) -> "Reservoir":
        gains, losses = map(sum, zip((self.gains, self.losses), *dropped, strict=True))
        if not max(gains, losses, kept.bases.max(initial=0)) < HEAVIEST:
            raise WeightOverflowError(
                f"a total would pass {HEAVIEST:g}, so nothing was added; "
                "use a larger unit for weights"
            )
        return Reservoir(kept, threshold, gains, losses, self.seen + more, chain, decimals)


def exact_sum(numbers: list[Any], decimals: int = 0) -> Mass:
    """Add units of the last of ``decimals`` places exactly, and floats with a single rounding."""
    total = sum(numbers)
    if isinstance(total, float):
        return math.fsum(numbers)
    return Fraction(total, 10**decimals) if decimals else total


def _joined(first: Kept, decimals: int, second: Kept, their_decimals: int) -> tuple[Kept, int]:
    """The rows of both, with weights at one scale, and the places of that scale."""
    ours, theirs = aligned(
        [Amounts(first.weights, decimals), Amounts(second.weights, their_decimals)]
    )
    both = first._replace(weights=ours.values).then(second._replace(weights=theirs.values))
    return both, ours.decimals


def _values(keys: Keys, rows: np.ndarray) -> np.ndarray:
    match keys.columns:
        case [Integers(values, names)] if values.dtype == np.int64 and names == {"int"}:
            return values[rows]
    return np.fromiter(keys.values(rows), object, len(rows))


def _masses(weights: np.ndarray, decimals: int) -> tuple[Mass, Mass]:
    """The total size of each sign: exact, unless the weights are floats."""
    gains, losses = kernels.masses(frozen(weights))
    if weights.dtype == np.float64:
        return gains or 0, losses or 0
    if max(gains, losses) < 2**53:
        units = [int(gains), int(losses)]
    else:
        sides = np.maximum(weights, 0), np.maximum(-weights, 0)
        units = [(int((w >> 32).sum()) << 32) + int((w & 0xFFFFFFFF).sum()) for w in sides]
    return exact_sum(units[:1], decimals) or 0, exact_sum(units[1:], decimals) or 0


def _highest(priorities: np.ndarray, size: int, threshold: float) -> tuple[np.ndarray, float]:
    """Which priorities stay, and the threshold afterwards."""
    if len(priorities) > size:
        threshold = max(threshold, float(np.partition(priorities, -size - 1)[-size - 1]))
    return priorities > threshold, threshold


def _shifted(positions: np.ndarray, by: int) -> np.ndarray:
    return np.where(positions == UNKNOWN, UNKNOWN, positions + by)


def _redrawn(tags: np.ndarray, salt: int) -> tuple[np.ndarray, np.ndarray]:
    words, uniforms = np.empty(len(tags), np.uint64), np.empty(len(tags))
    kernels.redraw(frozen(tags), np.uint64(salt), words, uniforms)
    return words, uniforms


def _restated(kept: Kept, threshold: float, salt: int) -> Kept:
    """Rows at their estimates. Where nothing was dropped no draw has counted, so tags are new."""
    tags = kept.tags if threshold else _redrawn(kept.tags, salt)[0]
    return kept._replace(bases=np.maximum(kept.bases, threshold), tags=tags)


def _without_twins(kept: Kept, decimals: int) -> tuple[Kept, int]:
    """Make one row of two that were sampled by one draw: together they are one observation."""
    order = np.argsort(kept.tags, kind="stable")
    pairs = np.flatnonzero(np.diff(kept.tags[order]) == 0)
    first, second = order[pairs], order[pairs + 1]
    if np.abs(kept.weights[np.append(first, second)]).max(initial=0) >= 2**62:
        kept, decimals = kept._replace(weights=Amounts(kept.weights, decimals).floats()), 0
    kept.weights[first] += kept.weights[second]
    kept.bases[first] += kept.bases[second]
    kept.positions[first] = UNKNOWN
    return kept.take(np.delete(np.arange(len(order)), second)), decimals

"""Which keys of a batch take a slot in the record of names."""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from unsketch.kernels.jit import borrowing_kernel
from unsketch.kernels.stand_ins import FEW_ROWS, with_stand_in
from unsketch.kernels.vectors import splat, trailing_zeros, vector_at
from unsketch.keys.hashing import SPREAD, pick, pick_each, u64
from unsketch.streaming.repeats import Updates

WAYS = 8  # Slots in a set: one cache line of tags. A difference gets twice as many.
# A key's tag is its word, masked by its kind. A hash is its own tag.
KIND_MASKS = np.array([0x6A09E667F3BCC908, 0xBB67AE8584CAA73B, 0], u64)

_STEP = u64(0xD1342543DE82EF95)  # Moves a key's chance from row to row, evenly over all chances.
_LONGEST_BLOCK = 2**15  # Rows that are screened against the same floors.
_PASSED = np.dtype(
    [("tag", u64), ("weight", "f8"), ("chance", "f8"), ("row", "i4"), ("home", "i4")]
)


@intrinsic
def _matches(typing_context: Any, tags: Any, first: Any, tag: Any) -> Any:
    """A bit for each of `WAYS` slots from ``first`` that holds ``tag``, by one vector compare."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, index, wanted = arguments
        held = builder.load(vector_at(context, builder, tags, array, index, WAYS), align=1)
        equal = builder.icmp_unsigned("==", held, splat(builder, wanted, WAYS))
        return builder.zext(builder.bitcast(equal, ir.IntType(WAYS)), ir.IntType(64))

    return types.int64(tags, types.int64, types.uint64), generate


class Slots(NamedTuple):
    """Sets of slots, each with a tag and a signed score. One whose score is zero is free."""

    tags: np.ndarray
    scores: np.ndarray
    floors: np.ndarray  # Of each set: no score in it is smaller in size.
    arrivals: np.ndarray  # Of each slot that has just changed hands: its row, plus 1.


def admit(slots: Slots, updates: Updates, unit: float, rows_seen: int) -> np.ndarray:
    """Score the updates, whose weights count in this ``unit``; return the slots that change hands.

    Rows are screened a block at a time. Once the floors have risen, few are left to look at.
    """
    rows, start = len(updates.words), 0
    taken, count = np.empty(min(rows, len(slots.tags)), np.int64), 0
    while start < rows:
        stop = min(rows, start + min(max(rows_seen + start, len(slots.tags)), _LONGEST_BLOCK))
        block = updates.words[start:stop], updates.kinds[start:stop], updates.weights[start:stop]
        passed = np.empty(stop - start, _PASSED)
        seen = u64(rows_seen + start)
        passed = passed[: _screen(slots.tags, slots.floors, *block, unit, seen, passed)]
        count = _settle(*slots, passed, start, taken, count)
        start = stop
    return taken[:count]


def home_sets(tags: np.ndarray, sets: int) -> np.ndarray:
    """The set that each tag belongs in."""
    return np.asarray(pick_each(tags * SPREAD, sets))


@borrowing_kernel
def _screen_many(
    tags: np.ndarray,
    floors: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
    unit: float,
    rows_seen: Any,
    passed: np.ndarray,
) -> int:
    """List the rows whose keys are in their sets, or are heavy or lucky enough to get in."""
    ways, count = len(tags) // len(floors), u64(0)
    for row in range(len(words)):
        tag, weight = words[row] ^ KIND_MASKS[kinds[row]], weights[row] * unit
        home = pick(tag * SPREAD, len(floors))
        held = _matches(tags, home * ways, tag)
        if ways > WAYS:
            held |= _matches(tags, home * ways + WAYS, tag)
        chance = np.int64(tag * SPREAD + (rows_seen + u64(row)) * _STEP >> u64(11)) * 2.0**-53
        if (held != 0) | (abs(weight) > chance * floors[u64(home)]):
            one, count = passed[count], count + u64(1)
            one["tag"], one["weight"], one["chance"] = tag, weight, chance
            one["row"], one["home"] = row, home
    return np.int64(count)  # type: ignore[return-value]


def _screen_few(
    tags: np.ndarray,
    floors: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
    unit: float,
    rows_seen: Any,
    passed: np.ndarray,
) -> int:
    passed["tag"], passed["weight"] = words ^ KIND_MASKS[kinds], weights * unit
    passed["row"], passed["home"] = np.arange(len(words)), home_sets(passed["tag"], len(floors))
    bits = passed["tag"] * SPREAD + (rows_seen + passed["row"].astype(u64)) * _STEP
    passed["chance"] = (bits >> u64(11)) * 2.0**-53
    held = (tags.reshape(len(floors), -1)[passed["home"]] == passed["tag"][:, None]).any(axis=1)
    kept = passed[held | (np.abs(passed["weight"]) > passed["chance"] * floors[passed["home"]])]
    passed[: len(kept)] = kept
    return len(kept)


@borrowing_kernel
def _settle_many(
    tags: np.ndarray,
    scores: np.ndarray,
    floors: np.ndarray,
    arrivals: np.ndarray,
    passed: np.ndarray,
    first_row: int,
    taken: np.ndarray,
    count: int,
) -> int:
    """Give each row that passed its own slot, or a try at the lightest; extend ``taken``."""
    ways = len(tags) // len(floors)
    for one in passed:
        tag, weight, home = one["tag"], one["weight"], one["home"]
        first, matches = home * ways, _matches(tags, home * ways, tag)
        matches |= _matches(tags, first + ways - WAYS, tag) << ways - WAYS
        slot = u64(first + (trailing_zeros(matches) if matches else 0))
        if matches and scores[slot] != 0:
            scores[slot] += weight
            floors[home] = min(floors[home], abs(scores[slot]))
            continue
        lightest = abs(scores[slot])
        for way in range(0 if matches else ways):
            other = u64(first + way)
            slot, lightest = (
                other if abs(scores[other]) < lightest else slot,
                min(lightest, abs(scores[other])),
            )
        floors[home] = lightest
        if abs(weight) > one["chance"] * lightest:
            tags[slot] = tag
            scores[slot] = (
                weight if abs(weight) > lightest else weight + math.copysign(lightest, weight)
            )
            if arrivals[slot] == 0:
                taken[count] = slot
                count += 1
            arrivals[slot] = first_row + one["row"] + 1
    return count


def _settle_few(
    tags: np.ndarray,
    scores: np.ndarray,
    floors: np.ndarray,
    arrivals: np.ndarray,
    passed: np.ndarray,
    first_row: int,
    taken: np.ndarray,
    count: int,
) -> int:
    ways = len(tags) // len(floors)
    for tag, weight, chance, row, home in passed.tolist():
        first = home * ways
        held, sizes = tags[first : first + ways].tolist(), scores[first : first + ways].tolist()
        sizes = list(map(abs, sizes))
        way = held.index(tag) if tag in held else sizes.index(min(sizes))
        slot, size = first + way, sizes[way]
        if held[way] == tag and size:
            scores[slot] += weight
            floors[home] = min(floors[home], abs(scores[slot]))
            continue
        floors[home] = size
        if abs(weight) > chance * size:
            tags[slot] = tag
            scores[slot] = weight if abs(weight) > size else weight + math.copysign(size, weight)
            if arrivals[slot] == 0:
                taken[count] = slot
                count += 1
            arrivals[slot] = first_row + row + 1
    return count


_screen = with_stand_in(_screen_many, _screen_few, lambda *given: len(given[-1]) <= FEW_ROWS)
_settle = with_stand_in(_settle_many, _settle_few, lambda *given: len(given[4]) <= FEW_ROWS)

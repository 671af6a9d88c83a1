"""Kernels that take keys out of the residual, and refit those taken."""

from typing import Any, NamedTuple

import numpy as np

from unsketch.kernels.jit import inlined, kernel
from unsketch.kernels.stand_ins import FEW_ROWS, with_stand_in
from unsketch.keys.hashing import KINDS, UNSIGNED, u64, unmix
from unsketch.streaming.topk.buckets import BITS, add_signed, amplitude, locate, locate_each, power

# Each key fitted uses up one of a bucket's 64 degrees of freedom.
MOST_IN_BUCKET, MOST_SPELLED = 40, 16
# Standard errors at which a recorded key joins the fit. Fitting them all would spend freedom on
# keys that did not change, and blur the signs of those that only the counters can spell.
_JOINING = 2.5

# The share of the other row's bucket that a key must explain to be tried. Random signs do so
# about once in a million; a key is reported only after a far stricter test.
_EXPLAINED = 0.3
# A key that all but fills its own bucket may explain less, so that five equal keys in one bucket
# come apart. Measured: allowed to all keys, this share fits so many false ones that some stand out.
_ALONE, _EXPLAINED_IF_ALONE = 0.9, 0.18
AGREEMENT = 6.0  # Standard errors by which the two rows' readings of one key may differ.
# A change of a bucket, relative to its power, that is worth making, and worth a new search.
_WORTH_FITTING, _WORTH_SEARCHING = 1e-4, 0.03
_ROUNDING = 1e-15  # Of a power, so that a noise found by subtraction is never below it.


class Peeling(NamedTuple):
    """The keys taken so far, and what is left of the counters.

    ``words`` starts with the ``recorded`` keys in ascending order, and spelled ones follow.
    """

    residual: np.ndarray
    powers: np.ndarray  # Of each bucket of the residual.
    crowds: np.ndarray  # The keys taken from each bucket.
    changed: np.ndarray  # Whether a bucket is worth a new search.
    members: np.ndarray  # Of each bucket in the first row: its spelled keys' indices, then -1.
    words: np.ndarray
    kinds: np.ndarray
    values: np.ndarray
    taken: np.ndarray
    recorded: int


@inlined
def combined(readings: Any, powers: Any, floor: float) -> tuple[float, float, float]:
    """Weigh the rows' readings by inverse variance; also return each row's noise."""
    first = max(powers[0] - readings[0] ** 2, powers[0] * _ROUNDING, floor)
    second = max(powers[1] - readings[1] ** 2, powers[1] * _ROUNDING, floor)
    share = second / (first + second)
    return readings[0] * share + readings[1] * (1 - share), first, second


@inlined
def agree(readings: Any, first: float, second: float) -> bool:
    return bool((readings[0] - readings[1]) ** 2 * BITS <= AGREEMENT**2 * (first + second))


@kernel
def take(
    fit: Peeling,
    count: int,
    searched: np.ndarray,
    sign_words: np.ndarray,
    word_counts: np.ndarray,
    secret: np.ndarray,
    smallest: float,
) -> int:
    """Take from each bucket the key that the other row bears out best; return the new count.

    A sign word is looked at again only if one of its two buckets was just ``searched``.
    """
    residual, powers, crowds, changed, members, words, kinds, values, taken, recorded = fit
    buckets, floor = len(residual) // 2, smallest**2 / BITS
    for bucket in range(2 * buckets):
        row, best = bucket // buckets, _EXPLAINED_IF_ALONE
        chosen = (u64(0), -1, u64(0), u64(0), 0, 0.0)
        for slot in range(word_counts[bucket] if crowds[bucket] < MOST_IN_BUCKET else 0):
            signs = sign_words[bucket, slot]
            unmixed = unmix(signs)
            for kind in range(KINDS):
                word = unmixed ^ secret[row * KINDS + kind]
                other_signs, other = locate(word, kind, 1 - row, secret, buckets)
                if (
                    not (searched[bucket] or searched[other])
                    or (kind == UNSIGNED and word < u64(2**63))
                    or not _EXPLAINED / 2 * powers[bucket] < powers[other]
                    or not _EXPLAINED / 2 * powers[other] < powers[bucket]
                ):
                    continue
                there = amplitude(residual, other, other_signs)
                if there * there <= best * powers[other] or crowds[other] == MOST_IN_BUCKET:
                    continue
                readings = (amplitude(residual, bucket, signs), there)
                alone = readings[0] ** 2 > _ALONE * powers[bucket]
                if not alone and there * there <= _EXPLAINED * powers[other]:
                    continue
                value, first, second = combined(readings, (powers[bucket], powers[other]), floor)
                home, known = min(bucket, other), False
                for slot_at_home in range(MOST_SPELLED):
                    member = members[home, slot_at_home]
                    known |= member >= 0 and words[member] == word and kinds[member] == kind
                low, high = 0, recorded
                while low < high:
                    middle = (low + high) >> 1
                    known |= words[middle] == word and kinds[middle] == kind
                    low, high = (middle + 1, high) if words[middle] < word else (low, middle)
                if not known and abs(value) > smallest and agree(readings, first, second):
                    best = there * there / powers[other]
                    chosen = (word, kind, signs, other_signs, other, value)
        word, kind, signs, other_signs, other, value = chosen
        home, free = min(bucket, other), 0
        if kind >= 0 and members[home, MOST_SPELLED - 1] < 0:
            while members[home, free] >= 0:
                free += 1
            words[count], kinds[count], values[count], taken[count] = word, kind, value, True
            members[home, free] = count
            count += 1
            for place, pattern in ((bucket, signs), (other, other_signs)):
                add_signed(residual, place, pattern, -value)
                powers[place], changed[place] = power(residual, place), True
                crowds[place] += 1
    return count


@kernel
def refit(
    fit: Peeling,
    count: int,
    earlier: np.ndarray,
    moved: np.ndarray,
    secret: np.ndarray,
    smallest: float,
) -> None:
    """Estimate each key again with the others taken out, if one of its buckets moved ``earlier``.

    A recorded key is taken once it stands out. The buckets that change are marked ``moved``.
    """
    residual, powers, crowds, changed, _, words, kinds, values, taken, _ = fit
    buckets, floor = len(residual) // 2, smallest**2 / BITS
    for key in range(count):
        signs, bucket = locate(words[key], kinds[key], 0, secret, buckets)
        other_signs, other = locate(words[key], kinds[key], 1, secret, buckets)
        if not (earlier[bucket] or earlier[other] or moved[bucket] or moved[other]):
            continue
        readings = (amplitude(residual, bucket, signs), amplitude(residual, other, other_signs))
        step, first, second = combined(readings, (powers[bucket], powers[other]), floor)
        if not taken[key]:
            clear = step * step * BITS * (1 / first + 1 / second) > _JOINING**2
            crowded = max(crowds[bucket], crowds[other]) == MOST_IN_BUCKET
            if crowded or not clear or abs(step) <= smallest:
                continue
            taken[key] = True
            crowds[bucket] += 1
            crowds[other] += 1
        if step * step > _WORTH_FITTING * min(first, second):
            values[key] += step
            for place, pattern in ((bucket, signs), (other, other_signs)):
                changed[place] |= step * step > _WORTH_SEARCHING * max(powers[place], floor)
                add_signed(residual, place, pattern, -step)
                powers[place], moved[place] = power(residual, place), True


@kernel
def _read_many(
    residual: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
    secret: np.ndarray,
    readings: np.ndarray,
    places: np.ndarray,
) -> None:
    """Fill in what each row of the residual says of each key, and the buckets it says it in."""
    for key in range(len(words)):
        for row in range(2):
            signs, bucket = locate(words[key], kinds[key], row, secret, len(residual) // 2)
            readings[row, key], places[row, key] = amplitude(residual, bucket, signs), bucket


def _read_few(
    residual: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
    secret: np.ndarray,
    readings: np.ndarray,
    places: np.ndarray,
) -> None:
    signs, places[:] = locate_each(words, kinds, secret, len(residual) // 2)
    bits = np.unpackbits(signs[..., None].view(np.uint8), axis=-1, bitorder="little")
    terms = residual[places] * (2.0 * bits - 1)
    while terms.shape[-1] > 1:  # In the order of `amplitude`, so as to round alike.
        terms = np.add(*np.split(terms, 2, axis=-1))
    readings[:] = terms[..., 0] / BITS


read = with_stand_in(_read_many, _read_few, lambda _, words, *rest: len(words) <= FEW_ROWS // 4)

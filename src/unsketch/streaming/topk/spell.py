"""From the signs in a bucket to the few sign words that could be a key's."""

import numpy as np

from unsketch._jit import kernel
from unsketch._vectors import trailing_zeros
from unsketch.keys.hashing import pick, u64
from unsketch.streaming.topk.buckets import BITS, multiplier

SPELLINGS = 4  # Kept for a bucket. With 512 buckets, about as many pass the bucket test by chance.

_HALF = 5  # Every subset of the 2 * _HALF weakest signs is flipped; each one more doubles the work.
_FLIPS, _SUBSETS = 2 * _HALF, 2**_HALF
u32 = np.uint32


@kernel
def spell(
    residual: np.ndarray,
    wanted: np.ndarray,
    secret: np.ndarray,
    spellings: np.ndarray,
    counts: np.ndarray,
) -> None:
    """For each ``wanted`` bucket, find the likeliest sign words that hash to it.

    A bucket is the top of signs * multiplier, so flipping a sign adds a known step to that
    product, and the subsets' steps are sums from two small tables. A negative key shows the
    complement of its signs.
    """
    buckets = len(residual) // 2
    sizes, weakest = np.empty(BITS, u32), np.empty(_FLIPS, u32)
    floats = sizes.view(np.float32)
    masks, steps = np.zeros((2, _SUBSETS), u64), np.zeros((2, _SUBSETS), u64)
    costs, tops = np.zeros((2, _SUBSETS)), np.empty(_SUBSETS, u32)
    kept = np.empty(SPELLINGS)
    # The top 32 bits of the products in one bucket span this much, with room for carries.
    span = u32(min(2**32 // buckets + 4, 2**32 - 1))

    for bucket in wanted:
        row = bucket // buckets
        odd, home = multiplier(row, secret), bucket - row * buckets
        signs, largest = u64(0), 0.0
        for place in range(BITS):
            signs |= u64(residual[bucket, place] > 0) << u64(place)
            largest += abs(residual[bucket, place])
        scale = 1 / largest
        for place in range(BITS):
            floats[place] = abs(residual[bucket, place]) * scale
        for place in range(BITS):  # Sizes order as their bits do; the low bits carry the place.
            sizes[place] = (sizes[place] & u32(2**32 - BITS)) | u32(place)
        for flip in range(_FLIPS):
            least = u32(2**32 - 1)
            passed = u32(0) if flip == 0 else u32(weakest[flip - 1] + 1)
            for place in range(BITS):
                least = min(least, u32(sizes[place] - passed))  # Those taken wrap to the top.
            weakest[flip] = least + passed

        for flip in range(_FLIPS):
            half, known = flip // _HALF, 1 << (flip % _HALF)
            bit = u64(weakest[flip] & u32(BITS - 1))
            step = u64(0) - (odd << bit) if (signs >> bit) & u64(1) else odd << bit
            cost = abs(residual[bucket, bit])
            for subset in range(known):
                masks[half, known + subset] = masks[half, subset] | (u64(1) << bit)
                steps[half, known + subset] = steps[half, subset] + step
                costs[half, known + subset] = costs[half, subset] + cost
        for subset in range(_SUBSETS):
            tops[subset] = steps[0, subset] >> u64(32)

        count, start = 0, u64((home << 32) // buckets) - u64(2)
        for outer in range(_SUBSETS):
            product = signs * odd + steps[1, outer]
            plain = u32((product >> u64(32)) - start)
            negated = u32(((u64(0) - odd - product) >> u64(32)) - start)
            near = u32(0)
            for inner in range(_SUBSETS):
                close = min(u32(plain + tops[inner]), u32(negated - tops[inner])) <= span
                near |= u32(u32(close) << u32(inner))
            while near:
                inner = trailing_zeros(near)
                near = u32(near & (near - u32(1)))
                word = signs ^ masks[0, inner] ^ masks[1, outer]
                cost = costs[0, inner] + costs[1, outer]
                for spelling in (word, ~word):
                    if pick(spelling * odd, buckets) != home:
                        continue
                    slot = count if count < SPELLINGS else int(kept.argmax())
                    if count < SPELLINGS or cost < kept[slot]:
                        spellings[bucket, slot], kept[slot] = spelling, cost
                        count = min(count + 1, SPELLINGS)
        counts[bucket] = count

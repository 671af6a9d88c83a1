"""Which cells a key goes to, and what it adds there.

A key with total w adds (w, w * code, w * check) to one cell in each of four rows of one level.
The code is an invertible mix of the key's id, and the check is a hash of the code. So a cell that
holds one key gives its code by a division, and the check tells such a cell from any other.
Payload words are added in the same way, mixed so that no likely word lies past the prime.
"""

from typing import Any

import numpy as np

from unsketch.kernels.jit import inlined
from unsketch.kernels.vectors import leading_zeros
from unsketch.keys.hashing import KINDS, mix, pick, u64
from unsketch.streaming.sizing import PEELING_ROWS

COUNT, CODE, CHECK = range(3)
CHECK_SALTS, PLACE_SALTS = KINDS, 2 * KINDS  # The salts of the codes come first.
SALTS = 2 * KINDS + 2


@inlined
def level_of(check: Any, levels: int) -> int:
    """Level i takes 2**-(i + 1) of the keys, and the last level takes the rest."""
    return min(np.int64(leading_zeros(check)), levels - 1)  # type: ignore[return-value]


@inlined
def places_of(code: Any, first_salt: Any, second_salt: Any, level: int, width: int) -> Any:
    first, second = mix(code + first_salt), mix(code + second_salt)
    start = level * PEELING_ROWS * width
    return (
        start + pick(first, width),
        start + width + pick(first << u64(32), width),
        start + 2 * width + pick(second, width),
        start + 3 * width + pick(second << u64(32), width),
    )

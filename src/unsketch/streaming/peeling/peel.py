"""Peeling keys out of cells."""

from typing import Any

import numpy as np

from unsketch.kernels.jit import inlined, kernel
from unsketch.kernels.vectors import prefetch
from unsketch.keys.hashing import KINDS, mix, unmix
from unsketch.streaming.peeling.field import (
    GAP,
    PRIME,
    inverse,
    minus,
    times,
)
from unsketch.streaming.peeling.layout import (
    CHECK,
    CHECK_SALTS,
    CODE,
    COUNT,
    PLACE_SALTS,
    places_of,
)
from unsketch.streaming.sizing import PEELING_ROWS

_AHEAD = 16  # Cells, and keys, fetched ahead of the one being peeled.


@inlined
def _lone_key(sums: np.ndarray, cell: int, divisor: Any, salts: np.ndarray) -> Any:
    """The code, kind and check of the only key in a cell. The kind is KINDS if there is none."""
    code, wanted = times(sums[cell, CODE], divisor), times(sums[cell, CHECK], divisor)
    for _ in range(2 if code < GAP else 1):  # A code past the prime was reduced.
        for kind in range(KINDS):
            check = mix(code ^ salts[CHECK_SALTS + kind])
            if check == wanted or (check >= PRIME and check - PRIME == wanted):
                return code, kind, check
        code += PRIME
    return code, KINDS, wanted


@kernel
def peel(
    sums: np.ndarray,
    payloads: np.ndarray,
    salts: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
    checks: np.ndarray,
    totals: np.ndarray,
    payload: np.ndarray,
) -> int:
    """Move every key that can be isolated from one level to the outputs, and count them.

    Each key empties a cell for good, so the outputs need one entry for each cell.
    """
    cells, first_salt, second_salt = len(sums), salts[PLACE_SALTS], salts[PLACE_SALTS + 1]
    width, lone = cells // PEELING_ROWS, np.empty((_AHEAD, 5), np.uint64)
    queue, waiting = np.zeros(cells + _AHEAD, np.uint32), np.empty(cells, np.bool_)
    for cell in range(cells):
        queue[cell], waiting[cell] = cell, True
    head, queued, found = 0, cells, 0
    while queued and found < cells:
        ready = 0  # Keys are found a few at a time, so that their cells load meanwhile.
        while queued and ready < min(_AHEAD, cells - found):
            cell = np.int64(queue[head])  # type: ignore[assignment]
            prefetch(sums, queue[head + _AHEAD])
            head, queued, waiting[cell] = (head + 1 if head + 1 < cells else 0), queued - 1, False
            total = np.int64(sums[cell, COUNT])
            if total == -total:  # Zero, or -2**63, which is no total.
                continue
            divisor = inverse(total)
            code, kind, check = _lone_key(sums, cell, divisor, salts)
            if kind < KINDS:
                for place in places_of(code, first_salt, second_salt, 0, width):
                    prefetch(sums, place)
                lone[ready, 0], lone[ready, 1], lone[ready, 2] = cell, kind, code
                lone[ready, 3], lone[ready, 4], ready = check, divisor, ready + 1
        for key in range(ready):
            cell, kind, code = np.int64(lone[key, 0]), lone[key, 1], lone[key, 2]  # type: ignore[assignment]
            if waiting[cell]:  # Its key has just been peeled from another cell.
                continue
            count, code_sum, check_sum = sums[cell, COUNT], sums[cell, CODE], sums[cell, CHECK]
            words[found], kinds[found] = unmix(code) ^ salts[kind], kind
            checks[found], totals[found] = lone[key, 3], np.int64(count)
            places = places_of(code, first_salt, second_salt, 0, width)
            for word in range(payloads.shape[1]):
                held = payloads[cell, word]
                payload[found, word] = unmix(times(held, lone[key, 4]))
                for place in places:
                    payloads[place, word] = minus(payloads[place, word], held)
            found, waiting[cell] = found + 1, True
            for place in places:
                sums[place, COUNT] -= count
                sums[place, CODE] = minus(sums[place, CODE], code_sum)
                sums[place, CHECK] = minus(sums[place, CHECK], check_sum)
                tail = head + queued  # The emptied cell never waits again, so this slot is free.
                queue[tail - cells if tail >= cells else tail] = place
                queued += not waiting[place]
                waiting[place] = True
    return found

"""Peeling a few keys by NumPy: a stand-in for `peeling.peel.peel`, but for their order."""

from typing import Any

import numpy as np

from unsketch.kernels.stand_ins import uncompiled
from unsketch.keys.hashing import KINDS, mix_each, pick_each, u64, unmix
from unsketch.streaming.peeling import field
from unsketch.streaming.peeling.layout import CHECK_SALTS, CODE, COUNT, PLACE_SALTS
from unsketch.streaming.sizing import PEELING_ROWS

_FEW_CELLS = 3000  # All that a sketch of the default capacity has. They take a tenth of a second.
_PRIME = int(field.PRIME)


def has_few_keys(sums: np.ndarray, *others: Any) -> bool:
    return bool(np.count_nonzero(sums[:, COUNT]) <= _FEW_CELLS)


def peel_few(
    sums: np.ndarray,
    payloads: np.ndarray,
    salts: np.ndarray,
    words: np.ndarray,
    kinds: np.ndarray,
    checks: np.ndarray,
    totals: np.ndarray,
    payload: np.ndarray,
) -> int:
    """Each round takes out every key that has a cell to itself."""
    found, undo = 0, uncompiled(unmix)
    while found < len(sums):
        lone = _lone_keys(sums, salts)
        cells, codes, own_kinds, own_checks, divisors = (a[: len(sums) - found] for a in lone)
        if not len(cells):
            break
        new, held, carried = slice(found, found + len(cells)), sums[cells], payloads[cells]
        words[new], kinds[new], checks[new] = undo(codes) ^ salts[own_kinds], own_kinds, own_checks
        totals[new] = held[:, COUNT].view(np.int64)
        payload[new] = undo(field.times_each(carried, divisors[:, None]))
        first, second = (mix_each(codes + salt) for salt in salts[PLACE_SALTS:])
        width = len(sums) // PEELING_ROWS
        for row, bits in enumerate([first, first << u64(32), second, second << u64(32)]):
            places = row * width + np.asarray(pick_each(bits, width))
            np.subtract.at(sums[:, COUNT], places, held[:, COUNT])
            _subtract_at(sums[:, CODE:], places, held[:, CODE:])
            _subtract_at(payloads, places, carried)
        found = new.stop
    return found


def _lone_keys(sums: np.ndarray, salts: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each key that is alone somewhere: one such cell, its code, kind, check and divisor."""
    counts = sums[:, COUNT].view(np.int64)
    cells = np.flatnonzero(counts != -counts)  # Zero and -2**63 are no totals.
    distinct, which = np.unique(counts[cells], return_inverse=True)
    divisors = np.array([pow(count, -1, _PRIME) for count in distinct.tolist()], u64)[which]
    codes, wanted = field.times_each(sums[cells, CODE:], divisors[:, None]).T
    reduced = np.flatnonzero(codes < field.GAP)  # These may have been past the prime.
    tried = np.concatenate([np.arange(len(cells)), reduced])
    codes = np.concatenate([codes, codes[reduced] + field.PRIME])
    checks = mix_each(codes[:, None] ^ salts[CHECK_SALTS : CHECK_SALTS + KINDS])
    rows, kinds = np.nonzero(checks % field.PRIME == wanted[tried, None])
    once = np.unique(checks[rows, kinds], return_index=True)[1]
    rows, kinds = rows[once], kinds[once]
    return cells[tried[rows]], codes[rows], kinds, checks[rows, kinds], divisors[tried[rows]]


def _subtract_at(residues: np.ndarray, places: np.ndarray, taken: np.ndarray) -> None:
    """Subtract modulo the prime, where places may repeat."""
    while len(places):
        distinct, first = np.unique(places, return_index=True)
        left = residues[distinct]
        field.combine(left, taken[first], -1)
        residues[distinct] = left
        places, taken = np.delete(places, first), np.delete(taken, first, axis=0)

"""Adding a few keys to cells by NumPy: a stand-in for `peeling.scatter.scatter`."""

from typing import Any

import numpy as np

from unsketch.kernels.stand_ins import FEW_ROWS
from unsketch.keys.hashing import mix_each, pick_each, u64
from unsketch.streaming.peeling.field import GAP, combine, times_each
from unsketch.streaming.peeling.layout import CHECK, CHECK_SALTS, CODE, COUNT, PLACE_SALTS
from unsketch.streaming.sizing import PEELING_ROWS, STRATA, STRATUM_CELLS

_HALF, _LOW_HALF = u64(32), u64(2**32 - 1)
_POWERS_OF_TWO = u64(1) << np.arange(64, dtype=u64)


def is_small(*arguments: Any) -> bool:
    words, payload = arguments[5], arguments[-1]
    return len(words) <= FEW_ROWS and len(payload) <= 8 * FEW_ROWS


def scatter_few(
    sums: np.ndarray,
    strata: np.ndarray,
    payloads: np.ndarray,
    salts: np.ndarray,
    levels: int,
    words: np.ndarray,
    kinds: np.ndarray,
    weights: np.ndarray,
    offsets: np.ndarray,
    payload: np.ndarray,
) -> None:
    codes = mix_each(words ^ salts[kinds])
    checks = mix_each(codes ^ salts[CHECK_SALTS + kinds])
    leading_zeros = 64 - np.searchsorted(_POWERS_OF_TWO, checks, "right")
    width = len(sums) // (levels * PEELING_ROWS)
    first, second = (mix_each(codes + salt) for salt in salts[PLACE_SALTS:])
    rows = leading_zeros.clip(max=levels - 1) * PEELING_ROWS + np.arange(PEELING_ROWS)[:, None]
    places = rows * width + pick_each(
        np.array([first, first << _HALF, second, second << _HALF]), width
    )

    residues = weights.view(u64) - GAP * (weights < 0)
    weighted_codes = times_each(residues, codes)
    for row in places:
        np.add.at(sums[:, COUNT], row, weights.view(u64))
    _add_at(sums[:, CODE], places, weighted_codes)
    _add_at(sums[:, CHECK], places, times_each(residues, checks))
    if len(strata):
        in_stratum = (checks % u64(STRATUM_CELLS)).astype(np.int64)
        cells = leading_zeros.clip(max=STRATA - 1) * STRATUM_CELLS + in_stratum
        _add_at(strata, cells[None], weighted_codes)
    counts = np.diff(offsets)
    for word in range(counts.max(initial=0)):
        keys = np.flatnonzero(counts > word)
        added = times_each(residues[keys], mix_each(payload[offsets[keys] + word]))
        _add_at(payloads[:, word], places[:, keys], added)


def _add_at(cells: np.ndarray, places: np.ndarray, values: np.ndarray) -> None:
    """Add ``values`` at each row of ``places``, modulo the prime. Sums of halves cannot wrap."""
    low, high = np.zeros((2, len(cells)), u64)
    for row in places:
        np.add.at(low, row, values & _LOW_HALF)
        np.add.at(high, row, values >> _HALF)
    used = np.flatnonzero(low | high)
    totals = cells[used]
    combine(totals, low[used], 1)
    combine(totals, times_each(high[used], u64(2**32)), 1)
    cells[used] = totals

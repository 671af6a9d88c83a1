"""Finding the exact decimals in a column: int64 units, and the places that they stand for."""

import math
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.values import buffers

Units = tuple[np.ndarray, int]

MOST_PLACES = 18  # With more, a weight of 1 would not fit in 64 bits.
_MOST_FLOAT_PLACES = 12  # Cloud bills have 10. Few floats that are not amounts stop so soon.
_MOST_NEAR_PLACES = 6
_FLOAT_UNITS = 2.0**50  # Below this, no two decimals with the same places round to one float.
_WHOLE_FLOATS = 2.0**53
_LARGEST = 2**63 - 1
_SAMPLED = 64  # Values that are tried first. Only the speed depends on them.
_EXACT_POWERS = 22  # Of ten, in a float64.


def of_floats(values: np.ndarray) -> Units | None:
    """The decimals that ``values`` are the nearest floats to, or None if one is not short."""
    sampled = _one_by_one(_sample(values))
    if sampled is None or len(values) < 2 * _SAMPLED:
        return sampled
    scale = 10.0 ** sampled[1]
    if max(values.max(), -values.min()) < _FLOAT_UNITS / scale:
        units = values * scale
        np.rint(units, out=units)
        if np.array_equal(units / scale, values):
            return units.astype(np.int64), sampled[1]
    return _one_by_one(values)


def _sample(values: np.ndarray) -> np.ndarray:
    return values.ravel()[:: max(1, values.size // _SAMPLED)]


def _one_by_one(values: np.ndarray) -> Units | None:
    if np.abs(values).max(initial=0) > _WHOLE_FLOATS:
        return None
    units, rest = np.zeros(len(values), np.int64), np.arange(len(values))
    for places in range(_MOST_FLOAT_PLACES + 1):
        if places:
            if np.abs(units).max() > _LARGEST // 10:
                return None
            units *= 10
        nearest = np.rint(values[rest] * 10.0**places)
        fits = nearest / 10.0**places == values[rest]
        if places:
            fits &= np.abs(nearest) < _FLOAT_UNITS
        units[rest[fits]] = nearest[fits]
        if not len(rest := rest[~fits]):
            return units, places
    return None


def near_floats(values: np.ndarray, slack: Any) -> Units | None:
    """Short decimals, each within ``slack`` of its value, or None. Sums of amounts are such.

    The units are kept far coarser than the slack, so that other floats do not fit by chance.
    """
    slack = np.broadcast_to(slack, values.shape)
    largest, widest = np.abs(values).max(), slack.max()
    for places in range(_MOST_NEAR_PLACES + 1):
        scale = 10.0**places
        if widest * scale > 2.0**-8 or largest * scale >= _FLOAT_UNITS:
            break
        for some, allowed in (_sample(values), _sample(slack)), (values, slack):
            units = np.rint(some * scale)
            if (np.abs(units / scale - some) > allowed).any():
                break
        else:
            return units.astype(np.int64), places
    return None


def shortest(narrow: np.ndarray) -> np.ndarray:
    """Float32 or float16 values as the float64 that each prints as. A whole one stays as it is."""
    values = narrow.astype(np.float64)
    rest = np.flatnonzero(values != np.rint(values))
    if narrow.dtype == np.float32:
        # Any decimal of six digits survives a float32, so a shorter one is found with them.
        places = 5 - np.floor(np.log10(np.abs(values[rest]))).astype(np.int64)
        tiny = places + 3 > _EXACT_POWERS
        rows, rest = rest[~tiny], rest[tiny]
        scales = (10.0 ** np.arange(_EXACT_POWERS + 1))[places[~tiny].clip(0)]
        for _ in range(4):  # Nine digits always do.
            nearest = np.rint(values[rows] * scales) / scales
            fits = nearest.astype(np.float32) == narrow[rows]
            values[rows[fits]] = nearest[fits]
            rows, scales = rows[~fits], scales[~fits] * 10
    values[rest] = narrow[rest].astype(str).astype(np.float64)
    return values


def stored_units(array: pa.Array) -> Units | None:
    """The units of Arrow decimals at their own scale, with 0 for null, if they fit in 64 bits."""
    places, size = array.type.scale, array.type.byte_width
    if not 0 <= places <= MOST_PLACES or not len(array):
        return None
    word = np.dtype(f"i{min(size, 8)}")
    words = buffers.numbers(array, word, size // word.itemsize).reshape(len(array), -1)
    if array.null_count:
        words = words * buffers.present(array)[:, None]
    low = words[:, 0].astype(np.int64)
    fits = all((high == low >> 63).all() for high in words.T[1:]) and low.min() >= -_LARGEST
    return (low, places) if fits else None


def of_arrow(array: pa.Array) -> Units | None:
    """The units of Arrow decimals, with 0 for null, or None if they do not fit in 64 bits."""
    places, size = array.type.scale, array.type.byte_width
    if (units := stored_units(array)) or not len(array):
        return units
    # Wide types such as decimal(38, 18) mostly hold short amounts. A cast refuses to round.
    for fewer in range(min(places, MOST_PLACES + 1)):
        try:
            cast = array.cast((pa.decimal128 if size == 16 else pa.decimal256)(38, fewer))
        except pa.ArrowInvalid:
            continue
        return of_arrow(cast)
    return None


def of_integers(units: list[Any], places: int) -> Units | None:
    """Integers or fractions of any size, at the fewest places, or None if they do not fit."""
    if any(one.denominator > 1 for one in units):
        return None
    common = math.gcd(*map(int, units))
    spare = next(p for p in range(places, -1, -1) if common % 10**p == 0)
    fewer = [int(one) // 10**spare for one in units]
    if max(map(abs, fewer), default=0) > _LARGEST:
        return None
    return np.array(fewer, np.int64), places - spare

"""Weights at whatever scale they come in: exact decimals where they are that, or else floats."""

import numbers
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from unsketch.kernels.arrays import frozen
from unsketch.keys.frames import is_single
from unsketch.keys.scalars import is_null
from unsketch.keys.weights import LARGEST, as_weights, largest_size
from unsketch.values import decimals

_FLOAT_UNITS = 10**15  # A float prints any decimal with fewer units than this as it was written.
_TRIED_FIRST = 64
_TOO_FINE = Fraction(1, 3)  # Stands for a number below any float, whose digits could be millions.


class Amounts(NamedTuple):
    """Numbers as int64 ``values`` in units of 10**-``decimals``, or as float64 ``values``.

    A float32 counts as its shortest decimal, where release 0.1.0 took its binary value.
    ``float32_gap`` is the distance between those two readings, added up.
    """

    values: np.ndarray
    decimals: int = 0
    float32_gap: float = 0.0

    @property
    def exact(self) -> bool:
        """Whether sums of these are exact, which those of floats are not."""
        return self.values.dtype != np.float64

    def floats(self) -> np.ndarray:
        """The numbers as float64."""
        return self.values / 10.0**self.decimals if self.exact else self.values

    def numbers(self) -> np.ndarray:
        """The numbers for a result: int64, floats that print exactly, or else Decimal objects."""
        if not self.decimals:
            return self.values
        if largest_size(self.values) < _FLOAT_UNITS:
            return self.floats()
        return np.array([Decimal(f"{units}e-{self.decimals}") for units in self.values.tolist()])

    def trimmed(self) -> "Amounts":
        """The same numbers, without the decimal places that are zero in all of them."""
        if not self.decimals or (self.values.ravel()[:_TRIED_FIRST] % 10).any():
            return self
        common, spare = int(np.gcd.reduce(self.values, axis=None)), 0
        while spare < self.decimals and common % 10 ** (spare + 1) == 0:
            spare += 1
        return Amounts(self.values // 10**spare, self.decimals - spare, self.float32_gap)


def aligned(parts: Sequence[Amounts]) -> list[Amounts]:
    """The same numbers at one scale, or all as floats if any is one or would pass 64 bits."""
    places = max(part.decimals for part in parts)
    factors = [10 ** (places - part.decimals) for part in parts]
    pairs = list(zip(parts, factors, strict=True))
    if all(p.exact and (f == 1 or largest_size(p.values) * f <= LARGEST) for p, f in pairs):
        return [p if f == 1 else Amounts(p.values * f, places, p.float32_gap) for p, f in pairs]
    return [Amounts(part.floats(), 0, part.float32_gap) for part in parts]


def as_number(value: int | Fraction) -> Any:
    """An exact number for a result: an int, a float that prints exactly, or else a Decimal."""
    if isinstance(value, int):
        return value
    places = next(p for p in range(decimals.MOST_PLACES + 1) if 10**p % value.denominator == 0)
    units = int(value * 10**places)
    return float(value) if abs(units) < _FLOAT_UNITS else Decimal(f"{units}e-{places}")


def as_amounts(source: Any, count: int, first_row: int = 0) -> Amounts:
    """Convert None (all ones), one number, or a column of ``count`` numbers. A null becomes 0.

    The result is exact if every number is a decimal, and all fit in 64 bits at one scale. A float
    is the decimal that it prints as, if that is short.
    """
    if source is not None and is_single(source):
        one = as_amounts([source[()] if isinstance(source, np.ndarray) else source], 1, first_row)
        return Amounts(frozen(np.repeat(one.values, count)), one.decimals, one.float32_gap * count)
    if isinstance(source, pa.Array | pa.ChunkedArray):
        source = _decoded(source)
        if pa.types.is_decimal(source.type) and (units := decimals.of_arrow(source)):
            return _from_units(*units)
    values = as_weights(source, count, None, first_row)
    if (objects := _objects(source)) is not None:
        return _from_objects(objects, values)
    if values.dtype == np.int64:
        return Amounts(values)
    gap = 0.0
    if narrow := _narrow_type(source):
        binary, values = values, decimals.shortest(values.astype(narrow))
        gap = float(np.abs(values - binary).sum())
    units = decimals.of_floats(values)
    return Amounts(frozen(units[0]), units[1], gap) if units else Amounts(frozen(values), 0, gap)


def _from_units(units: np.ndarray, places: int, gap: float = 0.0) -> Amounts:
    short = Amounts(units, places, gap).trimmed()
    return short._replace(values=frozen(short.values))


def _decoded(array: Any) -> pa.Array:
    if isinstance(array, pa.ChunkedArray):
        array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    return array.dictionary_decode() if pa.types.is_dictionary(array.type) else array


def _narrow_type(source: Any) -> type | None:
    if isinstance(source, pa.Array):
        return {pa.float32(): np.float32, pa.float16(): np.float16}.get(source.type)
    return source.dtype.type if isinstance(source, np.ndarray) and source.itemsize < 8 else None


def _objects(source: Any) -> list[Any] | None:
    """The values one by one, unless they are plain numbers that floats or integers hold."""
    if isinstance(source, pa.Array):
        plain = pa.types.is_integer(source.type) or pa.types.is_floating(source.type)
        return None if plain else source.to_pylist()
    if source is None or (isinstance(source, np.ndarray) and source.dtype.kind in "biuf"):
        return None
    types = set(map(type, source))
    return None if types <= {int, np.int64} or types <= {float, np.float64} else list(source)


def _from_objects(objects: list[Any], rounded: np.ndarray) -> Amounts:
    """``rounded`` is what `as_weights` made of ``objects``, so all of them are numbers."""
    floats, gap = rounded.astype(np.float64), 0.0
    exact: dict[int, Fraction] = {}
    for row, given in enumerate(objects):
        value = given.as_py() if isinstance(given, pa.Scalar) else given
        if isinstance(value, np.float32 | np.float16) and not is_null(value):
            floats[row] = decimals.shortest(np.array([value]))[0]
            gap += abs(floats[row] - float(value))
        elif isinstance(value, numbers.Integral):
            exact[row] = Fraction(int(value))
        elif isinstance(value, Decimal | Fraction) and not is_null(value) and value:
            exact[row] = Fraction(value) if floats[row] else _TOO_FINE
    others = floats.copy()
    others[list(exact)] = 0
    if (found := decimals.of_floats(others)) is not None:
        common = 10**decimals.MOST_PLACES
        units = [one * 10 ** (decimals.MOST_PLACES - found[1]) for one in found[0].tolist()]
        for row, value in exact.items():
            units[row] = value * common
        if (fitted := decimals.of_integers(units, decimals.MOST_PLACES)) is not None:
            return _from_units(*fitted, gap)
    return Amounts(frozen(floats), 0, gap)

"""Weights as exact int64 or as float64. A missing weight becomes 0, which no sketch counts."""

import numbers
import sys
from decimal import Decimal
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np
import pyarrow as pa

from unsketch.errors import InputError, WeightOverflowError
from unsketch.kernels.arrays import frozen
from unsketch.keys.containers import PIECE_ROWS
from unsketch.keys.frames import is_single
from unsketch.keys.scalars import is_null
from unsketch.values import buffers
from unsketch.values.decimals import of_arrow, shortest

LARGEST = 2**63 - 1  # The range is symmetric, so that every weight and total can be negated.
_WHOLE_FLOATS = 2.0**53  # Past this a float is whole only because it has run out of digits.
_SCALED_FLOATS = 2.0**50  # Below this, rounding error is well under half the last decimal place.
_FLOAT_EXPONENTS = 300  # Powers of ten that a float64 holds, either way.
_ONES = frozen(np.ones(PIECE_ROWS, np.int64))


def as_weights(source: Any, count: int, decimals: int | None, first_row: int = 0) -> np.ndarray:
    """Convert None (all ones), one number, or a column of ``count`` numbers.

    With ``decimals``, the result is int64 in units of 10**-decimals, and nothing is rounded away.
    With None, it is int64 if every weight is whole and float64 otherwise.
    """
    if source is None:
        if not decimals and count <= len(_ONES):
            return _ONES[:count]
        source = 1
    if is_single(source):
        one = source[()] if isinstance(source, np.ndarray) else source
        return frozen(np.repeat(as_weights([one], 1, decimals, first_row), count))
    return frozen(_Converter(decimals, first_row).convert(source))


def are_ones(weights: np.ndarray) -> bool:
    """Whether these are the weights that `as_weights` gives for None, without reading them."""
    return bool(np.may_share_memory(weights, _ONES))


def largest_size(values: np.ndarray) -> int:
    """The largest size among integers, which may be 2**63 or more."""
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


class _Converter:
    def __init__(self, decimals: int | None, first_row: int) -> None:
        self.decimals, self.first_row = decimals, first_row
        self.scale: int = 10 ** (decimals or 0)

    def convert(self, source: Any) -> np.ndarray:
        if isinstance(source, pa.ChunkedArray):
            source = source.chunk(0) if source.num_chunks == 1 else source.combine_chunks()
        if isinstance(source, pa.Array):
            if self.decimals is not None and pa.types.is_decimal(source.type):
                return self._rescaled(source, self.decimals)
            source = self._leave_arrow(source)
        if isinstance(source, list):
            types = set(map(type, source))
            if types == {float} or (types == {int} and max(map(abs, source)) <= LARGEST):
                source = np.array(source)
        if isinstance(source, list) or source.dtype.kind not in "biuf":
            return self._objects(list(source))
        return self._floats(source) if source.dtype.kind == "f" else self._integers(source)

    def _rescaled(self, array: pa.Array, decimals: int) -> np.ndarray:
        """Decimals in units of the last place. They never pass through a float."""
        if (found := of_arrow(array)) is None:
            return self._objects(array.to_pylist())
        units, places = found
        if places > decimals:
            units, rest = np.divmod(units, 10 ** (places - decimals))
            if rest.any():
                row = int((rest != 0).argmax())
                self._too_fine(row, f"{array[row].as_py():f}".rstrip("0"))
            return units
        if largest_size(units) > LARGEST // 10 ** (decimals - places):
            row = int(np.abs(units).argmax())
            self._too_large(row, array[row].as_py())
        return units * 10 ** (decimals - places)

    def _leave_arrow(self, array: pa.Array) -> Any:
        if pa.types.is_decimal(array.type):
            return self._leave_decimal(array)
        if pa.types.is_integer(array.type) or pa.types.is_floating(array.type):
            values = buffers.numbers(array)
            return np.where(buffers.present(array), values, 0) if array.null_count else values
        return array.to_pylist()

    def _leave_decimal(self, array: pa.Array) -> Any:
        text = array.cast(pa.string())
        floats = self._leave_arrow(text.cast(pa.float64()))  # Correctly rounded, unlike a cast.
        fits_float = np.abs(floats).max(initial=0) * 10.0**array.type.scale < _SCALED_FLOATS
        rounds_anyway = (floats != np.rint(floats)).any()
        return floats if fits_float or rounds_anyway else array.to_pylist()

    def _integers(self, values: np.ndarray) -> np.ndarray:
        largest = LARGEST // self.scale
        if len(values) and (int(values.max()) > largest or int(values.min()) < -largest):
            row = int(np.abs(values.astype(np.float64)).argmax())
            self._too_large(row, values[row])
        values = values.astype(np.int64, copy=False)
        return values * self.scale if self.decimals else values

    def _floats(self, given: np.ndarray) -> np.ndarray:
        values = given.astype(np.float64, copy=False)
        if not np.isfinite(values).all():
            if np.isinf(values).any():
                row = int(np.isinf(values).argmax())
                self._refuse(row, values[row], "is infinite; remove it or make it null")
            values = np.nan_to_num(values)
        whole = values == np.rint(values)
        if whole.all() and np.abs(values).max(initial=0) <= _WHOLE_FLOATS:
            return self._integers(values)
        if self.decimals is None:
            return values
        if given.itemsize < 8:  # The float32 nearest to 19.99 stands for 19.99.
            values = shortest(np.nan_to_num(given))
        exact = self._integers(np.where(whole, values, 0))
        scaled = np.where(whole, 0, values) * self.scale
        nearest, size = np.rint(scaled), np.abs(scaled)
        # Sums such as 0.1 + 0.2 are off by a little; anything more is a further decimal place.
        slack = np.maximum(size * 2.0**-51, np.minimum(size * 1e-11, 1e-4))
        wrong = np.abs(scaled - nearest) > slack
        if wrong.any():
            self._too_fine(int(wrong.argmax()), values[wrong.argmax()])
        exact = exact + np.where(size < _SCALED_FLOATS, nearest, 0).astype(np.int64)
        for row in np.flatnonzero(size >= _SCALED_FLOATS).tolist():
            exact[row] = self._by_digits(row, Decimal(repr(float(values[row]))))
        return exact

    def _by_digits(self, row: int, value: Decimal) -> int:
        """Scale a float's shortest decimal, if it is short enough to be what was meant."""
        if len(value.as_tuple().digits) > sys.float_info.dig:
            self._refuse(row, value, "has too many digits for an exact float; round it")
        return int(_Converter(self.decimals, self.first_row + row)._objects([value])[0])

    def _objects(self, values: list[Any]) -> np.ndarray:
        exact = [self._number(row, value) for row, value in enumerate(values)]
        if self.decimals is None and any(isinstance(v, float) or v.denominator > 1 for v in exact):
            return self._floats(np.array([float(value) for value in exact]))
        result = np.zeros(len(exact), np.int64)
        for row, value in enumerate(exact):
            if isinstance(value, float):
                single = _Converter(self.decimals, self.first_row + row)
                result[row] = single._floats(np.array([values[row]]))[0]
            elif (value * self.scale).denominator > 1:
                self._too_fine(row, values[row])
            elif abs(value) * self.scale > LARGEST:
                self._too_large(row, values[row])
            else:
                result[row] = int(value * self.scale)
        return result

    def _number(self, row: int, value: Any) -> Any:
        """An int, a Fraction, or a float that is not whole."""
        if isinstance(value, pa.Scalar):
            value = value.as_py()
        if is_null(value):
            return 0
        if isinstance(value, np.timedelta64) or not isinstance(
            value, numbers.Real | Decimal | np.bool_
        ):
            self._refuse(row, repr(value)[:80], "is not a number; convert it or make it null")
        if isinstance(value, float | np.floating):
            whole = abs(float(value)) <= _WHOLE_FLOATS and value == int(value)
            return int(value) if whole else float(value)
        if isinstance(value, Decimal) and value.is_infinite():
            self._refuse(row, value, "is infinite; remove it or make it null")
        if isinstance(value, Decimal) and value and abs(value.adjusted()) > _FLOAT_EXPONENTS:
            if value.adjusted() > 0:
                self._too_large(row, value)
            return Fraction(1, 10 ** (2 * _FLOAT_EXPONENTS))  # As fine, and quick to work with.
        exact: Any = value
        number: Any = Fraction(exact) if isinstance(exact, Decimal | Fraction) else int(exact)
        if abs(number) > (LARGEST if number.denominator == 1 else 10**_FLOAT_EXPONENTS):
            self._too_large(row, Decimal(int(number)))
        return number

    def _refuse(self, row: int, value: Any, reason: str) -> NoReturn:
        raise InputError(f"the weight {value} at index {self.first_row + row} {reason}")

    def _too_fine(self, row: int, value: Any) -> NoReturn:
        self._refuse(
            row, value, f"is not exact with decimals={self.decimals}; raise decimals or round it"
        )

    def _too_large(self, row: int, value: Any) -> NoReturn:
        shown = value if len(str(value)) < 40 else f"{value:.3e}"
        raise WeightOverflowError(
            f"the weight {shown} at index {self.first_row + row} does not fit in 64 bits; "
            "use a larger unit"
        )

"""Numbers of any type, and text for them, by value.

Text with a leading zero or a plus sign, like "007", is no number: it is more likely a code, and a
table that holds 7 for it has lost something.
"""

import re
from decimal import Context, Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.compare.rules.canonical import Canonical, arrays_differ, with_rest
from unsketch.values import buffers
from unsketch.values.buffers import from_numpy, masked, matches, present, try_cast
from unsketch.values.kinds import kind_of, storage_type
from unsketch.values.numerals import EXACT, cast_unless_codes, is_print_of, unlike_shortest
from unsketch.values.printing import as_text

NUMBER = r"-?(?:(?:0|[1-9]\d*)(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d{1,3})?"

_NOT_FINITE = r"(?i:nan|[-+]?inf(?:inity)?)"
_ANY_NUMERIC = pa.decimal256(76, 38)  # For numbers of no declared size. Longer ones stay text.
_INTEGER_DIGITS = 18  # Any whole number this long is an int64.
_TRUE, _FALSE = "(?i:t|true|yes)", "(?i:f|false|no)"


def exact_type(types: list[pa.DataType]) -> pa.DataType:
    """Return the type in which booleans, integers and decimals of ``types`` are compared."""
    if "numeric" in map(kind_of, types):
        return _ANY_NUMERIC
    types = list(map(storage_type, types))
    decimals = [type_ for type_ in types if pa.types.is_decimal(type_)]
    if not decimals and pa.uint64() not in types:
        return pa.int64()
    scale = max([0, *(type_.scale for type_ in decimals)])
    whole = [type_.precision - type_.scale if type_ in decimals else 20 for type_ in types]
    return pa.decimal128(38, scale) if max(whole) + scale <= 38 else pa.decimal256(76, scale)


def booleans_as_digits(array: pa.Array) -> pa.Array:
    """Replace true and false, or words for them, by 1 and 0."""
    if array.type != pa.string():
        return array.cast(pa.int64()) if array.type == pa.bool_() else array
    encoded = array.dictionary_encode()
    words = encoded.dictionary
    for pattern, digit in (_TRUE, "1"), (_FALSE, "0"):
        words = pc.replace_substring_regex(words, rf"\A{pattern}\z", digit)
    return words.take(encoded.indices)


def exact_cells(array: pa.Array, type_: pa.DataType, strict: bool) -> Canonical:
    """Read integers, decimals or text as ``type_``. ``strict`` is for text that is typed so."""
    kind, scale = kind_of(array.type), getattr(type_, "scale", 0)
    # Arrow's casts to decimals wrap around unsaid, so they get only what is sure to fit.
    whole_digits = type_.precision - scale if pa.types.is_decimal(type_) else _INTEGER_DIGITS
    fits = kind == "decimal" and array.type.precision - array.type.scale <= whole_digits
    if (fits or kind == "integer") and (values := try_cast(array, type_)) is not None:
        return Canonical(values)
    texts = as_text(array)
    is_short = type_ == pa.int64() or buffers.lengths_of(texts).max(initial=0) <= whole_digits
    values = cast_unless_codes(texts, type_) if is_short else None
    if values is None:
        values = _read_exactly(texts, type_, whole_digits, scale)
    if strict:
        return with_rest(_usual_only(values, texts), texts)
    cells = with_rest(values, texts)
    return cells if cells.rest is None else Canonical(values, _normalized(cells.rest))


def _read_exactly(texts: pa.Array, type_: pa.DataType, whole_digits: int, scale: int) -> pa.Array:
    """Return null for each cell that is no number, or that ``type_`` cannot hold."""
    trimmed = pc.replace_substring_regex(masked(texts, matches(texts, NUMBER)), r"\.0+\z", "")
    fraction = rf"(?:\.\d{{1,{scale}}})?" if scale else ""
    sure = matches(trimmed, rf"-?(?:0|\d{{0,{max(whole_digits, 0)}}}){fraction}")
    rows = np.flatnonzero(present(trimmed) & ~sure)
    held = buffers.mapped(buffers.take(trimmed, rows), lambda text: _if_held(text, type_))
    return buffers.replaced(trimmed, rows, held).cast(type_)


def float_cells(array: pa.Array, widths: set[int], declared: str | None) -> Canonical:
    """Read anything as floats, for a column whose float sides have these ``widths`` in bits.

    Untyped text equals the float that it is a print of, to any number of digits. A typed number
    equals only the float that it is, or whose shortest form it is.
    """
    single = widths == {32}
    type_ = pa.float32() if single else pa.float64()
    if array.type == type_ or (declared == "float" and kind_of(array.type) == "float"):
        values = buffers.numbers(array.cast(pa.float64()), np.float64)
        if len(widths) > 1 and array.type == pa.float64():
            values = _as_single(values)
        return Canonical(from_numpy(_ordered(values), present(array)))
    texts = as_text(array)
    floats = cast_unless_codes(texts, type_)
    if floats is None:
        floats = masked(texts, matches(texts, f"{NUMBER}|{_NOT_FINITE}")).cast(type_)
    if declared == "text":
        floats = _usual_only(floats, texts)
    values = buffers.numbers(floats.cast(pa.float64()), np.float64)
    kept = present(floats) & ~_loses_digits(floats, values, texts, declared not in (None, "float"))
    return with_rest(from_numpy(_ordered(values), kept), texts)


def number_text(value: Decimal) -> str:
    """Return one text for all equal numbers."""
    return str(value.normalize(Context(prec=len(value.as_tuple().digits) or 1))) if value else "0"


def usual_forms(text: str) -> list[str]:
    """Return how programs write the number in ``text``, as a float and if whole as an integer."""
    if not re.fullmatch(NUMBER, text) or Decimal(text) != Decimal(short := repr(float(text))):
        return []
    return [short, short.removesuffix(".0")]


def _if_held(text: str, type_: pa.DataType) -> str | None:
    value, scale = Decimal(text), getattr(type_, "scale", 0)
    units = value.scaleb(scale, Context(prec=len(text)))
    most = 2**63 if type_ == pa.int64() else 10**type_.precision
    if units != units.to_integral_value() or not -most + (type_ != pa.int64()) <= units < most:
        return None
    return f"{Decimal(int(units)).scaleb(-scale, EXACT):f}"


def _normalized(rest: pa.Array) -> pa.Array:
    """Numbers that the column's type cannot hold still go by value."""
    rows = np.flatnonzero(matches(rest, f"{NUMBER}|{_NOT_FINITE}"))
    written = buffers.mapped(buffers.take(rest, rows), lambda text: number_text(Decimal(text)))
    return buffers.replaced(rest, rows, written)


def _usual_only(values: pa.Array, texts: pa.Array) -> pa.Array:
    """Typed text equals a number only as programs write that number: "3.10" is not 3.1."""
    usual = matches(texts, rf"-?\d+(?:\.0|\.\d*[1-9])?|-?\d(?:\.\d+)?[eE][-+]\d+|{_NOT_FINITE}")
    return masked(values, usual | ~arrays_differ(as_text(values), texts))


def _loses_digits(floats: pa.Array, values: np.ndarray, texts: pa.Array, typed: bool) -> np.ndarray:
    safe_digits, whole_below = (6, 2.0**24) if floats.type == pa.float32() else (15, 2.0**53)
    lengths, sizes = buffers.lengths_of(texts), np.abs(values)
    least = np.finfo(np.float32 if floats.type == pa.float32() else np.float64).tiny
    doubtful = (sizes >= whole_below) | ((sizes < least) & (lengths > 4))
    if lengths.max(initial=0) > safe_digits + 1:
        significant = buffers.lengths_of(pc.ascii_trim(texts, "-0."))
        doubtful |= significant - ((sizes > 1) & (np.floor(sizes) < sizes)) > safe_digits
    rows = np.flatnonzero(doubtful & present(floats) & ~np.isnan(values))
    other, given, shortest = unlike_shortest(buffers.take(texts, rows), buffers.take(floats, rows))
    lost = np.zeros(len(values), bool)
    for row, text, short in zip(rows[other].tolist(), given, shortest, strict=True):
        written, value = Decimal(text), float(values[row])
        if written != Decimal(short):
            lost[row] = written != Decimal(value) if typed else not is_print_of(written, value)
    return lost


def _as_single(values: np.ndarray) -> np.ndarray:
    """Against float32, the float64 19.99 stands for the float32 whose shortest form is 19.99."""
    with np.errstate(over="ignore", invalid="ignore"):
        singles = values.astype(np.float32)
    rows = np.flatnonzero(singles != values)
    shortest = from_numpy(singles[rows]).cast(pa.string()).cast(pa.float64())
    rows = rows[buffers.numbers(shortest, np.float64) == values[rows]]
    values = values.copy()
    values[rows] = singles[rows]
    return values


def _ordered(values: np.ndarray) -> np.ndarray:
    """Integers in the order of the floats, with one for both zeros and one for every NaN."""
    bits = np.where(np.isnan(values), np.nan, values).view(np.int64)
    return np.where(bits < 0, -(bits & (2**63 - 1)), bits)


def floats_from_ordered(values: pa.Array) -> pa.Array:
    """The inverse of what `float_cells` gives."""
    ordered = buffers.integers(values)
    sizes = np.abs(ordered).view(np.float64)
    return from_numpy(np.where(ordered < 0, -sizes, sizes), present(values))

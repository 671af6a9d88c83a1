"""Amounts as accounts write them: with a currency, and negative by brackets or a final minus."""

import re
from typing import NamedTuple
from unicodedata import category

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.values import buffers, marks

_CODES = (
    "AED ARS AUD BDT BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY "
    "KES KRW MAD MXN MYR NGN NOK NZD PEN PHP PKR PLN QAR RMB RON RSD RUB SAR SEK SGD THB TRY TWD "
    "UAH USD VND ZAR"
)
_WORDS = r"kr\.?|Fr\.|zł|Kč|Ft|lei|Rs\.?|Rp|RM|руб\.?|грн\.?|лв\.?|円|元|원"  # noqa: RUF001
POINT_CURRENCIES = {"$", "£"}  # Nobody writes $1,234 for a dollar and a bit.
_SAME = {"EUR": "€", "GBP": "£", "USD": "$", "US$": "$"}
_GAP = f"[{marks.SPACES}]*"
_DRESSED = rf"[^-+\d.,eE{marks.SPACES}{marks.APOSTROPHES}]|\d{_GAP}-$"
_DIGITS = rf"\d(?:[\d.,{marks.SPACES}{marks.APOSTROPHES}]*\d)?(?:[eE][-+]?\d+)?"
_SIGNS = f"[-+(){marks.SPACES}]*"
_CURRENCY = rf"{_CODES.replace(' ', '|')}|{_WORDS}|[A-Z]{{0,3}}[^\w\s().,+-]"
# These match the shape of an amount, in which one 0 stands for all its digits.
_AMOUNT = re.compile(
    f"{_SIGNS}(?P<before>{_CURRENCY})?{_SIGNS}(?P<digits>[.,]?0)"
    f"{_SIGNS}(?(before)|(?P<after>{_CURRENCY})?){_SIGNS}"
)
# A spreadsheet's accounting format writes zero as a dash beside the currency.
_DASH = re.compile(f"(?P<before>{_CURRENCY}){_GAP}-|-{_GAP}(?P<after>{_CURRENCY})")
_ACCOUNTS = "0-", "(0)"
_MOST_SHAPES = 200  # A column with more is not one of amounts.


class BareAmounts(NamedTuple):
    """Cells as bare signed numbers, and the first row of each thing that was taken off them."""

    numbers: pa.Array
    currencies: dict[str, int]
    first_negative: int | None
    with_currency: int = 0  # How many cells had one.


class _Shape(NamedTuple):
    currency: str
    signs: str  # The shape with only its signs and brackets, as in "(0)".
    margins: tuple[int, int] | None  # The characters before and after the digits, if it has any.


def undressed(cells: pa.Array) -> BareAmounts:
    """Take currencies and accountants' signs off trimmed text. Other cells stay as they are."""
    cells = pc.replace_substring(cells, "\u2212", "-")
    if not buffers.is_true(pc.match_substring_regex(cells, _DRESSED)).any():
        return BareAmounts(cells, {}, None)
    shapes = pc.replace_substring_regex(cells, _DIGITS, "0").dictionary_encode()
    labels = np.where(buffers.present(cells), buffers.numbers(shapes.indices), -1)
    numbers, currencies, negatives, with_currency = cells, dict[str, int](), [], 0
    for label, text in enumerate(shapes.dictionary[:_MOST_SHAPES].to_pylist()):
        if (shape := _parsed(text)) is None:
            continue
        rows = labels == label
        mask = buffers.from_numpy(rows)
        numbers = pc.replace_with_mask(numbers, mask, _bare(cells.filter(mask), shape))
        if shape.currency:
            currencies.setdefault(shape.currency, int(rows.argmax()))
            with_currency += int(rows.sum())
        if shape.signs in _ACCOUNTS:
            negatives.append(int(rows.argmax()))
    return BareAmounts(numbers, currencies, min(negatives, default=None), with_currency)


def _parsed(text: str) -> _Shape | None:
    found = _AMOUNT.fullmatch(text) or _DASH.fullmatch(text)
    if found is None:
        return None
    written = found["before"] or found["after"] or ""
    if written and not written.rstrip(".")[-1].isalpha() and category(written[-1]) != "Sc":
        return None
    currency = _SAME.get(written, written.rstrip("."))
    if found.re is _DASH:
        return _Shape(currency, "0", None)
    signs = re.sub(r"[^-+()0]", "", text)
    margins = found.start("digits"), len(text) - found.end("digits")
    return _Shape(currency, signs, margins) if signs in ("0", "+0", "-0", *_ACCOUNTS) else None


def _bare(cells: pa.Array, shape: _Shape) -> pa.Array:
    if shape.margins is None:
        return buffers.repeated("0", len(cells))
    digits = pc.utf8_slice_codeunits(cells, shape.margins[0], -shape.margins[1] or 2**31)
    return digits if shape.signs in ("0", "+0") else pc.binary_replace_slice(digits, 0, 0, "-")

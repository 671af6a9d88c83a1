"""Columns of numbers and dates as people write them: 1.234,50, ($7.25) or 31/12/2024.

A `Survey` sees all the cells of a column, and keeps the forms that every one of them fits. A cell
without a digit, such as "n/a", fits any form and stays as it is.
"""

import functools
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.values import buffers, calendar, marks, money, numerals
from unsketch.values.buffers import masked, matches, present

NUMBER_FORMS, DATE_FORMS = (".", ","), ("dmy", "mdy")  # The decimal mark, or the order.
POINT_GROUP = r"-?[1-9]\d{0,2}\.\d{3}"  # The only local numbers that pass for other, plain ones.

_HAS_DIGIT = r"(?s).*\d.*"
_SHORT_WITH_DIGITS = r"\D{0,12}\d.{0,60}"
_PLAIN = r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\d{4}-\d\d-\d\d(?:[T ][-+:.\d UTCZ]*)?"
_CODE = r"\+.*|-?0[^.,].*"  # A telephone number, or an id with its zeros.
_GROUPS_ONLY = r"-?\d{1,3}(?:(?: \d{2,3})+|(?:\.\d{2,3})+\.\d{3})"  # Or a telephone, or a version.
_TWO_WAY = r"-?[1-9]\d{0,2}[.,]\d{3}"
_DATE_AND_CLOCK = r"(?s)\A(?P<date>.*?)(?:(?:,? |T)(?P<clock>\d\d?:.*))?\z"


@dataclass(frozen=True)
class LocalForm:
    """How a column is written: one of `NUMBER_FORMS` or `DATE_FORMS`, and its currency if any."""

    name: str
    currency: str = ""

    def plain(self, cells: pa.Array) -> pa.Array:
        """Return text as programs write it. A cell that does not fit stays as it is."""
        if self.name in DATE_FORMS:
            return pc.coalesce(_iso_texts(cells, self.name), cells)
        bare = money.undressed(cells).numbers
        fitting = masked(bare, _fits(bare, self.name, None))
        return pc.coalesce(numerals.plain_numbers(fitting, self.name), cells)


class Survey:
    """What the cells seen so far say of their column.

    Attributes
    ----------
    names
        The forms that all of them fit.
    example
        The first cell that is not as programs write it, or else one such as 1.234, or "".
    is_local
        Whether any cell is a number or a date only in a local form.
    """

    def __init__(self, names: Collection[str], thousands: str | None = None) -> None:
        self.names, self.example, self.is_local = set(names), "", False
        self._sought, self._thousands = tuple(names), thousands
        self._currencies: set[str] = set()  # With "" for a number that has none.
        self._has_mark = self._has_groups_only = self._has_amount = self._order_matters = False

    @staticmethod
    def may_be_local(cells: pa.Array) -> bool:
        """A quick test that rules out words, and numbers and dates as programs write them."""
        return Survey.has_unusual_digits(cells) or bool(matches(cells, _TWO_WAY).any())

    @staticmethod
    def has_unusual_digits(cells: pa.Array) -> bool:
        """As `may_be_local`, where 1.234 is a plain number."""
        return bool((matches(cells, _SHORT_WITH_DIGITS) & ~matches(cells, _PLAIN)).any())

    def add(self, cells: pa.Array) -> None:
        """Take some more cells into account."""
        if self.is_local and not self.names:
            return
        cells = cells.unique()
        cells = cells.filter(buffers.from_numpy(matches(cells, _HAS_DIGIT)))
        unusual = ~matches(cells, _PLAIN)
        local = np.zeros(len(cells), bool)
        if NUMBER_FORMS[0] in self._sought:
            local |= self._add_numbers(cells)
        if DATE_FORMS[0] in self._sought:
            local |= self._add_dates(cells, unusual)
        if not self.is_local and (local := local & unusual).any():
            self.example, self.is_local = cells[int(local.argmax())].as_py(), True
        elif not self.example and (two_way := matches(cells, _TWO_WAY)).any():
            self.example = cells[int(two_way.argmax())].as_py()

    def _add_numbers(self, cells: pa.Array) -> np.ndarray:
        amounts = money.undressed(cells)
        bare = amounts.numbers
        self._currencies.update(amounts.currencies, [""] * (amounts.with_currency < len(cells)))
        fits = {mark: _fits(bare, mark, self._thousands) for mark in NUMBER_FORMS}
        self.names -= {m for m in fits if not fits[m].all() or len(self._currencies) > 1}
        groups_only = matches(bare, _GROUPS_ONLY)
        self._has_groups_only |= bool(groups_only.any())
        marked = matches(bare, r".*[.,].*")
        self._has_mark |= bool(marked.any())
        self._has_amount |= bool((marked & ~groups_only & ~matches(bare, r"-?\d+\.\d{3}")).any())
        return fits["."] | fits[","]

    def _add_dates(self, cells: pa.Array, unusual: np.ndarray) -> np.ndarray:
        read = [_iso_texts(masked(cells, unusual), order) for order in DATE_FORMS]
        is_iso = matches(cells, r"\d{4}-\d\d-\d\d.*")
        pairs = zip(DATE_FORMS, read, strict=True)
        self.names -= {order for order, texts in pairs if not (present(texts) | is_iso).all()}
        self._order_matters |= not read[0].equals(read[1])
        return present(read[0]) | present(read[1])

    @property
    def forms(self) -> list[LocalForm]:
        """Every way in which the column could be read."""
        return [LocalForm(name, min(self._currencies, default="")) for name in sorted(self.names)]

    def settled(
        self, mark: str | None, hint: str | None, order: str | None
    ) -> LocalForm | str | None:
        """Return the column's form, or the flag that it takes to know it, or None if it has none.

        ``mark`` and ``order`` are the user's, and ``hint`` is the mark that the file points to.
        """
        forms = {form.name: form for form in self.forms}
        if not self.example or not forms:
            return None
        if forms.keys() == set(DATE_FORMS) and self._order_matters:
            return forms[order] if order else "--dates dmy or --dates mdy"
        first = next(iter(forms.values()))
        if first.name in DATE_FORMS:
            return first
        if self._has_groups_only and not (self._has_amount or first.currency):
            if " " in self.example and self._thousands != " ":
                return "--thousands space"
            if " " not in self.example and mark != ",":
                return "--thousands point"
        if len(forms) == 1 or not self._has_mark:
            return first
        if mark is None and "," in self.example:
            mark = "." if first.currency in money.POINT_CURRENCIES else hint
        elif mark is None and hint != "," and not self.is_local:
            return None  # 1.234 is what programs write, and may be a version.
        return forms[mark] if mark else "--decimal point or --decimal comma"


def _fits(numbers: pa.Array, mark: str, thousands: str | None) -> np.ndarray:
    return matches(numbers, marks.number_pattern(mark, thousands)) & ~matches(numbers, _CODE)


def _iso_texts(cells: pa.Array, order: str) -> pa.Array:
    """Null for a cell that is no date. Days and clocks repeat, so each is read on its own."""
    dates, clocks = pc.extract_regex(cells, _DATE_AND_CLOCK).flatten()
    dates = masked(dates, matches(dates, calendar.LOCAL_DATE))
    return pc.binary_join_element_wise(
        buffers.mapped(dates, functools.partial(calendar.iso_date, order=order)),
        buffers.mapped(masked(clocks, present(dates)), calendar.iso_clock),
        buffers.text_scalar(""),
    )

"""Inputs whose weights are added or compared must agree on what a mark or a currency means."""

import enum
from collections.abc import Iterable
from typing import NamedTuple

from unsketch.errors import InputError


class Certainty(enum.IntEnum):
    """What a file's decimal mark rests on."""

    GUESSED = 0
    USUAL = 1  # The delimiter, the currency or other columns point to it.
    SHOWN = 2  # A weight fits no other.


class MarkUse(NamedTuple):
    """How one file reads a point or a comma."""

    is_decimal: bool
    certainty: Certainty
    delimiter: str | None
    example: str  # Words such as "'1.250' at a.tsv, line 2".


class Conventions:
    """The currency and the marks that the files read so far have shown."""

    def __init__(self) -> None:
        self._currency: tuple[str, str] | None = None
        self._uses: dict[tuple[object, ...], MarkUse] = {}

    def add_currency(self, currency: str, example: str) -> None:
        """Record a currency, or raise if it is a second one."""
        self._currency = self._currency or (currency, example)
        if self._currency[0] != currency:
            raise InputError(
                f"the weights mix currencies: {self._currency[1]}, but {example}; "
                "convert them to one, or keep the currency in a key column"
            )

    def add_mark(self, mark: str, use: MarkUse) -> None:
        """Record a use of a mark. Files may differ in it only where each has good reason."""
        self._uses.setdefault((mark, use.is_decimal, use.certainty, use.delimiter), use)
        for (other_mark, *_), other in self._uses.items():
            needed = Certainty.SHOWN if use.delimiter == other.delimiter else Certainty.USUAL
            opposed = other_mark == mark and other.is_decimal != use.is_decimal
            if opposed and min(use.certainty, other.certainty) < needed:
                decimal, grouped = (use, other) if use.is_decimal else (other, use)
                raise InputError(
                    f"{mark!r} seems to be the decimal mark in {decimal.example}, but to group "
                    f"thousands in {grouped.example}; give --decimal point or --decimal comma"
                )


def share_conventions(tables: Iterable[object]) -> None:
    """Hold the inputs of one job to one set of conventions."""
    shared = Conventions()
    for table in tables:
        if (report := getattr(table, "report", None)) is not None:
            report.conventions = shared

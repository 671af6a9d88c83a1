"""How numbers are written, and which mark is decimal. Tables and matrices share these rules."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "\\n"})
OTHER = {".": ",", ",": "."}
NAMES = {".": "point", ",": "comma"}
SPACES, APOSTROPHES = " \u00a0\u2009\u202f", "'\u2019"
# No number with a decimal comma looks like this, so it is safe under either mark.
SCIENTIFIC = r"[-+]?\d+\.\d*[eE][-+]?\d+"
_TWO_WAY = r"[-+]?\d+[.,]\d{3}"


class MarkEvidence(NamedTuple):
    """The cell that settles the mark, and the mark: None if the cell reads both ways."""

    row: int
    mark: str | None


Matcher = Callable[[str], np.ndarray]  # From a pattern to a mask of the cells that match it whole.


def unmistakable(number: str) -> str:
    """Write a number that a file stores as a number, so that no decimal mark can change it."""
    return number + "e0" if "." in number and "e" not in number.lower() else number


def number_pattern(mark: str, thousands: str | None = None) -> str:
    """Return a pattern for the numbers whose decimal mark is ``mark``."""
    groupers = [
        marks
        for marks in (OTHER[mark], SPACES, APOSTROPHES)
        if thousands is None or (thousands and thousands in marks)
    ]
    # Groups of two before the last are the Indian way: 12,34,567.
    grouped = [
        rf"|[1-9]\d{{0,2}}([{g}]\d{{3}})+|[1-9]\d?([{g}]\d\d)+[{g}]\d{{3}}" for g in groupers
    ]
    plain = rf"(\d+[{mark}]?\d*|[{mark}]\d+)([eE][-+]?\d+)?"
    return rf"[-+]?({plain}|(\d+{''.join(grouped)})([{mark}]\d*)?)|{SCIENTIFIC}"


def plain_number(text: str, mark: str) -> str:
    """Return a number that fits ``mark`` as Python writes it."""
    if re.fullmatch(SCIENTIFIC, text):
        return text
    return re.sub(f"[{OTHER[mark]}{SPACES}{APOSTROPHES}]", "", text).replace(",", ".")


def find_evidence(matches: Matcher, thousands: str | None = None) -> MarkEvidence | None:
    """Return the first cell that fits only one mark, or else one such as 1,234, or else None."""
    fits = {mark: matches(number_pattern(mark, thousands)) for mark in ".,"}
    if (telling := fits["."] != fits[","]).any():
        row = int(telling.argmax())
        return MarkEvidence(row, "." if fits["."][row] else ",")
    two_way = fits["."] & matches(_TWO_WAY)
    return MarkEvidence(int(two_way.argmax()), None) if two_way.any() else None


def likelier_mark(matches: Matcher, text: str, localized: bool) -> str | None:
    """Guess the mark of cells that all read both ways, as ``text`` does. None if it is a toss-up.

    ``localized`` says that numbers are as likely as not to be in a spreadsheet's locale.
    """
    seen = "." if "." in text else ","
    # A program that writes 12 for 12.000 would not write 1.230 for 1.23.
    if matches(r"-?[1-9]\d{0,2}").any() and matches(r"-?\d+[.,]\d\d0").any():
        return OTHER[seen]
    return "." if seen == "." and not localized else None


def doubt(text: str) -> str:
    """Return the words that refuse a number which reads both ways."""
    seen = "." if "." in text else ","
    return (
        f"could be {text.replace(seen, '')} or {text.replace(seen, '.')}; "
        "give --decimal point or --decimal comma"
    )

"""The decimal mark of a matrix in text, by the rules for a table's weights."""

import functools
import itertools
import re
from collections.abc import Iterable, Sequence

import numpy as np

from unsketch.errors import InputError
from unsketch.values import marks


def decimal_mark(
    name: str, rows: Iterable[tuple[int, list[str]]], delimiter: str, notes: list[str]
) -> str:
    """Return the mark, given each line's number and cells. A guess that matters joins ``notes``."""
    seen, two_way = [], None
    for line, padded in rows:
        cells = [cell.strip() for cell in padded]
        evidence = marks.find_evidence(functools.partial(_matches, cells))
        if evidence and evidence.mark:
            return evidence.mark
        if evidence and not two_way:
            two_way = line, cells[evidence.row]
        seen.append(cells)
    if two_way is None:  # Complex numbers fit neither pattern.
        return (
            "," if any(_matches(cells, r"[-+(\d].*,\d.*[ij]\)?").any() for cells in seen) else "."
        )
    line, text = two_way
    mark = "." if delimiter == "," else _likelier_mark(seen, text, localized=delimiter == ";")
    if mark is None:
        raise InputError(f"{name}, line {line}: {text!r} {marks.doubt(text)}")
    if mark == "," or "," in text:
        notes.append(f"read {text!r} as {marks.plain_number(text, mark)}; --decimal overrides this")
    return mark


def _likelier_mark(rows: list[list[str]], text: str, localized: bool) -> str | None:
    """Judge column by column, since each may have a format of its own."""
    guesses = {
        marks.likelier_mark(functools.partial(_matches, column), text, localized)
        for column in itertools.zip_longest(*rows, fillvalue="")
    }
    grouping = "," if "." in text else "."  # The guess that makes ``text`` a whole number.
    return grouping if grouping in guesses else guesses.pop()


def _matches(cells: Sequence[str], pattern: str) -> np.ndarray:
    return np.array(list(map(bool, map(re.compile(pattern).fullmatch, cells))), bool)

"""A few of the differences as text, for the views that people read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from unsketch.compare.result.changes import NAMES, ChangeBatch
from unsketch.compare.views.wording import shown, told_apart
from unsketch.values import strings
from unsketch.values.printing import python_values

if TYPE_CHECKING:
    from unsketch.compare.result.row_changes import Differences


@dataclass(frozen=True)
class ShownCell:
    """One column of a row. A side is None if it has no such row, or only a sketch knew it."""

    column: str
    old: str | None
    new: str | None
    changed: bool


@dataclass(frozen=True)
class Row:
    """One difference. Its text is printable."""

    change: str
    count: int
    key: list[str]
    cells: list[ShownCell]


def value_columns(result: "Differences") -> range:
    """Return the places, among the result's columns, of those that are not the key."""
    return range(len(result.key_columns), len(result.columns))


def first_rows(result: "Differences", count: int) -> list[Row]:
    """Return the first ``count`` differences."""
    rows: list[Row] = []
    for batch in result.shown_batches():
        chosen = np.arange(len(batch)) < count - len(rows)
        rows += _rows(result, batch, chosen, value_columns(result))
        if len(rows) == count:
            break
    return rows


def varied_rows(
    result: "Differences", columns: Sequence[int], of_each_change: int, of_each_column: int
) -> list[Row]:
    """Return the first rows of each kind of change, and the first that change each column."""
    rows: list[Row] = []
    left = np.array([of_each_change] * len(NAMES) + [of_each_column] * len(columns))
    for batch in result.shown_batches():
        groups = [batch.change == sign for sign in NAMES]
        chosen = np.zeros(len(batch), bool)
        for group, members in enumerate(groups + [batch.changed[index] for index in columns]):
            first = np.flatnonzero(members)[: left[group]]
            chosen[first] = True
            left[group] -= len(first)
        rows += _rows(result, batch, chosen, columns) if chosen.any() else ()
    return rows


def _rows(
    result: "Differences", batch: ChangeBatch, chosen: np.ndarray, columns: Sequence[int]
) -> Iterator[Row]:
    def texts(cells: pa.Array) -> list[str]:
        return list(map(shown, python_values(strings.where(chosen, cells))))

    names, keys = result.columns, list(map(texts, batch.key))
    old, new = ({index: texts(side[index]) for index in columns} for side in (batch.old, batch.new))

    def cell(index: int, place: int, row: int) -> ShownCell:
        before, after = told_apart(old[index][place], new[index][place])
        return ShownCell(
            shown(names[index]),
            before if batch.has_old[row] else None,
            after if batch.has_new[row] else None,
            bool(batch.changed[index][row]),
        )

    for place, row in enumerate(np.flatnonzero(chosen).tolist()):
        cells = [cell(index, place, row) for index in columns]
        change = NAMES[int(batch.change[row])]
        yield Row(change, int(batch.count[row]), [key[place] for key in keys], cells)

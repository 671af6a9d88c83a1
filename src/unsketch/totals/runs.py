"""Ids with amounts, and adding up the amounts of each id."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from unsketch.kernels.arrays import frozen
from unsketch.kernels.jit import borrowing_kernel
from unsketch.keys.hashing import u64
from unsketch.totals.index import IdIndex

ROUNDING = 2.0**-52  # Twice what a float can be from the number it stands for, relatively.
_CARRY = 2**64

Unit = Fraction | None


class Run(NamedTuple):
    """Ids, which may repeat, and an amount for each.

    An amount is an int64 count of ``unit``. With no unit it is a row of two floats: a value, and a
    bound on its error.
    """

    unit: Unit
    ids: np.ndarray
    amounts: np.ndarray

    @property
    def nbytes(self) -> int:
        return self.ids.nbytes + self.amounts.nbytes

    def take(self, rows: np.ndarray) -> "Run":
        return Run(self.unit, self.ids.take(rows), self.amounts.take(rows, axis=0))


def by_unit(runs: Iterable[Run]) -> dict[Unit, list[Run]]:
    groups: dict[Unit, list[Run]] = {}
    for run in runs:
        groups.setdefault(run.unit, []).append(run)
    return groups


def added(runs: Sequence[Run]) -> list[Run]:
    """Add up each id's amounts. The runs returned all have the same ids, each of them once.

    A sum that passes 64 bits carries into a run of a larger unit, so none overflows.
    """
    index = IdIndex(sum(len(run.ids) for run in runs))
    labelled = {
        unit: [(index.add(run.ids), frozen(run.amounts)) for run in same]
        for unit, same in by_unit(runs).items()
    }
    ids, sums = index.ids, []
    for unit, parts in labelled.items():
        if unit is None:
            floats = np.zeros((len(ids), 3))
            for labels, amounts in parts:
                _add_floats(labels, amounts, floats)
            values = floats[:, 0] + floats[:, 1]
            errors = floats[:, 2] + ROUNDING * np.abs(values)
            sums.append(Run(None, ids, np.column_stack([values, errors])))
            continue
        counts, carries = np.zeros(len(ids), np.int64), np.zeros(len(ids), np.int64)
        carried = [_add_counts(labels, amounts, counts, carries) for labels, amounts in parts]
        sums.append(Run(unit, ids, counts))
        if any(carried):
            sums.append(Run(unit * _CARRY, ids, carries))
    return sums


@borrowing_kernel
def _add_counts(
    labels: np.ndarray, amounts: np.ndarray, counts: np.ndarray, carries: np.ndarray
) -> bool:
    carried = False
    for row in range(len(labels)):
        label, amount = u64(labels[row]), amounts[row]
        before = counts[label]
        after = np.int64(u64(before) + u64(amount))  # Only unsigned sums are sure to wrap.
        counts[label] = after
        if (before ^ after) & (amount ^ after) < 0:
            carries[label] += 1 if amount > 0 else -1
            carried = True
    return carried


@borrowing_kernel
def _add_floats(labels: np.ndarray, amounts: np.ndarray, sums: np.ndarray) -> None:
    """A row of ``sums`` is a sum, what its rounding lost, and the sum of the errors."""
    for row in range(len(labels)):
        label, value = u64(labels[row]), amounts[row, 0]
        before = sums[label, 0]
        after = sums[label, 0] = before + value
        taken = after - before  # Knuth's two-sum: what rounding lost is found exactly.
        sums[label, 1] += (before - (after - taken)) + (value - taken)
        sums[label, 2] += amounts[row, 1]

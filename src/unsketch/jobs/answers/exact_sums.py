"""Exact sums of the rows of a table, by group."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from unsketch.estimate import Estimate
from unsketch.jobs.answers.naming import keys_in
from unsketch.jobs.sketches.feeding import Feeder, HashedRows, feed
from unsketch.keys.batch import Keys
from unsketch.tables import Table
from unsketch.totals.by_key import Totals
from unsketch.values import buffers


def exact_sums(
    table: Table, weight: str | None, grouping: Sequence[str], tested: Sequence[str]
) -> dict[Any, Estimate]:
    """The sum of each group that has a row, the largest in size first.

    With no ``grouping`` all rows are one group. ``tested`` columns are being read anyway.
    """
    with Totals(keep_zeros=True) as totals:

        def add(rows: HashedRows) -> None:
            one_group = None if grouping else Keys([np.zeros(rows.count, np.int64)], totals.seed)
            chosen = None
            if rows.weights is not None and rows.weights.null_count:
                chosen = buffers.present(rows.weights)
            keys = one_group or rows.keys(grouping, totals.seed)
            totals.add(keys, rows.weights, first_row=rows.first_row, chosen=chosen)

        columns = list(grouping or tested)
        if not columns and weight is None:  # Rows are counted, so some column must be read.
            columns = table.columns[:1]
        feed(table, [Feeder(columns, weight, add, linear=True)])
        with contextlib.closing(keys_in([table], [grouping], totals.seed)) as again:
            found = totals.everything(again)
    errors = found.errors.tolist()
    return {key: _estimate(value, error) for (key, value), error in zip(found, errors, strict=True)}


def _estimate(value: Any, error: float) -> Estimate:
    if not error:
        return Estimate(value, value, value)
    low, high = math.nextafter(value - error, -math.inf), math.nextafter(value + error, math.inf)
    return Estimate(value, low, high)

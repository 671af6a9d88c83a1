"""Sketches that count in a fixed number of decimal places, given the places that the data needs."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from unsketch.jobs.arguments.inputs import Input
from unsketch.jobs.arguments.settings import Settings
from unsketch.jobs.sketches.decimals import FinerWeightsError, rounding_of
from unsketch.jobs.sketches.sketching import sketches_of
from unsketch.streaming.recovery import Recovery
from unsketch.tables import Batch, Table
from unsketch.tables.options import Reading
from unsketch.tables.wrappers import Wrapper
from unsketch.totals.largest import about

Result = TypeVar("Result")

_CENTS = 2  # Amounts that all happen to end in 0 then give a sketch that combines with others.


class ExactSketches(list[Any]):
    """Matching sketches. ``rounding`` bounds what was dropped from true floats to fit them."""

    rounding = 0.0

    def with_rounding(self, found: Recovery) -> Recovery:
        """Return ``found`` with that rounding in its errors and its threshold."""
        if not self.rounding:
            return found
        threshold = None if found.threshold is None else found.threshold + self.rounding
        errors = np.asarray(found.errors) + self.rounding
        return dataclasses.replace(found, errors=errors, threshold=threshold)


def exact_sketches(
    inputs: Sequence[Input], wanted: str, settings: Settings, reading: Reading | None = None
) -> ExactSketches:
    """As `sketches_of`, with the decimal places that the weights need unless those are fixed."""

    def sketched(inputs: Sequence[Input], settings: Settings) -> ExactSketches:
        return ExactSketches(sketches_of(inputs, wanted, settings))

    sketches, rounding = with_decimals(sketched, inputs, settings, reading or Reading())
    sketches.rounding = rounding
    return sketches


def with_decimals(
    attempt: Callable[[Sequence[Input], Settings], Result],
    inputs: Sequence[Input],
    settings: Settings,
    reading: Reading,
) -> tuple[Result, float]:
    """Call ``attempt`` until its decimal places suffice. Also return a bound on any rounding."""
    tables = [None if one.table is None else _Restartable(one.table) for one in inputs]
    inputs = [
        dataclasses.replace(one, table=table) for one, table in zip(inputs, tables, strict=True)
    ]
    free = settings.decimals is None
    while True:
        try:
            result = attempt(inputs, settings)
            break
        except FinerWeightsError as error:
            if not (free and all(table is None or table.can_restart for table in tables)):
                raise
            settings = dataclasses.replace(settings, decimals=max(error.decimals, _CENTS))
    rounding = sum(table.rounding for table in tables if table is not None)
    if rounding:
        reading.say(
            "note: some weights are floats that only come near a decimal, and were rounded to it; "
            f"that hides any total below {about(rounding)}"
        )
    return result, rounding


class _Restartable(Wrapper):
    """A table that tells how far its weights are from decimals.

    Even a pipe can be started again, for the same columns, until its second batch is read.
    """

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self.can_sum, self.can_restart, self.rounding = table.can_sum, True, 0.0
        self._first: Batch | None = None
        self._rest: Iterator[Batch] | None = None

    def summed(self, columns: Sequence[str], weight: str | None) -> Iterator[Batch] | None:
        """A server adds up only exact weights, so there is no rounding to miss."""
        return self.inner.summed(columns, weight)

    def batches(self, columns: Sequence[str], weight: str | None = None) -> Iterator[Batch]:
        self.rounding = 0.0
        again = self.inner.rereadable
        for batch in self.inner.batches(columns, weight) if again else self._piped(columns, weight):
            yield batch
            if batch.weights is not None and pa.types.is_floating(batch.weights.type):
                self.rounding += rounding_of(batch.weights)

    def _piped(self, columns: Sequence[str], weight: str | None) -> Iterator[Batch]:
        if self._rest is None:
            self._rest = self.inner.batches(columns, weight)
            self._first = next(self._rest, None)
        if self._first is not None:
            yield self._first
        for batch in self._rest:
            self.can_restart, self._first = False, None
            yield batch

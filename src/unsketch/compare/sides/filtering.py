"""Tables with only the rows that meet the conditions of ``--where``."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from unsketch.tables import Batch, Table
from unsketch.tables.conditions import NO_ROWS, CellTest
from unsketch.tables.omissions import Omission
from unsketch.tables.options import Reading
from unsketch.tables.report import shown
from unsketch.tables.wrappers import Wrapper
from unsketch.values import buffers
from unsketch.values.local_forms import DATE_FORMS, NUMBER_FORMS, Survey
from unsketch.values.printing import as_text


def filtered(table: Table, tests: Sequence[CellTest]) -> Table:
    """Have the source leave out what it can, and test the rest here."""
    table = table.narrowed(tests) if tests else table
    remaining = [test for test in tests if test not in table.passed]
    return _Filtered(table, remaining) if remaining else table


def omission_if_empty(tables: Sequence[Table], reading: Reading) -> list[Omission]:
    """Tell of it if `filtered` tables, which have been read, gave no row at all."""
    if any(map(_has_rows, tables)):
        return []
    reading.say(f"note: {NO_ROWS}")
    return [Omission("no_rows", NO_ROWS)]


def _has_rows(table: Table) -> bool:
    if isinstance(table, _Filtered):
        return table.has_rows
    with contextlib.closing(table.batches(table.columns[:1])) as batches:  # type: ignore[type-var]
        return any(batch.rows for batch in batches)


def _may_be_local(cells: pa.Array, has_commas: bool) -> bool:
    """Words, whole numbers and ISO dates are ruled out by their bytes alone."""
    data = buffers.text_of(cells)[1]
    is_digit = data - np.uint8(ord("0")) < 10
    if not is_digit.any() or (is_digit | (data == ord("-"))).all():
        return False
    return Survey.may_be_local(cells) if has_commas else Survey.has_unusual_digits(cells)


class _Filtered(Wrapper):
    def __init__(self, inner: Table, tests: Sequence[CellTest]) -> None:
        super().__init__(inner)
        self._tests, self.can_sum, self.has_rows = tests, inner.can_sum, False
        self._told: set[str] = set()
        self._surveys = {test.column: Survey(NUMBER_FORMS + DATE_FORMS) for test in tests}

    @property
    def columns(self) -> list[str]:
        return self.inner.columns

    def batches(self, columns: Sequence[str], weight: str | None = None) -> Iterator[Batch]:
        read = self._with_tested(columns)
        return self._passing(self.inner.batches(read, weight), read, len(columns))

    def summed(self, columns: Sequence[str], weight: str | None) -> Iterator[Batch] | None:
        read = self._with_tested(columns)
        sums = self.inner.summed(read, weight)
        return None if sums is None else self._passing(sums, read, len(columns))

    def _with_tested(self, columns: Sequence[str]) -> list[str]:
        return [*columns, *dict.fromkeys(t.column for t in self._tests if t.column not in columns)]

    def _passing(self, batches: Iterator[Batch], read: list[str], width: int) -> Iterator[Batch]:
        for batch in batches:
            cells = [batch.columns[read.index(test.column)] for test in self._tests]
            masks = [self._judged(test, own) for test, own in zip(self._tests, cells, strict=True)]
            possible = np.all([passed | unread for passed, unread in masks], axis=0)
            for test, own, (_, unread) in zip(self._tests, cells, masks, strict=True):
                if len(rows := np.flatnonzero(unread & possible)):
                    self._tell_unread(test, as_text(own.slice(rows[0], 1))[0].as_py())
            rows = np.flatnonzero(np.all([passed for passed, _ in masks], axis=0))
            self.has_rows |= bool(len(rows))
            if len(rows) == batch.rows:
                yield Batch(batch.columns[:width], batch.weights, batch.rows)
            elif len(rows):
                kept = [buffers.take(buffers.plain(one), rows) for one in batch.columns[:width]]
                weights = None if batch.weights is None else buffers.take(batch.weights, rows)
                yield Batch(kept, weights, len(rows))

    def _judged(self, test: CellTest, cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
        """A cell is also unread if it would fare otherwise as a local number or date."""
        passed, unread = test.judge(cells)
        survey, is_ordering = self._surveys[test.column], test.operator not in ("=", "!=")
        has_commas = self.may_have_decimal_commas
        if cells.type != pa.string() or not survey.names or (is_ordering and not has_commas):
            return passed, unread
        if not _may_be_local(cells, has_commas):
            return passed, unread
        survey.add(cells)
        for form in survey.forms if survey.is_local or has_commas else ():
            unread = unread | (test.judge(form.plain(cells))[0] != passed)
        return passed & ~unread if is_ordering else passed, unread & (is_ordering | ~passed)

    def _tell_unread(self, test: CellTest, example: str) -> None:
        column, is_ordering = test.column, test.operator not in ("=", "!=")
        if column not in self._told:
            self._told.add(column)
            text = f"left out rows whose {shown(column)} cannot be put in order for --where"
            if not is_ordering:
                text = f"left out rows whose {shown(column)} may meet --where in a local form"
            self.report.say(self.name, text := f"{text}, such as {shown(example)}")
            self.report.omit(Omission("unordered_cells", f"{self.name}: {text}"))

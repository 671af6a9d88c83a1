"""The result of comparing two tables."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pyarrow as pa

from unsketch.compare.causes.finding import Cause, causes_of
from unsketch.compare.plan.matching import Matching
from unsketch.compare.result.changes import ChangeBatch, change_names
from unsketch.compare.result.lazy_list import LazyList
from unsketch.compare.result.tally import Tally
from unsketch.streaming.row_change import RowChange
from unsketch.tables import names
from unsketch.tables.omissions import Omission, summarized
from unsketch.tables.spill import Spill
from unsketch.values import buffers
from unsketch.values.sql_types import GEOMETRY, shape_text

_BATCH_ROWS = 1 << 16
CELLS_AT_A_TIME = 1 << 16  # Python values that are made together.
_SHOWN = 20


@dataclass
class Findings:
    """What a `RowChanges` is made from. ``changes`` holds batches, unless a sketch ``listed`` them.

    ``template`` gives a batch with the types of all: an empty one, or that of the listed changes.
    ``known`` says of each side whether it has more than its rows' keys, which a baseline has not.
    """

    inputs: tuple[str, str]
    columns: list[str]
    key_parts: int
    changes: Spill
    template: Callable[[], ChangeBatch]
    tally: Tally
    matching: Matching | None = None
    rows: tuple[int, int] | None = None
    repeated_keys: tuple[int, int] | None = None
    statistics: dict[str, Any] = field(default_factory=dict)
    listed: Sequence[RowChange] | None = None
    omissions: list[Omission] = field(default_factory=list)
    known: tuple[bool, bool] = (True, True)


class Differences(LazyList[RowChange]):
    """All that `RowChanges` is but for how it shows itself. Views and repair read this."""

    def __init__(self, findings: Findings) -> None:
        super().__init__(findings.changes.rows if findings.listed is None else len(findings.listed))
        self._findings, self._tally = findings, findings.tally
        self._last: tuple[int, ChangeBatch] | None = None  # The batch that was last indexed.
        self.names, self.columns, self.matching = (
            findings.inputs,
            findings.columns,
            findings.matching,
        )
        self.keyed = findings.key_parts > 0
        self.key_columns = tuple(self.columns[: findings.key_parts or None])
        self.repeated_keys, self.statistics = findings.repeated_keys, findings.statistics
        self.omissions, self.is_partly_known = findings.omissions, not all(findings.known)
        self.has_counts, self.has_cells = self._tally.has_counts, bool(self._tally.changed)

    def _items(self, start: int, end: int) -> Iterator[RowChange]:
        if self._findings.listed is not None:
            yield from self._findings.listed[start:end]
            return
        step = max(1, CELLS_AT_A_TIME // len(self.columns))
        for index, (first, last) in enumerate(itertools.pairwise(self._findings.changes.ends)):
            if max(start, first) < min(end, last):
                batch = self._stored(index)
                for row in range(max(start, first), min(end, last), step):
                    some = batch.sliced(row - first, min(end, row + step) - first)
                    yield from some.row_changes(self.columns)

    def shown_batches(self) -> Iterator[ChangeBatch]:
        """As `batches`, with MySQL's points and lines as text."""
        columns = self.matching.columns if self.matching else []
        for batch in self.batches():
            sides = [list(batch.old), list(batch.new)]
            for (at, column), side in itertools.product(enumerate(columns), (0, 1)):
                if column.types[side] == GEOMETRY:
                    shapes = [data and shape_text(data) for data in sides[side][at].to_pylist()]
                    sides[side][at] = buffers.from_strings(shapes)
            yield replace(batch, old=sides[0], new=sides[1])

    def _stored(self, index: int) -> ChangeBatch:
        if self._last is None or self._last[0] != index:
            self._last = index, self._batch(self._findings.changes.get(index))
        return self._last[1]

    def _batch(self, arrays: list[pa.Array]) -> ChangeBatch:
        batch = ChangeBatch.from_arrays(arrays, len(self.key_columns))
        return batch.known_only(*self._findings.known) if self.is_partly_known else batch

    def __repr__(self) -> str:
        more = [f"... and {len(self) - _SHOWN:,} more"] * (len(self) > _SHOWN)
        return "[" + ", ".join([*map(repr, self[:_SHOWN]), *more]) + "]"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (type(self), self._findings, list(self) if self._filled else None)

    def summary(self) -> dict[str, Any]:
        """Return the counts of rows, and for each compared column those of its cells.

        A column that changed has an ``example``, and a ``largest_change`` if it holds numbers or
        times. What a sketch cannot know, such as the rows on each side, is None. If anything was
        skipped, hidden, ignored or relaxed, ``omissions`` lists it. If a column's changes have one
        cause, or the missing keys form one run, ``causes`` says so.
        """
        findings, rows, matching = self._findings, self._tally.rows, self.matching
        tolerant = [c.rule.tolerance is not None for c in matching.columns] if matching else None
        tolerant = None if self.is_partly_known else tolerant
        compared = list(enumerate(self.columns))[findings.key_parts :]
        return {
            "key": self.columns[: findings.key_parts],
            "rows": _by_side(findings.rows),
            **{name: rows[name] for name in ("added", "removed", "changed", "within_tolerance")},
            "columns": {
                name: self._tally.column(place, tolerant[place]) if tolerant else {"changed": None}
                for place, name in compared
            },
            "repeated_keys": _by_side(self.repeated_keys),
            "only_before": list(matching.only_before) if matching else [],
            "only_after": list(matching.only_after) if matching else [],
            **self.statistics,
            **({"causes": [vars(cause).copy() for cause in self.causes]} if self.causes else {}),
            **summarized(self.omissions),
        }

    @functools.cached_property
    def causes(self) -> list[Cause]:
        """What explains many of the differences, each with its ``text``."""
        if self.matching is None or not self.keyed or self._findings.listed is not None:
            return []
        runs = not (self.has_counts or any(self.repeated_keys or ()))
        return causes_of(self.batches, self.matching.columns, self._tally, runs)

    def to_arrow(self) -> pa.Table:
        """Return one row for each difference.

        The columns are ``change``, the key, ``count``, and ``NAME_old`` and ``NAME_new`` for each
        compared column. Without a key, a row is its own key.
        """
        return pa.Table.from_batches(self.arrow_batches(), self.schema)

    @functools.cached_property
    def schema(self) -> pa.Schema:
        """The columns of `to_arrow`."""
        others = self.columns[len(self.key_columns) :]
        sides = [f"{name}_{side}" for name in others for side in ("old", "new")]
        labels = names.tidy(["change", *self.key_columns, "count", *sides])
        types = [array.type for array in self._flat(self._findings.template())]
        return pa.schema(zip(labels, types, strict=True))

    def arrow_batches(self) -> Iterator[pa.RecordBatch]:
        """Yield the rows of `to_arrow` a batch at a time, in memory that does not grow."""
        for batch in self.batches():
            yield pa.RecordBatch.from_arrays(self._flat(batch), schema=self.schema)

    def batches(self) -> Iterator[ChangeBatch]:
        """Yield the differences in the form that the package's own views read."""
        findings = self._findings
        stored = map(self._batch, findings.changes)
        for batch in stored if findings.listed is None else [findings.template()]:
            for start in range(0, len(batch), _BATCH_ROWS):
                whole = len(batch) <= _BATCH_ROWS
                yield batch if whole else batch.sliced(start, start + _BATCH_ROWS)

    def _flat(self, batch: ChangeBatch) -> list[pa.Array]:
        pairs = list(zip(batch.old, batch.new, strict=True))[len(self.key_columns) :]
        marks = change_names(batch.change), buffers.from_numpy(batch.count)
        return [marks[0], *batch.key, marks[1], *itertools.chain.from_iterable(pairs)]


def listed_findings(
    changes: Sequence[RowChange],
    inputs: tuple[str, str],
    key: Sequence[str],
    compared: Sequence[str],
    say: Callable[[str], None],
) -> Findings:
    """Return the findings for changes that came from sketches."""
    columns, tally = [*key, *compared], Tally()
    for one in changes:
        tally.rows[one.change] += one.count
        tally.has_counts |= one.count > 1
    if key and (tally.has_counts or any(a.key == b.key for a, b in itertools.pairwise(changes))):
        say(f"note: the key {names.listed(key)} repeats, so it may remain though a row was removed")
    template = functools.partial(
        ChangeBatch.from_row_changes, changes, columns, len(key or columns)
    )
    statistics = {"method": "sketch"}
    return Findings(
        inputs, columns, len(key), Spill(0), template, tally, statistics=statistics, listed=changes
    )


def _restored(
    kind: type[Differences], findings: Findings, items: list[RowChange] | None
) -> Differences:
    changes = kind(findings)
    if items is not None:
        list.extend(changes, items)
        changes._filled = True
    return changes


def _by_side(counts: tuple[int, int] | None) -> dict[str, int | None]:
    return dict(zip(("before", "after"), counts or (None, None), strict=True))

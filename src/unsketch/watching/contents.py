"""What one window holds: its rows while they are few, and after that a sketch of them."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from unsketch.keys.batch import Keys
from unsketch.streaming.internal import add_hashed, empty_like
from unsketch.streaming.topk.sketch import TopK
from unsketch.totals.by_key import Totals
from unsketch.totals.largest import Largest, from_sketch
from unsketch.values import buffers
from unsketch.watching.events import Events
from unsketch.watching.guessing import WatchedColumns

_HELD_BYTES = 2**24
_BATCH_BYTES = 2**11  # What Python and Arrow take for a batch of any length.
_SHORT_ROWS, _SHORT_BATCHES = 2**10, 64  # A slow pipe gives a batch for each line; they are joined.
_OPENING_ROWS = 16


def load_kernels(template: TopK, saving: bool) -> None:
    """Close a window of one row, so that the first real one waits for nothing to load."""
    contents = Contents(template)
    contents.add(Events(WatchedColumns(("key",), None, None), 0, [buffers.from_strings(["key"])]))
    contents.changes_since(Contents(template), 1)
    if saving:
        contents.sketch().to_bytes()


class _Held(NamedTuple):
    keys: Keys
    weights: pa.Array | None

    @property
    def columns(self) -> list[pa.Array]:
        return [*self.keys.sources, *([] if self.weights is None else [self.weights])]

    @property
    def nbytes(self) -> int:
        ids = self.keys.words.nbytes + self.keys.kinds.nbytes
        return _BATCH_BYTES + ids + sum(column.nbytes for column in self.columns)


class Contents:
    """The rows of a window.

    Attributes
    ----------
    rows
        How many there were.
    opening
        A hash of the key and time of each of the first few, by which a replay is recognised.
    opening_weights
        Their weights, if they have any.
    """

    def __init__(self, template: TopK) -> None:
        self.rows, self._template = 0, template
        self.opening: list[int] = []
        self.opening_weights: list[str] = []
        self._held: list[_Held] | None = []
        self._short: list[_Held] = []
        self._bytes = 0
        self._sketch: TopK | None = None

    @classmethod
    def of_sketch(cls, sketch: TopK) -> "Contents":
        contents = cls(sketch)
        contents._held, contents._sketch = None, sketch
        return contents

    def add(self, events: Events) -> None:
        batch = _Held(Keys(events.keys, self._template.seed), events.weights)
        if events.times is not None and (wanted := _OPENING_ROWS - len(self.opening)):
            marks = batch.keys.words[:wanted] + events.times[:wanted].astype(np.uint64)
            self.opening += marks.astype(np.uint32).tolist()
            if events.weights is not None:  # As text that does not depend on a batch's type.
                weights = events.weights[:wanted].to_pylist()
                self.opening_weights += [f"{float(weight):.15g}" for weight in weights]
        self.rows += len(events)
        if self._held is None:
            add_hashed(self.sketch(), *batch)
            return
        (self._short if len(events) < _SHORT_ROWS else self._held).append(batch)
        self._bytes += batch.nbytes
        if len(self._short) == _SHORT_BATCHES:
            joined = self._joined(self._short)
            self._bytes -= _BATCH_BYTES * (len(self._short) - len(joined))
            self._held, self._short = self._held + joined, []
        if self._bytes > _HELD_BYTES:
            self.sketch()
            self._held, self._short = None, []

    def sketch(self) -> TopK:
        """A sketch of the rows, for a window that has closed."""
        if self._sketch is None:
            sketch = empty_like(self._template)
            for batch in self._batches():
                add_hashed(sketch, *batch)
            self._sketch = sketch
        return self._sketch

    def changes_since(self, before: "Contents", k: int) -> Largest:
        """The largest changes: exact if both windows still hold their rows."""
        if self._held is None or before._held is None:
            return from_sketch(self.sketch() - before.sketch(), k)
        with Totals(self._template.seed) as totals:
            for contents, sign in ((before, -1), (self, 1)):
                for keys, weights in contents._batches():
                    totals.add(keys, weights, sign)
            again = (batch.keys for batch in (*self._batches(), *before._batches()))
            return Largest(*totals.largest(k, again, self._template.key_columns))

    def _batches(self) -> list[_Held]:
        return [*(self._held or ()), *self._short]

    def _joined(self, batches: list[_Held]) -> list[_Held]:
        alike: dict[tuple[pa.DataType, ...], list[list[pa.Array]]] = {}
        for batch in batches:
            alike.setdefault(tuple(c.type for c in batch.columns), []).append(batch.columns)
        parts, joined = len(batches[0].keys.sources), []
        for same in alike.values():
            columns = [pa.concat_arrays(pieces) for pieces in zip(*same, strict=True)]
            weights = columns[parts] if len(columns) > parts else None
            joined.append(_Held(Keys(columns[:parts], self._template.seed), weights))
        return joined

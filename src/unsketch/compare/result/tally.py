"""The counts that a summary gives."""

from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from unsketch.compare.plan.matching import Matching
from unsketch.compare.result.changes import NAMES, ChangeBatch
from unsketch.compare.rules.stacking import stacks
from unsketch.compare.rules.tolerance import largest_changes
from unsketch.tables.spill import Arrays
from unsketch.values import buffers
from unsketch.values.printing import python_values


@dataclass
class Tally:
    """Counts of rows by their change, and of cells by the place of their column."""

    rows: Counter[str] = field(default_factory=Counter)
    changed: Counter[int] = field(default_factory=Counter)
    tolerated: Counter[int] = field(default_factory=Counter)
    examples: dict[int, dict[str, Any]] = field(default_factory=dict)
    largest: dict[tuple[int, bool], Decimal] = field(default_factory=dict)  # True: in seconds.
    has_counts: bool = False

    def count(self, batch: ChangeBatch, matching: Matching) -> None:
        """Start the tally with a batch."""
        self.rows.update({n: int(batch.count[batch.change == c].sum()) for c, n in NAMES.items()})
        self.has_counts = bool((batch.count > 1).any())
        changed = [place for place, mask in enumerate(batch.changed) if mask.any()]
        for rule, places, cells in stacks(matching.columns, changed, batch.old, batch.new):
            masks = np.array([batch.changed[place] for place in places])
            self.changed.update(dict(zip(places, (masks @ batch.count).tolist(), strict=True)))
            self.examples.update(zip(places, _examples(batch, cells, masks), strict=True))
            for times in [False] * rule.is_numeric + [True] * rule.is_temporal:
                for at, size in largest_changes(cells[0], cells[1], masks, times).items():
                    self.largest[places[at], times], masks[at] = size, False

    def add(self, later: "Tally") -> None:
        self.rows.update(later.rows)
        self.changed.update(later.changed)
        self.tolerated.update(later.tolerated)
        self.has_counts |= later.has_counts
        for place, example in later.examples.items():
            self.examples.setdefault(place, example)
        for where, size in later.largest.items():
            self.largest[where] = max(size, self.largest.get(where, size))

    def column(self, place: int, has_tolerance: bool) -> dict[str, Any]:
        found: dict[str, Any] = {"changed": self.changed[place]}
        if has_tolerance:
            found["within_tolerance"] = self.tolerated[place]
        for times in False, True:
            if (size := self.largest.get((place, times))) is not None:
                whole = size == size.to_integral_value() and size < 2**64
                found["largest_change"] = int(size) if whole else float(size)
                found.update({"unit": "s"} if times else {})
                break
        if place in self.examples:
            found["example"] = dict(self.examples[place])
        return found


def _examples(batch: ChangeBatch, cells: Arrays, masks: np.ndarray) -> list[dict[str, Any]]:
    """Return the first change in each of the stacked columns, which have a row of ``masks``."""
    rows = masks.argmax(axis=1)
    places = rows + len(batch) * np.arange(len(masks))
    olds, news = (python_values(buffers.take(side, places)) for side in cells)
    parts = [python_values(buffers.take(part, rows)) for part in batch.old[: batch.key_parts]]
    keys = parts[0] if len(parts) == 1 else zip(*parts, strict=True)
    return [{"key": k, "old": a, "new": b} for k, a, b in zip(keys, olds, news, strict=True)]

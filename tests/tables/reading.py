"""Reading a whole table into Python values, for the tests of this folder."""

from dataclasses import dataclass

import pytest

from unsketch.errors import InputError
from unsketch.tables import ReadOptions, open_table


@dataclass
class Read:
    columns: list
    rows: list
    weights: list
    notes: list
    batches: list

    def noted(self, *words):
        return any(all(word in note for word in words) for note in self.notes)


def read(source, columns=None, weight=None, **options):
    notes = []
    table = open_table(source, ReadOptions(**options), note=notes.append)
    columns = table.columns if columns is None else table.find(columns)
    batches = list(table.batches(columns, weight))
    rows, weights = [], []
    for batch in batches:
        arrays = batch.columns + ([] if weight is None else [batch.weights])
        assert all(len(array) == batch.rows > 0 for array in arrays)
        rows += zip(*(array.to_pylist() for array in batch.columns), strict=True)
        weights += [] if weight is None else batch.weights.to_pylist()
    return Read(columns, rows, weights, notes, batches)


def refusal(source, columns=None, weight=None, **options):
    with pytest.raises(InputError) as caught:
        read(source, columns, weight, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)

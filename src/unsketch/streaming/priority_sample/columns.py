"""The kept rows of a sample as named columns, to filter and group by value."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from unsketch.errors import InputError
from unsketch.keys.batch import Keys
from unsketch.streaming.recovery import key_names


class Columns:
    """``rows`` under ``names``, or under key, or key1, key2 and so on, if there are none."""

    def __init__(self, rows: np.ndarray, names: tuple[str, ...]) -> None:
        records = [row if isinstance(row, tuple) else (row,) for row in rows.tolist()]
        self.names = names or key_names(None, max(map(len, records), default=1))
        if wrong := {len(record) for record in records} - {len(self.names)}:
            raise InputError(
                f"the sample has rows of {min(wrong)} columns, not {len(self.names)}; "
                "give --key one name for each, and rows that are all of one length"
            )
        self.cells = {
            name: [record[place] for record in records] for place, name in enumerate(self.names)
        }

    def groups(self, names: Sequence[str], chosen: np.ndarray) -> tuple[list[Any], np.ndarray]:
        """The keys of the ``chosen`` rows, and each row's index in them: past the end if none."""
        rows = np.flatnonzero(chosen)
        if not len(rows):
            return [], np.zeros(len(chosen), np.int64)
        keys = Keys([[self.cells[name][row] for row in rows] for name in names], 0)
        _, first, found = np.unique(_ids(keys), return_index=True, return_inverse=True)
        starts, labels = np.sort(first), np.full(len(chosen), len(first))
        labels[rows] = starts.searchsorted(first[found])  # Groups are in the order they came in.
        return keys.values(starts), labels


def _ids(keys: Keys) -> np.ndarray:
    return np.rec.fromarrays([keys.words, keys.kinds]).view("V9", np.ndarray)

"""The versions that each side now has of some keys."""

import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from unsketch.compare import budget
from unsketch.compare.candidates.fingerprints import Fingerprints
from unsketch.compare.plan.matching import Matching
from unsketch.compare.plan.planning import Plan, chosen_rows
from unsketch.compare.result.row_changes import Differences
from unsketch.compare.sides.conditions import cell_test
from unsketch.compare.sides.scanning import prepared_batches, read_as_written
from unsketch.errors import InputError
from unsketch.tables.conditions import CellTest, Condition
from unsketch.tables.spill import Arrays, Spill
from unsketch.values import buffers
from unsketch.values.printing import as_text

_MOST_LOOKED_UP = 20_000  # Past this many keys, a scan is about as quick as their look-ups.
_MOST_TESTED_COLUMNS = 4  # Of a table with no key. More would make its statement long for little.


@dataclass(frozen=True)
class Sighting:
    """One side's rows of the keys that were asked for.

    ``versions`` has a hash of all the rows of each key, which is 0 where there is none.
    """

    versions: np.ndarray
    rows: Spill
    places: list[np.ndarray]  # For each batch of rows, the place of each one's key.

    def rows_of(self, chosen: np.ndarray) -> Iterator[Arrays]:
        """Yield the rows of the keys that a mask marks."""
        for arrays, places in zip(self.rows, self.places, strict=True):
            yield _taken(arrays, np.flatnonzero(chosen[places]))


class Suspects:
    """The keys of some differences. With no key, a row is its own, and has a count as its version.

    Attributes
    ----------
    keys
        Their hashes, in order. Keys that the cell rules call equal have the same.
    """

    def __init__(self, changes: Differences, matching: Matching, may_scan: bool) -> None:
        self._changes, self._matching = changes, matching
        self._fingerprints = Fingerprints(matching, secrets.randbits(63))
        self.keys = np.unique(np.concatenate([keys for _, _, keys in self._first_rows()]))
        self._tests: tuple[list[CellTest], list[CellTest]] = [], []
        self._tested_keys = 2 * _MOST_LOOKED_UP
        self._checks_index, self._use_index = may_scan, True

    def keep(self, chosen: np.ndarray) -> None:
        self.keys = self.keys[chosen]

    def sightings(self, plan: Plan) -> list[Sighting]:
        """Read the keys from tables that were opened anew.

        A row that a damaged index has lost would seem deleted, and so perhaps equal. If that may
        have happened, the first look-up is held to a scan in the same snapshots.
        """
        if 2 * len(self.keys) <= self._tested_keys:
            self._tests, self._tested_keys = self._new_tests(), len(self.keys)
        found = self._read(plan, self._use_index)
        if self._checks_index and any(self._tests):
            self._checks_index = False
            if self._may_lack_rows(found):
                looked_up, found = found, self._read(plan, use_index=False)
                self._use_index = all(
                    np.array_equal(one.versions, other.versions)
                    for one, other in zip(looked_up, found, strict=True)
                )
        return found

    def _may_lack_rows(self, found: Sequence[Sighting]) -> bool:
        """Say whether a key has left a side, or may have more rows than were found."""
        if not self._matching.key or any(self._changes.repeated_keys or ()):
            return True
        gone = [self.keys[one.versions == 0] for one in found]
        return any(np.isin(keys, gone[side]).any() for side, _, keys in self._first_rows())

    def _read(self, plan: Plan, use_index: bool) -> list[Sighting]:
        narrowed = [
            table.narrowed([replace(test, use_index=use_index) for test in own])
            for table, own in zip(plan.whole, self._tests, strict=True)
        ]
        tables = chosen_rows(narrowed, plan.request, [one.name for one in self._matching.key])
        read_as_written(tables, self._matching, plan.request.strict)
        found = []
        for side, table in enumerate(tables):
            sighting = Sighting(np.zeros_like(self.keys), Spill(budget.ROWS_BYTES), [])
            for arrays in prepared_batches(table, self._matching, side):
                keys, cells = self._fingerprints.of(arrays, side)
                if len(rows := np.flatnonzero(np.isin(keys, self.keys))):
                    places = np.searchsorted(self.keys, keys[rows])
                    np.add.at(sighting.versions, places, cells[rows] | np.uint64(1))
                    sighting.rows.append(_taken(arrays, rows))
                    sighting.places.append(places)
            found.append(sighting)
        return found

    def _first_rows(self) -> Iterator[tuple[int, Arrays, np.ndarray]]:
        """Yield the rows in which the keys were first seen, with their side and their hashes."""
        for batch in self._changes.batches():
            for side, seen in enumerate((batch.has_old, batch.has_new)):
                if len(rows := np.flatnonzero(seen)):
                    arrays = _taken((batch.old, batch.new)[side], rows)
                    yield side, arrays, self._fingerprints.of(arrays, side)[0]

    def _new_tests(self) -> tuple[list[CellTest], list[CellTest]]:
        """Return conditions that a server can look up. Other rows may meet them too."""
        columns = self._matching.key or self._matching.columns
        seen = [
            (side, _taken(arrays[: len(columns)], rows))
            for side, arrays, keys in self._first_rows()
            if len(rows := np.flatnonzero(np.isin(keys, self.keys)))
        ]
        found = [_tests_for(self._matching, place, seen) for place in range(len(columns))]
        usable = sorted(filter(None, found), key=lambda tests: -len(tests[0].values or ()))
        usable = usable if self._matching.key else usable[:_MOST_TESTED_COLUMNS]
        return [tests[0] for tests in usable], [tests[1] for tests in usable]


def _tests_for(
    matching: Matching, place: int, seen: Sequence[tuple[int, Arrays]]
) -> list[CellTest]:
    """Return each side's test that a column has one of the values seen, or none if none is sure."""
    column = matching.columns[place]
    texts = {text or "" for _, arrays in seen for text in as_text(arrays[place]).to_pylist()}
    if column.before is None or column.after is None:
        return []
    try:
        tests = [
            cell_test(Condition(name, "=", tuple(sorted(texts))), column.rule, side)
            for side, name in enumerate((column.before, column.after))
        ]
    except InputError:
        return []
    # A test that missed its key on both sides would make the row seem deleted, and so equal.
    return tests if all(tests[side].judge(arrays[place])[0].all() for side, arrays in seen) else []


def _taken(arrays: Sequence[pa.Array], rows: np.ndarray) -> Arrays:
    return [buffers.take(array, rows) for array in arrays]

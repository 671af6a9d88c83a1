"""One of the two servers: the statements that it runs, and their answers."""

import contextlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from unsketch.compare.candidates.in_database import locator
from unsketch.engines.session import AlteredResultError
from unsketch.engines.sketching.engine import Engine, one_of
from unsketch.engines.sketching.forms import Cell, NoSketchError
from unsketch.errors import InputError

Words = tuple[int, ...]

# So few keys that a planner looks each up, and does not turn to a scan.
_KEYS_A_LOOKUP = 500
# So many words that a statement stays under MySQL's smallest usual max_allowed_packet, 4 MB.
_WORDS_A_SCAN = 150_000
# Fetched rows are held until they have been checked. Streaming needs no such room.
MOST_FETCHED_BYTES = 1 << 28


@dataclass
class Fetched:
    """Rows of one side, and how many of them have each hash."""

    by_index: bool
    records: list[pa.RecordBatch] = field(default_factory=list)
    hashes: Counter[int] = field(default_factory=Counter)
    size: int = 0


@dataclass(frozen=True)
class Side:
    """A table, with the SQL for its rows' hashes and locators.

    ``widths`` says how ``words`` hold the key, and is None if they are its hash. With no key there
    are no words, and a row is found by its own hash.
    """

    engine: Engine
    columns: Sequence[str]
    key: Sequence[Cell]
    row_hash: str
    words: Sequence[str]
    widths: Sequence[int] | None

    def sketch_statements(self, moduli: Sequence[int]) -> list[str]:
        setting = self.engine.memory_setting(sum(moduli), len(self.words))
        query = self.engine.sketch_query(self.row_hash, self.words, moduli)
        return [setting, query] if setting else [query]

    def sketch(self, moduli: Sequence[int]) -> pa.Table:
        """Scan the table, and return the cells' numbers and sums."""
        table, (*settings, query) = self.engine.table, self.sketch_statements(moduli)
        for setting in settings:
            table.execute(setting)
        table.scans += 1
        return table.query(query, [pa.int64(), pa.int64(), *[pa.string()] * (2 + len(self.words))])

    def count_rows(self, answer: pa.Table, moduli: Sequence[int]) -> int:
        """Return the table's rows, having checked that each is in all three parts of the answer."""
        name = self.engine.table.name
        if answer.column(0).null_count:
            raise NoSketchError(f"the server could not hash a row of {name}")
        totals = [0, 0, 0]
        for cell, count in zip(*(answer.column(at).to_pylist() for at in (0, 1)), strict=True):
            totals[(cell >= moduli[0]) + (cell >= moduli[0] + moduli[1])] += count
        if len(set(totals)) > 1:
            raise InputError(f"{name} sent only part of its sketch; run again with --method join")
        return totals[0]

    def fetch(self, wanted: Sequence[Words], use_index: bool) -> Fetched:
        """Return every row with one of these locators, but stop past `MOST_FETCHED_BYTES`."""
        if use_index and (lookups := self._lookups(wanted)) is not None:
            # The server warns of a key that its column cannot hold. A scan needs no such constant.
            with contextlib.suppress(AlteredResultError):
                return self._fetch(lookups, by_index=True)
        return self._fetch(self._scans(wanted), by_index=False)

    def _fetch(self, conditions: Iterable[str], by_index: bool) -> Fetched:
        table, fetched = self.engine.table, Fetched(by_index)
        for where in conditions:
            for record in table.select(self.columns, where, extra=[(self.row_hash, pa.int64())]):
                fetched.hashes.update(record.column(len(self.columns)).to_pylist())
                fetched.records.append(record.select(range(len(self.columns))))
                fetched.size += record.nbytes
                if fetched.size > MOST_FETCHED_BYTES:
                    return fetched
        return fetched

    def fetch_statement(self) -> str:
        """Return the statement that fetches rows, with dots for what the sketch gives."""
        where = f"({', '.join(self.words or [self.row_hash])}) IN (...)"
        if self.widths is not None and locator.useful_index(self.engine, self.key):
            where = f"({', '.join(cell.column.sql for cell in self.key)}) IN (...) AND {where}"
        extra = [(self.row_hash, pa.int64())]
        return self.engine.table.select_sql(self.columns, where, extra=extra)

    def _scans(self, wanted: Sequence[Words]) -> Iterator[str]:
        words = self.words or [self.row_hash]
        for some in _chunks(wanted, _WORDS_A_SCAN // len(words)):
            self.engine.table.scans += 1
            yield self.engine.among(words, some)

    def _lookups(self, wanted: Sequence[Words]) -> list[str] | None:
        """Return conditions that an index can serve, or None if it takes a scan."""
        index = locator.useful_index(self.engine, self.key)
        if index is None or self.widths is None:
            return None
        if len(wanted) > _KEYS_A_LOOKUP and not locator.finds_one_key(index, self.key):
            return None  # Each lookup might read much of the table.
        conditions, columns = [], [cell.column.sql for cell in self.key]
        for some in _chunks(wanted, _KEYS_A_LOOKUP):
            keys = [locator.key_literals(self.engine, self.key, self.widths, one) for one in some]
            known = [key for key in keys if key is not None]
            if len(known) < len(keys):
                return None
            # A lenient collation finds other keys too, and the words leave those out.
            conditions.append(f"{one_of(columns, known)} AND {self.engine.among(self.words, some)}")
        return conditions


def _chunks(items: Sequence[Words], size: int) -> Iterator[Sequence[Words]]:
    return (items[start : start + size] for start in range(0, len(items), size))

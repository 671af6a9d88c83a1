"""A side in a database server: the statements that it runs, and their answers."""

import contextlib
import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import cast

import numpy as np
import pyarrow as pa

from unsketch.engines.session import AlteredResultError
from unsketch.engines.sketching import indexes
from unsketch.engines.sketching.row_sketch import TOTALS, RowSketch
from unsketch.engines.sketching.scheme import (
    BLOCK_BITS,
    WHOLE,
    Items,
    KeyGroups,
    NoSketchError,
    Scheme,
    Within,
)
from unsketch.engines.sketching.sql import FasterHash, FormedColumn, SketchSQL, one_of
from unsketch.engines.sketching.supplier import Supplier
from unsketch.errors import InputError
from unsketch.values import buffers
from unsketch.values.encoding.hashing import HASH_MASK

# So few keys that a planner looks each up, and does not turn to a scan.
_KEYS_A_LOOKUP = 500
_MOST_FETCHING_SCANS = 4
_MOST_RANGES_A_GROUP = 8  # Keys that lie further apart are found by a scan.
_cursor_numbers = itertools.count(1)


class ServerSupplier(Supplier):
    """Has a server hash its rows. ``columns`` are those of the scheme, the key's first.

    ``is_small`` says that the server can afford to hold a hash for every row.
    """

    is_remote = True

    def __init__(
        self,
        engine: SketchSQL,
        columns: Sequence[FormedColumn],
        scheme: Scheme,
        is_small: bool = False,
    ) -> None:
        super().__init__(engine.table.name, scheme)
        self.engine, self.table, self.columns = engine, engine.table, columns
        self._key, self._is_small = columns[: scheme.key_parts], is_small
        self._row_hash, self._words = self._hash(columns), self._key_words()
        self._cursor: tuple[str, Items] | None = None
        self._totals = RowSketch(TOTALS, 0)

    def _hash(self, columns: Sequence[FormedColumn]) -> str:
        if self.scheme.faster_hash is not None:
            return cast(FasterHash, self.scheme.faster_hash).sql(self.engine, columns)
        return self.engine.portable_hash(columns, self.scheme.seed)

    def _key_words(self) -> list[str]:
        if self.scheme.widths is None:
            return [self._hash(self._key)] if self._key else []
        words = []
        for part, width in zip(self._key, self.scheme.widths, strict=True):
            if width == WHOLE:
                words.append(self.engine.whole(part))
            else:
                words += [self.engine.word(self.engine.key_bytes(part), at) for at in range(width)]
        return words

    @property
    def is_exact(self) -> bool:
        """Whether each row gets the hash that it would get here, as a baseline needs."""
        return all(map(self.engine.is_exact, self.columns))

    def holds(self, items: Items) -> bool:
        return self.engine.has_cursors and (items is not None or self._is_small)

    def can_look_up(self) -> bool:
        index = indexes.useful_index(self.engine, self._key)
        return index is not None and self.scheme.widths is not None

    def sketch(self, items: Items, moduli: Sequence[int]) -> RowSketch:
        words = 2 if isinstance(items, KeyGroups) else self.scheme.words
        if not self.holds(items):
            *settings, query = self._statements(items, moduli, counted=True)
            self._run(settings)
            types = [pa.string()] * (4 + words)
            cells = zip(
                *map(pa.ChunkedArray.to_pylist, self.table.query(query, types)), strict=True
            )
            return self._checked(moduli, words, cells)
        if self._cursor is None or self._cursor[1] != items:
            self.close()
            name = f"unsketch_{next(_cursor_numbers)}"
            self._run(self._holding(name, items, counted=True))
            self._cursor = name, items
            self._totals = self._next_sketch(name, TOTALS, words)
            self.table.omit_late()
        if tuple(moduli) == TOTALS:
            return self._totals
        sketch = self._next_sketch(self._cursor[0], moduli, words)
        if any(sketch.total(at) != self._totals.total(at) for at in range(3 + words)):
            raise self._partial()
        return sketch

    def _next_sketch(self, cursor: str, moduli: Sequence[int], words: int) -> RowSketch:
        rows = self._run(self.engine.next_sketch(cursor, moduli))
        if not rows:
            raise NoSketchError("no sketch could be decoded, which is rare bad luck")
        numbers = [iter((rows[0][0] or "").split())] * (4 + words)
        return self._checked(moduli, words, zip(*numbers, strict=False))

    def _checked(
        self, moduli: Sequence[int], words: int, cells: Iterable[Sequence[str]]
    ) -> RowSketch:
        sketch = RowSketch(moduli, words)
        try:  # The totals of no items are null.
            sketch.add_cells([*map(int, cell)] for cell in cells if cell[1] != "0")
        except TypeError:
            raise self._unhashed() from None
        if not sketch.is_whole():
            raise self._partial()
        return sketch

    def _partial(self) -> InputError:
        return InputError(f"{self.name} sent only part of its sketch; run again with --method join")

    def _unhashed(self) -> NoSketchError:
        cause = self.engine.null_hash_cause
        return NoSketchError(f"the server could not hash a row of {self.name}, as {cause}")

    def _run(self, statements: Sequence[str]) -> list[tuple[str, ...]]:
        return [[], *map(self.table.execute, statements)][-1]

    def statements(self, items: Items, moduli: Sequence[int]) -> list[str]:
        """Return what `sketch` would run first."""
        if not self.holds(items):
            return self._statements(items, moduli, counted=False)
        sizes = dict.fromkeys([TOTALS, tuple(moduli)])
        fetches = (one for size in sizes for one in self.engine.next_sketch("unsketch_1", size))
        return [*self._holding("unsketch_1", items, counted=False), *fetches]

    def _statements(self, items: Items, moduli: Sequence[int], counted: bool) -> list[str]:
        query, words, groups = self._items(items, counted)
        setting = self.engine.settings(groups, sum(moduli), words)
        return [*filter(None, [setting]), self.engine.sketch_query(query, words, moduli)]

    def _holding(self, name: str, items: Items, counted: bool) -> list[str]:
        query, words, groups = self._items(items, counted)
        setting = self.engine.settings(groups, 0, words)
        return [*filter(None, [setting]), self.engine.hold(name, query, words)]

    def _items(self, items: Items, counted: bool) -> tuple[str, int, int]:
        """Return the query for the items, their count of words, and how many groups it makes."""
        rows = self._rows(items if isinstance(items, Within) else None, counted)
        if not isinstance(items, KeyGroups):
            named = [f"{word} AS w{place}" for place, word in enumerate(self._words)]
            return _select([f"{self._row_hash} AS h", *named], rows), len(named), 0
        # With no key the group follows from the hash, which is not to be computed twice.
        named = [f"{self._group(items)} AS g"] if self._key else []
        group = "g" if self._key else f"MOD(r, {items.count})"
        hashed = _select([f"{self._row_hash} AS r", *named], rows)
        return self.engine.group_items(hashed, group), 2, items.count

    def _group(self, groups: KeyGroups) -> str:
        if not groups.by_blocks:
            return f"MOD({self._hash(self._key or self.columns)}, {groups.count})"
        word = self.engine.bit_and(self.engine.whole(self._key[0]), HASH_MASK)
        return f"MOD({self.engine.shifted(word, BLOCK_BITS)}, {groups.count})"

    def _rows(self, within: Within | None, counted: bool = True) -> str:
        """Return what follows FROM for all rows, or for those of some groups."""
        if within is not None and within.use_index and (ranges := self._ranges(within)):
            self.used_index = True
            return self.engine.in_ranges(self._key[0].column, ranges)
        self.table.scans += counted
        if within is None:
            return self.table.read_from
        chosen = self.engine.among([self._group(within.groups)], within.numbers[:, None].tolist())
        return f"{self.table.read_from} WHERE {chosen}"

    def _ranges(self, within: Within) -> list[tuple[int, int]] | None:
        """Return the ranges of the first key column in which the groups lie, if they are few."""
        if not (within.groups.by_blocks and self.engine.most_ranges and self._bounds):
            return None
        first, last = (bound >> BLOCK_BITS for bound in self._bounds)
        count = within.groups.count
        rounds = range(first // count, last // count + 1)
        if first < 0 or self._bounds[1] > HASH_MASK or len(rounds) > _MOST_RANGES_A_GROUP + 1:
            return None
        blocks = np.concatenate([within.numbers + count * turn for turn in rounds])
        blocks = blocks[(blocks >= first) & (blocks <= last)]
        if not len(blocks):
            return [(1, 0)]
        starts = np.flatnonzero(np.diff(blocks, prepend=-2) > 1)
        ends = np.append(starts[1:], len(blocks)) - 1
        lows, highs = blocks[starts] << BLOCK_BITS, blocks[ends] << BLOCK_BITS | 2**BLOCK_BITS - 1
        ranges = list(zip(lows.tolist(), highs.tolist(), strict=True))
        return ranges if len(ranges) <= self.engine.most_ranges else None

    @functools.cached_property
    def _bounds(self) -> tuple[int, int] | None:
        return indexes.bounds(self.engine, self._key[0])

    def listed(self, within: Within | None, mask: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        types = [pa.int64()] * (1 + len(self._words))
        for record in self.table.records(self.list_statement(self._rows(within), mask), types):
            hashes, *words = map(self._integers, record.columns)
            yield hashes & mask, np.stack(words or [hashes], axis=1)

    def list_statement(self, rows: str, mask: int) -> str:
        is_short = self._words and mask != HASH_MASK
        row_hash = self.engine.bit_and(self._row_hash, mask) if is_short else self._row_hash
        return _select([row_hash, *self._words], rows)

    def keyed_hashes(self) -> Iterator[tuple[list[pa.Array], np.ndarray]]:
        """Yield the key's columns and the hash of every row, as a baseline keeps them."""
        return self._selected(self._key, self._rows(None))

    def fetch(
        self, wanted: np.ndarray | Within, use_index: bool
    ) -> Iterator[tuple[list[pa.Array], np.ndarray]]:
        if isinstance(wanted, Within):
            yield from self._selected(self.columns, self._rows(wanted))
            return
        if use_index and (lookups := self._lookups(wanted)) is not None:
            self.used_index = True
            # The server warns of a key that its column cannot hold. The rows then fall short.
            with contextlib.suppress(AlteredResultError):
                for where in lookups:
                    yield from self._selected(self.columns, f"{self.table.read_from} WHERE {where}")
            return
        words = self._words or [self._row_hash]
        size = self.engine.most_words // len(words)
        if len(wanted) > _MOST_FETCHING_SCANS * size:
            raise NoSketchError(
                f"{len(wanted):,} keys differ, and no index of {self.name} has them"
            )
        for start in range(0, len(wanted), size):
            self.table.scans += 1
            where = self.engine.among(words, wanted[start : start + size].tolist())
            yield from self._selected(self.columns, f"{self.table.read_from} WHERE {where}")

    def fetch_statement(self) -> str:
        """Return the statement that fetches rows, with dots for what the sketch gives."""
        found_by = self._words or [self._row_hash]
        if self.can_look_up():
            found_by = [part.column.sql for part in self._key]
        rows = f"{self.table.read_from} WHERE ({', '.join(found_by)}) IN (...)"
        return self._with_hash(self.columns, rows)

    def _with_hash(self, columns: Sequence[FormedColumn], rows: str) -> str:
        return _select([*(one.column.selected for one in columns), self._row_hash], rows)

    def _selected(
        self, columns: Sequence[FormedColumn], rows: str
    ) -> Iterator[tuple[list[pa.Array], np.ndarray]]:
        types = [*(one.column.type for one in columns), pa.int64()]
        for record in self.table.records(self._with_hash(columns, rows), types):
            *cells, hashes = record.columns
            yield cells, self._integers(hashes)

    def _integers(self, array: pa.Array) -> np.ndarray:
        if array.null_count:
            raise self._unhashed()
        return buffers.integers(array)

    def _lookups(self, wanted: np.ndarray) -> list[str] | None:
        """Return conditions that an index can serve, or None if it takes a scan."""
        index = indexes.useful_index(self.engine, self._key)
        if index is None or self.scheme.widths is None:
            return None
        if len(wanted) > _KEYS_A_LOOKUP and not indexes.finds_one_key(index, self._key):
            return None  # Each lookup might read much of the table.
        conditions, columns = [], [part.column.sql for part in self._key]
        for start in range(0, len(wanted), _KEYS_A_LOOKUP):
            some = wanted[start : start + _KEYS_A_LOOKUP].tolist()
            keys = [indexes.key_literals(self.engine, self._key, self.scheme, one) for one in some]
            known = [key for key in keys if key is not None]
            if len(known) < len(keys):
                return None
            conditions.append(one_of(columns, known))
            if any(self.scheme.widths):  # A lenient collation finds other keys too.
                conditions[-1] += f" AND {self.engine.among(self._words, some)}"
        return conditions

    def cancel(self) -> None:
        self.table.cancel()

    def hanging_up_if_stalled(self) -> contextlib.AbstractContextManager[None]:
        return self.table.session.hanging_up_if_stalled()

    def close(self) -> None:
        if self._cursor is not None:
            (name, _), self._cursor = self._cursor, None
            with contextlib.suppress(InputError):  # A statement that failed has closed it.
                self.table.execute(self.engine.release(name))


def _select(expressions: Sequence[str], rows: str) -> str:
    return "SELECT " + ",\n    ".join(expressions) + f"\n  FROM {rows}"

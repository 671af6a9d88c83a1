"""From any two suppliers of the row sketch to the rows that differ.

The search narrows in steps: the groups that differ, the keys that differ in them, and then those
keys' rows. Whatever the way, the hashes of the fetched rows must account for the whole difference
of the two tables' totals. So a step that goes wrong costs time, and cannot hide a row.
"""

import contextlib
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from unsketch.compare import budget
from unsketch.compare.candidates.in_database.lists import HashList, differing_words
from unsketch.engines.sketching.row_sketch import TOTALS, DifferingItem, RowSketch, moduli_for
from unsketch.engines.sketching.scheme import PRIME, Items, KeyGroups, NoSketchError, Within
from unsketch.engines.sketching.supplier import Supplier
from unsketch.runtime.checks import whole_number
from unsketch.tables.spill import Spill
from unsketch.values.encoding.hashing import HASH_MASK

Result = TypeVar("Result")

# Capacities count items that only one side has, so a changed row or group counts twice.
FIRST_CAPACITY = 4_000  # Where a larger sketch would take another scan.
FIRST_HELD_CAPACITY = 250  # Where it would not. This tells the load to within a tenth.
MOST_CAPACITY = 300_000  # Peeling this many takes some seconds, and about 200 MB.
MOST_KEYS = 10_000_000  # Their words are held in memory.
_SKETCHES = 3  # The estimate of the load falls short in under 1 seed of 1,000.
_LISTED_AN_ITEM = 4  # An item of a sketch takes the bytes of so many rows of a list.
_SHARE_THAT_PAYS = 0.3  # If more rows differ, a list and a fetch move as much as streaming.
_SAMPLED_GROUPS = 100
_FEW_ROWS = 2_000  # So many are listed, or fetched, sooner than they are sketched.
# Beside its key, these bits tell a row's versions apart. If they fail to, the totals show it.
_LISTED_MASK = 2**32 - 1


class TooManyError(NoSketchError):
    """So many rows differ that streaming the tables is the better way."""


@dataclass
class FoundRows:
    """How many rows each table has, and each side's rows of every key that may differ.

    ``hashes`` has an array for each batch of ``rows``.
    """

    counts: tuple[int, int]
    rows: tuple[Spill, Spill]
    hashes: tuple[list[np.ndarray], list[np.ndarray]] = field(default_factory=lambda: ([], []))


class Search:
    """One comparison. ``groups`` are None where each row is to be sketched by itself.

    ``capacity`` is that of the first sketch. ``forced`` goes on though streaming would be cheaper.
    Tables that are tiny are best listed at once, and for small ones a second scan is cheap.
    """

    def __init__(
        self,
        sides: Sequence[Supplier],
        groups: KeyGroups | None,
        capacity: int | None = None,
        forced: bool = False,
        lists_at_once: bool = False,
        is_small: bool = False,
    ) -> None:
        self._sides, self._groups, self._forced = sides, groups, forced
        self._asked = None if capacity is None else whole_number("capacity", capacity)
        self.lists_at_once = lists_at_once and capacity is None
        self._first = FIRST_HELD_CAPACITY if is_small else FIRST_CAPACITY
        self._counts, self._hash_total, self._load = (0, 0), 0, 0

    def run(self) -> FoundRows:
        """Return the rows that may differ, or raise `NoSketchError`."""
        try:
            found = self._found()
        except Exception:  # After Ctrl-C a server may be silent, and its transaction is to end.
            self._close()
            raise
        self._close()
        return found

    def _close(self) -> None:
        for side in self._sides:
            side.close()

    def first_moduli(self) -> Sequence[int]:
        if self._asked is None and all(side.holds(self._groups) for side in self._sides):
            return TOTALS
        return moduli_for(min(self._asked or self._first, MOST_CAPACITY))

    def _found(self) -> FoundRows:
        if self.lists_at_once:
            return self._fetched(self._listed(None, HASH_MASK))
        sketches = self._sketches(self._groups, self.first_moduli())
        before, after = (sketch.total(0 if self._groups is None else 4) for sketch in sketches)
        self._counts, difference = (before, after), sketches[1] - sketches[0]
        self._hash_total = difference.total(1)
        if self._groups is None:
            return self._fetched(self._keys(None, difference, sum(self._counts)))
        # Once half of the groups differ, naming them saves little.
        filled = min(self._groups.count, max(sketch.total(0) for sketch in sketches))
        found = self._decoded(self._groups, difference, max(filled, FIRST_CAPACITY))
        if found is None:
            self._check_sample(self._groups)
            return self._fetched(self._listed(None, _LISTED_MASK))
        if not found:
            return self._fetched(np.zeros((0, 1), np.int64))
        numbers = np.unique([item.words[0] for item in found.values()])
        rows = sum(item.words[1] for item in found.values())
        try:
            return self._in_groups(Within(self._groups, numbers), rows)
        except _ShortError:
            if not any(side.used_index for side in self._sides):
                raise
        return self._in_groups(Within(self._groups, numbers, use_index=False), rows)

    def _in_groups(self, within: Within, rows: int) -> FoundRows:
        """``rows`` are those of both sides in these groups."""
        is_few = rows <= 2 * max(_FEW_ROWS, _LISTED_AN_ITEM * len(within.numbers))
        if is_few and not all(side.can_look_up() for side in self._sides):
            return self._fetched(within)  # This spares a scan.
        if is_few:
            return self._fetched(self._listed(within, _LISTED_MASK))
        old, new = self._sketches(within, moduli_for(len(within.numbers) * 5 // 2))
        return self._fetched(self._keys(within, new - old, rows))

    def _keys(self, within: Within | None, difference: RowSketch, rows: int) -> np.ndarray:
        """Return the words of the rows that differ, by sketches if they are few among ``rows``."""
        found = self._decoded(
            within, difference, max(rows // (2 * _LISTED_AN_ITEM), FIRST_CAPACITY)
        )
        if found is None:
            self._check_share(self._load)
            return self._listed(within, _LISTED_MASK)
        words = sorted({item.words or (row_hash,) for row_hash, item in found.items()})
        return np.array(words, np.int64).reshape(len(words), max(self._sides[0].scheme.words, 1))

    def _decoded(
        self, items: Items, difference: RowSketch, most: int
    ) -> dict[int, DifferingItem] | None:
        """Peel larger and larger sketches. Return None if over ``most`` items differ."""
        if difference.moduli == TOTALS:
            if not any(totals[0] for totals in difference.sums):
                return {}
            old, new = self._sketches(items, moduli_for(FIRST_HELD_CAPACITY))
            difference = new - old
        for attempts_left in reversed(range(_SKETCHES)):
            if (found := difference.peel()) is not None:
                return found
            self._load, enough = difference.estimate_load()
            if self._load > min(most, MOST_CAPACITY) or not attempts_left:
                break
            old, new = self._sketches(items, moduli_for(max(enough, sum(difference.moduli))))
            difference = new - old
        return None

    def _sketches(self, items: Items, moduli: Sequence[int]) -> list[RowSketch]:
        return self._on_both(lambda side: side.sketch(items, moduli))

    def _listed(self, within: Within | None, mask: int) -> np.ndarray:
        """Return the words of the rows that differ, by a list of every row's."""
        old, new = self._on_both(lambda side: HashList(side.listed(within, mask)))
        if self.lists_at_once:
            self._counts, self._hash_total = (old.rows, new.rows), new.hash_total - old.hash_total
        if (words := differing_words(old, new, MOST_KEYS)) is None:
            raise TooManyError(f"over {MOST_KEYS:,} keys differ, too many to sketch")
        return words

    def _check_sample(self, groups: KeyGroups) -> None:
        """The groups cannot tell a tenth of the rows from all of them. A few groups' rows can."""
        if self._forced:
            return
        sample = Within(groups, np.arange(0, groups.count, -(-groups.count // _SAMPLED_GROUPS)))
        old, new = self._on_both(lambda side: HashList(side.listed(sample, _LISTED_MASK)))
        words = differing_words(old, new, MOST_KEYS)
        keys = MOST_KEYS if words is None else len(words)
        share = keys * (2 if self._sides[0].scheme.words else 1) / max(old.rows + new.rows, 1)
        self._check_share(round(share * sum(self._counts)))

    def _check_share(self, differing: int) -> None:
        rows = sum(self._counts)
        if not self._forced and differing > _SHARE_THAT_PAYS * rows:
            raise TooManyError(
                f"about {min(differing, rows):,} of the tables' {rows:,} rows differ, "
                "too many to sketch"
            )

    def _fetched(self, wanted: np.ndarray | Within) -> FoundRows:
        """An index misses a row whose key is null or was cut short, and any if it is damaged."""
        for use_index in True, False:
            found = FoundRows(self._counts, (Spill(budget.ROWS_BYTES), Spill(budget.ROWS_BYTES)))

            def fetch(
                side: Supplier, found: FoundRows = found, use_index: bool = use_index
            ) -> None:
                place = self._sides.index(side)
                for arrays, hashes in side.fetch(wanted, use_index):
                    if len(hashes):
                        found.rows[place].append(arrays)
                        found.hashes[place].append(hashes)

            if isinstance(wanted, Within) or len(wanted):
                self._on_both(fetch)
            if self._accounts_for_all(found):
                return found
            if isinstance(wanted, Within) or not any(side.used_index for side in self._sides):
                break
        raise _ShortError("a table or query gave other rows when it was read again")

    def _accounts_for_all(self, found: FoundRows) -> bool:
        old, new = (sum(map(HashList.exact_total, side)) for side in found.hashes)
        rows = found.rows[1].rows - found.rows[0].rows
        return (
            rows == self._counts[1] - self._counts[0] and not (new - old - self._hash_total) % PRIME
        )

    def _on_both(self, work: Callable[[Supplier], Result]) -> list[Result]:
        """Run on both sides at once. If one fails, or on Ctrl-C, stop the servers."""
        pool = ThreadPoolExecutor(2, thread_name_prefix="unsketch-server")
        with pool, contextlib.ExitStack() as stack:
            futures = {side: pool.submit(work, side) for side in self._sides if side.is_remote}
            try:
                here = {side: work(side) for side in self._sides if not side.is_remote}
                for future in wait(futures.values(), return_when=FIRST_EXCEPTION).done:
                    future.result()
                return [
                    here[side] if side in here else futures[side].result() for side in self._sides
                ]
            except KeyboardInterrupt:
                for side in futures:
                    stack.enter_context(side.hanging_up_if_stalled())
                raise
            finally:
                # A cancel that falls between statements is lost, and a silent side never ends.
                while running := [side for side, future in futures.items() if not future.done()]:
                    for side in running:
                        side.cancel()
                    wait(futures.values(), timeout=0.2)


class _ShortError(NoSketchError):
    """The fetched rows do not account for the difference of the totals."""

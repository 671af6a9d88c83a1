"""The rows whose hashes do not cancel, between a baseline and a table or a second baseline."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from unsketch.compare import budget
from unsketch.compare.baselines import blocks, sketches
from unsketch.compare.baselines.cancelling import uncancelled
from unsketch.compare.baselines.hashing import RowHasher, RowsSupplier
from unsketch.compare.baselines.layout import refusing
from unsketch.compare.baselines.notations import FILLED
from unsketch.compare.baselines.serving import Served
from unsketch.compare.baselines.table import BaselineTable, of_hashes
from unsketch.compare.baselines.writers import own_form, writer_for
from unsketch.compare.candidates.in_database import in_server
from unsketch.compare.candidates.in_database.plan import (
    TINY_ROWS,
    choose_groups,
    estimated_rows,
)
from unsketch.compare.candidates.in_database.search import Search
from unsketch.compare.candidates.in_database.writing import written
from unsketch.compare.plan.planning import Plan
from unsketch.compare.sides.scanning import prepared_batches, read_ahead
from unsketch.engines.session import AlteredResultError
from unsketch.engines.sketching.row_sketch import DifferingItem
from unsketch.engines.sketching.scheme import NoSketchError, Scheme
from unsketch.engines.sketching.supplier import Supplier
from unsketch.errors import InputError
from unsketch.tables.spill import Arrays, Spill
from unsketch.values import buffers
from unsketch.values.buffers import from_numpy
from unsketch.values.encoding.fields import Written
from unsketch.values.encoding.forms import Form

_MOST_CHOICES = 256  # Each is a pass over the rows that are left. Eight empty cells make so many.
Batches = Callable[[], Iterator[Arrays]]


@dataclass
class Leftovers:
    """Each side's rows that the other lacks. A batch starts with its key and ends in its hashes.

    Attributes
    ----------
    saved, other
        The baseline's rows, and the other side's, which have all their cells if it is a table.
    rows
        How many rows each has in all.
    doubtful
        Columns by which rows may be left over though they are equal.
    """

    saved: Spill
    other: Spill
    rows: tuple[int, int]
    method: str = "baseline"
    doubtful: list[str] = field(default_factory=list)


class Finder:
    """One comparison of the baseline on ``saved_side`` with the other side."""

    def __init__(self, plan: Plan, saved_side: int) -> None:
        baseline = of_hashes(plan.tables[saved_side])
        assert baseline is not None
        self._plan, self._side, self._baseline = plan, 1 - saved_side, baseline
        self._table, self._second = plan.tables[self._side], of_hashes(plan.tables[self._side])
        self.hasher = RowHasher(
            baseline.record, plan.matching, saved_side, self._table.decimal_hint
        )
        self._parts = len(baseline.record.key)
        if self._second is not None:
            self._check_second(self._second)

    def _check_second(self, second: BaselineTable) -> None:
        ours, theirs, hasher = self._baseline.record, second.record, self.hasher
        both = f"{self._baseline.name} and {second.name}"
        if ours.seed != theirs.seed or ours.options.trim != theirs.options.trim:
            flag = "--trim" if ours.seed == theirs.seed else "--seed"
            raise InputError(f"{both} differ in {flag}; compare each with data")
        if tuple((c.before, c.after)[self._side] for c in hasher.columns) != theirs.hashed or any(
            None in (c.before, c.after) for c in self._plan.matching.columns
        ):
            raise InputError(f"{both} hashed other columns, or in another order; compare with data")
        for name, rule, writer in zip(ours.hashed, hasher.rules, hasher.writers, strict=True):
            # Only a server cannot fold the case of text. Both of these have done so.
            if rule.kinds[0] == rule.kinds[1] and rule.ignore_case:
                writer = writer_for(dataclasses.replace(rule, ignore_case=False), ())
            if not writer.is_native:
                raise hasher.refusal(name, "cannot be compared")
        if theirs.sketch and not (
            ours.sketch
            and (ours.sketch.moduli, ours.sketch.widths)
            == (theirs.sketch.moduli, theirs.sketch.widths)
        ):
            raise InputError(
                f"{both} differ in --capacity, --key-bytes or the key's type; compare with data"
            )

    def find(self) -> Leftovers:
        method, found = self._plan.request.method, None
        if method == "database" and not in_server(self._table):
            raise InputError(f"{self._table.name} is in no server; leave out --method")
        if in_server(self._table) and method in ("auto", "database"):
            try:
                found = self._in_server(Served(self._table, self.hasher))
            except (NoSketchError, AlteredResultError) as reason:
                if method == "database":
                    raise InputError(
                        f"cannot compare inside the database: {reason}; leave out --method"
                    ) from None
                self._plan.reading.say(f"note: streaming {self._table.name}, since {reason}")
        if found is None:
            found = self._by_hashes() if self._baseline.record.sketch is None else self._by_sketch()
        found.doubtful += self.hasher.doubtful
        if self._second is not None:
            found.doubtful += self._unlike_columns(self._second)
        elif self.hasher.has_several_ways:
            self._try_other_ways(found)
        return found

    def _unlike_columns(self, second: BaselineTable) -> list[str]:
        """A second baseline has written each cell in one way, which may not be the saved one."""
        found = []
        for name, theirs, rule, writer in zip(
            self._baseline.record.hashed, second.record.hashed, self.hasher.rules,
            self.hasher.writers, strict=True,
        ):  # fmt: skip
            needed = "uuids" if rule.kind == "uuid" else FILLED
            is_loose = writer.is_loose and needed not in second.record.notations.get(theirs, ())
            if len(writer.ways) > 1 or is_loose:
                found.append(name)
        return found

    # Each side's rows

    def _saved_rows(self) -> Iterator[Arrays]:
        return blocks.saved_rows(self._baseline.saved)

    def _hashed(self, arrays: Arrays) -> Arrays:
        return [*arrays, from_numpy(self.hasher.hashes(arrays))]

    def _table_rows(self) -> Iterator[Arrays]:
        table = self._table
        return read_ahead(prepared_batches(table, self._plan.matching, self._side), table)

    def _passes(self) -> tuple[Iterator[Arrays], Batches]:
        """Return the other side's rows with their hashes, and then again in that order without."""
        if self._second is not None:
            again = functools.partial(blocks.saved_rows, self._second.saved)
            return again(), again
        if self._table.is_files and self._table.rereadable:
            return map(self._hashed, self._table_rows()), self._table_rows
        kept = Spill(budget.ROWS_BYTES, compressed=True)

        def first() -> Iterator[Arrays]:
            for arrays in self._table_rows():
                kept.append(arrays)
                yield self._hashed(arrays)

        return first(), kept.drain

    def _with_hashes(self, batches: Iterable[Arrays]) -> Spill:
        return _spilled(batches if self._second else map(self._hashed, batches))

    def _fetched(self, batches: Iterable[Arrays]) -> Spill:
        """From a server's rows, in the order of the hash, to prepared ones with our own hashes."""
        places, matching = self.hasher.places, self._plan.matching
        own = ([arrays[places.index(at)] for at in range(len(places))] for arrays in batches)
        return self._with_hashes(matching.prepared(arrays, self._side) for arrays in own)

    # The routes

    def _by_hashes(self) -> Leftovers:
        first, again = self._passes()
        saved, other = uncancelled(blocks.saved_hashes(self._baseline.saved), _hashes(first))
        return Leftovers(
            _spilled(saved.select(self._saved_rows()) if saved.count else ()),
            self._with_hashes(other.select(again()) if other.count else ()),
            (saved.rows, other.rows),
        )

    def _in_server(self, served: Served) -> Leftovers:
        if progress := self._plan.reading.progress:
            progress("sketching in the server", 0, None)
        if (shape := self._baseline.record.sketch) is not None:
            forms = zip(map(own_form, self.hasher.rules), served.key, strict=False)
            if any(ours is not one.form and one.form is not Form.NUMBER for ours, one in forms):
                raise NoSketchError("its key has another type than the baseline's")
            if not served.is_exact or any(
                not width and one.column.type != rule.types[0] and rule.kind != "integer"
                for width, one, rule in zip(shape.widths, served.key, self.hasher.rules)  # noqa: B905
            ):
                raise NoSketchError("the server cannot hash every row as the baseline did")
            return self._by_sketch(served.supplier(shape.widths))
        server, request = served.supplier(), self._plan.request
        rules, scheme = self.hasher.rules[: self._parts], server.scheme

        def key_of(arrays: Arrays) -> list[Written]:
            parts = zip(rules, arrays, scheme.forms, strict=False)
            return [written(rule, rule.prepared(cells, 0), 0, form) for rule, cells, form in parts]

        here = RowsSupplier(self._baseline.name, scheme, self._saved_rows, key_of)
        rows = max(estimated_rows([served.engine]) or 0, self._baseline.record.rows)
        groups = (
            None
            if server.holds(None)
            else choose_groups(scheme, [(served.engine, served.key)], rows)
        )
        forced = request.method == "database"
        found = Search([here, server], groups, request.capacity, forced, rows <= TINY_ROWS).run()
        left = Leftovers(found.rows[0], self._fetched(found.rows[1]), found.counts, "database")
        _cancel(left, _hashes(left.other))
        return left

    def _by_sketch(self, server: Supplier | None = None) -> Leftovers:
        baseline, second, shape = self._baseline, self._second, self._baseline.record.sketch
        assert shape is not None
        scheme = self.hasher.scheme(shape.widths)
        ours = blocks.saved_sketch(baseline.saved, shape.moduli, scheme.words)
        again: Batches | None = None
        if second is not None and second.record.sketch is not None:
            theirs = blocks.saved_sketch(second.saved, shape.moduli, scheme.words)
        elif server is not None:
            theirs = server.sketch(None, shape.moduli)
        else:
            first, again = self._passes()
            supplier = RowsSupplier(self._table.name, scheme, lambda: first, self._other_key)
            theirs = supplier.sketch(None, shape.moduli)
        items = sketches.peeled(theirs - ours, shape, baseline.name)
        gone, come = ({h: i for h, i in items.items() if (i.count > 0) == new} for new in (0, 1))
        saved = self._keys_in(baseline, gone, scheme, 0)
        if again is not None:
            batches = again() if second or not come else map(self._hashed, again())
            other = _spilled(_copies(batches, come))
        elif server is not None:
            other = self._fetched_copies(server, come)
        else:
            assert second is not None
            other = self._keys_in(second, come, scheme, 1)
        if other.rows != sum(item.count for item in come.values()):
            raise InputError(
                f"{self._table.name} gave other rows when it was read again; try again"
            )
        method = "baseline" if server is None else "database"
        return Leftovers(saved, other, (ours.total(0), theirs.total(0)), method)

    def _other_key(self, arrays: Arrays) -> list[Written]:
        return self.hasher.written(arrays, self._parts)

    def _keys_in(
        self, baseline: BaselineTable, items: dict[int, DifferingItem], scheme: Scheme, side: int
    ) -> Spill:
        rules = [dataclasses.replace(r, types=(r.types[side],) * 2) for r in self.hasher.rules]
        with refusing(baseline.name):
            if sum(abs(item.count) for item in items.values()) > baseline.record.rows:
                raise ValueError("its sketch gives more rows than it has")
            return _spilled([sketches.rows_in(items.items(), scheme, rules)] if items else ())

    def _fetched_copies(self, server: Supplier, come: dict[int, DifferingItem]) -> Spill:
        """An index misses a row whose key is null, so a scan follows if any is missing."""
        words = sorted({item.words or (row_hash,) for row_hash, item in come.items()})
        found = _spilled(())
        for use_index in (True, False) if come else ():
            rows = server.fetch(np.array(words, np.int64), use_index)
            hashed = ([*arrays, from_numpy(hashes)] for arrays, hashes in rows)
            found = self._fetched(arrays[:-1] for arrays in _copies(hashed, come))
            if found.rows == sum(item.count for item in come.values()):
                break
        return found

    def _try_other_ways(self, found: Leftovers) -> None:
        """Cancel the rows that were saved in another of the ways that they may be written."""
        choice, most = 0, 2.0
        while found.saved.rows and found.other.rows and (choice := choice + 1) < most:
            if choice == _MOST_CHOICES:
                pairs = zip(self._baseline.record.hashed, self.hasher.writers, strict=True)
                found.doubtful += [name for name, writer in pairs if len(writer.ways) > 1]
                return
            counts = [1.0]

            def hashes(choice: int = choice, counts: list[float] = counts) -> Iterator[np.ndarray]:
                for arrays in found.other:
                    some, choices = self.hasher.other_hashes(arrays, choice)
                    counts.append(choices.max())
                    yield some

            _cancel(found, hashes())
            most = max(counts)


def _spilled(batches: Iterable[Arrays]) -> Spill:
    return Spill(budget.ROWS_BYTES, batches)


def _hashes(batches: Iterable[Arrays]) -> Iterator[np.ndarray]:
    return (buffers.integers(arrays[-1]) for arrays in batches)


def _cancel(found: Leftovers, others: Iterable[np.ndarray]) -> None:
    saved, other = uncancelled(_hashes(found.saved), others)
    if saved.count < saved.rows:
        found.saved = _spilled(saved.select(found.saved.drain()))
        found.other = _spilled(other.select(found.other.drain()))


def _copies(batches: Iterable[Arrays], items: dict[int, DifferingItem]) -> Iterator[Arrays]:
    """Yield of the rows with each of these hashes as many as its item counts."""
    left, wanted = {h: item.count for h, item in items.items()}, np.array(list(items), np.int64)
    for arrays in batches if items else ():
        hashes, rows = buffers.integers(arrays[-1]), []
        for row in np.flatnonzero(np.isin(hashes, wanted)).tolist():
            left[hashes[row]] -= 1
            rows += [row] * (left[hashes[row]] >= 0)
        if rows:
            yield [buffers.take(array, np.array(rows)) for array in arrays]

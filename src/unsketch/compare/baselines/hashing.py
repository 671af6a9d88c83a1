"""A table's rows, hashed as a baseline hashed its own."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from unsketch.compare.baselines.record import TableRecord
from unsketch.compare.baselines.writers import UnmatchedError, Writer, own_form, writer_for
from unsketch.compare.plan.matching import ColumnPair, Matching
from unsketch.compare.rules import Rule
from unsketch.compare.rules.canonical import arrays_differ
from unsketch.engines.sketching.hashed import HashedSupplier
from unsketch.engines.sketching.scheme import Scheme, seed_from
from unsketch.errors import InputError
from unsketch.tables.report import shown
from unsketch.tables.spill import Arrays
from unsketch.values import buffers
from unsketch.values.encoding.fields import Written
from unsketch.values.encoding.hashing import row_hashes
from unsketch.values.local_forms import POINT_GROUP

_FEW_ROWS = 200_000  # hashlib is through so many before Numba has loaded.


class RowHasher:
    """Hashes batches of the side that is not ``saved_side``, as `Matching.prepared` gives them.

    Attributes
    ----------
    columns, places, rules, writers
        For each field in the order of the hash: its column, the place of that in a batch, its rule
        with the baseline as side 0, and its writer.
    """

    def __init__(
        self, record: TableRecord, matching: Matching, saved_side: int, decimal_hint: str | None
    ) -> None:
        self._has_commas = decimal_hint == ","
        self.record, self.matching, self.saved_side = record, matching, saved_side
        own = [column.after if saved_side else column.before for column in matching.columns]
        self.places = list(map(own.index, record.hashed))
        # These are JSON fields that were null in every saved row.
        self._new_places = [place for place, name in enumerate(own) if name is None]
        self.columns = [matching.columns[place] for place in self.places]
        self.rules = [_saved_first(column.rule, saved_side) for column in self.columns]
        self.writers = list(map(self._writer, record.hashed, self.rules))
        self.seed, self._rows = seed_from(record.seed), 0

    def _writer(self, name: str, rule: Rule) -> Writer:
        try:
            writer = writer_for(rule, self.record.notations.get(name, ()))
        except UnmatchedError:
            raise self.refusal(name, "cannot be compared") from None
        if self._has_commas and rule.kinds == [None, None] and not rule.is_key:
            return Writer([lambda array: writer.ways[0](_marking_groups(array))])
        return writer

    def refusal(self, name: str, what: str) -> InputError:
        """Return the error for a column whose types are too unlike. ``what`` follows the inputs."""
        rule = self.rules[self.record.hashed.index(name)]
        saved, other = self.matching.inputs[:: -1 if self.saved_side else 1]
        ours, theirs = ("untyped text" if one is None else one for one in rule.types)
        remedy = "compare the tables themselves, or make baselines of the side that has the types"
        if rule.kinds[0] not in (None, "text"):
            remedy = "compare the tables themselves, or convert the column in a query"
        return InputError(
            f"{saved} and {other} {what}: the baseline hashed {shown(name)} as {ours}, and the "
            f"same values as {theirs} cannot be hashed alike; {remedy}"
        )

    @property
    def is_native(self) -> bool:
        """Whether the other side's own hashes will do, as a server or a baseline has them."""
        return not self._new_places and all(writer.is_native for writer in self.writers)

    @property
    def doubtful(self) -> list[str]:
        """The columns in which equal cells may hash differently in every way."""
        pairs = zip(self.record.hashed, self.writers, strict=True)
        return [name for name, writer in pairs if writer.is_doubtful]

    @property
    def has_several_ways(self) -> bool:
        return any(len(writer.ways) > 1 for writer in self.writers)

    def scheme(self, widths: Sequence[int]) -> Scheme:
        forms = tuple(map(own_form, self.rules))
        return Scheme(self.seed, forms, len(self.record.key), tuple(widths) or None)

    def written(self, arrays: Arrays, count: int | None = None) -> list[Written]:
        """Write all the columns, or the first few, each in its likeliest way."""
        pairs = list(zip(self.writers, self.places, strict=True))[:count]
        return [writer.ways[0](arrays[place]) for writer, place in pairs]

    def hashes(self, arrays: Arrays, written: Sequence[Written] = ()) -> np.ndarray:
        return self._hashed(arrays, [one.fields() for one in written or self.written(arrays)])

    def other_hashes(self, arrays: Arrays, choice: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the hashes by one choice among each row's ways, and how many choices each has.

        Choice 0 is that of `hashes`. Past a row's last choice they start again.
        """
        rows = len(arrays[0])
        left, choices, chosen = np.full(rows, choice), np.ones(rows), []
        for writer, place in zip(self.writers, self.places, strict=True):
            ways = [write(arrays[place]).fields() for write in writer.ways]
            if len(ways) == 1:
                chosen += ways
                continue
            is_new = np.ones((len(ways), rows), bool)
            for at in range(len(ways)):
                for earlier in ways[:at]:
                    is_new[at] &= arrays_differ(ways[at], earlier)
            counts = is_new.sum(axis=0)
            left, digits = np.divmod(left, counts)
            way = (is_new.cumsum(axis=0) > digits).argmax(axis=0)
            chosen.append(buffers.take(pa.concat_arrays(ways), way * rows + np.arange(rows)))
            choices *= counts
        return self._hashed(arrays, chosen), choices

    def _hashed(self, arrays: Arrays, fields: list[pa.Array]) -> np.ndarray:
        self._rows += len(arrays[0])
        hashes = row_hashes(fields, self.seed, compiled=self._rows > _FEW_ROWS)
        if self._new_places:
            more = [self._new_field(arrays, place) for place in self._new_places]
            is_filled = np.logical_or.reduce(list(map(buffers.present, more)))
            hashes = np.where(is_filled, row_hashes(fields + more, self.seed), hashes)
        return hashes

    def _new_field(self, arrays: Arrays, place: int) -> pa.Array:
        rule = _saved_first(self.matching.columns[place].rule, self.saved_side)
        other = dataclasses.replace(rule, types=(rule.types[1], rule.types[1]))
        return writer_for(other, ()).ways[0](arrays[place]).fields()

    def in_hash_order(self) -> Matching:
        """Return the matching with its compared columns in the order of their fields."""
        parts = len(self.record.key)
        key: list[ColumnPair] = self.columns[:parts]
        return dataclasses.replace(self.matching, key=key, compared=self.columns[parts:])


def _marking_groups(array: pa.Array) -> pa.Array:
    """Beside decimal commas, 1.000 is not 1. With a comma after it, it is hashed as text."""
    if array.type != pa.string():
        return array
    rows = np.flatnonzero(buffers.matches(array, POINT_GROUP))
    marked = buffers.mapped(buffers.take(array, rows), lambda text: text + ",")
    return buffers.replaced(array, rows, marked) if len(rows) else array


def _saved_first(rule: Rule, saved_side: int) -> Rule:
    return dataclasses.replace(rule, types=rule.types[::-1]) if saved_side else rule


class RowsSupplier(HashedSupplier):
    """Supplies the row sketch of batches that end in their hashes.

    ``key_of`` writes the key columns of a batch.
    """

    def __init__(
        self,
        name: str,
        scheme: Scheme,
        batches: Callable[[], Iterator[Arrays]],
        key_of: Callable[[Arrays], list[Written]],
    ) -> None:
        super().__init__(name, scheme)
        self._batches, self._key_of = batches, key_of

    def batches(self) -> Iterator[Arrays]:
        return self._batches()

    def written(self, batch: Arrays, columns: range) -> list[Written]:
        return self._key_of(batch)

    def hashes(self, batch: Arrays, key: list[Written]) -> np.ndarray:
        return buffers.integers(batch[-1])

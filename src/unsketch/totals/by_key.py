"""Adding up weighted keys exactly, and naming the ones that are asked for."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, Self

import numpy as np

from unsketch.errors import InputError
from unsketch.keys.amounts import as_amounts
from unsketch.keys.batch import Keys
from unsketch.keys.hashing import HASHED, KINDS, salts
from unsketch.keys.types import KeyTypes
from unsketch.streaming.recovery import Recovery
from unsketch.totals import ranking
from unsketch.totals.index import ABSENT, IdIndex
from unsketch.totals.partitions import MEMORY, Partitions
from unsketch.totals.ranking import Ranked
from unsketch.totals.runs import ROUNDING, Run


class Totals:
    """The total of every key: exact for whole and decimal weights, to rounding for true floats.

    Only ids are kept, so the methods that return keys take ``again``: the same keys once more,
    which are read only until each key of the result has its name. Use it in a ``with`` block.
    """

    def __init__(self, seed: int = 0, memory: int = MEMORY, *, keep_zeros: bool = False) -> None:
        self.seed, self._keep_zeros = seed, keep_zeros
        self._partitions = Partitions(memory, keep_zeros)
        self._places, self._floats = 0, False
        self._key_types = KeyTypes()
        self._first_kind: int | None = None
        self._one_kind = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._partitions.close()

    def add(
        self,
        keys: Keys,
        weights: Any,
        sign: int = 1,
        *,
        first_row: int = 0,
        chosen: np.ndarray | None = None,
    ) -> None:
        """Add ``sign`` times ``weights`` to ``keys``, or to the rows where ``chosen`` is true."""
        given = as_amounts(weights, len(keys), first_row)
        ids, amounts, places = (
            self._ids(keys),
            given.values,
            given.decimals if given.exact else None,
        )
        if chosen is not None:
            ids, amounts = ids[chosen], amounts[chosen]
        amounts = amounts if sign > 0 else -amounts
        self._key_types |= KeyTypes.of(keys)
        if not len(ids):
            return
        if places is None:
            self._floats = True
            amounts = np.column_stack([amounts, ROUNDING * np.abs(amounts)])
        self._places = max(self._places, places or 0)
        self._partitions.add(Run(None if places is None else Fraction(1, 10**places), ids, amounts))

    def count(self) -> int:
        """The number of keys whose total is not zero."""
        return sum(self._partitions.each(lambda sums: len(self._finished(sums).ids)))

    def largest(
        self, k: int, again: Iterable[Keys], key_columns: tuple[str, ...] | None
    ) -> tuple[Recovery, float]:
        """The ``k`` largest totals in size, and the size below which rounding may hide one."""
        parts = []
        for part in self._partitions.each(lambda s: ranking.largest(self._finished(s), k + 1)):
            parts.append(part)
            if sum(len(part.ids) for part in parts) > max(4 * k, 2**16):
                parts = [ranking.largest(ranking.together(parts), k + 1)]
        best = ranking.together(parts)
        listed, rest = (best.take(rows) for rows in np.split(np.arange(len(best.ids)), [k]))
        if rest.errors is None:
            others = float(np.abs(rest.totals).max(initial=0)) / 10**self._places
        else:
            others = float((np.abs(rest.totals) + rest.errors).max(initial=0))
        values, errors = ranking.as_numbers(listed, self._places)
        keys = self._names(listed.ids, again)
        threshold = max(others, best.rounding)
        return Recovery(keys, values, errors, threshold, self.seed, key_columns), best.rounding

    def everything(self, again: Iterable[Keys]) -> Recovery:
        """Every key with its total: the largest in size first, and equals as they first came."""
        every = ranking.together(list(self._partitions.each(self._finished)))
        if len(every.ids) == 1:
            keys = self._names(every.ids, again)
        else:
            names = self._met(every.ids, again)
            places = np.fromiter(names, np.int64, len(names))
            places = places[np.argsort(-np.abs(every.totals[places]), kind="stable")]
            every, keys = every.take(places), [names[place] for place in places.tolist()]
        return Recovery(keys, *ranking.as_numbers(every, self._places), every.rounding, self.seed)

    def _finished(self, sums: list[Run]) -> Ranked:
        ranked = ranking.finished(sums, self._places, self._floats)
        return ranked if self._keep_zeros else ranking.without_zeros(ranked)

    def _ids(self, keys: Keys) -> np.ndarray:
        """One word for each key: its own, unless it is of another kind than the first key."""
        if self._first_kind is None:
            self._first_kind = int(keys.kinds[0])
        if (keys.kinds == self._first_kind).all():
            return keys.words
        self._one_kind = False
        secret = salts(self.seed, "totals", KINDS)
        return keys.words ^ (secret ^ secret[self._first_kind])[keys.kinds]

    def _names(self, ids: np.ndarray, again: Iterable[Keys]) -> list[Any]:
        kind = self._first_kind
        if self._one_kind and kind is not None and kind != HASHED:
            return [self._key_types.integer(word, kind) for word in ids.tolist()]
        names = self._met(ids, again)
        return [names[place] for place in range(len(ids))]

    def _met(self, ids: np.ndarray, again: Iterable[Keys]) -> dict[int, Any]:
        """From the place of each id to its key, in the order that the keys first come."""
        names: dict[int, Any] = {}
        index, unnamed = IdIndex(len(ids)), np.ones(len(ids), bool)
        index.add(ids)
        for keys in again if len(ids) else ():
            places = index.find(self._ids(keys))
            rows = np.flatnonzero(places != ABSENT)
            rows = rows[unnamed[places[rows]]]
            rows = rows[np.sort(np.unique(places[rows], return_index=True)[1])]
            names.update(zip(places[rows].tolist(), keys.values(rows), strict=True))
            unnamed[places[rows]] = False
            if len(names) == len(ids):
                return names
        if len(ids):
            raise InputError("the data changed while it was being read; run again")
        return names

"""What the listed keys, and all keys together, came to on each side of a change."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import MAX_PREC, Decimal, localcontext

import numpy as np

from unsketch.jobs.sketches.feeding import Feeder, HashedRows, feed
from unsketch.keys.batch import Keys
from unsketch.streaming.recovery import Recovery
from unsketch.tables import Table
from unsketch.totals.by_key import Totals


@dataclass(frozen=True, eq=False, repr=False)
class ExactChanges(Recovery):
    """Changes with ``sides``: each key's total before and after, and last those of all keys."""

    sides: Sequence[tuple[Decimal, Decimal]] = ()


def net_feeder(net: Totals, key: Sequence[str], weight: str | None, sign: int) -> Feeder:
    """Add ``sign`` times every weight to one total."""

    def add(rows: HashedRows) -> None:
        net.add(Keys([np.zeros(rows.count, np.int64)], net.seed), rows.weights, sign)

    return Feeder(key, weight, add, linear=True)


def with_sides(
    found: Recovery, net: Totals, before: Table, key: Sequence[str], weight: str | None
) -> ExactChanges:
    """Read BEFORE again for its totals. AFTER's follow from the changes and their ``net``."""
    parts = zip(*(one if len(key) > 1 else [one] for one in found.keys), strict=True)
    words = Keys(list(map(list, parts)), net.seed).words
    order, count = np.argsort(words), len(words)
    with Totals(net.seed) as totals:

        def add(rows: HashedRows) -> None:
            own = rows.keys(key, net.seed).words
            places = order.take(words.searchsorted(own, sorter=order), mode="clip")
            totals.add(Keys([places], net.seed), rows.weights, chosen=words[places] == own)
            totals.add(Keys([np.full(rows.count, count)], net.seed), rows.weights)

        feed(before, [Feeder(key, weight, add, linear=True)])
        olds = _amounts(totals, count + 1)
    changes = [*zip(found.values.tolist(), found.errors, strict=True), *_amounts(net, 1)]
    sides = [(_sum(old), _sum(old, change)) for old, change in zip(olds, changes, strict=True)]
    return ExactChanges(**vars(found), sides=sides)


def _amounts(totals: Totals, count: int) -> list[tuple[object, float]]:
    """Return the total and the error of each key from 0 up to ``count``."""
    found = totals.largest(count, (), None)[0]
    known = {key: (value, error) for (key, value), error in zip(found, found.errors, strict=True)}
    return [known.get(key, (0, 0)) for key in range(count)]


def _sum(*amounts: tuple[object, float]) -> Decimal:
    """Add amounts, and drop the digits that their errors make meaningless."""
    with localcontext(prec=MAX_PREC):
        total = sum((Decimal(str(value)) for value, _ in amounts), Decimal(0))
        error = sum(error for _, error in amounts)
        return round(total, -Decimal(float(error)).adjusted() - 1).normalize() if error else total

"""Short columns laid end to end, so that a wide table pays for each call to a rule only once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa

from unsketch.compare.plan.matching import ColumnPair
from unsketch.compare.rules import Rule
from unsketch.compare.rules.canonical import Canonical
from unsketch.tables.spill import Arrays

_STACKED_CELLS = 1 << 14  # With this many, the cost of the calls no longer shows.


def stacks(
    columns: Sequence[ColumnPair], places: Iterable[int], *sides: Arrays
) -> Iterator[tuple[Rule, list[int], Arrays]]:
    """Yield a rule, some of the ``places`` that have it, and each side's cells of those columns."""
    alike: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for place in places:
        alike[id(columns[place].rule), *(str(side[place].type) for side in sides)].append(place)
    most = max(1, _STACKED_CELLS // max(1, len(sides[0][0])))
    for group in alike.values():
        for start in range(0, len(group), most):
            some = group[start : start + most]
            yield columns[some[0]].rule, some, [_end_to_end(side, some) for side in sides]


def _end_to_end(arrays: Arrays, places: list[int]) -> pa.Array:
    return pa.concat_arrays([arrays[p] for p in places]) if len(places) > 1 else arrays[places[0]]


def canonical_columns(columns: Sequence[ColumnPair], arrays: Arrays, side: int) -> list[Canonical]:
    """Return the canonical form of each of ``columns``, which ``arrays`` starts with."""
    found, rows = {}, len(arrays[0])
    for rule, places, [cells] in stacks(columns, range(len(columns)), arrays):
        forms = rule.canonical(cells, side)
        for at, place in enumerate(places):
            found[place] = Canonical(*(f if f is None else f.slice(at * rows, rows) for f in forms))
    return [found[place] for place in range(len(columns))]

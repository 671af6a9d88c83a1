"""The finished totals of some ids, and picking the largest of them."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from unsketch.keys.weights import LARGEST
from unsketch.totals.runs import ROUNDING, Run

_FLOAT_UNITS = 10**15  # A float keeps any decimal of fewer digits than this has.


class Ranked(NamedTuple):
    """Distinct ids and their totals.

    Where ``errors`` is None, totals are integers that count the last decimal place. Otherwise
    they are floats, and ``rounding`` bounds the totals left out since they may well be zero.
    """

    ids: np.ndarray
    totals: np.ndarray
    errors: np.ndarray | None = None
    rounding: float = 0.0

    def take(self, rows: np.ndarray) -> "Ranked":
        errors = None if self.errors is None else self.errors[rows]
        return Ranked(self.ids[rows], self.totals[rows], errors, self.rounding)


def finished(sums: Sequence[Run], places: int, floats: bool) -> Ranked:
    """Bring the runs that `added` returns to one scale: 10**-places, or floats."""
    ids = sums[0].ids
    scaled = [(run.amounts, int(run.unit * 10**places)) for run in sums if run.unit is not None]
    bound = sum(
        max(int(counts.max(initial=1)), -int(counts.min(initial=0))) * scale
        for counts, scale in scaled
    )
    exact = np.zeros(len(ids), np.int64 if bound <= LARGEST else object)
    for counts, scale in scaled:
        exact += counts.astype(exact.dtype, copy=False) * scale
    if not floats:
        return Ranked(ids, exact)
    values = exact.astype(float) / 10.0**places
    errors = np.where(np.abs(exact) < _FLOAT_UNITS, 0, 2 * ROUNDING * np.abs(values))
    for run in sums:
        if run.unit is None:
            more, their_errors = run.amounts.T
            errors += their_errors + ROUNDING * np.abs(values) * (their_errors > 0)
            values += more
    return Ranked(ids, values, errors)


def without_zeros(ranked: Ranked) -> Ranked:
    """Leave out the totals that are zero, or that rounding alone could have made."""
    if ranked.errors is None:
        return ranked if ranked.totals.all() else ranked.take(np.flatnonzero(ranked.totals))
    sizes = np.abs(ranked.totals)
    clear = sizes > ranked.errors
    rounding = float((sizes + ranked.errors)[~clear].max(initial=0))
    return ranked.take(np.flatnonzero(clear))._replace(rounding=rounding)


def largest(ranked: Ranked, count: int) -> Ranked:
    """The ``count`` totals that are largest in size, in no order. Among equals, low ids win."""
    if len(ranked.ids) <= count:
        return ranked
    sizes = np.abs(ranked.totals)
    least = np.partition(sizes, -count)[-count]
    above, ties = np.flatnonzero(sizes > least), np.flatnonzero(sizes == least)
    wanted = count - len(above)
    ties = ties[np.argpartition(ranked.ids[ties], wanted - 1)[:wanted]]
    return ranked.take(np.append(above, ties))


def together(parts: Sequence[Ranked]) -> Ranked:
    """All of ``parts``, the largest in size first."""
    if not parts:
        return Ranked(np.zeros(0, np.uint64), np.zeros(0, np.int64))
    errors = [part.errors for part in parts if part.errors is not None]
    ranked = Ranked(
        np.concatenate([part.ids for part in parts]),
        np.concatenate([part.totals for part in parts]),
        np.concatenate(errors) if errors else None,
        max(part.rounding for part in parts),
    )
    by_id = np.argsort(ranked.ids)
    return ranked.take(by_id[np.argsort(-np.abs(ranked.totals[by_id]), kind="stable")])


def as_numbers(ranked: Ranked, places: int) -> tuple[np.ndarray, np.ndarray]:
    """The values and their errors. Decimals are floats if those keep every digit."""
    totals = ranked.totals
    if ranked.errors is not None:
        pairs = list(map(_without_noise, totals.tolist(), ranked.errors.tolist()))
        return np.array([value for value, _ in pairs]), np.array([error for _, error in pairs])
    size, errors = np.abs(totals).max(initial=0), np.zeros(len(totals))
    if not places and size <= LARGEST:
        return totals.astype(np.int64), errors
    if size < _FLOAT_UNITS:
        return totals.astype(np.int64) / 10**places, errors
    exact: list[Any] = [Decimal(f"{total}e-{places}") for total in totals.tolist()]
    return np.array(exact), errors


def _without_noise(value: float, error: float) -> tuple[float, float]:
    """Drop the digits that the error makes meaningless."""
    if not error:
        return value, error
    rounded = round(value, -math.ceil(math.log10(2 * error))) + 0.0
    return rounded, error + abs(rounded - value)

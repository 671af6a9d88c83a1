"""Finding the causes in a result: guessed from its first rows, and then counted over all."""

import datetime
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from unsketch.compare.causes.suspects import Suspect, suspects
from unsketch.compare.plan.matching import ColumnPair
from unsketch.compare.result.changes import ADDED, NAMES, REMOVED, ChangeBatch
from unsketch.compare.result.tally import Tally
from unsketch.display.text import printable
from unsketch.values import buffers
from unsketch.values.printing import as_text

_SAMPLED_CELLS = 20  # Of a column, from each batch of the result until there are some.
_MOST_COLUMNS = 20  # The most changed. A reader takes in no more, and a wide table stays quick.
_SHARE = 0.8  # Of a column's changes. A little other damage should not hide their cause.
_SHORTEST_RUN = 3
_NUMBERED = re.compile(r"(\D*?|.*\D)(\d{1,30})", re.DOTALL)

Batches = Callable[[], Iterable[ChangeBatch]]


@dataclass(frozen=True)
class Cause:
    """``count`` of the differences in ``column`` are of this ``kind``, and ``text`` says so."""

    column: str
    kind: str
    count: int
    text: str


def causes_of(
    batches: Batches, columns: Sequence[ColumnPair], tally: Tally, runs: bool
) -> list[Cause]:
    """Return what explains a column's changes, and with ``runs`` the keys that come in a run."""
    with np.errstate(all="ignore"):
        found = list(_of_columns(batches, columns, tally))
    for change in (REMOVED, ADDED) if runs else ():
        if (count := tally.rows[NAMES[change]]) >= _SHORTEST_RUN:
            found += filter(None, [_run(batches, columns, change, count)])
    return found


def _of_columns(batches: Batches, columns: Sequence[ColumnPair], tally: Tally) -> Iterator[Cause]:
    places = [place for place, count in tally.changed.most_common(_MOST_COLUMNS) if count > 1]
    guesses: dict[int, Suspect | None] = {}
    counts = dict.fromkeys(places, 0)
    for batch in batches() if places else ():
        for place in places:
            rows = np.flatnonzero(batch.changed[place])
            if len(rows) and place not in guesses:
                some = rows[:: -(-len(rows) // _SAMPLED_CELLS)]
                guesses[place] = _likeliest(columns[place], *_cells(batch, place, some))
            if len(rows) and (guess := guesses[place]):
                counts[place] += int(
                    batch.count[rows] @ guess.explains(*_cells(batch, place, rows))
                )
        if len(guesses) == len(places) and not any(guesses.values()):
            break
    for place in places:
        guess, count, changed = guesses.get(place), counts[place], tally.changed[place]
        if guess and count >= max(guess.least, _SHARE * changed):
            name, share = columns[place].name, "all" if count == changed else f"{count:,} of its"
            text = f"{printable(name)} is {guess.words} in {share} {changed:,} changed cells"
            yield Cause(name, guess.kind, count, text)


def _cells(batch: ChangeBatch, place: int, rows: np.ndarray) -> tuple[Any, Any]:
    old, new = (buffers.take(side[place], rows) for side in (batch.old, batch.new))
    return old, new


def _likeliest(column: ColumnPair, old: Any, new: Any) -> Suspect | None:
    is_text = column.rule.kind in ("text", "untyped", "mixed")  # Which may hold anything.
    kinds = is_text or column.rule.is_numeric, is_text or column.rule.is_temporal
    scores = {one: int(one.explains(old, new).sum()) for one in set(suspects(old, new, *kinds))}
    best = min(scores, key=lambda one: (-scores[one], one.rank, one.words))
    return best if 2 * scores[best] > len(old) else None


def _run(batches: Batches, columns: Sequence[ColumnPair], change: int, count: int) -> Cause | None:
    """The rows are in order of their keys, so the first and the last tell if there is no gap."""
    ends: list[list[str]] = []
    for batch in batches():
        if len(rows := np.flatnonzero(batch.change == change)):
            side = batch.old if change == REMOVED else batch.new
            parts = [as_text(buffers.take(part, rows[[0, -1]])) for part in side[: batch.key_parts]]
            first, last = map(list, zip(*(part.to_pylist() for part in parts), strict=True))
            ends = [ends[0] if ends else first, last]
    first, last = ends
    if first[:-1] != last[:-1] or None in (*first, *last) or _span(first[-1], last[-1]) != count:
        return None
    names = [column.name for column in columns[: len(first)]]
    fixed = "".join(f"{name} {value}, " for name, value in zip(names, first[:-1], strict=False))
    keys = printable(f"{fixed}{names[-1]} {first[-1]} to {last[-1]}")
    text = f"the {count:,} {NAMES[change]} rows are one run of keys, {keys}"
    return Cause(", ".join(names), f"{NAMES[change]}_run", count, text)


def _span(first: str, last: str) -> int | None:
    """Return how many integers, days or numbered codes lie from one key to another."""
    if re.fullmatch(r"-?\d{1,30}", first) and re.fullmatch(r"-?\d{1,30}", last):
        return int(last) - int(first) + 1
    try:
        return (datetime.date.fromisoformat(last) - datetime.date.fromisoformat(first)).days + 1
    except ValueError:
        start, end = _NUMBERED.fullmatch(first), _NUMBERED.fullmatch(last)
    if start and end and start[1] == end[1] and len(first) == len(last):
        return int(end[2]) - int(start[2]) + 1
    return None

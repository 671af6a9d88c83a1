"""A search over supports for any model: `Neighbours` proposes moves, and the evidence decides."""

from collections.abc import Callable, Iterator
from typing import Protocol, Self, TypeVar

import numpy as np

from unsketch.sensing.solvers.selection.neighbours import Neighbours
from unsketch.sensing.solvers.span import largest

_PROMISING = -3.0  # Log odds. They are rough, since a move also changes the noise and the weights.
_TRIED = 2  # Moves of each kind, before a support counts as a local best.
_MOST_MOVES = 400
_LEAST_GAIN = 0.01


class Candidate(Protocol):
    """A model fitted on the columns ``indices``. ``score`` is the log of its probability."""

    @property
    def indices(self) -> np.ndarray: ...

    @property
    def score(self) -> float: ...

    @property
    def neighbours(self) -> Neighbours: ...

    def on(self, indices: np.ndarray) -> Self:
        """The same model on other columns."""


_Candidate = TypeVar("_Candidate", bound=Candidate)


def climbed(start: _Candidate, most: int, step: Callable[[], bool]) -> _Candidate:
    """The local best above ``start``, on at most ``most`` columns. ``step`` may end the search."""
    best, seen = start, {frozenset(start.indices.tolist())}
    for _ in range(_MOST_MOVES):
        if not step():
            break
        for indices in _moves(best.neighbours):
            if len(indices) > most or (members := frozenset(indices.tolist())) in seen:
                continue
            seen.add(members)
            if (moved := best.on(np.sort(indices))).score > best.score + _LEAST_GAIN:
                best = moved
                break
        else:
            break
    return best


def _moves(near: Neighbours) -> Iterator[np.ndarray]:
    """Supports to try: many changes at once, and then single ones, the most promising first."""
    indices, added, kept = near.indices, near.added[0], near.kept
    if len(weak := largest(-kept, len(kept) // 3)) > 1:
        yield np.delete(indices, weak)
    if len(strong := largest(added, len(indices) // 4)) > 1:
        yield np.append(indices, strong)
    moves = [(added[j], np.append(indices, j)) for j in largest(added, _TRIED, _PROMISING)]
    moves += [(-kept[i], np.delete(indices, i)) for i in largest(-kept, _TRIED, _PROMISING)]
    if near.overlaps is not None and len(indices):
        swapped = near.swapped[0]
        gains, places = swapped.max(axis=1) - kept, swapped.argmax(axis=1)
        for i in largest(gains, 2 * _TRIED, _PROMISING):
            moves.append((gains[i], np.append(np.delete(indices, i), places[i])))
    for _, moved in sorted(moves, key=lambda move: -move[0]):
        yield moved

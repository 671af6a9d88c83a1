"""The priority sample."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
import pyarrow as pa

from unsketch.errors import InputError
from unsketch.estimate import Estimate
from unsketch.keys.amounts import Amounts
from unsketch.keys.batch import Keys
from unsketch.keys.containers import Piece, pieces
from unsketch.keys.hashing import KINDS, salts
from unsketch.keys.limits import check_sketch_size
from unsketch.keys.weights import LARGEST
from unsketch.runtime.checks import whole_number
from unsketch.streaming.container import Entry
from unsketch.streaming.priority_sample import stored, sums
from unsketch.streaming.priority_sample.reservoir import HEAVIEST, UNKNOWN, Kept, Reservoir
from unsketch.streaming.recovery import Recovery
from unsketch.streaming.sketch import Sketch

_ROW_BYTES = 8 * len(Kept._fields)


class PrioritySample(Sketch):
    """A weighted sample of whole rows, from which the sum of any subset can be estimated.

    Each update is a row of its own, even if its key has come before; a key of several parts is a
    row of several columns. Samples merge with ``+``, but do not subtract.

    Parameters
    ----------
    size
        The rows to keep. Up to that many, every sum is exact.
    seed
        Picks the sample. Only samples with one seed combine.

    Examples
    --------
    >>> sample = us.PrioritySample()
    >>> sample.update([("Köln", "tea"), ("Bonn", "tea"), ("Köln", "rice")], [12, 30, 5])
    >>> print(sample.sum(lambda row: row[0] == "Köln").value)
    17
    """

    def __init__(self, size: int = 1024, *, seed: int = 0) -> None:
        super().__init__(seed)
        self._size = whole_number("size", size, high=2**63)
        check_sketch_size(self._size * _ROW_BYTES, "use a smaller size")
        self._secret = salts(self._seed, "priority", KINDS)
        self._reservoir = Reservoir()

    @property
    def size(self) -> int:
        """The most rows it keeps."""
        return self._size

    @property
    def nbytes(self) -> int:
        """The memory a full sample takes, without the values in its rows."""
        return self._size * _ROW_BYTES

    @property
    def keys(self) -> list[Any]:
        """The kept rows, in the order and the type they went in as."""
        return self._current().kept.rows.tolist()

    def update(self, keys: Any, weights: Any = None) -> None:
        """Offer rows, given as for any sketch. An update that fails changes nothing.

        Parameters
        ----------
        keys
            One row or many. A row of several columns is a tuple, and many are a table.
        weights
            One number, or one for each row; 1 by default. A negative one keeps its sign, and a
            null one is skipped.
        """
        # Single updates with and without a weight would wait in two queues, and lose their order.
        super().update(keys, 1 if weights is None else weights)

    def sum(self, where: Callable[[Any], Any] | Any = None) -> Estimate:
        """Return an unbiased estimate of the total weight of some rows, with its 95% interval.

        Parameters
        ----------
        where
            A predicate on a key, or a mask of booleans: one for each of `keys`, or one for each
            row that went in (``a + b`` has the rows of ``a``, then those of ``b``). None asks for
            the total of all rows, which is known exactly.
        """
        reservoir = self._current()
        if where is None:
            return sums.total(reservoir)
        if callable(where):
            chosen = np.array([bool(where(row)) for row in reservoir.kept.rows.tolist()], bool)
        else:
            chosen = _kept_part(_as_mask(where), reservoir)
        return sums.group_sums(reservoir, np.where(chosen, 0, 1), 1)[0]

    def to_arrow(self) -> pa.Table:
        """Return the kept rows as a table of ``key``, ``weight`` and ``value``.

        ``value`` is what a row stands for: over any subset it adds up to that subset's estimate.
        """
        reservoir = self._current()
        rows, weights = reservoir.kept.rows.tolist(), reservoir.weights.floats()
        found = Recovery(rows, sums.estimates(reservoir), weights, _key_columns=self.key_columns)
        return pa.table({"key": found._key_array(), "weight": weights, "value": found.values})

    def _current(self) -> Reservoir:
        with self._settled():
            return self._reservoir

    def _add_pieces(self, update: Iterator[Piece]) -> None:
        # Each draw follows from the rows before it, so pieces cannot be dealt to threads.
        with self._settled():
            before = self._reservoir, self._key_types
            try:
                self._add_each(update)
            except BaseException:
                self._reservoir, self._key_types = before
                raise

    def _parameters(self) -> dict[str, Any]:
        return {"size": self._size}

    def _absorb(self, keys: Keys, weights: Amounts) -> None:
        self._reservoir = self._reservoir.absorb(keys, weights, self._size, self._secret)

    def _merge(self, other: Self, sign: int) -> None:
        self._reservoir = self._reservoir.merge(other._reservoir, self._size)

    def _headroom(self) -> int:
        dropped = max(self._reservoir.gains, self._reservoir.losses)
        return LARGEST if dropped < HEAVIEST / 2 else 0

    def _same(self, other: Self) -> bool:
        ours, theirs = self._reservoir, other._reservoir
        return (
            ours.threshold == theirs.threshold
            and math.isclose(ours.gains, theirs.gains)
            and math.isclose(ours.losses, theirs.losses)
            and _tally(ours) == _tally(theirs)
        )

    def _store(self, entry: Entry) -> None:
        stored.store(self._reservoir, entry)

    def _restore(self, entry: Entry) -> None:
        self._reservoir = stored.restored(entry, self._size)


def _tally(reservoir: Reservoir) -> Counter[tuple[Any, ...]]:
    """How often each id is kept with each weight."""
    tally: Counter[tuple[Any, ...]] = Counter()
    for piece in pieces(reservoir.kept.rows.tolist(), reservoir.weights.numbers().tolist()):
        keys = Keys(piece.columns, 0)
        tally.update(zip(keys.words.tolist(), keys.kinds.tolist(), piece.weights, strict=True))
    return tally


def _as_mask(where: Any) -> np.ndarray:
    try:
        mask = np.asarray(list(where) if isinstance(where, Iterator) else where)
    except ValueError:
        mask = np.asarray(None)
    if mask.ndim != 1 or (len(mask) and mask.dtype != bool):
        raise InputError(
            "where must be a function of a key, or a column of booleans with no nulls; "
            "for some keys, use where=lambda key: key in wanted"
        )
    return mask.astype(bool, copy=False)


def _kept_part(mask: np.ndarray, reservoir: Reservoir) -> np.ndarray:
    positions = reservoir.kept.positions
    if len(mask) == len(positions):
        return mask
    if len(mask) != reservoir.seen:
        raise InputError(
            f"the mask has {len(mask):,} entries; give one for each of the {len(positions):,} "
            f"kept rows (see .keys), or for each of the {reservoir.seen:,} rows that went in"
        )
    if (positions == UNKNOWN).any():
        raise InputError(
            "merged parts began with the same rows, which now share their places; "
            "use a function of a key, or a mask over .keys"
        )
    return mask[positions]

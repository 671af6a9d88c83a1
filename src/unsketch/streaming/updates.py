"""Taking updates. Single ones wait in a queue, since a batch costs little more than one key."""

import abc
import contextlib
import struct
import threading
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from unsketch.keys.containers import Piece, pieces

_QUEUE_LENGTH = 2**15
_SHORT_TEXT = 2**16
_PLAIN_NUMBERS = frozenset([float, type(None), np.int64, np.int32, np.uint64, np.float64])


class Updatable(abc.ABC):
    """Has ``update``. Only an update that cannot fail may wait, so no error is ever put off."""

    _decimals: int | None = None  # None takes any float; a number asks for exact weights.

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._queued_keys: list[Any] = []
        self._queued_pairs: list[Any] = []  # Keys and weights, in turn.
        self._has_tuples = False  # Until one comes, a queue is a single column.
        self._queueable = 0  # The largest weight that may wait.

    @abc.abstractmethod
    def _add_pieces(self, update: Iterator[Piece]) -> None:
        """Apply all the pieces of an update, or none. The lock is not held."""

    @abc.abstractmethod
    def _add_each(self, update: Iterable[Piece]) -> None:
        """Apply pieces one by one, with the lock held."""

    def update(self, keys: Any, weights: Any = None) -> None:
        """Add ``weights`` to the totals of ``keys``. An update that fails changes nothing.

        Parameters
        ----------
        keys
            One key, or many: a list, a generator, or a NumPy, Arrow, pandas or Polars column.
            A composite key is a tuple, and many of them are a table or a list of tuples.
        weights
            One number, or one for each key; 1 by default. A negative weight deletes, and a
            null one is skipped.
        """
        kind = type(keys)
        if (
            (kind is int and keys.bit_length() <= 64)
            or (kind is str and len(keys) < _SHORT_TEXT)
            or self._queues_key(keys)
        ):
            if weights is None:
                if self._queueable:
                    queue = self._queued_keys
                    queue.append(keys)
                    if len(queue) >= _QUEUE_LENGTH:
                        self._flush()
                    return
            elif abs(weights) < self._queueable if type(weights) is int else self._waits(weights):
                queue = self._queued_pairs
                queue += keys, weights  # One step, so that no other thread comes between them.
                if len(queue) >= _QUEUE_LENGTH:
                    self._flush()
                return
        self._add_pieces(pieces(keys, weights))

    def _queues_key(self, key: Any) -> bool:
        if type(key) is tuple:
            self._has_tuples = True
        return _is_plain(key)

    def _waits(self, weight: Any) -> bool:
        kind = type(weight)
        plain = kind is np.int64 or (self._decimals is None and kind in (float, np.float64))
        return plain and bool(-self._queueable < weight < self._queueable)

    def _flush(self) -> None:
        with self._lock:
            # Other threads only append, so the front of a queue is ours to take.
            if keys := self._queued_keys[:]:
                self._add_queued(keys, None)
                del self._queued_keys[: len(keys)]
            if pairs := self._queued_pairs[:]:
                self._add_queued(pairs[::2], _column(pairs[1::2]))
                del self._queued_pairs[: len(pairs)]

    def _add_queued(self, keys: list[Any], weights: Any) -> None:
        if self._has_tuples:
            self._add_each(pieces(keys, weights))
        else:
            self._add_each([Piece([_column(keys)], weights, 0)])

    @contextlib.contextmanager
    def _settled(self) -> Iterator[None]:
        """Hold the lock, with every queued update applied."""
        with self._lock:
            self._flush()
            yield

    def _allow_queueing(self, headroom: int) -> None:
        """Let weights wait that, in full queues, stay within ``headroom`` stored units."""
        self._queueable = headroom // 10 ** (self._decimals or 0) // (4 * _QUEUE_LENGTH)


def _column(values: list[Any]) -> Any:
    """Integers as an array, which is made faster than their types could be checked."""
    try:
        return np.frombuffer(struct.pack(f"{len(values)}q", *values), np.int64)
    except struct.error:
        return values


def _is_plain(key: Any) -> bool:
    kind = type(key)
    if kind is tuple:
        return bool(key) and all(type(part) is not tuple and _is_plain(part) for part in key)
    if kind is int:
        return bool(key.bit_length() <= 64)
    return kind in _PLAIN_NUMBERS or (kind in (str, bytes, np.str_) and len(key) < _SHORT_TEXT)

"""Runs dealt into partitions by id, so that each can be added up alone, in little memory."""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from unsketch.kernels.arrays import frozen
from unsketch.kernels.jit import borrowing_kernel, inlined
from unsketch.keys.hashing import SPREAD, mix, u64
from unsketch.runtime.ahead import map_ahead
from unsketch.runtime.scratch import ScratchFile
from unsketch.runtime.threads import thread_count
from unsketch.totals.runs import Run, Unit, added, by_unit

Result = TypeVar("Result")

MEMORY = 2**28
_PARTITIONS = 64  # Within the default memory, a partition's hash table then stays in the cache.
_DEALT_BYTES = 2**23  # Dealt at once. Fewer would leave each partition many short runs.
_FIRST_LIMIT, _GROWTH = 2**25, 4  # Data with few keys never takes more than the first limit.
_WORKING_ROOM = 5  # Adding up takes this many times the bytes of the runs.


class _Stored(NamedTuple):
    """A run in the temporary file: its ids, then its amounts."""

    unit: Unit
    offset: int
    rows: int
    nbytes: int


class Partitions:
    """Holds runs in about ``memory`` bytes.

    When that fills, each id's amounts are added up. If that frees too little, the sums move to a
    temporary file that has no name. Ids whose amounts cancel are dropped unless ``keep_zeros``.
    """

    def __init__(self, memory: int, keep_zeros: bool) -> None:
        self._keep_zeros = keep_zeros
        self._most = memory // 2  # The sums are made beside the runs they come from.
        self._limit = min(_FIRST_LIMIT, self._most)
        self._waiting: list[Run] = []
        self._held: list[list[Run]] = [[] for _ in range(_PARTITIONS)]
        self._stored: list[list[_Stored]] = [[] for _ in range(_PARTITIONS)]
        self._waiting_bytes = self._held_bytes = 0
        self._file = ScratchFile()

    def close(self) -> None:
        self._file.close()

    def add(self, run: Run) -> None:
        self._waiting.append(run)
        self._waiting_bytes += run.nbytes
        if self._waiting_bytes >= min(_DEALT_BYTES, self._most // 4):
            self._deal()
            if self._held_bytes >= self._limit:
                self._make_room()

    def each(self, work: Callable[[list[Run]], Result]) -> Iterator[Result]:
        """Yield ``work(added(runs))`` for groups of runs that share no id and omit none."""
        if not self._held_bytes and not any(self._stored):
            return iter([work(added(self._waiting))] if self._waiting else [])
        self._deal()
        room = self._most // (_WORKING_ROOM * thread_count())
        jobs = []
        for number, (held, stored) in enumerate(zip(self._held, self._stored, strict=True)):
            shares = -(-sum([run.nbytes for run in held] + [run.nbytes for run in stored]) // room)
            shares = shares if stored else min(shares, 1)
            jobs += [functools.partial(self._share, number, n, shares) for n in range(shares)]
        return map_ahead(lambda runs: work(added(runs())), jobs)

    def _deal(self) -> None:
        for unit, runs in by_unit(self._waiting).items():
            sizes = np.zeros(_PARTITIONS, np.int64)
            for run in runs:
                _count_by_partition(frozen(run.ids), sizes)
            starts, like = sizes.cumsum() - sizes, runs[0].amounts
            ids = np.empty(sizes.sum(), u64)
            amounts, ends = np.empty((len(ids), *like.shape[1:]), like.dtype), starts.copy()
            for run in runs:
                _scatter(frozen(run.ids), _words(frozen(run.amounts)), ends, ids, _words(amounts))
            for held, start, end in zip(self._held, starts.tolist(), ends.tolist(), strict=True):
                if start < end:
                    held.append(Run(unit, ids[start:end], amounts[start:end]))
        self._held_bytes += self._waiting_bytes
        self._waiting, self._waiting_bytes = [], 0

    def _make_room(self) -> None:
        self._held = list(map_ahead(self._compacted, self._held))
        self._held_bytes = sum(run.nbytes for held in self._held for run in held)
        if self._limit < self._most:
            self._limit = min(max(self._limit, _GROWTH * self._held_bytes), self._most)
        elif self._held_bytes > self._limit // 2:
            self._store()

    def _compacted(self, runs: list[Run]) -> list[Run]:
        kept = []
        for run in added(runs):
            sizes = run.amounts[:, 1] if run.unit is None else run.amounts
            rows = np.arange(len(sizes)) if self._keep_zeros else np.flatnonzero(sizes)
            if len(rows):
                kept.append(run.take(rows))
        return kept

    def _store(self) -> None:
        for held, stored in zip(self._held, self._stored, strict=True):
            while held:
                run = held.pop()
                start = self._file.append(run.ids.data, run.amounts.data)
                stored.append(_Stored(run.unit, start, len(run.ids), run.nbytes))
        self._held_bytes = 0

    def _share(self, number: int, share: int, shares: int) -> list[Run]:
        """One of several parts of a partition that is too large to be added up at once."""
        runs = []
        for run in itertools.chain(map(self._read, self._stored[number]), self._held[number]):
            if shares > 1:
                owners = (run.ids * SPREAD >> u64(32)) % u64(shares)
                run = run.take(np.flatnonzero(owners == share))
            runs.append(run)
        return runs

    def _read(self, stored: _Stored) -> Run:
        words = np.frombuffer(self._file.read_at(stored.offset, stored.nbytes), u64)
        ids, rest = words[: stored.rows], words[stored.rows :]
        amounts = rest.view(float).reshape(-1, 2) if stored.unit is None else rest.view(np.int64)
        return Run(stored.unit, ids, amounts)


def _words(amounts: np.ndarray) -> np.ndarray:
    """Amounts of either type as one or two words each, so that one kernel moves both."""
    return amounts.reshape(-1).view(u64)


@inlined
def _partition_of(word: Any) -> Any:
    """The low bits of the hash. `IdIndex` uses the high ones."""
    return mix(word) & u64(_PARTITIONS - 1)


@borrowing_kernel
def _count_by_partition(ids: np.ndarray, sizes: np.ndarray) -> None:
    for row in range(len(ids)):
        sizes[_partition_of(ids[row])] += 1


@borrowing_kernel
def _scatter(
    ids: np.ndarray, amounts: np.ndarray, ends: np.ndarray, to_ids: np.ndarray, to: np.ndarray
) -> None:
    """Append each row to its partition, which ends at ``ends`` in ``to_ids`` and ``to``."""
    pairs = len(amounts) > len(ids)
    for row in range(len(ids)):
        number = _partition_of(ids[row])
        place = u64(ends[number])
        ends[number] += 1
        to_ids[place] = ids[row]
        if pairs:
            to[u64(2) * place], to[u64(2) * place + u64(1)] = amounts[2 * row], amounts[2 * row + 1]
        else:
            to[place] = amounts[row]

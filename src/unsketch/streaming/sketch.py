"""What every sketch does alike: absorb batches, merge, compare and save."""

import abc
import itertools
import os
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, Self

from unsketch.errors import IncompatibleError
from unsketch.keys.amounts import as_amounts
from unsketch.keys.batch import Keys
from unsketch.keys.containers import Piece
from unsketch.keys.types import KeyTypes
from unsketch.keys.weights import as_weights
from unsketch.runtime.checks import whole_number
from unsketch.runtime.threads import fill_in_parallel, thread_count
from unsketch.streaming import container, storage
from unsketch.streaming.updates import Updatable
from unsketch.tables.omissions import UNREAD_MODULUS
from unsketch.values.names import folded

_PARALLEL_BYTES = 2**26  # Past this, a copy for each thread costs more than the threads save.
_MOST_RETUNING = 4  # A stored size that is further than this from its formula's is damage.


class Sketch(Updatable):
    """A small summary of weighted keys: what every kind of sketch is, for annotations and checks.

    Parameters
    ----------
    seed
        Picks the hash functions. Only sketches with one seed combine.

    Examples
    --------
    >>> def total(parts: list[us.Sketch]) -> us.Sketch:
    ...     return sum(parts)
    >>> isinstance(total([us.TopK(), us.TopK()]), us.Sketch)
    True
    """

    # A subclass implements the abstract methods. They are called with the lock held, or on a sketch
    # that no other thread can see, and one that raises must leave the sketch as it was. Its own
    # public methods read the state inside ``with self._settled():``.

    __hash__: ClassVar[None] = None  # type: ignore[assignment]
    __array_ufunc__: ClassVar[None] = None
    # The length of a row of counters, where a formula with tuned constants gives it. A stored
    # sketch keeps its own, so that it opens whatever those constants have become.
    _row_length = 0

    def __init__(self, seed: int) -> None:
        super().__init__()
        self._seed = whole_number("seed", seed, low=0, high=2**64 - 1)
        self.key_columns: tuple[str, ...] | None = None
        self.weight_column: str | None = None
        self._key_types = KeyTypes()
        self._unread = 0  # A hash that adds up, of what a build passed over and could be rows.

    @abc.abstractmethod
    def _parameters(self) -> dict[str, Any]:
        """The constructor's arguments, but for the seed. Sketches match if these are equal."""

    @abc.abstractmethod
    def _absorb(self, keys: Keys, weights: Any) -> None:
        """Add a batch. Weights are `Amounts`, or int64 units if ``self._decimals`` is set."""

    @abc.abstractmethod
    def _merge(self, other: Self, sign: int) -> None:
        """Add ``sign`` times a matching sketch, sharing no mutable state with it."""

    @abc.abstractmethod
    def _headroom(self) -> int:
        """A total size of weights, in stored units, that can be added without overflow."""

    @abc.abstractmethod
    def _same(self, other: Self) -> bool:
        """Whether a matching sketch summarises the same totals."""

    @abc.abstractmethod
    def _store(self, entry: container.Entry) -> None:
        """Add copies of the state to ``entry``."""

    @abc.abstractmethod
    def _restore(self, entry: container.Entry) -> None:
        """Fill a new sketch from untrusted ``entry``, raising ValueError where it is unsound."""

    def _allocate(self, row_length: int) -> None:
        """Make empty counters with rows of this length. A subclass makes them, then calls this."""
        self._row_length = row_length

    def _resize(self, row_length: int) -> None:
        """Give a sketch that holds nothing the size of another."""
        if row_length != self._row_length:
            if (
                not self._row_length / _MOST_RETUNING
                <= row_length
                <= self._row_length * _MOST_RETUNING
            ):
                raise ValueError("its counters have the wrong size for its parameters")
            self._allocate(row_length)

    @property
    @abc.abstractmethod
    def nbytes(self) -> int:
        """The memory its counters take. The saved file is compressed, and usually far smaller."""

    @property
    def seed(self) -> int:
        """The seed of its hash functions. Only sketches with one seed combine."""
        return self._seed

    def _add_pieces(self, update: Iterator[Piece]) -> None:
        first = list(itertools.islice(update, 2))
        if len(first) < 2:
            with self._settled():
                self._add_each(first)
            return
        # A later piece may fail, so the pieces go to sketches of their own first.
        threads = thread_count() if self.nbytes <= _PARALLEL_BYTES else 1
        parts = [self._empty() for _ in range(threads)]
        fill_in_parallel(itertools.chain(first, update), [part._add_piece for part in parts])
        for part in parts[1:]:
            parts[0]._combine(part, 1)
        with self._settled():
            self._combine(parts[0], 1)

    def _add_each(self, update: Iterable[Piece]) -> None:
        for piece in update:
            self._add_piece(piece)

    def _add_piece(self, piece: Piece) -> None:
        self._add(Keys(piece.columns, self._seed), piece.weights, piece.first_row)

    def _add(self, keys: Keys, weights: Any, first_row: int = 0) -> None:
        """Add keys that are hashed already, so that several sketches can share that work."""
        if self._decimals is None:
            self._absorb(keys, as_amounts(weights, len(keys), first_row))
        else:
            self._absorb(keys, as_weights(weights, len(keys), self._decimals, first_row))
        self._changed(KeyTypes.of(keys))

    def _combine(self, other: Self, sign: int) -> None:
        self._merge(other, sign)
        self._changed(other._key_types)
        self._unread = (self._unread + sign * other._unread) % UNREAD_MODULUS
        if self.key_columns is None:
            self.key_columns, self.weight_column = other.key_columns, other.weight_column

    def _changed(self, key_types: KeyTypes) -> None:
        self._key_types |= key_types
        self._allow_queueing(self._headroom())

    def _empty(self) -> Self:
        """A matching sketch with nothing in it."""
        empty = type(self)(**self._parameters(), seed=self._seed)
        empty._resize(self._row_length)
        empty.key_columns, empty.weight_column = self.key_columns, self.weight_column
        return empty

    def _settings(self) -> dict[str, Any]:
        return {"kind": type(self).__name__, **self._parameters(), "seed": self._seed}

    def _may_differ(self, field: str, ours: Any, theirs: Any) -> bool:
        """Whether two sketches combine although they have these values of a setting."""
        return False

    def _check_matches(self, other: "Sketch") -> None:
        ours, theirs = self._settings(), other._settings()
        if self.key_columns is not None and other.key_columns is not None:
            for settings, sketch in ((ours, self), (theirs, other)):
                settings["key"] = ",".join(map(folded, sketch.key_columns or ()))
                settings["weight"] = sketch.weight_column and folded(sketch.weight_column)
        for field, value in ours.items():
            if value != theirs[field] and not self._may_differ(field, value, theirs[field]):
                raise IncompatibleError(field, value, theirs[field])
        if self._row_length != other._row_length:
            raise IncompatibleError("row length", self._row_length, other._row_length)

    def _plus(self, other: Any, sign: int) -> Self:
        if not isinstance(other, Sketch):
            return NotImplemented
        self._check_matches(other)
        result = self.copy()
        with other._settled():
            result._combine(other, sign)  # type: ignore[arg-type]
        return result

    def copy(self) -> Self:
        """Return an equal sketch that shares nothing with this one."""
        result = self._empty()
        with self._settled():
            result._combine(self, 1)
        return result

    def __copy__(self) -> Self:
        return self.copy()

    def __add__(self, other: Self) -> Self:
        return self._plus(other, 1)

    def __radd__(self, other: int) -> Self:
        return self.copy() if type(other) is int and other == 0 else NotImplemented  # For sum().

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sketch):
            return NotImplemented
        if self._settings() != other._settings() or self._row_length != other._row_length:
            return False
        first, second = sorted((self, other), key=id)  # One order, so that no two threads deadlock.
        with first._settled(), second._settled():
            return self._same(other)

    def __repr__(self) -> str:
        settings = {**self._parameters(), "seed": self._seed}
        arguments = ", ".join(f"{name}={v!r}" for name, v in settings.items() if v is not None)
        return f"{type(self).__name__}({arguments})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (type(self), self.to_bytes())

    def to_bytes(self) -> bytes:
        """Return the sketch as the bytes of a ``.usk`` file, for `unsketch.from_bytes`."""
        return container.pack([self._entry()])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a ``.usk`` file. A file already there is replaced whole or not at all.

        Parameters
        ----------
        path
            A path, a URL in an object store, or ``"-"`` for standard output.
        """
        with self._lock:  # Of two threads that save, the later one's updates must stand.
            storage.write_file(self.to_bytes(), path)

    def _entry(self) -> container.Entry:
        with self._settled():
            entry = container.Entry(
                {
                    "kind": type(self).__name__,
                    "parameters": self._parameters(),
                    "seed": self._seed,
                    "key_columns": self.key_columns,
                    "weight_column": self.weight_column,
                    "key_types": self._key_types.to_json(),
                }
            )
            if self._unread:
                entry.header["unread"] = f"{self._unread:032x}"
            self._store(entry)
        return entry

    @classmethod
    def _from_entry(cls, entry: container.Entry) -> Self:
        header = entry.header
        sketch = cls(**header["parameters"], seed=header["seed"])
        if header["key_columns"] is not None:
            sketch.key_columns = tuple(map(str, header["key_columns"]))
        if header["weight_column"] is not None:
            sketch.weight_column = str(header["weight_column"])
        sketch._unread = int(header.get("unread", "0"), 16) % UNREAD_MODULUS
        sketch._restore(entry)
        sketch._changed(KeyTypes.from_json(header["key_types"]))
        return sketch


class LinearSketch(Sketch):
    """A sketch that is a linear function of the totals, so that it subtracts too."""

    def __sub__(self, other: Self) -> Self:
        return self._plus(other, -1)

    def __neg__(self) -> Self:
        return self._empty() - self


def _unpickled(kind: type[Sketch], data: bytes) -> Sketch:
    [entry] = container.unpack(data, "the pickle")
    with container.refusing("the pickle"):
        return kind._from_entry(entry)

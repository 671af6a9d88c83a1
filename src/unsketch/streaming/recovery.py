"""Keys read back from a sketch."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.display.notebook import SHOWN_ROWS, html_table
from unsketch.keys.batch import Keys
from unsketch.keys.containers import pieces
from unsketch.keys.hashing import HASHED

_SHOWN = 10


@dataclass(frozen=True, repr=False)
class UnnamedKey:
    """A key that a sketch found but cannot spell. `Recovery.resolve` replaces it by the key.

    Attributes
    ----------
    id
        The hash of the key.
    prefix
        The start of its text, if the sketch holds that much.

    Examples
    --------
    >>> sketch = us.ExactRecovery(key_bytes=0)
    >>> sketch.update("Köln")
    >>> found = sketch.decode()
    >>> isinstance(found.keys[0], us.UnnamedKey)
    True
    >>> found.resolve(["Bonn", "Köln"]).keys
    ['Köln']
    """

    id: int
    prefix: str = field(default="", compare=False)

    def __repr__(self) -> str:
        start = f" starting {self.prefix!r}" if self.prefix else ""
        return f"<unnamed key #{self.id:016x}{start}>"


@dataclass(frozen=True, eq=False, repr=False)
class Recovery:
    """Keys and their totals, the largest in size first.

    Attributes
    ----------
    keys
        The keys, in the type they went in as, or as an `UnnamedKey`.
    values
        Their totals.
    errors
        Half the width of each total's 95% interval; zero where the total is exact.
    threshold
        The size below which a key that is not listed could be hiding; zero if there is no other
        key, and None if the sketch cannot tell.

    Examples
    --------
    >>> sketch = us.TopK()
    >>> sketch.update(["tea", "rice"], [12, -30])
    >>> found = sketch.top()
    >>> list(found), found.threshold
    ([('rice', -30), ('tea', 12)], 0.0)
    """

    keys: list[Any]
    values: np.ndarray
    errors: np.ndarray
    threshold: float | None = None
    _seed: int = 0
    _key_columns: tuple[str, ...] | None = None

    def __len__(self) -> int:
        return len(self.keys)

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        """Yield (key, value) pairs."""
        return zip(self.keys, self.values.tolist(), strict=True)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Recovery):
            return NotImplemented
        return list(self) == list(other) and np.array_equal(self.errors, other.errors)

    def __repr__(self) -> str:
        shown = zip(self.keys[:_SHOWN], self.values, self.errors, strict=False)
        lines = [f"  {k!r}: {v}" + (f" +- {error:.3g}" if error else "") for k, v, error in shown]
        lines += [f"  and {len(self) - _SHOWN} more"] if len(self) > _SHOWN else []
        return "\n".join([self._title(), *lines])

    def _repr_html_(self) -> str:
        keys = [key if isinstance(key, tuple) else (key,) for key in self.keys[:SHOWN_ROWS]]
        names = key_names(self._key_columns, max(map(len, keys), default=1))
        rows = [
            (*key, *[None] * (len(names) - len(key)), value, f"{error:.3g}")
            for key, value, error in zip(keys, self.values, self.errors, strict=False)
        ]
        return html_table(self._title(), [*names, "value", "error"], rows, len(self))

    def _title(self) -> str:
        others = f"; any other is below about {self.threshold:.3g}" if self.threshold else ""
        return f"Recovery of {len(self)} keys{others}"

    def to_dict(self) -> dict[Any, Any]:
        """Return a mapping from key to total."""
        return dict(iter(self))

    def resolve(self, keys: Any) -> "Recovery":
        """Return a copy in which each `UnnamedKey` that is among ``keys`` has its name.

        Parameters
        ----------
        keys
            Anything that a sketch's ``update`` takes. Reading stops when every key is named.
        """
        unnamed = {key.id: row for row, key in enumerate(self.keys) if isinstance(key, UnnamedKey)}
        named = list(self.keys)
        for piece in pieces(keys) if unnamed else ():
            batch = Keys(piece.columns, self._seed)
            wanted = np.fromiter(unnamed, np.uint64, len(unnamed))
            rows = np.flatnonzero(np.isin(batch.words, wanted) & (batch.kinds == HASHED))
            words, first = np.unique(batch.words[rows], return_index=True)
            for word, key in zip(words.tolist(), batch.values(rows[first]), strict=True):
                named[unnamed.pop(word)] = key
            if not unnamed:
                break
        return dataclasses.replace(self, keys=named)

    def to_arrow(self) -> pa.Table:
        """Return a table with the columns ``key``, ``value`` and ``error``.

        A composite key is a struct. Keys of mixed types, or with an unnamed one, become text.
        """
        return pa.table({"key": self._key_array(), "value": self.values, "error": self.errors})

    def plot(self, path: str | os.PathLike[str], *, title: str = "", label: str = "total") -> None:
        """Draw the totals as bars with their error bars, to a file.

        Parameters
        ----------
        path
            A file ending in .png, .svg, .pdf or .jpg.
        title
            The heading of the picture.
        label
            What the axis of the totals is called.
        """
        from unsketch.plot.bars import draw_bars

        draw_bars(self.keys, self.values, self.errors, path, title, label)

    def _key_array(self) -> pa.Array:
        lengths = {len(key) if isinstance(key, tuple) else 0 for key in self.keys}
        if len(lengths) != 1 or lengths == {0}:
            return _column(self.keys)
        parts = [_column(part) for part in zip(*self.keys, strict=True)]
        return pa.StructArray.from_arrays(parts, key_names(self._key_columns, len(parts)))


def key_names(key_columns: tuple[str, ...] | None, parts: int) -> tuple[str, ...]:
    """The names of a key's parts: its columns if they are known."""
    if key_columns is not None and len(key_columns) == parts:
        return key_columns
    return ("key",) if parts == 1 else tuple(f"key{part + 1}" for part in range(parts))


def largest_first(values: np.ndarray, words: np.ndarray) -> np.ndarray:
    """The order of a Recovery: by size, and among equals by id, so that it is repeatable."""
    return np.lexsort((words, -np.abs(values)))


def _column(values: Sequence[Any]) -> pa.Array:
    if len({type(value) for value in values if value is not None}) <= 1:
        for arrow_type in (None, pa.uint64()):
            try:
                return pa.array(values, arrow_type)
            except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
                continue
    texts = (v if v is None else str(v).encode(errors="backslashreplace") for v in values)
    return pa.array(texts, pa.string())


def count_unnamed(keys: Iterable[Any]) -> int:
    return sum(isinstance(key, UnnamedKey) for key in keys)


def say_unnamed(
    keys: Iterable[Any], key_bytes: int, say: Callable[[str], None], noun: str = "keys"
) -> None:
    """Note the keys that are too long for a sketch that keeps ``key_bytes`` bytes."""
    if unnamed := count_unnamed(keys):
        say(
            f"note: {unnamed:,} of these {noun} are longer than the {key_bytes} bytes that the "
            "sketch keeps; to see them whole, give their data file or a larger --key-bytes"
        )

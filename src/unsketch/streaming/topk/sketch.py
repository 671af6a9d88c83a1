"""The sketch that gives back its largest keys, even after a subtraction."""

import copy
from typing import Any, Self

import numpy as np

from unsketch.kernels.arrays import frozen
from unsketch.keys.amounts import Amounts
from unsketch.keys.batch import Keys
from unsketch.keys.hashing import HASHED, salts
from unsketch.keys.limits import check_sketch_size
from unsketch.keys.types import KeyTypes
from unsketch.keys.weights import LARGEST
from unsketch.runtime.checks import whole_number
from unsketch.streaming.container import Entry
from unsketch.streaming.counters import Counters
from unsketch.streaming.counting import CountingSketch
from unsketch.streaming.names import NameRecord
from unsketch.streaming.recovery import Recovery, UnnamedKey
from unsketch.streaming.repeats import Updates
from unsketch.streaming.sizing import TOPK_BUCKET_BYTES, topk_buckets, topk_text_buckets
from unsketch.streaming.topk.buckets import BITS, SALTS
from unsketch.streaming.topk.decode import Decoded
from unsketch.streaming.topk.naming import spelled_names
from unsketch.streaming.topk.scatter import scatter
from unsketch.streaming.topk.text import TextCounters

_MOST_KEY_BYTES = 4096
_CARRY = LARGEST // 4  # More than decimal counters can hand over to whole ones.


class TopK(CountingSketch):
    """Finds the keys with the largest totals, under inserts, deletes and subtraction.

    Parameters
    ----------
    k
        The number of keys to size the sketch for. The default size is enough for real data.
    eps
        Size it instead so that ``top(k)`` is within (1 + eps) * tail of the data in the l2 norm,
        even on the hardest input. ``tail`` is the l2 norm without the ``k`` largest totals.
    nbytes
        Or give the counters that find keys this much memory.
    key_bytes
        Text and composite keys up to this long are spelled by further counters, so that they are
        named even if they are heavy only in a difference. 40, enough for a UUID, takes four times
        the memory; integer keys take none. The sum or difference with a sketch that lacks the
        spelling lacks it too.
    seed
        Picks the hash functions. Only sketches with one seed combine.

    Examples
    --------
    >>> before, after = us.TopK(), us.TopK()
    >>> before.update(["rent", "food", "fuel"], [900, 250.10, 80])
    >>> after.update(["rent", "food", "fuel"], [900, 310.35, 65])
    >>> (after - before).top().to_dict()
    {'food': 60.25, 'fuel': -15.0}
    """

    def __init__(
        self,
        k: int = 100,
        eps: float | None = None,
        *,
        nbytes: int | None = None,
        key_bytes: int = 0,
        seed: int = 0,
    ) -> None:
        super().__init__(seed)
        buckets = topk_buckets(k, eps, nbytes)
        self._k = int(k)
        self._eps = None if eps is None else float(eps)
        self._nbytes = None if nbytes is None else int(nbytes)
        self._key_bytes = whole_number("key_bytes", key_bytes, low=0, high=_MOST_KEY_BYTES)
        self._text: TextCounters | None = None  # Until a key comes that is not an integer.
        self._salts = salts(self._seed, "topk", SALTS)
        self._allocate(buckets)
        self._decoded: Decoded | None = None

    @property
    def k(self) -> int:
        """The number of keys it is sized for."""
        return self._k

    @property
    def eps(self) -> float | None:
        """The error it is sized for, if one was given."""
        return self._eps

    @property
    def key_bytes(self) -> int:
        """The longest key, in bytes of text, that its counters spell."""
        return self._key_bytes

    @property
    def nbytes(self) -> int:
        """The memory its counters take. The saved file is compressed, and usually far smaller."""
        with self._settled():
            return super().nbytes + (self._text.counters.exact.whole.nbytes if self._text else 0)

    def top(self, k: int | None = None) -> Recovery:
        """Return the keys whose totals are largest in size.

        Only keys that stand clear of the noise are returned, so there may be fewer. The result's
        ``threshold`` is the size below which another key could be hiding.

        Parameters
        ----------
        k
            The most keys to return; by default, as many as the sketch is sized for.
        """
        k = self._k if k is None else whole_number("k", k, low=0)
        with self._settled():
            decoded = self._decode()
            rows = np.flatnonzero(decoded.sure)[:k]
            return Recovery(
                self._keys_in(decoded, rows),
                decoded.values[rows],
                decoded.errors[rows],
                decoded.threshold(rows),
                self._seed,
                self.key_columns,
            )

    def errors(self, keys: Any) -> Any:
        """Return the half-widths of the 95% intervals around ``estimate(keys)``.

        Parameters
        ----------
        keys
            One key or many, as for `update`.
        """
        return self._for_each(keys, lambda b: self._decode().estimate(b.words, b.kinds)[1])

    def _allocate(self, row_length: int) -> None:
        buckets = row_length + topk_text_buckets(row_length, self._key_bytes)
        check_sketch_size(buckets * TOPK_BUCKET_BYTES, "lower k or nbytes, or raise eps")
        self._counters = Counters((2 * row_length, BITS))
        self._names = NameRecord(row_length, self._seed)
        super()._allocate(row_length)

    def _restore(self, entry: Entry) -> None:
        self._resize(entry.length("counters") // (2 * BITS))
        super()._restore(entry)
        if self._key_bytes and TextCounters.are_in(entry):
            self._text = self._new_text()
            self._text.restore(entry)

    def _store(self, entry: Entry) -> None:
        super()._store(entry)
        if self._key_bytes:
            entry.version = 2
        if self._text is not None:
            self._text.store(entry)

    def _new_text(self) -> TextCounters:
        return TextCounters(self._row_length, self._key_bytes, self._seed)

    def _count(self, keys: Keys, updates: Updates, sums: Amounts) -> None:
        if not self._key_bytes or keys.kinds.max() < HASHED:
            super()._count(keys, updates, sums)
            return
        text = self._text or self._new_text()
        if updates.mass >= min(self._counters.headroom, text.counters.headroom) - _CARRY:
            text = copy.deepcopy(text)  # Either may overflow, and then neither must change.
        text.add(keys, updates, sums)
        super()._count(keys, updates, sums)
        self._text = text

    def _merge(self, other: Self, sign: int) -> None:
        key_bytes = self._key_bytes if other._key_bytes else 0
        text = self._text if key_bytes else None
        if key_bytes and other._text is not None:
            text = copy.deepcopy(text) if text else self._new_text()
            text.counters.merge(other._text.counters, sign)
        super()._merge(other, sign)
        self._key_bytes, self._text = key_bytes, text

    def _headroom(self) -> int:
        return min(super()._headroom(), self._text.counters.headroom if self._text else LARGEST)

    def _settings(self) -> dict[str, Any]:
        return {**super()._settings(), "key_bytes": self._key_bytes}

    def _may_differ(self, field: str, ours: Any, theirs: Any) -> bool:
        return field == "key_bytes" and not (ours and theirs)

    def _decode(self) -> Decoded:
        if self._decoded is None:
            self._decoded = Decoded(self._counters, self._salts, *self._names.ids())
        return self._decoded

    def _keys_in(self, decoded: Decoded, rows: np.ndarray) -> list[Any]:
        words, kinds = decoded.words[rows], decoded.kinds[rows]
        names = self._names.names_of(words[kinds == HASHED])
        if self._text is not None and (unnamed := int((kinds == HASHED).sum()) - len(names)):
            # Keys that are not listed are in the counters too, and must be taken out with them.
            clear = np.flatnonzero(decoded.sure & (decoded.kinds == HASHED))
            others, totals = frozen(decoded.words[clear]), decoded.floats()[clear]
            names = self._names.names_of(others)
            names |= spelled_names(
                self._text, others, totals, names, self._key_types, self._seed, unnamed
            )
        integer = self._key_types.integer
        return [
            names.get(word, UnnamedKey(word)) if kind == HASHED else integer(word, kind)
            for word, kind in zip(words.tolist(), kinds.tolist(), strict=True)
        ]

    def _changed(self, key_types: KeyTypes) -> None:
        super()._changed(key_types)
        self._decoded = None

    def _parameters(self) -> dict[str, Any]:
        spelling = {"key_bytes": self._key_bytes} if self._key_bytes else {}  # Format 1 lacks it.
        return {"k": self._k, "eps": self._eps, "nbytes": self._nbytes, **spelling}

    def _scatter(self, ids: Updates, counters: np.ndarray, weights: np.ndarray) -> None:
        scatter(counters, ids.words, ids.kinds, weights, self._salts)

    def _estimates(self, keys: Keys) -> np.ndarray:
        return self._decode().estimate(keys.words, keys.kinds)[0]

"""A uniform sample of the non-zero keys: an l0 sampler."""

from typing import Any

import numpy as np

from unsketch.errors import CapacityError
from unsketch.runtime.checks import whole_number
from unsketch.streaming.peeling.cells import Peeled
from unsketch.streaming.peeling.sketch import KEY_BYTES, PeelingSketch
from unsketch.streaming.recovery import Recovery
from unsketch.streaming.sizing import distinct_sample_width

_KEY_BITS = 42  # With this many levels, less the bits of size, the last is readable at 10**12 keys.


class DistinctSample(PeelingSketch):
    """Draws keys uniformly from those whose total is not zero, with their exact totals.

    A key's chance does not depend on its total or on how often it was updated, and a deleted key
    is never drawn. To draw in proportion to weight, use `PrioritySample`.

    Parameters
    ----------
    size
        How many keys to draw.
    key_bytes, decimals
        As for `ExactRecovery`.
    seed
        Decides the draw. Only sketches with one seed combine.

    Examples
    --------
    >>> sketch = us.DistinctSample(2)
    >>> sketch.update(["a", "b", "c", "a"], [5, 1, 900, -5])
    >>> sketch.sample().to_dict()
    {'c': 900, 'b': 1}
    """

    def __init__(
        self, size: int = 10, *, key_bytes: int = KEY_BYTES, decimals: int = 0, seed: int = 0
    ) -> None:
        self._size = whole_number("size", size, high=2**32)
        levels = _KEY_BITS - self._size.bit_length()
        super().__init__(distinct_sample_width(self._size), levels, key_bytes, decimals, seed)

    @property
    def size(self) -> int:
        """How many keys it draws."""
        return self._size

    @property
    def decimals(self) -> int:
        """The decimal places of its weights."""
        return self._decimals

    def _parameters(self) -> dict[str, Any]:
        return {"size": self.size, "key_bytes": self.key_bytes, "decimals": self.decimals}

    def sample(self, n: int | None = None) -> Recovery:
        """Return ``n`` keys without replacement, or all of them if there are fewer.

        The same totals and seed give the same keys. The result is sorted by total, so a slice of
        it is not a uniform sample.

        Parameters
        ----------
        n
            How many keys to draw: at most ``size``, which is the default.

        Raises
        ------
        CapacityError
            In about one seed in a million, when too few keys can be isolated.
        """
        n = self._size if n is None else whole_number("n", n, high=self._size)
        with self._settled():
            # Peeling treats all keys alike, so even a level that peels in part adds no bias.
            parts, count, whole = [], 0, True
            for level in reversed(self._cells.occupied() or [0]):
                part, emptied = self._cells.peeled(level)
                parts.append(part)
                count, whole = count + len(part.words), whole and emptied
                if count > n:
                    break
            if count < n and not whole:
                error = CapacityError(self._size, 2 * self._size)
                error.args = (
                    f"only {count} keys could be told apart, which is rare bad luck; "
                    f"rebuild with another seed, or a size of {error.estimated}",
                )
                raise error
            found = Peeled(*map(np.concatenate, zip(*parts, strict=True)))
            drawn = found.take(np.argsort(found.checks)[:n])
            return self._recovery(drawn, threshold=0.0 if whole and count <= n else None)

"""Every non-zero key with its exact total, from an invertible Bloom lookup table."""

from typing import Any

from unsketch.runtime.checks import whole_number
from unsketch.streaming.peeling.sketch import KEY_BYTES, PeelingSketch
from unsketch.streaming.recovery import Recovery
from unsketch.streaming.sizing import exact_recovery_width

CAPACITY = 1000


class ExactRecovery(PeelingSketch):
    """Gives back every key whose total is not zero, if there are few enough.

    Use it to reconcile two large collections that differ a little: sketch each, subtract, and
    decode. Its size depends on ``capacity``, and not on how many keys pass through it.

    Parameters
    ----------
    capacity
        How many keys may be non-zero when it is decoded.
    key_bytes
        Text and composite keys up to this long come back from the sketch alone, and longer ones
        as an `UnnamedKey`. Integer keys always come back, and take no room for text.
    decimals
        The decimal places of the weights: 2 for amounts like 19.99. Nothing is ever rounded.
    seed
        Only sketches with one seed combine.

    Examples
    --------
    >>> ours, theirs = us.ExactRecovery(10), us.ExactRecovery(10)
    >>> ours.update(range(10_000))
    >>> theirs.update(range(1, 10_000))
    >>> (ours - theirs).decode().to_dict()
    {0: 1}
    """

    def __init__(
        self,
        capacity: int = CAPACITY,
        *,
        key_bytes: int = KEY_BYTES,
        decimals: int = 0,
        seed: int = 0,
    ) -> None:
        self._capacity = whole_number("capacity", capacity)
        super().__init__(exact_recovery_width(self._capacity), 1, key_bytes, decimals, seed)

    @property
    def capacity(self) -> int:
        """How many non-zero keys it is sized to give back."""
        return self._capacity

    @property
    def decimals(self) -> int:
        """The decimal places of its weights."""
        return self._decimals

    def _parameters(self) -> dict[str, Any]:
        return {"capacity": self.capacity, "key_bytes": self.key_bytes, "decimals": self.decimals}

    def decode(self) -> Recovery:
        """Return every key whose total is not zero, with that total.

        Raises
        ------
        CapacityError
            If the sketch is too full. No partial answer is passed off as whole, and the error's
            ``estimated`` is a capacity that would do.
        """
        with self._settled():
            return self._recovery(self._everything(self._capacity), threshold=0.0)

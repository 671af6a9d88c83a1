"""A hash table that numbers ids in the order they first come."""

import numpy as np

from unsketch.kernels.arrays import frozen
from unsketch.kernels.jit import borrowing_kernel
from unsketch.keys.hashing import mix, pick, u64

ABSENT = -1
_SLOTS_PER_ID = 2
_FEWEST_SLOTS = 2**14  # So sparse, for a few ids, that nearly every other id meets an empty slot.


class IdIndex:
    """Gives each of at most ``capacity`` distinct ids a label, counting from 0."""

    def __init__(self, capacity: int) -> None:
        self._slots = np.full(_FEWEST_SLOTS + _SLOTS_PER_ID * capacity, ABSENT, np.int32)
        self._ids = np.empty(capacity, u64)
        self._count = 0

    @property
    def ids(self) -> np.ndarray:
        """The id of each label."""
        return self._ids[: self._count]

    def add(self, ids: np.ndarray) -> np.ndarray:
        """Return the label of each id, giving the next label to a new one."""
        labels = np.empty(len(ids), np.int32)
        self._count = _label(self._slots, self._ids, self._count, frozen(ids), labels, True)
        return labels

    def find(self, ids: np.ndarray) -> np.ndarray:
        """Return the label of each id, or `ABSENT`."""
        labels = np.empty(len(ids), np.int32)
        _label(self._slots, self._ids, self._count, frozen(ids), labels, False)
        return labels


@borrowing_kernel
def _label(
    slots: np.ndarray,
    known: np.ndarray,
    count: int,
    ids: np.ndarray,
    labels: np.ndarray,
    insert: bool,
) -> int:
    for row in range(len(ids)):
        word = ids[row]
        slot = pick(mix(word), len(slots))
        label = slots[u64(slot)]
        while label != ABSENT and known[u64(label)] != word:
            slot = slot + 1 if slot + 1 < len(slots) else 0
            label = slots[u64(slot)]
        if label == ABSENT and insert:
            label = slots[u64(slot)] = count
            known[count] = word
            count += 1
        labels[row] = label
    return count

"""What a side answers, wherever its rows are. All its answers are of one snapshot."""

import abc
import contextlib
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from unsketch.engines.sketching.row_sketch import RowSketch
from unsketch.engines.sketching.scheme import Items, Scheme, Within


class Supplier(abc.ABC):
    """One side of a comparison. Hashes and words are int64, and words have a row for each hash.

    A row with no key has no words in a sketch. In `listed` and `fetch` its hash is its one word.

    Attributes
    ----------
    is_remote
        It mostly waits for another machine, so it is asked on a thread, and `cancel` stops it.
    used_index
        Whether an answer so far leant on an index, which may have missed rows.
    """

    is_remote = used_index = False

    def __init__(self, name: str, scheme: Scheme) -> None:
        self.name, self.scheme = name, scheme

    @abc.abstractmethod
    def sketch(self, items: Items, moduli: Sequence[int]) -> RowSketch:
        """Return the sketch of these items. ``moduli`` are `TOTALS`, or from `moduli_for`."""

    @abc.abstractmethod
    def listed(self, within: Within | None, mask: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield these bits of each row's hash, and its words. Fewer bits take fewer bytes."""

    @abc.abstractmethod
    def fetch(
        self, wanted: np.ndarray | Within, use_index: bool
    ) -> Iterator[tuple[list[pa.Array], np.ndarray]]:
        """Yield the cells and hashes of every row with one of these locators, or in these groups.

        The locators are distinct. A side that has kept only keys yields only their columns.
        """

    def holds(self, items: Items) -> bool:
        """Say whether one scan gives any number of sketches of these, if asked for in a row."""
        return False

    def can_look_up(self) -> bool:
        """Say whether fetching by locator takes no scan of a server's table."""
        return True

    def cancel(self) -> None:  # noqa: B027 - Only a remote side can be stopped.
        """Stop what is running, from any thread."""

    def hanging_up_if_stalled(self) -> contextlib.AbstractContextManager[None]:
        """Break the connection, if the block within takes long."""
        return contextlib.nullcontext()

    def close(self) -> None:  # noqa: B027 - Most hold nothing but memory.
        """Let go of what `holds` keeps."""

"""What every way of finding differences hands to the verdict."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from unsketch.tables.spill import Arrays


@dataclass
class Candidates:
    """The rows of each side that may differ. Equal rows may be among them, if on both sides.

    Attributes
    ----------
    before, after
        Batches with an array for each of `Matching.names`; or a `Spill` of prepared ones.
    rows
        How many rows each whole table has. This and the rest are read after the batches.
    repeated_keys
        How many keys have several rows on each side, if that is known of the whole tables.
    statistics
        What else the summary is to say.
    copies
        For distinct rows compared whole: for each side, a function from prepared rows to the number
        of equal rows that each stands for.
    """

    before: Iterable[Arrays]
    after: Iterable[Arrays]
    rows: tuple[int, int] | None
    repeated_keys: tuple[int, int] | None = None
    statistics: dict[str, Any] = field(default_factory=dict)
    copies: Sequence[Callable[[Arrays], np.ndarray]] | None = None

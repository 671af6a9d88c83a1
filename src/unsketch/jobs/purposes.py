"""What a sketch can be built for, and which module knows how."""

import importlib
from typing import TYPE_CHECKING, Protocol, cast

from unsketch.errors import InputError

if TYPE_CHECKING:
    from unsketch.jobs.feeding import Feeder
    from unsketch.jobs.settings import Settings
    from unsketch.streaming.sketch import Sketch
    from unsketch.tables import Table

# Each purpose is a module of this package, and is served by these kinds of sketch.
PURPOSES = {
    "top": ("TopK",),
    "diff": ("ExactRecovery", "TableDiff"),
    "distinct": ("DistinctCount",),
    "sample": ("DistinctSample",),
    "sum": ("PrioritySample",),
}


class Purpose(Protocol):
    """What the module of a purpose defines."""

    def new_sketch(self, table: "Table", settings: "Settings") -> "Sketch":
        """An empty sketch for ``table``, with its columns recorded."""

    def feeder(self, table: "Table", sketch: "Sketch") -> "Feeder":
        """How to add ``table`` to ``sketch``, by the columns that the sketch records."""


def purpose(name: str) -> Purpose:
    if name not in PURPOSES:
        raise InputError(f"there is no sketch for {name!r}; choose from {', '.join(PURPOSES)}")
    return cast(Purpose, importlib.import_module(f"unsketch.jobs.{name}"))


def purpose_of(kind: str) -> str | None:
    return next((name for name, kinds in PURPOSES.items() if kind in kinds), None)

"""Linear sketches and sparse recovery.

Only the names in ``__all__``, here and in `sensing`, `geometry` and `spark`, are public.
Each is imported at first use, so that importing the package loads neither Numba nor SciPy.
"""

import importlib
from typing import TYPE_CHECKING, Any

from unsketch.errors import (
    CapacityError,
    ConvergenceError,
    IncompatibleError,
    InputError,
    MissingExtraError,
    SketchFileError,
    UnsketchError,
    WeightOverflowError,
)
from unsketch.estimate import Estimate

if TYPE_CHECKING:
    from unsketch import geometry, sensing, spark, testing  # noqa: F401
    from unsketch.compare.returned import RowChanges
    from unsketch.engines.database import Database
    from unsketch.jobs.baseline import baseline
    from unsketch.jobs.build import build, merge
    from unsketch.jobs.diff import diff
    from unsketch.jobs.distinct import distinct
    from unsketch.jobs.info import info
    from unsketch.jobs.sample import sample
    from unsketch.jobs.sum import subset_sum
    from unsketch.jobs.top import changes, top
    from unsketch.jobs.verify import verify
    from unsketch.jobs.watch import watch
    from unsketch.streaming.count_sketch import CountSketch
    from unsketch.streaming.distinct_count import DistinctCount
    from unsketch.streaming.distinct_sample import DistinctSample
    from unsketch.streaming.exact_recovery import ExactRecovery
    from unsketch.streaming.files import from_bytes, load, load_all, save_all
    from unsketch.streaming.priority_sample import PrioritySample
    from unsketch.streaming.recovery import Recovery, UnnamedKey
    from unsketch.streaming.row_change import RowChange
    from unsketch.streaming.sketch import Sketch
    from unsketch.streaming.table_diff import TableDiff
    from unsketch.streaming.topk.sketch import TopK
    from unsketch.tables.options import Reading, ReadOptions
    from unsketch.verifying.result import TableResult
    from unsketch.verifying.verification import Verification
    from unsketch.watching.window import Window

__version__ = "0.2.0"

__all__ = [
    "CapacityError",
    "ConvergenceError",
    "CountSketch",
    "Database",
    "DistinctCount",
    "DistinctSample",
    "Estimate",
    "ExactRecovery",
    "IncompatibleError",
    "InputError",
    "MissingExtraError",
    "PrioritySample",
    "ReadOptions",
    "Reading",
    "Recovery",
    "RowChange",
    "RowChanges",
    "Sketch",
    "SketchFileError",
    "TableDiff",
    "TableResult",
    "TopK",
    "UnnamedKey",
    "UnsketchError",
    "Verification",
    "WeightOverflowError",
    "Window",
    "baseline",
    "build",
    "changes",
    "diff",
    "distinct",
    "from_bytes",
    "info",
    "load",
    "load_all",
    "merge",
    "sample",
    "save_all",
    "subset_sum",
    "top",
    "verify",
    "watch",
]

_HOMES = {
    "compare.returned": ("RowChanges",),
    "jobs.baseline": ("baseline",),
    "jobs.build": ("build", "merge"),
    "jobs.diff": ("diff",),
    "jobs.distinct": ("distinct",),
    "jobs.info": ("info",),
    "jobs.sample": ("sample",),
    "jobs.sum": ("subset_sum",),
    "jobs.verify": ("verify",),
    "verifying.result": ("TableResult",),
    "verifying.verification": ("Verification",),
    "jobs.top": ("changes", "top"),
    "jobs.watch": ("watch",),
    "watching.window": ("Window",),
    "streaming.count_sketch": ("CountSketch",),
    "streaming.distinct_count": ("DistinctCount",),
    "streaming.distinct_sample": ("DistinctSample",),
    "streaming.exact_recovery": ("ExactRecovery",),
    "streaming.files": ("from_bytes", "load", "load_all", "save_all"),
    "streaming.priority_sample": ("PrioritySample",),
    "streaming.recovery": ("Recovery", "UnnamedKey"),
    "streaming.row_change": ("RowChange",),
    "streaming.table_diff": ("TableDiff",),
    "streaming.topk.sketch": ("TopK",),
    "streaming.sketch": ("Sketch",),
    "engines.database": ("Database",),
    "tables.options": ("ReadOptions", "Reading"),
}


def _import_export(name: str) -> Any:
    if name in ("geometry", "sensing", "spark", "testing"):
        return importlib.import_module(f"unsketch.{name}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"unsketch.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'unsketch' has no attribute {name!r}")


if not TYPE_CHECKING:  # A type checker would take any name, however misspelled, for an export.
    __getattr__ = _import_export


def __dir__() -> list[str]:
    return [*__all__, "__version__", "geometry", "sensing", "spark", "testing"]

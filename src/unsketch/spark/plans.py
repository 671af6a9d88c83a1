"""The Spark plans: one sketch a partition, a tree that adds them, and fetching the result."""

import re
from collections.abc import Sequence
from typing import Any

from unsketch import errors
from unsketch.runtime.extras import require
from unsketch.spark import tasks
from unsketch.spark.columns import DataFrame, key_names, numbers, select
from unsketch.streaming.files import from_bytes
from unsketch.streaming.sketch import Sketch

# A branch adds the sketches of 2**6 partitions, and the root adds the branches. The depth is fixed
# because asking a DataFrame for its number of partitions runs its shuffles.
_BRANCH_BITS = 6
_ROW_BITS = 33  # monotonically_increasing_id has the partition's number above this many bits.

_OUR_ERROR = re.compile(r"^unsketch\.errors\.(\w+): (.*)$", re.MULTILINE)
_WRONG_PYTHON = re.compile(
    r"No module named '(unsketch|pyarrow|numpy|numba|pandas)'|PYTHON_VERSION_MISMATCH"
    r"|Cannot run program \"[^\"]*python[^\"]*\""
)


def partial_sketches(
    df: DataFrame, empty: Sketch, by: Sequence[str] = (), sign: int = 1
) -> DataFrame:
    """Sketches of the partitions of ``df``: the columns ``by``, numbered, and then ``sketch``."""
    weight = [] if empty.weight_column is None else [empty.weight_column]
    rows, groups = select(df, [*by, *key_names(empty), *weight]), len(by)
    schema = require("pyspark.sql.types").StructType(rows.schema.fields[:groups])
    return rows.mapInArrow(
        lambda batches: tasks.sketch_partition(empty, groups, sign, batches),
        schema.add("sketch", "binary"),
    )


def merged(parts: DataFrame) -> DataFrame:
    """Add up the last column of ``parts``, ``sketch``, within each group of the other columns."""
    functions, groups = require("pyspark.sql.functions"), len(parts.columns) - 1
    tree = parts.withColumn("place", functions.monotonically_increasing_id())
    tree = tree.withColumn("branch", functions.shiftright("place", _ROW_BITS + _BRANCH_BITS))
    for level in (["branch"], []):
        tree = tree.groupBy(*numbers(groups), *level).applyInArrow(
            lambda table: tasks.merge_group(groups, table), tree.schema
        )
    return tree.drop("place", "branch")


def total(parts: DataFrame) -> Any:
    """The sum of a column of sketches, or None if there is none."""
    found = fetch(merged(parts))
    return from_bytes(found[0]) if found else None


def fetch(binary: DataFrame) -> list[bytes]:
    """Run a plan with one column. An executor's refusal is raised as it was there."""
    try:
        return [bytes(row[0]) for row in binary.collect()]
    except Exception as failure:
        if ours := _OUR_ERROR.search(str(failure)):
            kind = getattr(errors, ours[1])
            raise kind.__new__(kind, ours[2]) from None
        if wrong := _WRONG_PYTHON.search(str(failure)):
            raise errors.UnsketchError(
                f"the executors' Python cannot run unsketch ({wrong[0]}); install unsketch[spark] "
                "there, and set PYSPARK_PYTHON to that interpreter before the session starts"
            ) from failure
        raise

"""A sketch of a DataFrame, or of each of its groups."""

from typing import Any

from unsketch.errors import InputError
from unsketch.runtime.extras import require
from unsketch.spark import plans
from unsketch.spark.columns import AnySketch, DataFrame, find, labelled, select, type_of
from unsketch.streaming.sketch import Sketch
from unsketch.tables.names import Names, by_name

_UNGROUPABLE = ("array", "map", "struct", "variant")  # Arrow cannot group by these.


def sketch(
    df: DataFrame, template: AnySketch, key: Names = None, weight: str | None = None
) -> AnySketch:
    """Return a sketch of the rows of ``df``, with the kind, size and seed of ``template``.

    With whole weights, a linear sketch has the counters that one machine would give, however the
    rows are partitioned. What ``template`` holds is neither counted nor changed.

    Parameters
    ----------
    df
        A Spark DataFrame.
    template
        Any sketch.
    key
        The column or columns of the key. By default those that ``template`` records, with its
        weight, or else every column but the weight. A `PrioritySample` keeps the weight too.
    weight
        The column to add up; each row counts 1 by default.

    Examples
    --------
    >>> sales = spark.sql("select * from values ('ant', 5), ('bee', 2), ('ant', 4) t(item, units)")
    >>> us.spark.sketch(sales, us.TopK(k=10), key="item", weight="units").top(1).to_dict()
    {'ant': 9}
    """
    empty = labelled(df, template, key, weight)
    found = plans.total(plans.partial_sketches(df, empty))
    return empty if found is None else found


def sketch_by(
    df: DataFrame,
    template: Sketch,
    key: Names = None,
    weight: str | None = None,
    *,
    by: Names,
    column: str = "sketch",
) -> DataFrame:
    """Return a DataFrame with a row for each group: the columns ``by``, and its sketch as bytes.

    Read one with `unsketch.from_bytes`, or add up some with `merge`.

    Parameters
    ----------
    df, template, key, weight
        As for `sketch`, except that the default key leaves out ``by``.
    by
        The columns to group by. None may be an array, a map, a struct or a variant.
    column
        The name of the column of sketches.

    Examples
    --------
    >>> sales = spark.sql("select * from values (1, 'ant'), (2, 'bee'), (2, 'bee') t(day, item)")
    >>> days = us.spark.sketch_by(sales, us.TopK(k=10), key="item", by="day")
    >>> us.from_bytes(days.where("day = 2").first().sketch).top(1).to_dict()
    {'bee': 2}
    """
    groups = find(df, by)
    if not groups or len(set(groups)) < len(groups):
        raise InputError("by must name one or more columns, each once; for no groups use sketch")
    for name in groups:
        if (kind := type_of(df, name).typeName()) in _UNGROUPABLE:
            raise InputError(f"{name!r} is of type {kind}; group by its parts, as plain columns")
    if by_name(column, groups):
        raise InputError(f"{column!r} names a group already; choose another name with column=")
    empty = labelled(df.drop(*groups) if _is_default(key, template) else df, template, key, weight)
    return plans.merged(plans.partial_sketches(df, empty, groups)).toDF(*groups, column)


def merge(df: DataFrame, column: str = "sketch") -> Any:
    """Return the sum of a binary column of matching sketches. Nulls are skipped, as in SQL.

    Parameters
    ----------
    df
        A Spark DataFrame, such as `sketch_by` gives.
    column
        The name of its column of sketches.

    Examples
    --------
    >>> sales = spark.sql("select * from values (1, 'ant'), (2, 'ant') t(day, item)")
    >>> days = us.spark.sketch_by(sales, us.TopK(k=10), key="item", by="day")
    >>> us.spark.merge(days).top(1).to_dict()
    {'ant': 2}
    """
    [name] = find(df, [column])
    if not isinstance(type_of(df, name), require("pyspark.sql.types").BinaryType):
        raise InputError(f"the column {name!r} is not binary; name one that sketch_by made")
    found = plans.total(select(df, [name]).toDF("sketch").dropna())
    if found is None:
        raise InputError(f"the column {name!r} holds no sketch; check the filters before it")
    return found


def _is_default(key: Names, template: Sketch) -> bool:
    return key is None and getattr(template, "key_columns", None) is None

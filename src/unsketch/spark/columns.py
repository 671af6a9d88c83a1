"""A DataFrame's columns by name. All of this runs on the driver, before any job starts."""

import inspect
from collections.abc import Sequence
from typing import Any, TypeVar

import pyarrow as pa

from unsketch.errors import InputError
from unsketch.runtime.extras import require
from unsketch.streaming.internal import empty_like
from unsketch.streaming.priority_sample import PrioritySample
from unsketch.streaming.sketch import Sketch
from unsketch.streaming.table_diff import TableDiff
from unsketch.tables.names import Names, by_name, folded, listed, split_names

DataFrame = Any  # PySpark is optional, so its types cannot be named.
AnySketch = TypeVar("AnySketch", bound=Sketch)

_NOT_IN_ARROW = ("yearmonthinterval", "interval")


def columns_of(df: DataFrame) -> list[str]:
    """The names of the columns of ``df``, which is checked to be a batch DataFrame."""
    if not isinstance(df, require("pyspark.sql").DataFrame):
        raise InputError(
            f"this takes a Spark DataFrame, not a {type(df).__module__}.{type(df).__name__}; "
            "pass data on one machine to the sketch's own update"
        )
    if df.isStreaming:
        raise InputError("this DataFrame is a stream; sketch each of its batches in foreachBatch")
    return list(df.columns)


def named(names: Names, columns: Sequence[str]) -> list[str]:
    """Read an argument that names columns."""
    if names is None or isinstance(names, str):
        return split_names(names, columns)
    if not (isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)):
        raise InputError(
            f"columns are given by name, not as {names!r:.80}; name an expression with withColumn"
        )
    return list(names)


def find(df: DataFrame, names: Names) -> list[str]:
    """The given columns, as ``df`` names them."""
    columns, found = columns_of(df), []
    for name in named(names, columns):
        column = by_name(name, columns)
        if column is None:
            raise InputError(f"the DataFrame has no column {name!r}; choose from {listed(columns)}")
        if columns.count(column) > 1:
            raise InputError(f"the DataFrame has several columns {name!r}; drop or rename one")
        found.append(column)
    return found


def select(df: DataFrame, names: Sequence[str]) -> DataFrame:
    """The given columns under their positions: a dot or a repeat in a name then does no harm."""
    found = find(df, list(names))
    for name in found:
        if type_of(df, name).typeName() in _NOT_IN_ARROW:
            raise InputError(f"Arrow cannot carry the months in {name!r}; cast it to string")
    places = [df.columns.index(name) for name in found]
    numbered = df.toDF(*numbers(len(df.columns)))
    return numbered.select(*(f"c{place}" for place in places)).toDF(*numbers(len(places)))


def numbers(count: int) -> list[str]:
    """The names that `select` gives to ``count`` columns."""
    return [f"c{place}" for place in range(count)]


def type_of(df: DataFrame, column: str) -> Any:
    """The Spark type of a column that `find` has returned."""
    return df.schema[column].dataType


def arrow_types(df: DataFrame) -> dict[str, pa.DataType]:
    """The type in which each column reaches a task. One that cannot is refused by `select`."""
    columns_of(df)
    convert, types = require("pyspark.sql.pandas.types").to_arrow_type, {}
    # PySpark 4.0 has no such argument, and takes UTC by itself.
    zone = {"timezone": "UTC"} if "timezone" in inspect.signature(convert).parameters else {}
    for field in df.schema:
        try:
            types[field.name] = convert(field.dataType, **zone)
        except (TypeError, NotImplementedError):
            types[field.name] = pa.null()
    return types


def labelled(df: DataFrame, template: AnySketch, key: Names, weight: str | None) -> AnySketch:
    """An empty sketch like ``template`` that records its columns, as the command line would."""
    columns = columns_of(df)
    if not isinstance(template, Sketch):
        raise InputError(f"the template must be a sketch such as TopK(k=100), not {template!r:.80}")
    empty = empty_like(template)
    if isinstance(empty, TableDiff):
        _check_table_key(empty, named(key, columns), weight)
        return empty
    if key is None and template.key_columns is not None:
        key, weight = template.key_columns, template.weight_column if weight is None else weight
    empty.weight_column = None if weight is None else _weight(df, weight)
    whole_rows = isinstance(empty, PrioritySample)
    others = [name for name in columns if whole_rows or name != empty.weight_column]
    empty.key_columns = tuple(find(df, others if key is None else key))
    if not empty.key_columns:
        raise InputError("there is no key column; name one with key=")
    return empty


def key_names(sketch: Sketch) -> list[str]:
    """The columns that a labelled sketch takes as its keys, or as its rows."""
    compared = sketch.columns if isinstance(sketch, TableDiff) else ()
    return [*(sketch.key_columns or ()), *compared]


def _weight(df: DataFrame, weight: str) -> str:
    types = require("pyspark.sql.types")
    [column] = find(df, [weight])
    if not isinstance(type_of(df, column), types.NumericType | types.BooleanType | types.NullType):
        raise InputError(
            f"the weight {column!r} is of type {type_of(df, column).simpleString()}; "
            "cast it to a number"
        )
    return column


def _check_table_key(template: TableDiff, key: list[str], weight: str | None) -> None:
    if weight is not None:
        raise InputError("a TableDiff has no weight column; to compare totals, use ExactRecovery")
    if key and list(map(folded, key)) != list(map(folded, template.key_columns or ())):
        raise InputError(f"a TableDiff names its own key; make it with TableDiff(..., key={key})")

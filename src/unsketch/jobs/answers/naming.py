"""Names for the keys that a result knows only by id, from data that holds them."""

from collections.abc import Generator, Sequence

import pyarrow as pa

from unsketch.errors import InputError
from unsketch.jobs.arguments.inputs import Input
from unsketch.jobs.arguments.settings import Settings
from unsketch.jobs.sketches.feeding import columns_for, find_columns, naming_errors, rows_of
from unsketch.keys.batch import Keys
from unsketch.streaming.recovery import Recovery, count_unnamed
from unsketch.streaming.sketch import Sketch
from unsketch.tables import Table
from unsketch.tables.names import Names


def keys_in(
    tables: Sequence[Table], columns: Sequence[Sequence[str]], seed: int
) -> Generator[Keys, None, None]:
    """Yield the keys of each table in turn. Nothing is read until they are asked for."""
    for table, key in zip(tables, columns, strict=True):
        for rows in rows_of(table, key, None, linear=True):
            with naming_errors(table):
                keys = rows.keys(key, seed)
            yield keys


def resolved(found: Recovery, inputs: Sequence[Input], sketch: Sketch) -> Recovery:
    """Name the keys of ``found`` from those of ``inputs`` that can be read again."""
    for one in inputs:
        if one.table is not None and one.rereadable and count_unnamed(found.keys):
            found = _named(found, one.table, columns_for(one.table, sketch)[0])
    return found


def named_from(found: Recovery, source: Input, key: Names) -> Recovery:
    """Name the keys of ``found`` from any table that has the columns ``key``, read at most once."""
    if source.table is None:
        raise InputError(f"--names takes a table of keys, but {source.name} is a sketch")
    columns, _ = find_columns(source.table, Settings(key))
    if not columns and len(source.table.columns) > 1:
        raise InputError(f"name the key columns of {source.name} with --key")
    if not count_unnamed(found.keys):
        return found
    return _named(found, source.table, columns or source.table.columns)


def _named(found: Recovery, table: Table, key: Sequence[str]) -> Recovery:
    for rows in rows_of(table, key, None, linear=True):
        with naming_errors(table):
            found = found.resolve(pa.table([rows.columns[name] for name in key], names=key))
        if not count_unnamed(found.keys):
            break
    return found

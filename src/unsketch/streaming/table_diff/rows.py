"""Rows of a table: picking their columns by name, and their ids."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch._arrays import frozen
from unsketch.errors import InputError
from unsketch.keys.batch import Keys
from unsketch.keys.containers import Piece, pieces
from unsketch.keys.hashing import KINDS, chain, salts


class KeyedRows(Keys):
    """The keys of rows, each with the id of its whole row in ``words``.

    A row's id keeps the kind of its key, whose own word is in ``key_words``.
    """

    def __init__(self, keys: Keys, cells: Keys | None) -> None:
        self.sources, self.columns, self.seed = keys.sources, keys.columns, keys.seed
        self.kinds, self.key_words = keys.kinds, keys.words
        secret = salts(keys.seed, "rows", KINDS + 1)
        words = np.full(len(keys), secret[KINDS])
        for part in (keys,) if cells is None else (keys, cells):
            chain(words, part.words, part.kinds, secret)
        self.words = frozen(words)


def named_pieces(table: Any, names: Sequence[str], weights: Any = None) -> Iterator[Piece]:
    """Cut the columns ``names`` of a table into pieces."""
    for piece in pieces(_selected(table, names), weights):
        if len(piece.columns) != len(names):
            raise InputError("a column holds several columns; pass the table as a PyArrow Table")
        yield piece


def _selected(table: Any, names: Sequence[str]) -> Any:
    if isinstance(table, list) and all(isinstance(row, Mapping) for row in table):
        found = _matching(names, list({name: 0 for row in table for name in row} or names))
        return {name: [row.get(name) for row in table] for name in found}
    if isinstance(table, Mapping):
        return {name: table[name] for name in _matching(names, list(table))}
    if isinstance(table, pa.Table | pa.RecordBatch):
        return table.select(_matching(names, table.column_names))
    if hasattr(table, "iloc") and hasattr(table, "columns"):  # Pandas may hold what Arrow cannot.
        return table[_matching(names, list(table.columns))]
    if hasattr(table, "__arrow_c_stream__") and not hasattr(table, "dtype"):
        reader = pa.RecordBatchReader.from_stream(table)
        found = _matching(names, reader.schema.names)
        schema = pa.schema([reader.schema.field(name) for name in found])
        return pa.RecordBatchReader.from_batches(schema, (batch.select(found) for batch in reader))
    raise InputError(
        f"a {type(table).__name__} has no named columns; pass an Arrow table or batch, a data "
        "frame, a dict of columns, or a list of dicts"
    )


def _matching(names: Sequence[str], available: list[Any]) -> list[Any]:
    found = []
    for name in names:
        alike = [column for column in available if str(column).casefold() == name.casefold()]
        alike = [column for column in alike if column == name] or alike
        if len(alike) != 1:
            problem = "more than one column" if alike else "no column"
            raise InputError(f"the table has {problem} {name!r}; it has {available!s:.300}")
        found.append(alike[0])
    return found

"""Rows of a table: picking their columns by name, and their ids."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.errors import InputError
from unsketch.kernels.arrays import frozen
from unsketch.keys.batch import Keys
from unsketch.keys.containers import Piece, pieces
from unsketch.keys.frames import is_single
from unsketch.keys.hashing import KINDS, chain, salts
from unsketch.tables.frames.frame import Frame, column_name, frame_of
from unsketch.values.names import NameIndex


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


def checked_names(argument: str, given: Any, known: Sequence[str] = ()) -> tuple[str, ...]:
    """One column name or several, each written as in ``known`` if only its case differs."""
    if given is None:
        return ()
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    if all(isinstance(name, str) for name in names):
        names = tuple(alike[0] if len(alike) == 1 else name for name, alike in _alike(names, known))
        if len(set(names)) == len(names):
            return names
    raise InputError(f"{argument} must be column names, each given once, not {given!r:.200}")


def named_pieces(table: Any, names: Sequence[str], weights: Any = None) -> Iterator[Piece]:
    """Cut the columns ``names`` of a table into pieces."""
    for part in _parts(table, weights):
        for piece in pieces(_selected(part, names), weights):
            if len(piece.columns) != len(names):
                raise InputError("a column holds several columns; pass the table as an Arrow table")
            yield piece


def _parts(table: Any, weights: Any) -> Iterable[Any]:
    """The batches in a list or a generator of them, or else the one table."""
    if not isinstance(table, list | tuple | Iterator) or hasattr(table, "__arrow_c_stream__"):
        return [table]
    items = iter(table)
    first = list(itertools.islice(items, 1))
    if not first or isinstance(first[0], Mapping):
        return [[*first, *items]]
    if not is_single(weights):
        raise InputError("several batches take only one weight; give each an update of its own")
    return itertools.chain(first, items)


def _selected(table: Any, names: Sequence[str]) -> Any:
    if isinstance(table, list) and all(isinstance(row, Mapping) for row in table):
        found = _matching(names, list({name: 0 for row in table for name in row} or names))
        return {name: [row.get(name) for row in table] for name in found}
    if frame := frame_of(table):
        return _picked(frame, names)
    is_column = hasattr(table, "dtype") or isinstance(table, pa.ChunkedArray)
    if hasattr(table, "__arrow_c_stream__") and not is_column:
        reader = pa.RecordBatchReader.from_stream(table)
        found = _matching(names, reader.schema.names)
        schema = pa.schema([reader.schema.field(name) for name in found])
        return pa.RecordBatchReader.from_batches(schema, (batch.select(found) for batch in reader))
    raise InputError(
        f"a value of type {type(table).__name__} has no named columns; pass an Arrow table or "
        "batches, a data frame, a dict of columns, or a list of dicts"
    )


def _picked(frame: Frame, names: Sequence[str]) -> Any:
    """The columns stay as their library has them, since `keys` has the last word on their cells."""
    try:
        found = _matching(names, frame.labels)
        columns = [frame.column(frame.labels.index(label)) for label in found]
    except InputError:  # An index never takes a name from a column, which saved sketches have used.
        levels = dict(frame.index_levels())
        found = _matching(names, [*levels, *frame.labels])
        columns = [levels[x] if x in levels else frame.column(frame.labels.index(x)) for x in found]
    return pa.Table.from_arrays(columns, names) if frame.is_arrow else dict(enumerate(columns))


def _alike(names: Sequence[str], available: Sequence[Any]) -> Iterator[tuple[str, list[Any]]]:
    """Each name with the columns it could mean: those written so, or else those in another case."""
    by_text = defaultdict(list)
    for column in available:
        for text in {str(column), column_name(column)}:
            by_text[text].append(column)
    index = NameIndex(by_text)
    for name in names:
        yield name, [column for text in index.candidates(name) for column in by_text[text]]


def _matching(names: Sequence[str], available: list[Any]) -> list[Any]:
    found: dict[Any, None] = {}
    for name, alike in _alike(names, available):
        if len(alike) != 1 or alike[0] in found:
            problem = "more than one column" if len(alike) > 1 else "no column"
            raise InputError(f"the table has {problem} {name!r}; it has {available!s:.300}")
        found[alike[0]] = None
    return list(found)

"""Whatever a user passes as keys and weights, cut into pieces of plain columns."""

import itertools
import operator
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from unsketch.errors import InputError
from unsketch.keys.frames import columns_of, is_single, tables_in

# Large enough to hide the work done once a piece, small enough to stay in cache.
PIECE_ROWS = 2**18


class Piece(NamedTuple):
    """Consecutive keys with the same number of parts, and their weights as the user gave them."""

    columns: list[Any]
    weights: Any
    first_row: int


def pieces(keys: Any, weights: Any = None) -> Iterator[Piece]:
    """Cut an update into pieces. Generators are read one piece at a time."""
    if is_single(keys):
        if isinstance(keys, tuple) and not is_single(weights):
            weights = _one_weight(weights)
        keys = [keys[()] if isinstance(keys, np.ndarray) else keys]
    if isinstance(weights, tuple):
        weights = list(weights)
    per_row = not is_single(weights)
    if per_row and not isinstance(weights, Iterator):
        weights = _weight_column(weights)

    row = 0
    for columns in itertools.chain.from_iterable(map(_key_pieces, tables_in(keys, PIECE_ROWS))):
        count = len(columns[0])
        some = _next_weights(weights, row, count) if per_row else weights
        if per_row and len(some) < count:
            raise InputError(f"there are more keys than the {row + len(some):,} weights")
        yield Piece(columns, some, row)
        row += count
    if per_row and len(_next_weights(weights, row, 1)):
        raise InputError(f"there are more weights than the {row:,} keys")


def _one_weight(weights: Any) -> list[Any]:
    weights = list(weights)
    if len(weights) != 1:
        raise InputError(
            f"a tuple is one composite key, but there are {len(weights)} weights; "
            "pass many keys as a list"
        )
    return weights


def _next_weights(weights: Any, row: int, count: int) -> Any:
    if isinstance(weights, Iterator):
        return list(itertools.islice(weights, count))
    return weights[row : row + count]


def _weight_column(weights: Any) -> Any:
    columns = [weights] if isinstance(weights, list) else columns_of(weights)
    if columns is None:
        return iter(weights)
    if len(columns) != 1:
        raise InputError(f"weights must be one column, not {len(columns)}")
    return columns[0]


def _key_pieces(keys: Any) -> Iterator[list[Any]]:
    columns = columns_of(keys)
    if columns is None:
        if isinstance(keys, list):
            lists: Iterable[list[Any]] = (piece[0] for piece in _sliced([keys]))
        else:
            rows = iter(keys)
            lists = iter(lambda: list(itertools.islice(rows, PIECE_ROWS)), [])
        for values in lists:
            yield from _transposed(values)
    else:
        if not columns or len(set(map(len, columns))) > 1:
            raise InputError("a table of keys needs one or more columns, all of one length")
        yield from _sliced(columns)


def _sliced(columns: list[Any]) -> Iterator[list[Any]]:
    for start in range(0, len(columns[0]), PIECE_ROWS):
        yield [column[start : start + PIECE_ROWS] for column in columns]


def _transposed(values: list[Any]) -> Iterator[list[Any]]:
    kinds = set(map(type, values))
    row_kinds = {kind for kind in kinds if issubclass(kind, tuple | list | np.ndarray)}
    if any(issubclass(kind, np.ndarray) for kind in row_kinds):  # It may have no dimensions.
        values = [(row[()],) if getattr(row, "ndim", 1) == 0 else row for row in values]
        row_kinds.add(tuple)
    if not row_kinds:
        yield [values]
        return
    rows = values if kinds <= row_kinds else [r if type(r) in row_kinds else (r,) for r in values]
    for parts, run in itertools.groupby(rows, len):
        if not parts:
            raise InputError("an empty tuple is not a key; use None for a missing key")
        same = list(run)
        yield [list(map(operator.itemgetter(part), same)) for part in range(parts)]

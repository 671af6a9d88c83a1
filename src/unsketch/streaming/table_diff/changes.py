"""From rows that only one side has to rows added, removed and changed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.keys.batch import Keys
from unsketch.keys.columns import values_at
from unsketch.keys.hashing import HASHED, SIGNED
from unsketch.streaming.recovery import UnnamedKey
from unsketch.streaming.row_change import RowChange
from unsketch.streaming.table_diff.rows import KeyedRows
from unsketch.streaming.table_diff.strict import strict_cells
from unsketch.values.calendar import write_span

_SIEVE_BITS = 4  # Ids are random, so their top bits spare at least 15 rows of 16 a binary search.


@dataclass
class Surplus:
    """A row that one table has ``total`` more of. The rest is known once a table shows it."""

    key_id: tuple[int, int]
    key: Any
    total: int
    row: dict[str, Any] | None = None
    cell_ids: dict[str, tuple[int, int]] = field(default_factory=dict)


def look_up(
    surplus: Sequence[Surplus],
    words: np.ndarray,
    batches: Iterable[tuple[KeyedRows, dict[str, Any]]],
    strict: bool,
) -> None:
    """Complete ``surplus``, whose sorted row ids are ``words``, reading no more than is needed."""
    missing = np.ones(len(words), bool)
    shift = 64 - len(words).bit_length() - _SIEVE_BITS
    sieve = np.zeros(2 ** (64 - shift), bool)
    sieve[words >> shift] = True
    for keys, columns in batches if len(words) else ():
        rows = np.flatnonzero(sieve[(keys.words >> shift).view(np.int64)])
        places = np.searchsorted(words[:-1], keys.words[rows])
        wanted = (words[places] == keys.words[rows]) & missing[places]
        places, first = np.unique(places[wanted], return_index=True)
        if len(places):
            found = [surplus[place] for place in places.tolist()]
            _complete(found, keys, columns, rows[wanted][first], strict)
            missing[places] = False
            if not missing.any():
                return


def _complete(
    surplus: Sequence[Surplus],
    keys: KeyedRows,
    columns: dict[str, Any],
    rows: np.ndarray,
    strict: bool,
) -> None:
    for one, key in zip(surplus, keys.values(rows), strict=True):
        one.key, one.row = key, {}
    for name, column in columns.items():
        cells = Keys([strict_cells(column) if strict else column], keys.seed, cells=True)
        is_interval = getattr(column, "type", None) == pa.month_day_nano_interval()
        values = values_at(column, rows) if strict or is_interval else cells.values(rows)
        if is_interval:  # The key rules take one for a list of three numbers.
            values = [span and write_span(*span) for span in values]
        ids = zip(cells.kinds[rows].tolist(), cells.words[rows].tolist(), strict=True)
        for one, value, cell_id in zip(surplus, values, ids, strict=True):
            assert one.row is not None
            one.row[name], one.cell_ids[name] = value, cell_id


def changes_in(surplus: Sequence[Surplus]) -> list[RowChange]:
    """Pair the old rows of each key with its new ones. The result is in the order of the keys."""
    by_key = defaultdict(list)
    for one in surplus:
        by_key[one.key_id].append(one)
    named = [(_best_name(group), group) for group in by_key.values()]
    named.sort(key=lambda pair: _order(pair[0], *pair[1][0].key_id))
    return [change for key, group in named for change in _paired(key, group)]


def _best_name(group: list[Surplus]) -> Any:
    return next((one.key for one in group if one.row is not None), group[0].key)


def _order(key: Any, kind: int, word: int) -> tuple[int, Any]:
    if kind != HASHED:
        return 0, word - 2**64 if kind == SIGNED and word >= 2**63 else word
    if isinstance(key, UnnamedKey):
        return 2, (key.prefix, word)
    texts = ("" if part is None else str(part) for part in (key if type(key) is tuple else [key]))
    return 1, [(len(text) if text.isdecimal() else np.inf, text) for text in texts]  # 9, then 10.


def _paired(key: Any, group: list[Surplus]) -> Iterator[RowChange]:
    olds, news = ([one for one in group if one.total * sign > 0] for sign in (-1, 1))
    while olds and news:
        old, new = olds[-1], news[-1]
        count = min(-old.total, new.total)
        yield RowChange(key, "changed", count, old.row, new.row, _changed_cells(old, new))
        old.total, new.total = old.total + count, new.total - count
        for side in olds, news:
            if not side[-1].total:
                side.pop()
    yield from (RowChange(key, "removed", -old.total, before=old.row) for old in olds)
    yield from (RowChange(key, "added", new.total, after=new.row) for new in news)


def _changed_cells(old: Surplus, new: Surplus) -> dict[str, tuple[Any, Any]]:
    if old.row is None or new.row is None:
        return {}
    differing = (name for name, cell_id in old.cell_ids.items() if cell_id != new.cell_ids[name])
    return {name: (old.row[name], new.row[name]) for name in differing}


def whole_rows(changes: Iterable[RowChange]) -> list[RowChange]:
    """Where the key is the whole row, two rows that only look alike are removed and added."""
    split = []
    for one in changes:
        if one.change == "changed":
            split.append(RowChange(one.key, "removed", one.count, before=one.before))
            split.append(RowChange(one.key, "added", one.count, after=one.after))
        else:
            split.append(one)
    return split

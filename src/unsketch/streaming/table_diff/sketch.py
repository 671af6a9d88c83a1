"""A sketch of a table's rows, by key and by content."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from unsketch.errors import IncompatibleError, InputError
from unsketch.keys.batch import Keys
from unsketch.keys.containers import Piece
from unsketch.keys.hashing import salts
from unsketch.runtime.checks import whole_number
from unsketch.streaming.container import Entry
from unsketch.streaming.exact_recovery import CAPACITY
from unsketch.streaming.peeling.sketch import KEY_BYTES, PeelingSketch
from unsketch.streaming.peeling.spelling import spell
from unsketch.streaming.row_change import RowChange
from unsketch.streaming.sizing import exact_recovery_width
from unsketch.streaming.sketch import Sketch
from unsketch.streaming.table_diff.changes import Surplus, changes_in, look_up, whole_rows
from unsketch.streaming.table_diff.rows import KeyedRows, checked_names, named_pieces
from unsketch.streaming.table_diff.strict import strict_cells
from unsketch.values.names import folded


class TableDiff(PeelingSketch):
    """Finds the rows in which two tables differ: sketch each, subtract, and decode.

    Duplicates count, null equals null, the order of rows and of columns does not matter, and
    compared cells go by value.

    Parameters
    ----------
    columns
        The names of the table's columns. All are compared, but for ``key`` and ``ignore``.
    key
        The column or columns that identify a row. Without a key, whole rows are compared, and a
        row that changed is one removed and one added.
    ignore
        Columns to leave out.
    capacity
        How many rows may be added, removed or changed.
    key_bytes
        Keys, or whole rows, up to this long come back from the sketch alone.
    seed
        Only sketches with one seed combine.
    strict
        Compare text verbatim, and tell null, ``""`` and NaN apart.
    null
        Other texts for null, which `build` and `diff` apply to the text files that they read.

    Examples
    --------
    >>> old, new = {"id": [1, 2], "price": [1.5, 2.0]}, {"id": [1, 2], "price": [1.5, 2.25]}
    >>> before, after = (us.TableDiff(["id", "price"], key="id") for _ in range(2))
    >>> before.update(old)
    >>> after.update(new)
    >>> [(change.key, change.cells) for change in (after - before).decode(old, new)]
    [(2, {'price': (2.0, 2.25)})]
    """

    _lead_words = 1  # The key's own word, by which an old row finds its new one.

    def __init__(
        self,
        columns: Iterable[str],
        *,
        key: str | Iterable[str] | None = None,
        ignore: str | Iterable[str] | None = None,
        capacity: int = CAPACITY,
        key_bytes: int = KEY_BYTES,
        seed: int = 0,
        strict: bool = False,
        null: str | Iterable[str] = (),
    ) -> None:
        self._strict = bool(strict)
        self._null = tuple(sorted({null} if isinstance(null, str) else set(map(str, null))))
        self._columns = checked_names("columns", columns)
        self._key = checked_names("key", key, self._columns)
        self._ignore = checked_names("ignore", ignore, self._columns)
        left_out = {*self._key, *self._ignore}
        self._compared = tuple(name for name in self._columns if name not in left_out)
        if not (self._key or self._compared):
            raise InputError("there is no column left to compare; name more, or ignore fewer")
        if both := set(self._key) & set(self._ignore):
            raise InputError(f"the key column {min(both)!r} cannot be ignored; choose another key")
        self._hashed = tuple(sorted(self._compared, key=lambda name: (name.casefold(), name)))
        self._capacity = whole_number("capacity", capacity)
        self._rows_each = 2 if self._key else 1  # A changed row is an old one and a new one.
        super().__init__(
            exact_recovery_width(self._rows_each * self._capacity), 1, key_bytes, 0, seed
        )
        self._key_salt = salts(self._seed, "row keys", 1)
        self.key_columns = self._key

    @property
    def capacity(self) -> int:
        """How many differing rows it is sized to give back."""
        return self._capacity

    @property
    def columns(self) -> tuple[str, ...]:
        """The compared columns."""
        return self._compared

    @property
    def strict(self) -> bool:
        """Whether text is compared verbatim, with null, ``""`` and NaN apart."""
        return self._strict

    @property
    def null(self) -> tuple[str, ...]:
        """The other texts for null in text files."""
        return self._null

    def _rules(self) -> dict[str, Any]:
        return {"strict": self._strict, "null": list(self._null)}

    def _parameters(self) -> dict[str, Any]:
        return {
            "columns": list(self._columns),
            "key": list(self._key) or None,
            "ignore": list(self._ignore) or None,
            "capacity": self.capacity,
            "key_bytes": self.key_bytes,
            **{name: rule for name, rule in self._rules().items() if rule},  # Format 1 has none.
        }

    def _settings(self) -> dict[str, Any]:
        key, columns = folded(",".join(self._key)), list(map(folded, self._hashed))
        settings = {**super()._settings(), "key": key, "columns": columns, "ignore": None}
        # The key is checked first, since another key means other columns.
        return {"kind": None, "key": None, **settings, **self._rules()}

    def _store(self, entry: Entry) -> None:
        super()._store(entry)
        if self._strict or self._null:
            entry.version = 2

    def _restore(self, entry: Entry) -> None:
        if self.key_columns != self._key or self.weight_column is not None:
            raise ValueError("its key is recorded in two ways")
        super()._restore(entry)

    def _check_matches(self, other: Sketch) -> None:
        try:
            super()._check_matches(other)
        except IncompatibleError as error:
            if error.field == "columns":
                ours, theirs = (set(side) for side in (error.left, error.right))  # type: ignore[call-overload]
                error.args = (
                    f"the sketches do not match: the columns {sorted(ours - theirs)} are only in "
                    f"one and {sorted(theirs - ours)} only in the other; build both to ignore them",
                )
            raise

    def update(self, table: Any, weights: Any = None) -> None:
        """Add the rows of ``table``. An update that fails changes nothing.

        Parameters
        ----------
        table
            An Arrow table or record batch, a reader, list or generator of batches, a pandas or
            Polars data frame, a DuckDB relation, a dict of columns, or a list of dicts. The
            sketch's columns are found in it by name, among them the named levels of a pandas
            index, and any others are not read.
        weights
            How many times each row counts; 1 by default, and -1 deletes it.
        """
        self._add_pieces(named_pieces(table, self._key + self._hashed, weights))

    def _add_piece(self, piece: Piece) -> None:
        self._add(self._rows(piece.columns), piece.weights, piece.first_row)

    def _rows(self, columns: Sequence[Any], keys: Keys | None = None) -> KeyedRows:
        """Hash the key columns, unless ``keys`` has them, and then the columns ``_hashed``."""
        parts = len(self._key)
        if self._strict:  # The key's own id is loose, so its cells count again among the others.
            named = keys or Keys(columns[: parts or None], self._seed, cells=not parts)
            return KeyedRows(named, Keys(list(map(strict_cells, columns)), self._seed, cells=True))
        cells = Keys(columns[parts:], self._seed, cells=True) if self._hashed else None
        if not parts and cells is not None:
            return KeyedRows(cells, None)
        return KeyedRows(keys or Keys(columns[:parts], self._seed), cells)

    def _absorb(self, keys: Keys, weights: np.ndarray) -> None:
        assert isinstance(keys, KeyedRows)
        payload = spell(keys, self._key_bytes, lead=keys.key_words ^ self._key_salt)
        self._cells.add(keys.words, keys.kinds, weights, payload)

    def decode(self, *tables: Any) -> list[RowChange]:
        """Return the rows that differ, in the order of their keys.

        The sketch knows which keys changed, but not their cells.

        Parameters
        ----------
        *tables
            Either table or both, in any order and in any form that `update` takes. They show the
            rows themselves and the changed cells, and name long keys.

        Raises
        ------
        CapacityError
            If too many rows differ. Its ``estimated`` is a capacity that would do.
        """
        names = self._key + self._hashed
        return self._changes(p.columns for table in tables for p in named_pieces(table, names))

    def _changes(self, batches: Iterable[Sequence[Any]]) -> list[RowChange]:
        with self._settled():
            found = self._everything(self._capacity, self._rows_each)
            found = found.take(np.argsort(found.words))
            key_words = found.payload[:, :1].sum(axis=1) ^ self._key_salt  # No words if no rows.
            keys = self._read_keys(key_words, found)
        ids = zip(found.kinds.tolist(), key_words.tolist(), strict=True)
        surplus = list(map(Surplus, ids, keys, found.totals.tolist()))
        look_up(
            surplus, found.words, ((self._rows(b), self._by_name(b)) for b in batches), self._strict
        )
        places = [self._hashed.index(name) for name in self._compared]
        for one in () if self._key else surplus:
            if isinstance(one.key, tuple) and len(one.key) == len(places):
                one.key = tuple(one.key[place] for place in places)
        return changes_in(surplus) if self._key else whole_rows(changes_in(surplus))

    def _by_name(self, batch: Sequence[Any]) -> dict[str, Any]:
        columns = dict(zip(self._key + self._hashed, batch, strict=True))
        return {name: columns[name] for name in self._key + self._compared}

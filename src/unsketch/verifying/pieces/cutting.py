"""Choosing the next range of keys on each side, by how long the last one took."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass

from unsketch.engines.ranges import Bound, KeyOrder
from unsketch.engines.table import DatabaseTable

# A piece that has to be streamed, or meets a busy server, may take three times as long as the last.
PIECE_SECONDS = 3.0
FIRST_ROWS = 10_000
LEAST_ROWS = 100
_MOST_GROWTH = 8
Bounds = Mapping[int, Bound | None]  # By side.


@dataclass(frozen=True)
class KeyRange:
    """On each side, the rows past ``lower`` and up to ``upper``: about ``rows`` at most.

    None in ``lower`` is before every key. With no ``upper`` it is all the rest, and with neither it
    is the rows whose key is null.
    """

    number: int
    rows: int
    lower: Bounds | None
    upper: Bounds | None


class Cutter:
    """Hands out pieces that hold each row of each side once, to any thread.

    ``start`` has the bounds up to which the tables have been read already.
    """

    def __init__(self, orders: Mapping[int, KeyOrder], start: Bounds | None = None) -> None:
        self._orders, self._lock = orders, threading.Lock()
        self._lower: Bounds = start or dict.fromkeys(orders)
        self._rows, self._count, self._has_keys_left = FIRST_ROWS, 0, True
        self._has_nulls_left = any(order.columns[0].nullable for order in orders.values())

    @property
    def is_finished(self) -> bool:
        return not (self._has_keys_left or self._has_nulls_left)

    def stop(self) -> None:
        self._has_keys_left = self._has_nulls_left = False

    def cut(self, tables: Mapping[int, DatabaseTable]) -> KeyRange | None:
        """Return the next piece, or None if all have been handed out."""
        with self._lock:
            if self._has_keys_left:
                upper = self._upper(tables, rows := self._rows)
                piece = KeyRange(self._count, rows, self._lower, upper)
                self._lower, self._count = upper or {}, self._count + 1
                self._has_keys_left &= upper is not None
                return piece
            has_nulls, self._has_nulls_left = self._has_nulls_left, False
            return KeyRange(self._count, 0, None, None) if has_nulls else None

    def part(self, piece: KeyRange, side: int, table: DatabaseTable) -> DatabaseTable:
        """Return one side's rows of a piece."""
        order = self._orders[side]
        if piece.lower is None:
            return order.rows_without_key(table)
        if piece.upper and piece.upper[side] == piece.lower[side]:
            return table.where("1 = 0")
        part = order.rows(table, piece.lower[side], piece.upper[side] if piece.upper else None)
        part.row_count = piece.rows  # A sketch is sized by it.
        return part

    def took(self, piece: KeyRange, seconds: float) -> None:
        if piece.upper is not None:
            growth = min(PIECE_SECONDS / max(seconds, 1e-3), _MOST_GROWTH)
            self._rows = max(int(piece.rows * growth), LEAST_ROWS)

    def _upper(self, tables: Mapping[int, DatabaseTable], rows: int) -> Bounds | None:
        """End both sides at the nearer of their own ends, so that equal keys stay together."""
        orders, lower = self._orders, self._lower
        own = {at: order.key_after(tables[at], lower[at], rows) for at, order in orders.items()}
        if not any(own.values()):
            return None
        upper = dict(own)
        for at, order in orders.items():
            others = [order.translated(own[i], orders[i]) for i in orders if i != at]
            if limits := [limit for limit in others if limit and limit != own[at]]:
                limits += filter(None, [own[at]])
                upper[at] = order.last_key(tables[at], lower[at], limits)
        if not any(own[at] and upper[at] == own[at] for at in orders):
            upper = own  # The two orders disagree, and each holds the other back.
        return {at: upper[at] or lower[at] for at in orders}

"""An order of edits that unique keys, and the table's foreign keys to itself, allow.

An edit *needs* events, and *gives* others. It waits until no edit is left that gives one it needs.
"""

import collections
import datetime as dt
import itertools
import re
import unicodedata
import uuid
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from unsketch.compare.repair.cells import ColumnWriter
from unsketch.compare.repair.rows import Edit, Values
from unsketch.engines.repair import ForeignKey

# A unique value is given up; a row to refer to appears; a row stops referring to a value.
_FREED, _PRESENT, _RELEASED = "freed", "present", "released"
_FREE_FORM = re.compile("char|text|binary|blob|bytea|none")  # Types that take any text or bytes.


class _Link(NamedTuple):
    """A unique key, or a foreign key from ``places`` to ``referenced``."""

    places: tuple[int, ...]
    referenced: tuple[int, ...] = ()
    deferred: bool = False


class _Event(NamedTuple):
    what: str
    link: _Link
    value: tuple[Any, ...]


class Order:
    """Shown every edit by `expect`, it then puts them in order by `arranged`.

    Where edits wait for each other in a ring, one cell is set aside first. ``unsolved`` names the
    columns of any ring in which none could be.
    """

    def __init__(
        self, writers: list[ColumnWriter], key_parts: int, foreign_keys: Sequence[ForeignKey]
    ) -> None:
        self._writers, self._key_parts = writers, key_parts
        self._target = target = writers[0].target
        at = {writer.column.sql: place for place, writer in enumerate(writers)}
        self._referenced = {at.get(name) for key in foreign_keys for name in key.referenced}
        links = [_Link(tuple(at.get(name, -1) for name in key)) for key in target.unique_keys()]
        links = [link for link in links if set(link.places) != set(range(key_parts))]
        for key in (key for key in foreign_keys if key.is_own):
            own, to = (tuple(at.get(n, -1) for n in part) for part in (key.columns, key.referenced))
            links.append(_Link(own, to, key.deferred))
        # What rests on a column that was not compared is left to the usual order.
        self._links = [one for one in dict.fromkeys(links) if -1 not in one.places + one.referenced]
        self._pending: collections.Counter[_Event] = collections.Counter()
        self._needs: dict[Edit, set[_Event]] = {}  # Of the edits that wait, like the next.
        self._gives: dict[Edit, set[_Event]] = {}
        self._waiters: dict[_Event, list[Edit]] = collections.defaultdict(list)
        self._largest: dict[int, Any] = {}
        self._largest_stored: dict[int, Any] = {}
        self._parked: list[Edit] = []
        self._attached_last: dict[Edit, Values] = {}
        self.unsolved: set[str] = set()

    def expect(self, edit: Edit) -> None:
        self._pending.update(self._events(edit)[1])
        for place in (place for link in self._links for place in link.places):
            if _is_ordered(value := (edit.new or {}).get(place)):
                self._largest[place] = max(value, self._largest.get(place, value), key=_size)

    def arranged(self, edits: Iterable[Edit]) -> Iterator[Edit]:
        for edit in edits:
            needs, self._gives[edit] = self._events(edit)
            self._needs[edit] = {event for event in needs if self._pending.get(event)}
            for event in self._needs[edit]:
                self._waiters[event].append(edit)
            yield from self._released([edit])
        givers = collections.defaultdict(list)
        for edit, events in self._gives.items():
            for event in events:
                givers[event].append(edit)
        for edit in list(self._needs):
            while edit in self._needs:
                yield from self._open(self._ring(edit, givers))
        for edit, values in self._attached_last.items():
            yield Edit(self._guard(edit.final or {}, values), values)

    def _events(self, edit: Edit) -> tuple[set[_Event], set[_Event]]:
        """Return what an edit needs, and what it gives."""
        needs, gives = set[_Event](), set[_Event]()
        for link in self._links:
            old, new = self._moved(edit, link.places)
            if link.referenced:
                own_old, own_new = self._moved(edit, link.referenced)
                needed = [(_PRESENT, new), (_RELEASED, own_old)]
                given = [(_PRESENT, own_new), (_RELEASED, old)]
            else:
                needed, given = [(_FREED, new)], [(_FREED, old)]
            needs.update(_Event(what, link, value) for what, value in needed if value)
            gives.update(_Event(what, link, value) for what, value in given if value)
        if edit.new is not None or self._target.deletes_own_parent:
            for event in needs & gives:  # The row refers to itself, and need not wait for itself.
                (needs if event.what == _PRESENT else gives).remove(event)
        return needs, gives

    def _moved(self, edit: Edit, places: Sequence[int]) -> tuple[Any, Any]:
        """Return the old and new values of some columns, if they differ. With a null, None."""
        old, new = (
            None
            if row is None or any(row[place] is None for place in places)
            else tuple(_folded(row[place], self._writers[place].is_lenient) for place in places)
            for row in (edit.old, edit.final)
        )
        return (None, None) if old == new else (old, new)

    def _released(self, edits: list[Edit]) -> Iterator[Edit]:
        """Yield those of these edits that need nothing, and all that then need nothing."""
        queue = collections.deque(edits)
        while queue:
            if (edit := queue.popleft()) in self._needs and not self._needs[edit]:
                del self._needs[edit]
                yield edit
                for event in self._gives.pop(edit):
                    queue += self._given(event)

    def _given(self, event: _Event) -> list[Edit]:
        self._pending[event] -= 1
        if self._pending[event]:
            return []
        del self._pending[event]
        waiters = [edit for edit in self._waiters.pop(event, ()) if edit in self._needs]
        for edit in waiters:
            self._needs[edit].discard(event)
        return waiters

    def _ring(
        self, edit: Edit, givers: dict[_Event, list[Edit]]
    ) -> list[tuple[Edit, _Event, Edit]]:
        """Follow what an edit waits for until it comes round. Return who needs what of whom."""
        steps: dict[Edit, tuple[Edit, _Event, Edit]] = {}
        while edit not in steps:
            event = min(self._needs[edit], key=repr)
            while event not in self._gives.get(givers[event][-1], ()):
                givers[event].pop()
            steps[edit] = edit, event, givers[event][-1]
            edit = givers[event][-1]
        return list(itertools.dropwhile(lambda step: step[0] is not edit, steps.values()))

    def _open(self, ring: list[tuple[Edit, _Event, Edit]]) -> Iterator[Edit]:
        """End one wait in a ring: the cheapest that can be ended."""
        ring.sort(key=lambda step: (not step[1].link.deferred, step[1].what != _PRESENT))
        for waiter, event, giver in ring:
            if event.link.deferred and event.what == _PRESENT:
                break
            if event.what == _PRESENT and (detached := self._detached(waiter.final, event.link)):
                assert waiter.new is not None
                wanted = {place: (waiter.final or {})[place] for place in detached}
                self._attached_last[waiter] = wanted | self._attached_last.get(waiter, {})
                waiter.new |= detached
                break
            if event.what != _PRESENT and (aside := self._aside(giver, event)):
                assert giver.old is not None
                yield Edit(giver.old, aside)
                if giver.new is not None:
                    giver.new = {p: giver.old[p] for p in aside if p in giver.old} | giver.new
                giver.old = self._guard(giver.old | aside, aside)
                self._gives[giver].remove(event)
                yield from self._released(self._given(event))
                return
        else:
            waiter, event, _ = ring[0]
            if not event.link.deferred:
                self.unsolved.update(self._writers[at].column.name for at in event.link.places)
        self._needs[waiter].remove(event)
        yield from self._released([waiter])

    def _guard(self, row: Values, places: Iterable[int]) -> Values:
        """Return what finds a row that the script has touched: a trigger may change the rest."""
        linked = (place for link in self._links for place in (*link.places, *link.referenced))
        kept = {*range(self._key_parts), *linked, *places}
        return {
            place: value
            for place, value in row.items()
            if place in kept and (place < self._key_parts or self._is_settable(place))
        }

    def _is_settable(self, place: int) -> bool:
        return self._writers[place].column.automatic not in ("generated", "identity")

    def _detached(self, row: Values | None, link: _Link) -> Values:
        """Return values by which a row refers to no other, if there are any."""
        assert row is not None
        own = [p for p in link.places if p not in link.referenced and self._is_settable(p)]
        if nullable := [place for place in own if self._writers[place].column.nullable]:
            return dict.fromkeys(nullable)
        itself = {p: row.get(to) for p, to in zip(link.places, link.referenced, strict=True)}
        itself = {p: value for p, value in itself.items() if p in own and row.get(p) != value}
        return {} if None in itself.values() else itself

    def _aside(self, edit: Edit, event: _Event) -> Values:
        """Return values with which a row gives an event before its own edit, if there are any."""
        if event.what == _RELEASED:
            return self._detached(edit.old, event.link)
        if any(need.what == _RELEASED for need in self._needs[edit]):
            return {}
        self._parked = [one for one in self._parked if one in self._needs]
        places = [p for p in event.link.places if edit.new is None or p in edit.new]
        for place in filter(self._is_settable, places):
            # A null would cascade to the rows that refer to this one, and never come back.
            if self._writers[place].column.nullable and place not in self._referenced:
                return {place: None}
            held = [(one.old or {}).get(place) for one in self._parked]
            unused = (self._unused(place, count) for count in itertools.count(1))
            if (value := next(one for one in unused if one is None or one not in held)) is not None:
                self._parked.append(edit)
                return {place: value}
        return {}

    def _unused(self, place: int, count: int) -> Any:
        """Return the ``count``-th value that a column does not hold, if such can be made up."""
        writer, table = self._writers[place], self._target.table
        if writer.kind == "uuid":
            return str(uuid.UUID(int=count))
        if writer.kind in ("text", "bytes"):
            text = f"~{count}" if writer.kind == "text" else f"~{count}".encode()
            is_free = not self._target.is_typed or _FREE_FORM.search(writer.column.native)
            return text if is_free and self._target.keeps(writer.column, text) else None
        if writer.kind not in ("integer", "decimal", "numeric", "float", "instant"):
            return None
        if place not in self._largest_stored:
            sql = f"SELECT max({writer.column.selected}) FROM {table.source}"
            (record,) = table.records(sql, [writer.type])
            (self._largest_stored[place],) = writer.old_values(record.column(0))
        known = [self._largest_stored[place], self._largest.get(place)]
        if (largest := max(filter(_is_ordered, known), key=_size, default=None)) is None:
            return None
        try:
            unused = largest + (dt.timedelta(count) if isinstance(largest, dt.date) else count)
        except OverflowError:  # The year 9999 is a common stand-in for never.
            return None
        return unused if unused != largest else None


def _is_ordered(value: Any) -> bool:
    return isinstance(value, int | float | Decimal | dt.date) and str(value).lower() != "nan"


def _size(value: Any) -> Any:
    return value.toordinal() if isinstance(value, dt.date) else value


def _folded(value: Any, is_lenient: bool) -> Any:
    """Return one form for values that the server may call equal. Too wide a guess only waits."""
    if isinstance(value, list | dict):
        return repr(value)
    if not (is_lenient and isinstance(value, str)):
        return value
    letters = unicodedata.normalize("NFKD", value.casefold().rstrip(" "))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))

"""One edit as SQL."""

from collections.abc import Sequence

from unsketch.compare.repair.cells import ColumnWriter
from unsketch.compare.repair.rows import Edit, Values
from unsketch.engines.repair import ForeignKey


class StatementWriter:
    def __init__(
        self, writers: list[ColumnWriter], key_parts: int, foreign_keys: Sequence[ForeignKey]
    ) -> None:
        self._writers, self._key_parts, self._foreign_keys = writers, key_parts, foreign_keys
        self._target = target = writers[0].target
        self._settable = [at for at, w in enumerate(writers) if w.column.automatic != "generated"]
        columns = [writers[place].column for place in self._settable]
        self._insert = f"{target.insert} INTO {target.name} ({', '.join(c.sql for c in columns)})"
        if any(column.automatic == "identity" for column in columns):
            self._insert += " OVERRIDING SYSTEM VALUE"
        # The server stamps such a column with the time, compared or not, unless it is set.
        stamped = (c.sql for c in target.table.native.values() if c.automatic == "on update")
        self._held = {name: name for name in stamped}

    def statements(self, edit: Edit) -> list[str]:
        old, new = edit.old, edit.new
        if new is None:
            return [f"DELETE FROM {self._target.name} {self._where(old or {})};"]
        if old is None:
            constants = (self._writers[place].constant(new[place]) for place in self._settable)
            return [f"{self._insert} VALUES ({', '.join(constants)});"]
        respelled = {place: new[place] for place in edit.respelled}
        names = {self._writers[place].column.sql for place in respelled}
        keys = [key for key in self._foreign_keys if names.intersection(key.referenced)]
        if not keys:
            return self._update(old, new)
        # What refers to the row is spared only in a statement that sets nothing else.
        rest = {p: new[p] for p in self._settable if p in new and p not in respelled}
        first = self._update(old, rest)
        if rest:
            old = {p: value for p, value in old.items() if p < self._key_parts or p in new} | rest
        last = self._update(old, respelled)
        return first + (self._target.respelling(last[0], keys) if last else [])

    def _update(self, old: Values, new: Values) -> list[str]:
        writers = ((place, self._writers[place]) for place in self._settable if place in new)
        if not (setting := {w.column.sql: w.constant(new[place]) for place, w in writers}):
            return []
        pairs = ", ".join(f"{name} = {value}" for name, value in (self._held | setting).items())
        return [f"{self._target.update} {self._target.name} SET {pairs} {self._where(old)};"]

    def _where(self, old: Values) -> str:
        """A condition that holds only while the row has these values."""
        tests = (self._writers[at].test(value, at < self._key_parts) for at, value in old.items())
        return self._target.where(" AND ".join(tests))

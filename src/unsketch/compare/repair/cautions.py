"""What a script may do besides, or cannot do, for the one who is about to apply it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from unsketch.compare.repair.cells import ColumnWriter
from unsketch.compare.repair.rows import Edit
from unsketch.engines.repair import ForeignKey, Target
from unsketch.tables import names
from unsketch.tables.omissions import Holds, Omission
from unsketch.tables.report import shown

_HARMLESS = ("RESTRICT", "NO ACTION")


class Cautions:
    """Shown every edit by `expect`, it then says what to beware of."""

    def __init__(self, writers: list[ColumnWriter], foreign_keys: Sequence[ForeignKey]) -> None:
        self._writers, self._foreign_keys, self._target = writers, foreign_keys, writers[0].target
        self._generated = {p for p, w in enumerate(writers) if w.column.automatic == "generated"}
        self._verbs, self._stale = set[str](), set[int]()
        self.updated, self._respelled = set[int](), set[int]()

    def expect(self, edit: Edit) -> None:
        if edit.old is None or edit.new is None:
            self._verbs.add(edit.verb)
        elif edit.new.keys() <= self._generated:
            self._stale.update(edit.new)
        else:
            self._verbs.add(edit.verb)
            self.updated.update(place for place in edit.new if place not in edit.respelled)
            self._respelled.update(edit.respelled)

    def texts(
        self,
        source: Target | None,
        misfits: dict[int, tuple[int, Any]],
        unsolved: list[str],
        omissions: Sequence[Omission],
    ) -> Iterator[str]:
        target, table = self._target, self._target.table
        if role := table.replication().role:
            yield (
                f"BEFORE is {role}, so a difference may be a change that is still on its way, and "
                "making it here can stop replication; --wait leaves such rows out, if you apply "
                "the script before the source changes them"
            )
        if source is not None and (role := source.table.replication().role):
            yield (
                f"AFTER is {role}; if it lags behind BEFORE, the script undoes the newest changes, "
                "unless --wait left them out"
            )
        if not table.has_snapshot:
            yield "this table's engine has no transactions, so a failure cannot be rolled back"
        for one in omissions if "DELETE" in self._verbs else ():
            if one.side == "after" and one.holds is not Holds.NOTHING:
                yield f"a row that is in a part of AFTER which was not read is deleted ({one.text})"
        yield from self._cascades()
        everything = range(len(self._writers))
        written = self._identifiers(everything if "INSERT" in self._verbs else self.updated)
        yield from target.cautions(self._verbs, written)
        compared = {writer.column.name for writer in self._writers}
        others = [n for n, c in table.native.items() if n not in compared and not c.automatic]
        if others and "INSERT" in self._verbs:
            yield f"new rows take the defaults of what was not compared: {names.listed(others)}"
        if unsolved:
            yield (
                f"rows need each other's values of {names.listed(unsolved)} in a way that no order "
                "allows, so the server may refuse the script; suspend that constraint for it"
            )
        for place in sorted(self._stale):
            yield f"{self._name(place)} is generated, so rows that differ only in it stay different"
        for place, (count, first) in sorted(misfits.items()):
            if place not in self._generated:
                example = "null" if first is None else shown(str(first))
                yield (
                    f"{self._name(place)} cannot hold {count:,} of the new values, such as "
                    f"{example}; the server will round, cut or refuse them"
                )

    def _cascades(self) -> Iterator[str]:
        moved, respelled = self._identifiers(self.updated), self._identifiers(self._respelled)
        for key in self._foreign_keys:
            follows = key.on_update == "CASCADE" and respelled.intersection(key.referenced)
            for verb, rule, is_done in (
                ("DELETE", key.on_delete, "DELETE" in self._verbs),
                ("UPDATE", key.on_update, moved.intersection(key.referenced) or follows),
            ):
                if is_done and rule not in _HARMLESS:
                    effect = "delete" if (verb, rule) == ("DELETE", "CASCADE") else "change"
                    yield (
                        f"each {verb} can also {effect} the rows of {key.table} that refer to "
                        f"its row (ON {verb} {rule})"
                        if rule
                        else f"each {verb} may cascade to {key.table}, whose rule this account "
                        "cannot see"
                    )

    def _identifiers(self, places: Iterable[int]) -> set[str]:
        return {self._writers[place].column.sql for place in places}

    def _name(self, place: int) -> str:
        column = self._writers[place].column
        return f"the column {column.name!r}" + f" ({column.declared})" * bool(column.declared)

"""What a table in AFTER no longer declares as it did in BEFORE."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from unsketch.tables.declarations import Declarations, Domain
from unsketch.verifying.narrowing import TypeFit, fit

# These make a table different, unless a rule accepts them.
DIFFERENCES = {
    "missing": "column {column} is missing",
    "extra": "column {column} is extra",
    "narrowed": "{column} is narrowed from {before} to {after}",
    "lost_primary_key": "the primary key ({column}) is lost",
}
WARNINGS = {
    "may_narrow": "{column} was {before}, and as {after} it holds less",
    "retyped": "{column} was {before}, and is {after}",
    "nullability": "{column} was {before}, and is {after}",
    "lost_unique_key": "the unique key ({column}) is lost",
    "lost_foreign_key": "the foreign key ({column}) to {before} is lost",
    "sequence_behind": "the sequence of {column} gives {after} next, but the table holds {before}",
}
_BY_FIT = {
    TypeFit.RETYPED: "retyped",
    TypeFit.MAY_NARROW: "may_narrow",
    TypeFit.NARROWED: "narrowed",
}


@dataclass(frozen=True)
class SchemaChange:
    """One way in which two declarations differ. A key's columns are joined by commas."""

    column: str
    change: str
    before: str | None = None
    after: str | None = None

    def __str__(self) -> str:
        return (DIFFERENCES | WARNINGS)[self.change].format_map(vars(self))


def schema_changes(
    before: Declarations,
    after: Declarations,
    columns: Sequence[tuple[str | None, str | None]],
    is_checked: Callable[[str], bool],
) -> Iterator[SchemaChange]:
    """Yield the changes to these pairs of columns, and to the keys that are made of them.

    A foreign key counts only if it refers to a table for which ``is_checked`` holds.
    """
    for old, new in columns:
        if old is None and new is not None:
            yield SchemaChange(new, "extra", None, after.columns[new].declared)
        elif old is not None and new is None:
            yield SchemaChange(old, "missing", before.columns[old].declared, None)
        elif old is not None and new is not None:
            yield from _column_changes(old, before.columns[old], after.columns[new], before, after)
    if after.has_keys:
        yield from _lost_keys(before, after, {old: new for old, new in columns if old}, is_checked)
    for sequence in after.sequences:
        if sequence.next <= sequence.largest:
            yield SchemaChange(
                sequence.column, "sequence_behind", str(sequence.largest), str(sequence.next)
            )


def _column_changes(
    name: str, old: Domain, new: Domain, before: Declarations, after: Declarations
) -> Iterator[SchemaChange]:
    if change := _BY_FIT.get(fit(old, new, before, after)):
        yield SchemaChange(name, change, old.declared, new.declared)
    if None not in (old.nullable, new.nullable) and old.nullable != new.nullable:
        words = ["nullable" if one.nullable else "not null" for one in (old, new)]
        yield SchemaChange(name, "nullability", *words)


def _lost_keys(
    before: Declarations,
    after: Declarations,
    partners: dict[str, str | None],
    is_checked: Callable[[str], bool],
) -> Iterator[SchemaChange]:
    def moved(key: Sequence[str]) -> set[str | None]:
        return {partners.get(name, name) for name in key}

    key = before.primary_key
    if key and moved(key) != set(after.primary_key):
        names = ", ".join(key)
        yield SchemaChange(names, "lost_primary_key", names, ", ".join(after.primary_key) or None)
    unique = [set(one) for one in (after.primary_key, *after.unique_keys) if one]
    for key in before.unique_keys:
        if not any(one <= moved(key) for one in unique):
            yield SchemaChange(", ".join(key), "lost_unique_key", "unique")
    for foreign in before.foreign_keys:
        kept = any(set(one.columns) == moved(foreign.columns) for one in after.foreign_keys)
        if not kept and is_checked(foreign.table):
            yield SchemaChange(", ".join(foreign.columns), "lost_foreign_key", foreign.table)

"""Which pairs of tables are checked, and what is to be said of the rest."""

import glob
from collections.abc import Sequence
from dataclasses import dataclass

from unsketch.display.wording import for_caller
from unsketch.errors import InputError
from unsketch.tables import names
from unsketch.tables.collection import HIDDEN_TABLES, Collection
from unsketch.verifying.pairs import TablePair, is_glob, paired
from unsketch.verifying.rules import Rules


@dataclass(frozen=True)
class Scope:
    """``omissions`` tell of what is left out, and ``doubts`` of tables that may not be seen."""

    pairs: list[TablePair]
    omissions: list[str]
    doubts: list[str]

    @property
    def names(self) -> list[str]:
        return [pair.name for pair in self.pairs]

    def holds(self, table: str) -> bool:
        return any(pair.is_called(table) for pair in self.pairs)


def scope_of(
    before: Collection, after: Collection, tables: names.Names, skip: names.Names, rules: Rules
) -> Scope:
    """Choose by globs. A view or a partition needs its own name, in ``tables`` or in the rules."""
    pairs = paired(before.members, after.members, rules.renamed)
    known = [pair.name for pair in pairs]
    wanted, unwanted = names.split_names(tables, known), names.split_names(skip, known)
    unwanted += [glob.escape(name) for name in (*before.skipped, *after.skipped)]
    own = [*before.omissions, *after.omissions]
    doubts = [for_caller(one.text) for one in own if one.kind == HIDDEN_TABLES]
    ruled = [pattern for pattern in rules.tables if not is_glob(pattern)]
    for flag, patterns in ("--tables", wanted), ("--rules", ruled):
        for pattern in patterns:
            if not any(pair.is_called(pattern) for pair in pairs):
                remedy = doubts[0] if doubts else f"choose from {names.listed(known)}"
                raise InputError(f"{pattern!r} in {flag} matches no table; {remedy}")
    named = [pattern for pattern in (*wanted, *ruled) if not is_glob(pattern)]
    chosen, skipped, views = [], [], []
    for pair in pairs:
        kinds = {member.kind for member in pair.members}
        if "table" not in kinds and not any(map(pair.is_called, named)):
            views += [pair.name] * ("view" in kinds)  # A partition's rows are in its parent.
        elif _is_wanted(pair, wanted, unwanted):
            chosen.append(pair)
        else:
            skipped.append(pair.name)
    if not chosen:
        remedy = "check the names and the accounts' rights" if not skipped else "skip fewer"
        raise InputError(
            f"there is no table to check in {before.name} or {after.name}; "
            + (doubts[0] if doubts else remedy)
        )
    left_out = {"the tables that were skipped": skipped, "views, unless they are named": views}
    omissions = [f"{what}: {', '.join(which)}" for what, which in left_out.items() if which]
    omissions += [one.text for one in own if one.kind != HIDDEN_TABLES]
    return Scope(chosen, omissions, [] if wanted and not any(map(is_glob, wanted)) else doubts)


def _is_wanted(pair: TablePair, wanted: Sequence[str], unwanted: Sequence[str]) -> bool:
    return not any(map(pair.is_called, unwanted)) and (
        not wanted or any(map(pair.is_called, wanted))
    )

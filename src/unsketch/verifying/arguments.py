"""A table's rules as a request to compare it."""

import fnmatch
import re
from collections.abc import Mapping, Sequence
from typing import Any

from unsketch.compare.plan.request import Request, read_renames
from unsketch.tables import names
from unsketch.verifying.rules import TableRules, diff_arguments, listed, merged

_COLUMN_LISTS = ("key", "ignore", "columns", "ignore_case")
_COLUMN_OF_ENTRY = re.compile(r"(.*?)\s*(?:[<>!]=?|=)")  # In "price=0.01" or "placed>=2026".


def request_for(rules: TableRules, before: Sequence[str], after: Sequence[str]) -> Request:
    """Return the request for tables with these columns. Those on one side only are left out."""
    known = [*before, *after]
    general, own = (_split(diff_arguments(one), known) for one in (rules.general, rules.own))
    return Request(**{**merged(_for_columns(general, before, after), own), "common": True})


def _split(arguments: Mapping[str, Any], known: Sequence[str]) -> dict[str, Any]:
    """Write each list of columns as a list, however it was given."""
    return {
        name: [one for given in listed(value) for one in names.split_names(str(given), known)]
        if name in _COLUMN_LISTS and not isinstance(value, bool)
        else value
        for name, value in arguments.items()
    }


def _for_columns(
    arguments: Mapping[str, Any], before: Sequence[str], after: Sequence[str]
) -> dict[str, Any]:
    """Keep of the rules meant for many tables those that name columns of this one."""

    def has(pattern: str, columns: Sequence[str] = (*before, *after)) -> bool:
        wanted, own = names.folded(pattern), list(map(names.folded, columns))
        return wanted in own or any(fnmatch.fnmatchcase(name, wanted) for name in own)

    def concerns(entry: Any) -> bool:
        found = _COLUMN_OF_ENTRY.match(str(entry))
        return found is None or has(found[1])

    kept: dict[str, Any] = {}
    for name, value in arguments.items():
        if name == "key":
            value = value if all(map(has, value)) else None
        elif name == "rename":
            renames = read_renames(value, before).items()
            value = {old: new for old, new in renames if has(old, before) and has(new, after)}
        elif name in _COLUMN_LISTS and not isinstance(value, bool):
            value = list(filter(has, value))
        elif name in ("tolerance", "where") and isinstance(value, Mapping):
            value = {column: one for column, one in value.items() if has(column)}
        elif name in ("tolerance", "where"):
            value = list(filter(concerns, listed(value)))
        if value not in (None, [], {}):
            kept[name] = value
    return kept

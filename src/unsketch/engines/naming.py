"""From the text after ``#`` to the table that it names, or the query that it is."""

import re
from collections.abc import Callable, Sequence
from urllib.parse import unquote

from unsketch.engines.columns import Relation
from unsketch.errors import InputError
from unsketch.tables import names
from unsketch.tables.report import shown

_QUERY = re.compile(
    r"(?:[\s(]|--[^\n]*\n|/\*.*?\*/)*+(?:select|with|values|table|from)[\s(*\"'`]",
    re.IGNORECASE | re.DOTALL,
)
_PART = r'"(?:[^"]|"")+"|`(?:[^`]|``)+`|[^."`]+'


def as_query(target: str) -> str | None:
    """Return the query that ``target`` is, without a closing semicolon, or None."""
    text = next((text for text in (target, unquote(target)) if _QUERY.match(text)), None)
    return text and text.strip().rstrip("; \t\r\n")


def name_parts(target: str) -> list[str]:
    """Split ``a."b.c"`` at its dots, and drop the quotes."""
    if not re.fullmatch(rf"(?:{_PART})(?:\.(?:{_PART}))*", target):
        return [target]
    return [
        part[1:-1].replace(part[0] * 2, part[0]) if part[0] in '"`' else part
        for part in re.findall(_PART, target)
    ]


def resolve(target: str, relations: Sequence[Relation], database: str) -> Relation | str:
    """Return the table that ``target`` names, or else its text as a query."""
    if not target and len(relations) == 1:
        return relations[0]
    readings = [[target], name_parts(target), target.split(".", 1), name_parts(unquote(target))]
    for fold in (str, str.casefold):
        for parts in readings:
            found = [one for one in relations if _is_called(one, parts, fold)]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(
                    f"{database}: {shown(target)} could be any of {_listed(found)}; "
                    "write it as one of them"
                )
    if query := as_query(target):
        return query
    fault = f"has no table {shown(target)}" if target else "needs a table's name after a #"
    if not relations:
        raise InputError(f"{database} has no table that can be read; check its name and the user")
    raise InputError(f"{database} {fault}; choose from {_listed(relations)}, or give a SELECT")


def _is_called(relation: Relation, parts: Sequence[str], fold: Callable[[str], str]) -> bool:
    own = [relation.name] if relation.visible and len(parts) == 1 else []
    return list(map(fold, parts)) == list(map(fold, own or [relation.schema, relation.name]))


def _listed(relations: Sequence[Relation]) -> str:
    ordered = sorted(relations, key=lambda one: (not one.visible, one.schema, one.name))
    return names.listed([one.label for one in ordered])

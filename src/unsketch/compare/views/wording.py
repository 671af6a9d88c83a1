"""The summary of a diff in words, as every view gives it."""

import collections
import datetime
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from unsketch.compare.verdict.equality import Equality, equality
from unsketch.display.cells import cell_text
from unsketch.display.text import printable
from unsketch.display.wording import for_caller
from unsketch.tables import names
from unsketch.tables.omissions import Omission
from unsketch.tables.report import counted

if TYPE_CHECKING:
    from unsketch.compare.result.row_changes import Differences

_CONTEXT = 8  # Characters kept before the first difference of two long texts.
_SHORT = 12  # In texts no longer than this, the eye finds a difference unaided.
_NAMED_COLUMNS = 5
_OF_A_KIND = 2  # Omissions shown for one input. A folder may have one for each file.
_OMISSION_CHARACTERS = 300
_LONGEST_SPAN = 1e12  # Seconds; a timedelta holds little more.


@dataclass(frozen=True)
class ColumnChanges:
    """What happened in one column. ``largest`` is empty for a column that is not numeric."""

    name: str
    changed: int
    largest: str
    key: str
    old: str
    new: str


def repeats_keys(result: "Differences") -> bool:
    """Say whether a key may stand for several rows, so that it alone does not tell which."""
    return result.keyed and any(result.repeated_keys or ())


def counts(result: "Differences") -> dict[str, int]:
    """Return how many rows were added, removed and, if there is a key, changed."""
    summary = result.summary()
    return {kind: summary[kind] for kind in ("added", "removed", "changed")[: 2 + result.keyed]}


def counts_line(result: "Differences") -> str:
    """Return words such as "1 added, 0 removed, 2 changed", and then what was left out."""
    found = ", ".join(f"{count:,} {kind}" for kind, count in counts(result).items())
    return qualified(found if len(result) else agreement(result.omissions), result.omissions)


def totals_line(changed: int, omissions: Sequence[Omission]) -> str:
    """Return words such as "2 keys differ", and then what was left out."""
    found = "1 key differs" if changed == 1 else f"{changed:,} keys differ"
    return qualified(found if changed else agreement(omissions), omissions)


def agreement(omissions: Sequence[Omission]) -> str:
    """Return the verdict where nothing was found to differ."""
    if equality(omissions) is Equality.EQUAL:
        return "no differences"
    return "equal in what was read, but not all was compared"


def qualified(verdict: str, omissions: Sequence[Omission]) -> str:
    """Return a verdict with what was left out, in brackets."""
    texts = (
        text if len(text) <= _OMISSION_CHARACTERS else text[:_OMISSION_CHARACTERS] + "..."
        for text in omitted(omissions)
    )
    return f"{verdict} ({'; '.join(texts)})" if omissions else verdict


def omitted(omissions: Sequence[Omission]) -> list[str]:
    """Return a phrase for each omission, first for those that could hide a difference."""
    found, seen, more = [], collections.Counter[object](), 0
    for one in sorted(omissions, key=lambda one: equality([one]) is Equality.EQUAL):
        if one.side == "after" and one.differs is False:
            continue
        seen[one.side, one.kind] += 1
        if one.side and seen[one.side, one.kind] > _OF_A_KIND:
            more += 1
            continue
        endings = {True: ", which differs between the sides", False: ", the same on both sides"}
        found.append(printable(one.text) + ("" if one.differs is None else endings[one.differs]))
    return list(dict.fromkeys(found)) + [f"and {more:,} more"] * bool(more)


def sizes(result: "Differences") -> list[str]:
    """Return the number of rows on each side in words, or "" where it is not known."""
    rows = result.summary()["rows"] or {}
    found = (rows.get(side) for side in ("before", "after"))
    return ["" if count is None else counted(count, "row") for count in found]


def column_changes(result: "Differences") -> list[ColumnChanges]:
    """Return the columns in which a cell changed, the most changed first."""
    found = []
    for name, facts in result.summary()["columns"].items():
        if facts["changed"]:
            example = facts["example"]
            key = example["key"]
            parts = key if len(result.key_columns) > 1 else [key]
            pair = told_apart(shown(example["old"]), shown(example["new"]))
            values = ", ".join(map(shown, parts)), *pair
            found.append(ColumnChanges(printable(name), facts["changed"], _largest(facts), *values))
    return sorted(found, key=lambda column: -column.changed)


def _largest(facts: dict[str, Any]) -> str:
    size = facts.get("largest_change")
    if size is None:
        return ""
    if facts.get("unit") == "s" and 60 <= size < _LONGEST_SPAN:
        return str(datetime.timedelta(seconds=round(size)))
    number = f"{size:,.10g}" if isinstance(size, float) else f"{size:,}"
    return f"{number} {facts.get('unit', '')}".strip()


def remarks(result: "Differences") -> list[str]:
    """Return the sentences that qualify the counts."""
    summary, found = result.summary(), [f"Cause: {cause.text}." for cause in result.causes]
    if close := summary.get("within_tolerance"):
        found.append(f"Equal only within the tolerance: {counted(close, 'row')}.")
    for side in "before", "after":
        if repeats := (summary.get("repeated_keys") or {}).get(side):
            found.append(f"Keys with several rows {side}: {repeats:,}.")
        if left_out := summary.get(f"only_{side}"):
            found.append(f"Not compared, since only {side} has them: {names.listed(left_out)}.")
    same = [name for name, facts in summary["columns"].items() if facts["changed"] == 0]
    if summary["changed"] and not result.has_cells:
        held = "baseline" if result.is_partly_known else "sketch"
        found.append(f"A {held} holds no cells, so it cannot tell which columns changed.")
    elif summary["changed"] and same:
        few = len(same) <= _NAMED_COLUMNS
        which = names.listed(same) if few else counted(len(same), "other column")
        found.append(f"No cell changed in {which}.")
    elif not result.keyed and summary["added"] and summary["removed"]:
        found.append(for_caller("Rows were compared whole. Give --key to see which cells changed."))
    return list(map(printable, found))


def shown(value: Any) -> str:
    """Return a value for people. Quotes mark the text that could be mistaken without them."""
    if value is None:
        return "null"
    if value != value:
        return "NaN"
    text = cell_text(value)
    unclear = text != text.strip() or text in ("", "null", "NaN") or text[0] == text[-1] == '"'
    return printable(f'"{text}"' if unclear else text)


def told_apart(old: str, new: str) -> tuple[str, str]:
    """Escape what is not ASCII in two texts that differ but look alike, such as two é."""
    if old == new or unicodedata.normalize("NFKC", old) != unicodedata.normalize("NFKC", new):
        return old, new
    old, new = (text.encode("ascii", "backslashreplace").decode() for text in (old, new))
    return old, new


def split_at_difference(old: str, new: str) -> list[tuple[str, str, str]]:
    """Return each text as its start, the part to point out, and its end.

    Nothing is pointed out in texts that are short, or have little in common.
    """
    start = _common_start(old, new)
    end = _common_start(old[start:][::-1], new[start:][::-1])
    if max(len(old), len(new)) <= _SHORT or 2 * (start + end) < min(len(old), len(new)):
        return [(old, "", ""), (new, "", "")]
    return [(t[:start], t[start : len(t) - end], t[len(t) - end :]) for t in (old, new)]


def _common_start(old: str, new: str) -> int:
    unequal = (at for at, (a, b) in enumerate(zip(old, new, strict=False)) if a != b)
    return next(unequal, min(len(old), len(new)))


def around_difference(
    old: str, new: str, width: int, measure: Callable[[str], int] = len
) -> tuple[str, str]:
    """Cut the common start off two texts, if ``width`` would not show them differ."""
    same = _common_start(old, new)
    if measure(old[:same]) < width - _CONTEXT // 2 or max(measure(old), measure(new)) <= width:
        return old, new
    rest = max(measure(old[same:]), measure(new[same:]))
    room = max(width - 1 - rest, min(_CONTEXT, width // 4))
    start = max(same - room, 0)
    while measure(old[start:same]) > room:
        start += 1
    return ("…" + old[start:], "…" + new[start:]) if start > 1 else (old, new)

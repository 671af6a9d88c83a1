"""``unsketch diff``"""

import json
from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any

import typer

from unsketch.cli.keys import key_cells, key_header, recovery_rows
from unsketch.cli.options import (
    AfterArgument,
    BeforeArgument,
    DecimalsOption,
    KeyOption,
    OnePassOption,
    SeedOption,
    watched,
)
from unsketch.cli.output import Format, FormatOption, print_rows
from unsketch.cli.reading import with_read_options
from unsketch.cli.sample import KeyBytesOption
from unsketch.cli.terminal import note
from unsketch.tables.options import ReadOptions

if TYPE_CHECKING:
    from unsketch.jobs.diff import RowChanges
    from unsketch.streaming.table_diff import RowChange

DIFFERENT = 1
_SIGNS = {"added": 1, "removed": -1, "changed": 0}


@with_read_options
def command(
    before: BeforeArgument,
    after: AfterArgument,
    key: KeyOption = None,
    weight: Annotated[
        str | None,
        typer.Option("--weight", metavar="COL", help="Compare each key's total of this column."),
    ] = None,
    ignore: Annotated[
        str | None, typer.Option("--ignore", metavar="COLS", help="Columns not to compare.")
    ] = None,
    capacity: Annotated[
        int | None,
        typer.Option("--capacity", metavar="N", help="Differences to allow for in the first pass."),
    ] = None,
    key_bytes: KeyBytesOption = None,
    decimals: DecimalsOption = None,
    one_pass: OnePassOption = False,
    seed: SeedOption = None,
    form: FormatOption = Format.TABLE,
    *,
    reading: ReadOptions,
) -> None:
    """List every difference between two inputs, exactly. Exits 1 if there is one.

    With --weight, it lists the keys whose totals differ. With --key alone, it compares the other columns and lists rows added, removed and changed. With neither, it compares whole rows.
    """  # noqa: E501 - The help keeps line breaks.
    from unsketch.jobs.diff import diff

    with watched(reading) as how:
        found = diff(
            before, after, key=key, weight=weight, ignore=ignore, capacity=capacity,
            key_bytes=key_bytes, decimals=decimals, one_pass=one_pass, seed=seed, reading=how,
        )  # fmt: skip
    if isinstance(found, list):
        summary = _print_changes(found, form)
    else:
        print_rows(recovery_rows(found), form, [*key_header(found), "value", "error"])
        summary = "1 key differs" if len(found) == 1 else f"{len(found):,} keys differ"
    note(summary if len(found) else "no differences")
    if len(found):
        raise typer.Exit(DIFFERENT)


def _print_changes(changes: "RowChanges", form: Format) -> str:
    """Print one line for each change, and return their summary."""
    rows, counts = [], Counter[str]()
    shows_counts = form is not Format.TABLE or any(change.count > 1 for change in changes)
    shows_cells = changes.keyed and (form is Format.CSV or any(c.cells for c in changes))
    for change in changes:
        key = key_cells(change.key, changes.key_columns)
        row: dict[str, Any] = {"change": change.change, "key": key}
        if shows_counts:
            row["count"] = change.count
        if form is Format.JSON:
            row.update(value=_SIGNS[change.change] * change.count, error=0)
            row.update(_details(change) if changes.keyed else {})
        elif shows_cells:
            row["cells"] = "; ".join(
                f"{name}: {_cell(old)} -> {_cell(new)}" for name, (old, new) in change.cells.items()
            )
        rows.append(row)
        counts[change.change] += change.count
    print_rows(rows, form, ["change", *changes.key_columns, "count", *["cells"] * shows_cells])
    kinds = list(_SIGNS) if changes.keyed else ["added", "removed"]
    return ", ".join(f"{counts[kind]:,} {kind}" for kind in kinds)


def _details(change: "RowChange") -> dict[str, Any]:
    if change.cells:
        return {"cells": {name: {"old": a, "new": b} for name, (a, b) in change.cells.items()}}
    return {side: row for side, row in (("old", change.before), ("new", change.after)) if row}


def _cell(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)

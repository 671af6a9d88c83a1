"""A diff as HTML: a page that works offline, and a table for notebooks. Data stays text."""

import base64
import hashlib
import os
from importlib import resources
from importlib.resources.abc import Traversable
from typing import TYPE_CHECKING, Any

from unsketch.compare.views import sample, wording
from unsketch.display.notebook import SHOWN_ROWS, html_table
from unsketch.display.text import printable
from unsketch.tables.stores.writing import replacing

if TYPE_CHECKING:
    from unsketch.compare.result.row_changes import Differences

# These keep a page to a few megabytes, which a browser filters at once.
_ROWS_OF_EACH_CHANGE, _ROWS_OF_EACH_COLUMN = 1000, 20
_CELLS_OF_EACH_CHANGE = 20_000
_COLUMNS, _CHARACTERS = 60, 200
_NOTEBOOK_COLUMNS = 20
_TEMPLATES = resources.files(__package__) / "templates"


def write_report(result: "Differences", path: str | os.PathLike[str]) -> None:
    """Write one HTML page with the summary and rows that can be filtered."""
    script = (_TEMPLATES / "report.js").read_text(encoding="utf-8")
    columns = _shown_columns(result, _COLUMNS)
    keys = result.key_columns[:_COLUMNS]
    most = min(_ROWS_OF_EACH_CHANGE, _CELLS_OF_EACH_CHANGE // (len(keys) + len(columns)))
    names = [wording.shown(result.columns[index]) for index in columns]
    text = filled_template(
        _TEMPLATES / "report.html",
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        sides=list(zip(map(printable, result.names), wording.sizes(result), strict=True)),
        counts=wording.counts(result),
        total=len(result),
        agreement=wording.agreement(result.omissions).capitalize(),
        omitted=wording.omitted(result.omissions),
        keyed=result.keyed,
        key=list(map(wording.shown, keys)),
        changes=wording.column_changes(result),
        remarks=wording.remarks(result),
        columns=names,
        hidden_columns=len(result.columns) - len(keys) - len(columns),
        rows=sample.varied_rows(result, columns, most, _ROWS_OF_EACH_COLUMN),
        pair=_split_pair,
    )
    with replacing(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def filled_template(page: Traversable, **values: Any) -> str:
    """Return a page with these values, which are escaped, and with the ``style`` of all reports."""
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(cut=cut, grouped="{:,}".format, printable=printable)
    style = (_TEMPLATES / "report.css").read_text(encoding="utf-8")
    return environment.from_string(page.read_text(encoding="utf-8")).render(style=style, **values)


def _split_pair(old: str, new: str) -> list[tuple[str, str, str]]:
    return wording.split_at_difference(*map(cut, wording.around_difference(old, new, _CHARACTERS)))


def notebook_html(result: "Differences") -> str:
    """Return the counts and the first rows."""
    rows = sample.first_rows(result, SHOWN_ROWS)
    first = len(result.key_columns)
    columns = _shown_columns(result, _NOTEBOOK_COLUMNS)
    names = [*result.key_columns, *["count"] * result.has_counts]
    lines = [
        [
            row.change,
            *row.key,
            *[row.count] * result.has_counts,
            *(_in_one_cell(row.cells[index - first]) for index in columns),
        ]
        for row in rows
    ]
    caption = " ".join([f"{wording.counts_line(result)}.", *wording.remarks(result)])
    header = ["change", *names, *(result.columns[index] for index in columns)]
    return html_table(caption, header, lines, len(result))


def _in_one_cell(cell: sample.ShownCell) -> str | None:
    if not cell.changed:
        return cell.new or cell.old
    old, new = wording.around_difference(cell.old or "", cell.new or "", 40)
    return f"{cut(old, 40)} → {cut(new, 40)}"


def _shown_columns(result: "Differences", most: int) -> list[int]:
    """Return the places of the columns to show, in order: the most changed, if not all fit."""
    facts, names = result.summary()["columns"], result.columns
    changed = {i: facts[names[i]]["changed"] or 0 for i in sample.value_columns(result)}
    return sorted(sorted(changed, key=lambda index: -changed[index])[:most])


def cut(text: str, most: int = _CHARACTERS) -> str:
    """Return a text of at most so many characters."""
    return text if len(text) <= most else text[: most - 1] + "…"

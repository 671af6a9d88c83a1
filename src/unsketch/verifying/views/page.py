"""The evidence as one page that works offline, and can be handed over. Data stays text."""

from importlib import resources

from unsketch.compare.views.pages import filled_template
from unsketch.verifying.result import STATUSES, Outcome
from unsketch.verifying.views import text

_HEADINGS = {
    "equal": "The two sides are equal",
    "different": "The two sides differ",
    "unknown": "It is not known whether the two sides are equal",
}


def page_html(outcome: Outcome) -> str:
    """Return the page. Tables that are not equal come first."""
    tables = sorted(outcome.tables, key=lambda table: STATUSES.index(table.status))
    relaxed = [table for table in outcome.tables if table.omissions or table.accepted]
    folder = resources.files(__package__) / "templates"
    return filled_template(
        folder / "signoff.html",
        own_style=(folder / "signoff.css").read_text(encoding="utf-8"),
        outcome=outcome,
        heading=_HEADINGS[outcome.verdict],
        tables=list(enumerate(tables)),
        relaxed=relaxed,
        text=text,
    )

"""A result as a table in a notebook. Text from the data stays text."""

from collections.abc import Sequence
from typing import Any

from unsketch.display.cells import cell_text
from unsketch.display.text import printable

SHOWN_ROWS = 25
_SHOWN_CHARACTERS = 100
# The two classes keep MathJax from setting the text between two dollar signs as a formula.
_TEMPLATE = """<div class="tex2jax_ignore mathjax_ignore"><p>{{ caption }}</p>
{% if rows %}<table><thead><tr>{% for name in names %}<th>{{ name }}</th>{% endfor %}</tr></thead>
<tbody>{% for row in rows %}<tr>{% for cell in row %}<td>{{ cell }}</td>{% endfor %}</tr>
{% endfor %}</tbody></table>{% endif %}
{% if more %}<p>and {{ more }} more; <code>to_arrow()</code> has them all</p>{% endif %}</div>"""


def html_table(
    caption: str, names: Sequence[str], rows: Sequence[Sequence[Any]], total: int
) -> str:
    """Return HTML for ``rows``, which are the first of ``total``."""
    import jinja2

    return jinja2.Template(_TEMPLATE, autoescape=True).render(
        caption=caption,
        names=list(map(_shown, names)),
        rows=[list(map(_shown, row)) for row in rows],
        more=f"{total - len(rows):,}" if total > len(rows) else "",
    )


def _shown(value: Any) -> str:
    text = cell_text(value)
    return printable(text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "…")

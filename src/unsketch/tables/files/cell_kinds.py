"""What a cell of text looks like, for guesses at the layout of a file."""

import functools
import re

from unsketch.values.marks import MISSING

_KINDS = re.compile(
    r"(?P<number>[-+\u2212(]?[$€£]?[.,]?\d[\d.,:/'\s-]*(T[\d:.]+)?([eE]?[-+]?[\d:]+)?[Z%)]?)"
    r"|(?P<flag>(?i:true|false))|(?P<mail>\S+@\S+\.\S+)|(?P<link>(\w+:/)?/\S*)"
    r"|(?P<hex>(?=.*\d)[\da-fA-F:-]{8,})"
)


def cell_kind(cell: str) -> str | None:
    """Return what a cell looks like, "word" for most text, or None if it is missing."""
    return _trimmed_cell_kind(cell.strip()[:100])


@functools.lru_cache(4096)  # Each cell of a sample is judged several times.
def _trimmed_cell_kind(cell: str) -> str | None:
    if cell.lower() in MISSING:
        return None
    if found := _KINDS.fullmatch(cell):
        return found.lastgroup
    pattern, numbers = re.subn(r"\d+", "0", cell)
    return pattern if numbers else "word"

"""Telling a title from rows of data, among the lines that lie above a table."""

import re
from collections.abc import Sequence

from unsketch.tables.files.cell_kinds import cell_kind

Line = Sequence[str]

_LABEL = re.compile(
    r".*:|#|#+ .*|(\w+ )?(export(ed)?|generated|created|printed|extracted|downloaded|updated"
    r"|prepared|report|source|period|date|time|timestamp|version|run|as of|from|to|stand|erstellt"
    r"|datum)([ _]\D*)?",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d+[-./]\d+[-./]\d+.*|(19|20)\d\d([01]\d[0-3]\d)?")
_OTHER_DELIMITER = re.compile(r"[\t\r\n]|[;|](?! )")
_LEAST_LIST = 3  # Fewer single words are a title and a subtitle.


def could_be_rows(above: Sequence[Line], body: Sequence[Line]) -> list[bool]:
    """Say of each line above a table whether it could be a row, of that table or of another."""
    padded = any(cell.startswith(" ") for line in body[:5] for cell in line[1:])
    lines = [_values(line, padded) for line in above]
    # Pairs such as "Unit,births" describe the table, if one of them is plainly a label.
    pairs = [line[0] for line in lines if len(line) == 2]
    labelled = any(map(_LABEL.fullmatch, pairs)) and set(map(cell_kind, pairs)) == {"word"}
    several = sum(len(line) > 1 for line in lines) > 1
    listed = sum(len(line) == 1 and " " not in line[0] for line in lines) >= _LEAST_LIST
    first_kinds = {cell_kind(line[0]) for line in body} - {"word", None}

    def could_be_row(line: Line) -> bool:
        if len(line) > 1:
            if _LABEL.fullmatch(line[0]) or (labelled and len(line) == 2):
                return False
            return several or set(map(cell_kind, line)) != {"word"}
        if not line or " " in line[0]:
            return False
        like_data = cell_kind(line[0]) in {"number", *first_kinds}
        return listed or (like_data and not _DATE.fullmatch(line[0]))

    return list(map(could_be_row, lines))


def _values(line: Line, padded: bool) -> list[str]:
    """Return the filled cells. A comma before a space is punctuation, unless the table has such."""
    cells = [cell for cell in line if cell.strip()]
    if not padded and all(cell.startswith(" ") for cell in cells[1:]):
        cells = [",".join(cells)]
    parts = (part.strip() for cell in cells for part in _OTHER_DELIMITER.split(cell))
    return list(filter(None, parts))

"""Guessing the delimiter and layout of delimited text from its first rows."""

import re
from collections.abc import Iterator, Sequence

from unsketch.errors import InputError
from unsketch.tables import limits
from unsketch.tables.files.delimiters import CANDIDATES, DECLARATION, QUOTED, is_unquoted
from unsketch.tables.files.layout import SAMPLE_ROWS, GridRow, Layout, guess_layout
from unsketch.tables.options import ReadOptions

_SAMPLE_CELLS = 20_000
_LINE_END = re.compile(r"\r\n?|\n")


def split_rows(text: str, line: int, delimiter: str, quotes: bool) -> Iterator[GridRow]:
    """Yield the rows that are not blank, slowly and whatever their faults.

    A row past the limit on columns is cut short, one cell over it, and is the last.
    """
    mark = re.escape(delimiter)
    space = "" if delimiter == " " else " *+"
    quoted = rf"({space})({QUOTED}){space}" if quotes else "(?!)()()"
    pattern = re.compile(rf"(?:{quoted}|([^{mark}\r\n]*+))(?:({mark})|\r\n?|\n)")
    cells: list[str] = []
    closed = re.compile(QUOTED).match
    first, blank, yielded = line, True, False
    for found in pattern.finditer(text):
        padding, in_quotes, bare, more = found.groups()
        if quotes and yielded and bare and bare[0] == '"' and not closed(text, found.start()):
            return  # The lines that follow are inside a cell.
        blank = blank and not in_quotes and not bare.strip()
        if in_quotes:
            line += len(_LINE_END.findall(in_quotes))
        cells.append(padding + in_quotes[1:-1].replace('""', '"') if in_quotes else bare)
        if len(cells) > limits.COLUMNS:
            yield GridRow(first, line + 1, cells)
            return
        if not more:
            line += 1
            if not blank:
                yield GridRow(first, line, cells)
                yielded = True
            cells, first, blank = [], line, True


def _sample(text: str, line: int, delimiter: str, quotes: bool) -> list[GridRow]:
    rows, cells = [], 0
    for row in split_rows(text, line, delimiter, quotes):
        rows.append(row)
        cells += len(row.cells)
        if len(rows) == SAMPLE_ROWS or (cells > _SAMPLE_CELLS and len(rows) > 4):
            break
    return rows


def guess_dialect(
    text: str, line: int, options: ReadOptions, usual: str, name: str
) -> tuple[str, Layout | None, bool]:
    """Return the delimiter, the layout if there is a row, and whether the delimiter is in doubt.

    ``text`` starts at ``line``, and ``usual`` is the delimiter that the file's name suggests.
    """
    given = options.delimiter
    if (declared := DECLARATION.match(text)) and declared[1].isascii():
        given, text, line = given or declared[1], text[declared.end() :], line + 1
    layouts = {
        mark: guess_layout(rows, options)
        for mark in given or CANDIDATES
        if mark in (given, usual) or (is_unquoted(mark, text) if options.quotes else mark in text)
        if (rows := _sample(text, line, mark, options.quotes))
    }
    if (given or usual) not in layouts:
        return given or usual, None, False
    fits = {mark: _fit(layout) for mark, layout in layouts.items()}
    best = [mark for mark, fit in fits.items() if fit == max(fits.values()) and fit[0]]
    if usual == "\t" and fits.get(usual, (0,))[0]:
        best = [usual]
    delimiter = best[0] if best else given or usual
    layout = layouts[delimiter]
    if len(layout.first.cells) > limits.COLUMNS:
        raise InputError(
            f"{name}, line {layout.first.line}: more than the limit of {limits.COLUMNS:,} "
            "columns; check that this is a table with one row a line"
        )
    return delimiter, layout, len(best) > 1


def _fit(layout: Layout) -> tuple[float, bool, int]:
    """Rank a reading by how many of its rows have the header's width, then by its header."""
    width = layout.width()
    if width == 1:
        return 0, False, 0
    agreeing = 1 + sum(len(row.cells) == width for row in layout.body)
    stray_quotes = sum(cell.count('"') % 2 or cell.startswith('"') for cell in layout.first.cells)
    share = agreeing / (1 + len(layout.body)) / (1 + stray_quotes)
    # A few ragged rows must not hand the file to a mark that is inside a cell of every row.
    return max(round(share * 4), 0.5), layout.headed and layout.evident, -layout.start


def is_padded(rows: Sequence[GridRow], delimiter: str) -> bool:
    """Say whether a space follows every delimiter, as in ``a, b, c``, but for quoted cells."""
    needs_quotes = re.compile(f"[{re.escape(delimiter)}\r\n]").search
    cells = [cell for row in rows for cell in row.cells[1:] if cell and not needs_quotes(cell)]
    return bool(cells) and all(cell.startswith(" ") for cell in cells)


def decimal_mark(rows: Sequence[GridRow]) -> str | None:
    """Return the decimal mark of the sample, if its plain fractions all have the same one."""
    fraction = re.compile(r" *-?\d+([.,])(\d\d?|\d{4,}) *")
    marks = {found[1] for row in rows for cell in row.cells if (found := fraction.fullmatch(cell))}
    return marks.pop() if len(marks) == 1 else None

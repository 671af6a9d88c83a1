"""Where a table starts, and whether its first row names the columns: for text and workbooks."""

import collections
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from unsketch.tables import names
from unsketch.tables.files.cell_kinds import cell_kind
from unsketch.tables.files.titles import could_be_rows
from unsketch.tables.omissions import Holds
from unsketch.tables.options import ReadOptions

SAMPLE_ROWS = 200
_TITLE_ROWS = 50  # The most that are looked past for a header.
_JUDGED_COLUMNS = 100
_LEAST_TABLE = 3  # A header and two rows.
_YEAR = re.compile(r"(19|20)\d\d")


class GridRow(NamedTuple):
    """A row of the sample that is not blank."""

    line: int
    next_line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        """How many cells hold something."""
        return sum(map(bool, map(str.strip, self.cells)))

    @property
    def extent(self) -> int:
        """The position of the last cell that holds something."""
        extent = len(self.cells)
        while extent and not self.cells[extent - 1].strip():
            extent -= 1
        return extent


@dataclass(frozen=True)
class Layout:
    """A reading of the sample: the table starts at ``rows[start]``."""

    rows: Sequence[GridRow]
    start: int
    headed: bool
    evident: bool = True  # False if the first row is taken as the header only by custom.

    @property
    def first(self) -> GridRow:
        """The header, or else the first row of data."""
        return self.rows[self.start]

    @property
    def body(self) -> Sequence[GridRow]:
        """The rows of data."""
        return self.rows[self.start + self.headed :]

    @property
    def first_data_line(self) -> int:
        """The line from which on everything is data."""
        return self.first.next_line if self.headed else self.first.line

    def rows_above(self) -> list[GridRow]:
        """Return those of the rows above the table that could be data, and not a title."""
        above = self.rows[: self.start]
        found = could_be_rows([row.cells for row in above], [row.cells for row in self.body])
        return list(itertools.compress(above, found))

    def held_by(self, above: Sequence[GridRow]) -> Holds:
        """Judge the `rows_above` together. Narrow lines that start with a word may be notes."""
        width = self.first.filled
        if not self.headed or any(
            row.filled >= width or cell_kind(row.cells[0]) != "word" for row in above
        ):
            return Holds.ROWS
        if len(above) == 1 and above[0].filled > 1:  # One line is no table.
            return Holds.OTHER
        return Holds.PAIRS if all(row.filled == 2 for row in above) else Holds.ROWS

    def header_could_be_data(self) -> bool:
        """Say whether the header is one only by custom, or has a code like those below it."""
        return not self.evident or any(
            cell_kind(name) not in ("word", None) and cell_kind(name) == cell_kind(cell)
            for row in self.body[:_TITLE_ROWS]
            for name, cell in zip(self.first.cells[:_JUDGED_COLUMNS], row.cells, strict=False)
        )

    def columns(self) -> list[str]:
        """Return the names, less those of nameless, empty columns at the right."""
        if not self.headed:
            return [str(position + 1) for position in range(_usual_width(self.body))]
        cells = self.first.cells
        extents = (row.extent for row in self.rows[self.start :] if len(row.cells) == len(cells))
        return names.tidy(cells[: max(1, *extents)])

    def width(self) -> int:
        """Return the cells in a row of data, with the empty one that a final delimiter makes."""
        named, usual = len(self.columns()), _usual_width(self.body or [self.first])
        surplus = any(row.extent > named for row in self.body if len(row.cells) == usual)
        return len(self.first.cells) if usual < named or surplus else usual


def guess_layout(rows: Sequence[GridRow], options: ReadOptions) -> Layout:
    """Return the likeliest reading of a sample that ``options`` allows."""
    searching = options.skip_lines is None and options.header is not False
    start = _past_title(rows) if searching else 0
    if options.header is not None:
        return Layout(rows, start, options.header)
    verdict = _is_header(rows, start)
    return Layout(rows, start, verdict is not False, evident=verdict is not None)


def layout_with(
    wanted: Sequence[str], rows: Sequence[GridRow], options: ReadOptions
) -> Layout | None:
    """Return a reading whose header has the ``wanted`` columns, if one is credible."""
    if options.header is False:
        return None
    guessed = guess_layout(rows, options).start
    for start, row in enumerate(rows[: _TITLE_ROWS if options.skip_lines is None else 1]):
        if names.has_all(wanted, names.tidy(row.cells)) and (
            start <= guessed
            or _is_header(rows, start)
            or (_is_header(rows, start) is None and _stands_apart(rows, start))
        ):
            return Layout(rows, start, headed=True)
    return None


def _stands_apart(rows: Sequence[GridRow], start: int) -> bool:
    above = rows[start - 1]
    return above.next_line < rows[start].line or above.filled < rows[start].filled


def _usual_width(rows: Sequence[GridRow]) -> int:
    return collections.Counter(len(row.cells) for row in rows).most_common(1)[0][0]


def _past_title(rows: Sequence[GridRow]) -> int:
    """Return the index of the table's first row if all above it is a title, and else 0."""
    width = _usual_width(rows[len(rows) // 2 :][::-1])
    full = max(row.filled for row in rows if len(row.cells) == width)
    tried = range(min(len(rows), _TITLE_ROWS))
    start = next((at for at in tried if not _may_be_title(rows, at, width, full)), 0)
    if not start:
        return 0
    verdict = _is_header(rows, start)
    if verdict is not False and _continues_table(rows, start, width, bool(verdict)):
        return next(at for at, row in enumerate(rows) if row.filled > 1 or at == start)
    if verdict:
        return start
    # Without a header that stands out, only rows that cannot be short data are skipped.
    title = rows[:start]
    if verdict is None:
        credible = all(row.filled <= 1 for row in title) or title[-1].next_line < rows[start].line
    else:
        credible = all(len(row.cells) == 1 and cell_kind(row.cells[0]) != "number" for row in title)
    return start if credible and start + 1 < len(rows) else 0


def _continues_table(rows: Sequence[GridRow], start: int, width: int, stands_out: bool) -> bool:
    """Say whether the first full row only follows rows of the same table that have empty cells."""
    above = Layout(rows, start, headed=True).rows_above()
    if len(above) < _LEAST_TABLE or any(len(row.cells) != width for row in above):
        return False
    kinds = {cell_kind(row.cells[0]) for row in (above[-1], *rows[start : start + 2])}
    return not stands_out or (len(kinds) == 1 and not kinds & {"word", None})


def _may_be_title(rows: Sequence[GridRow], at: int, width: int, full: int) -> bool:
    row = rows[at]
    # pandas leaves its index column without a name, and data rows may end in a delimiter.
    filled = row.filled + (not row.cells[0].strip() and row.filled == len(row.cells) - 1)
    if filled < full or len(row.cells) not in (width, width - 1):
        return True
    # Lines such as "Exported,2024-01-01" can be as wide as the table. A gap and a header tell.
    for below in range(at + 1, min(len(rows), _TITLE_ROWS)):
        if rows[below - 1].next_line < rows[below].line:
            return (
                rows[below].filled >= full
                and _is_header(rows, below) is True
                and not _is_header(rows, at)
            )
    return False


def _is_header(rows: Sequence[GridRow], start: int) -> bool | None:
    """Say whether a row differs in kind from those below it. None if nothing tells."""
    own = rows[start].cells
    body = [row.cells for row in rows[start + 1 :] if len(row.cells) >= len(own)]
    alike = unlike = False
    numbers = []
    for index, cell in enumerate(own[:_JUDGED_COLUMNS]):
        if not cell.strip():
            continue
        kind = cell_kind(cell)
        column = [cells[index] for cells in body]
        kinds = collections.Counter(filter(None, map(cell_kind, column)))
        usual, count = kinds.most_common(1)[0] if kinds else ("word", 0)
        if kind is None:  # NA above numbers is a missing one.
            alike |= usual == "number"
        elif kind == "number":
            numbers.append(cell.strip())
        elif usual != "word" and 2 * count >= kinds.total():
            alike |= kind == usual
            unlike |= kind != usual and (kind == "word" or usual == "number")
        else:
            alike |= kind == "mail" or column.count(cell) > 1
    if numbers:  # The only numbers that commonly name columns are years.
        years = [int(number) for number in numbers if _YEAR.fullmatch(number)]
        steps = {later - earlier for earlier, later in itertools.pairwise(years)}
        return len(years) == len(numbers) and (unlike or steps == {1})
    return True if unlike else False if alike else None


def names_typed_columns(layout: Layout) -> bool:
    """Say whether the header is so unlike the data that a copy of it cannot be data."""
    return (
        layout.headed
        and len(layout.first.cells) > 1
        and bool(_is_header(layout.rows, layout.start))
    )

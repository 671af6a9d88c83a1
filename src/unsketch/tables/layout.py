"""Where a table starts, and whether its first row names the columns: for text and workbooks."""

import collections
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from unsketch.tables import names
from unsketch.tables.options import ReadOptions
from unsketch.tables.reader import Reader, counted, shown
from unsketch.tables.weights import MISSING

SAMPLE_ROWS = 200
_TITLE_ROWS = 50  # The most that are looked past for a header.
_JUDGED_COLUMNS = 100
_KINDS = re.compile(
    r"(?P<number>[-+\u2212(]?[$€£]?[.,]?\d[\d.,:/'\s-]*(T[\d:.]+)?([eE]?[-+]?[\d:]+)?[Z%)]?)"
    r"|(?P<flag>(?i:true|false))|(?P<mail>\S+@\S+\.\S+)|(?P<link>(\w+:/)?/\S*)"
    r"|(?P<hex>(?=.*\d)[\da-fA-F:-]{8,})"
)
_TOTAL = re.compile(r"(?i)(grand |sub)?totals?:?|sum:?|summe|gesamt")


class Row(NamedTuple):
    """A row of the sample that is not blank."""

    line: int
    next_line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        """How many cells hold something."""
        return sum(bool(cell.strip()) for cell in self.cells)


@dataclass(frozen=True)
class Layout:
    """A reading of the sample: the table starts at ``rows[start]``."""

    rows: Sequence[Row]
    start: int
    headed: bool
    evident: bool = True  # False if the first row is taken as the header only by custom.

    @property
    def first(self) -> Row:
        """The header, or else the first row of data."""
        return self.rows[self.start]

    @property
    def body(self) -> Sequence[Row]:
        """The rows of data."""
        return self.rows[self.start + self.headed :]

    @property
    def first_data_line(self) -> int:
        """The line from which on everything is data."""
        return self.first.next_line if self.headed else self.first.line

    def columns(self) -> list[str]:
        """Return the names, less those of nameless, empty columns at the right."""
        cells = self.first.cells
        if not self.headed:
            return [str(position + 1) for position in range(len(cells))]
        last = len(cells)
        while last > 1 and not any(
            "".join(row.cells[last - 1 : last]).strip() for row in self.rows[self.start :]
        ):
            last -= 1
        return names.tidy(cells[:last])

    def width(self) -> int:
        """Return the cells in a row of data, with the empty one that a final delimiter makes."""
        named, usual = len(self.columns()), _usual_width(self.body or [self.first])
        if usual == named or (
            usual > named
            and not any("".join(r.cells[named:]).strip() for r in self.body)
            and all(len(r.cells) > named for r in self.body)
        ):
            return usual
        return len(self.first.cells)


def guess_layout(rows: Sequence[Row], options: ReadOptions) -> Layout:
    """Return the likeliest reading of a sample that ``options`` allows."""
    searching = options.skip_lines is None and options.header is not False
    start = _past_title(rows) if searching else 0
    if options.header is not None:
        return Layout(rows, start, options.header)
    verdict = _is_header(rows, start)
    return Layout(rows, start, verdict is not False, evident=verdict is not None)


def layout_with(wanted: Sequence[str], rows: Sequence[Row], options: ReadOptions) -> Layout | None:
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


def _stands_apart(rows: Sequence[Row], start: int) -> bool:
    above = rows[start - 1]
    return above.next_line < rows[start].line or above.filled < rows[start].filled


def _usual_width(rows: Sequence[Row]) -> int:
    widths = collections.Counter(len(row.cells) for row in rows[len(rows) // 2 :])
    return max(widths, key=lambda width: (widths[width], width))


def _past_title(rows: Sequence[Row]) -> int:
    """Return the index of the header if all above it is a title, and else 0."""
    width = _usual_width(rows)
    full = max(row.filled for row in rows if len(row.cells) == width)
    for start, row in enumerate(rows[:_TITLE_ROWS]):
        gap_below = start + 1 < len(rows) and row.next_line < rows[start + 1].line
        # One name may be missing, as pandas leaves its index column without one.
        index_column = not row.cells[0].strip() and row.filled == len(row.cells) - 1
        if len(row.cells) not in (width, width - 1) or (row.filled < full and not index_column):
            if _is_title(rows, start, full):
                continue
        if gap_below and rows[start + 1].filled >= full and _is_header(rows, start + 1):
            continue
        if start and _is_header(rows, start) is None:
            plain = all(above.filled == 1 for above in rows[:start])
            set_off = rows[start - 1].next_line < row.line
            return start if (plain or set_off) and start + 1 < len(rows) else 0
        return start if start and _is_header(rows, start) else 0
    return 0


def _is_title(rows: Sequence[Row], start: int, full: int) -> bool:
    return rows[start].filled < full or len(rows[start].cells) != _usual_width(rows)


def _kind(cell: str) -> str | None:
    """Return what a cell looks like, "word" for most text, or None if it is missing."""
    cell = cell.strip()[:100]
    if cell.lower() in MISSING:
        return None
    if found := _KINDS.fullmatch(cell):
        return found.lastgroup
    pattern, numbers = re.subn(r"\d+", "0", cell)
    return pattern if numbers else "word"


def _is_header(rows: Sequence[Row], start: int) -> bool | None:
    """Say whether a row differs in kind from those below it. None if nothing tells."""
    cells = rows[start].cells[:_JUDGED_COLUMNS]
    body = [row.cells for row in rows[start + 1 :] if len(row.cells) >= len(cells)]
    alike = unlike = False
    for index, cell in enumerate(cells):
        column = [row[index] for row in body]
        kinds = collections.Counter(filter(None, map(_kind, column)))
        own = _kind(cell)
        usual, count = kinds.most_common(1)[0] if kinds else (None, 0)
        if own is None:
            continue
        if usual not in (None, "word") and 2 * count > kinds.total():
            alike |= own == usual
            unlike |= own != usual and (own == "word" or usual == "number") and kinds[own] <= 1
        else:
            alike |= own in ("number", "mail") or column.count(cell) > 1
    if unlike or _has_years(cells):
        return True
    return False if alike else None


def _has_years(cells: Sequence[str]) -> bool:
    """Say whether the numbers of a row are successive years, as above a wide table."""
    numbers = [cell.strip() for cell in cells if _kind(cell) == "number"]
    if len(numbers) < 2 or not all(re.fullmatch(r"(19|20)\d\d", cell) for cell in numbers):
        return False
    return all(int(b) - int(a) == 1 for a, b in itertools.pairwise(numbers))


class GridReader(Reader):
    """A reader of rows of text, whose header has to be found."""

    layout: Layout
    unit = "line"

    def adopt(self, layout: Layout) -> None:
        """Read the file by ``layout`` from now on."""
        self.layout, self.columns, self.headed = layout, layout.columns(), layout.headed

    def look_for(self, wanted: Sequence[str]) -> None:
        if layout := layout_with(wanted, self.layout.rows, self.options):
            self.adopt(layout)

    def advice(self) -> str:
        where = f"{self.unit} {self.layout.first.line}"
        if not self.headed:
            guessed = f", or give --header if {where} is one" if self.options.header is None else ""
            return f"it has no header, so choose columns by position{guessed}"
        return ""

    def explain(self, by_name: bool, by_position: bool) -> None:
        layout = self.layout
        where = f"{self.unit} {layout.first.line}"
        first = shown((self.delimiter or ",").join(layout.first.cells))
        if layout.start:
            title = shown(" ".join(layout.rows[0].cells).strip())
            skipped = counted(layout.first.line - layout.rows[0].line, self.unit)
            message = f"skipped {skipped} above the header, starting {title}"
            self.report.say(self.name, f"{message}; --skip-lines overrides this", "title")
        if self.options.header is None and not self.headed:
            message = f"no header found, so {where} ({first}) is data; --header overrides this"
            self.report.say(self.name, message, "no header")
        elif self.options.header is None and not by_name and (by_position or not layout.evident):
            message = f"took {where} ({first}) as the header; if it is data, give --no-header"
            self.report.say(self.name, message, "header")
        if self.headed:
            for given, name in zip(layout.first.cells, self.columns, strict=False):
                if given.strip() not in ("", name):
                    message = f"the header repeats {shown(given)}; the later one is {shown(name)}"
                    self.report.say(self.name, message)

    def check_last_row(self, line: int, cells: Sequence[str]) -> None:
        """Warn of a row of totals. It is not dropped, since Total is a fair key too."""
        label = next((cell.strip() for cell in cells if cell.strip()), "")
        if _TOTAL.fullmatch(label):
            message = f"the last row starts with {shown(label)} and was read as data"
            advice = "if it holds totals, give --skip-footer 1"
            self.report.say(f"{self.name}, {self.unit} {line}", f"{message}; {advice}")

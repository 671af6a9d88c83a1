"""What delimited text and workbooks share: a header that is guessed, and notes on that guess."""

import itertools
import re
from collections.abc import Sequence

from unsketch.tables import names
from unsketch.tables.files.layout import GridRow, Layout, layout_with
from unsketch.tables.files.reader import Reader
from unsketch.tables.omissions import GUESSED_HEADER, SKIPPED_LINES, Holds, Omission, digest_of
from unsketch.tables.report import counted, shown

_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?|summe|gesamt", re.IGNORECASE)


class GridReader(Reader):
    """A reader of rows of text, whose header has to be found."""

    layout: Layout
    unit = "line"

    def adopt(self, layout: Layout) -> None:
        """Read the file by ``layout`` from now on."""
        self.layout, self.columns, self.headed = layout, layout.columns(), layout.headed

    def keeps_blank(self) -> bool:
        """Say whether a row of empty cells is data. In a page laid out for people, it is a gap."""
        if self.options.skip_blank is not None:
            return not self.options.skip_blank
        rows = self.layout.rows
        gaps = {below.line - above.next_line for above, below in itertools.pairwise(rows)}
        double_spaced = len(rows) > 3 and gaps == {1} and self.layout.width() == 1
        return self.unit == "line" and not self.layout.start and not double_spaced

    def look_for(self, wanted: Sequence[str]) -> None:
        if layout := layout_with(wanted, self.layout.rows, self.options):
            self.adopt(layout)

    def doubt_header(self) -> None:
        if not self.layout.evident:
            self.adopt(Layout(self.layout.rows, self.layout.start, headed=False))

    def advice(self) -> str:
        line = f"{self.unit} {self.layout.first.line}"
        if self.headed:
            return "" if self.layout.evident else f"if {line} is data, give --no-header"
        guessed = f", or give --header if {line} is one" if self.options.header is None else ""
        return f"it has no header, so columns go by position{guessed}"

    def explain(self, by_name: bool, by_position: bool) -> None:
        layout = self.layout
        first = shown((self.delimiter or ",").join(layout.first.cells))
        line = f"{self.unit} {layout.first.line} ({first})"
        if layout.start:
            title = shown(" ".join(layout.rows[0].cells).strip())
            skipped = counted(layout.first.line - layout.rows[0].line, self.unit)
            message = f"skipped {skipped} above the table, starting {title}"
            self.report.say(self.name, f"{message}; --skip-lines overrides this", "title")
            self._omit_lines_above()
        if self.options.header is None and not self.headed:
            message = f"no header found, so {line} is data; --header overrides this"
            self.report.say(self.name, message, "no header")
        elif self.options.header is None and not by_name and (by_position or not layout.evident):
            message = f"took {line} as the header; if it is data, give --no-header"
            self.report.say(self.name, message, "header")
        if self.options.header is None and self.headed and not by_name:
            self._omit_header(f"{self.name}: took {line} as the header")
        for given, name in zip(layout.first.cells, self.columns, strict=False):
            if self.headed and given.strip() not in ("", name):
                message = f"the header repeats {shown(given)}; the later one is {shown(name)}"
                self.report.say(self.name, message)

    def _omit_header(self, text: str) -> None:
        """Names match in any case, and cells do not, so a wrong guess could hide a change."""
        cells = self.layout.first.cells[: len(self.columns)]
        self.report.omit(
            Omission(
                GUESSED_HEADER,
                text,
                digest=digest_of(sorted(cells)),
                holds=Holds.OTHER if self.layout.header_could_be_data() else Holds.NOTHING,
                loose_digest=digest_of(sorted(map(names.folded, cells))),
            )
        )

    def _omit_lines_above(self) -> None:
        """Record a title apart from possible rows, so that a new date in it casts no doubt."""
        layout, rows = self.layout, self.layout.rows_above()
        title = [row for row in layout.rows[: layout.start] if row not in rows]
        remedy = (
            f"give --skip-lines {layout.first.line - 1} to leave out all above the table, "
            "or a smaller number to read it"
        )
        for part, holds in (title, Holds.OTHER), (rows, layout.held_by(rows)):
            if part:
                start = shown(" ".join(part[0].cells).strip())
                text = f"{self.name}: skipped {self._span(part)} above the table, starting {start}"
                digest = digest_of(row.cells[: row.extent] for row in part)
                self.report.omit(Omission(SKIPPED_LINES, text, False, digest, holds, remedy))

    def _span(self, rows: Sequence[GridRow]) -> str:
        first, last = rows[0].line, rows[-1].next_line - 1
        if first == last:
            return f"{self.unit} {first}"
        some = "" if sum(row.next_line - row.line for row in rows) > last - first else "some of "
        return f"{some}{self.unit}s {first} to {last}"

    def check_last_row(self, line: int, cells: Sequence[str]) -> None:
        """Warn of a row of totals. It is not dropped, since Total is a fair key too."""
        label = next((cell.strip() for cell in cells if cell.strip()), "")
        if _TOTAL.fullmatch(label):
            message = f"the last row starts with {shown(label)} and was read as data"
            advice = "if it holds totals, give --skip-footer 1"
            self.report.say(f"{self.name}, {self.unit} {line}", f"{message}; {advice}")

"""The latest window of a watch as a table with bars, over the progress of the open one."""

import sys
import time
from typing import Self

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from unsketch.cli.keys import key_header, recovery_rows
from unsketch.cli.output import Format, with_equal_places
from unsketch.cli.windows import Display
from unsketch.display.cells import cell_text
from unsketch.display.text import printable
from unsketch.watching.window import Window

_REDRAW = 0.2  # Seconds between two drawings.
_OTHER_LINES = 5  # The heading, the column names, the progress, and room to spare.
_PARTS = " ▏▎▍▌▋▊▉"  # Eighths of a cell.


class LiveTable(Display):
    """With ``in_place`` each window replaces the last. Otherwise, as in a replay, they scroll."""

    def __init__(self, in_place: bool) -> None:
        super().__init__(Format.TABLE)
        self._console = Console(highlight=False)
        self._live = Live(
            console=self._console, auto_refresh=False, redirect_stderr=sys.stderr.isatty()
        )
        self._in_place, self._drawn = in_place, 0.0
        self._window: Window | None = None
        self._status: RenderableType = Text("waiting for the first row", "dim")

    def __enter__(self) -> Self:
        self._live.start()
        self._draw()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.update(Group(*self._latest()))
        self._live.stop()

    def note(self, message: str) -> None:
        if sys.stderr.isatty():
            self._console.print(Text(printable(message)), soft_wrap=True)
        else:
            super().note(message)

    def progress(self, label: str, done: float, total: float | None) -> None:
        self._status = line = Table.grid(padding=(0, 1))
        line.add_row(ProgressBar(total, done, width=20), Text(label, "dim", no_wrap=True))
        if time.monotonic() - self._drawn > _REDRAW:
            self._draw()

    def show(self, window: Window) -> None:
        self.remember(window)
        if not self._in_place:
            self._console.print(*self._drawing(window, len(window.changes)), Text())
            return
        self._window = window
        if time.monotonic() - self._drawn > _REDRAW / 10:
            self._draw()

    def _draw(self) -> None:
        self._live.update(Group(*self._latest(), self._status), refresh=True)
        self._drawn = time.monotonic()

    def _latest(self) -> list[RenderableType]:
        most = max(1, self._console.height - _OTHER_LINES)
        return [] if self._window is None else self._drawing(self._window, most)

    def _drawing(self, window: Window, most: int) -> list[RenderableType]:
        title, rows = (
            Text(self.heading(window), "bold"),
            with_equal_places(recovery_rows(window.changes)[:most]),
        )
        if not rows:
            return [title]
        header, exact = key_header(window.changes), not window.changes.errors.any()
        table = Table(box=None, pad_edge=False, header_style="dim")
        room = self._console.width // 2 // len(header)
        for name in header:
            table.add_column(Text(printable(name)), no_wrap=True, max_width=max(room, 4))
        for name in ("change",) if exact else ("change", "error"):
            table.add_column(name, justify="right", no_wrap=True)
        table.add_column(no_wrap=True, overflow="crop")
        largest = max(abs(float(row["value"])) for row in rows) or 1
        for row in rows:
            value, style = row["value"], "green" if row["value"] > 0 else "red"
            cells = [Text(printable(cell_text(part))) for part in row["key"].values()]
            cells += [Text(f"{value:+,}"), *([] if exact else [Text(f"{row['error']:,}")])]
            table.add_row(*cells, Text(self._bar(abs(float(value)) / largest), style))
        return [title, table]

    def _bar(self, share: float) -> str:
        whole, part = divmod(max(1, round(share * 8 * (self._console.width // 4))), 8)
        if self._console.options.ascii_only:
            return "#" * max(whole, 1)
        return ("█" * whole + _PARTS[part]).rstrip()

"""The windows of a watch on standard output, each written whole as soon as it closes."""

import csv
import sys
from typing import Any

from unsketch.cli.keys import key_header, recovery_rows
from unsketch.cli.output import Format, print_amounts
from unsketch.cli.terminal import note
from unsketch.display.cells import cell_text, harmless, json_text
from unsketch.tables.report import counted
from unsketch.watching.times import moment_text
from unsketch.watching.window import Window


class Display:
    """Prints windows one after another, for a file or a pipe."""

    def __init__(self, form: Format) -> None:
        self._form, self._started = form, False
        self._partial = self._follows_partial = False

    def note(self, message: str) -> None:
        note(message)

    def progress(self, label: str, done: float, total: float | None) -> None:
        """Only a terminal shows the open window."""

    def show(self, window: Window) -> None:
        self.remember(window)
        if self._form is Format.JSON:
            print(json_text(_record(window)))
        elif self._form is Format.CSV:
            self._write_csv(window)
        else:
            print("\n" * self._started + self.heading(window))
            print_amounts(recovery_rows(window.changes), Format.TABLE)
        self._started = True
        sys.stdout.flush()

    def remember(self, window: Window) -> None:
        """Take ``window`` as the latest."""
        self._follows_partial, self._partial = self._partial, window.partial

    def heading(self, window: Window) -> str:
        """One line on a window, with whatever bears on how to read its changes."""
        start, end = moment_text(window.start), moment_text(window.end)
        facts = [counted(window.rows, "row")]
        facts += [f"{window.late:,} late"] if window.late else []
        facts += [counted(window.skipped, "bad line")] if window.skipped else []
        facts += ["partial"] if window.partial else []
        facts += ["first window, so totals"] if window.first else []
        facts += ["against a partial window"] if self._follows_partial else []
        facts += ["no change"] if not len(window.changes) and not window.changes.threshold else []
        return f"{start} to {end.removeprefix(start[: len('2000-01-01T')])}: {', '.join(facts)}"

    def _write_csv(self, window: Window) -> None:
        """A window with no change has one row, in which only the times are filled."""
        names = [*key_header(window.changes), "value", "error"]
        rows = [[*r["key"].values(), r["value"], r["error"]] for r in recovery_rows(window.changes)]
        times = moment_text(window.start), moment_text(window.end)
        lines = [[*times, *row] for row in rows or [[None] * len(names)]]
        lines = lines if self._started else [["start", "end", *names], *lines]
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows([harmless(cell_text(cell)) for cell in line] for line in lines)


def _record(window: Window) -> dict[str, Any]:
    return {
        "start": moment_text(window.start),
        "end": moment_text(window.end),
        "changes": recovery_rows(window.changes),
        "threshold": window.changes.threshold,
        **{name: getattr(window, name) for name in ("rows", "late", "skipped", "first", "partial")},
    }

"""A diff for a person at a terminal: the summary, then the first rows, fitted to the width."""

import itertools
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, TextIO

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from unsketch.compare.views import sample, wording
from unsketch.display.text import printable
from unsketch.tables.report import counted

if TYPE_CHECKING:
    from unsketch.compare.result.row_changes import Differences

_ROWS, _CELLS_OF_A_ROW, _COLUMNS = 20, 4, 20  # The most that are shown.
_FEWEST_ROWS = 5  # On a short screen.
_LINES_AROUND_ROWS = 7  # The heading, two lines of advice, two gaps and the prompts.
_GAP, _NARROWEST = 2, 7
_ROOM_FOR_EXAMPLE_KEYS = 70
_COLOURS = {"added": "green", "removed": "red", "changed": "yellow"}


class Screen:
    """Prints to a terminal within its width, and elsewhere plainly and whole."""

    def __init__(self, stream: TextIO) -> None:
        self._console = Console(file=stream, highlight=False, markup=False, emoji=False)
        self._is_terminal = stream.isatty()
        self._width = self._console.width if self._is_terminal else sys.maxsize
        self._lines_printed = 0
        self._dots = "…" if self._console.encoding.startswith("utf") else "~"

    def print_summary(self, result: "Differences") -> None:
        """Print the sizes, the counts and what changed in each column."""
        sides = zip(("before", "after"), wording.sizes(result), result.names, strict=True)
        lines = [
            [Text(side, "dim"), Text(size), Text(printable(name))] for side, size, name in sides
        ]
        self._print_aligned(lines, flush_right={1})
        counts = [
            Text(f"{count:,} {kind}", f"bold {_COLOURS[kind]}" if count else "dim")
            for kind, count in wording.counts(result).items()
        ]
        self._print()
        agreement = Text(wording.agreement(result.omissions), "bold")
        verdict = Text(", ").join(counts) if len(result) else agreement
        self._print(Text.assemble(verdict, wording.qualified("", result.omissions)))
        if columns := wording.column_changes(result):
            self._print()
            self._print_columns(result, columns)
        for remark in wording.remarks(result):
            self._print(Text(remark, "dim"))

    def _print_columns(self, result: "Differences", columns: list[wording.ColumnChanges]) -> None:
        listed = columns[:_COLUMNS] if self._is_terminal else columns
        key = printable(", ".join(result.key_columns))
        titles = ["column", "changed", "largest", f"example {key}", "old", "new"]
        lines = [[Text(title, "bold") for title in titles]]
        for one in listed:
            facts = map(Text, (one.name, f"{one.changed:,}", one.largest, one.key))
            lines.append([*facts, Text(one.old, "red"), Text(one.new, "green")])
        shown = [0, 1, *[2] * any(one.largest for one in listed)]
        numbers = set(shown[1:])
        shown += [*[3] * (self._width >= _ROOM_FOR_EXAMPLE_KEYS), 4, 5]
        lines = [[line[place] for place in shown] for line in lines]
        self._print_aligned(lines, flush_right=numbers, pair=len(shown) - 2)
        if more := len(columns) - len(listed):
            self._print(Text(f"Cells changed in {counted(more, 'more column')}.", "dim"))

    def print_rows(self, result: "Differences") -> None:
        """Print the first differences, and how to get the others."""
        rows = sample.first_rows(result, _ROWS)
        if len(rows) < len(result):  # Then keep the summary on the screen.
            room = self._console.height - self._lines_printed - _LINES_AROUND_ROWS
            ends = itertools.accumulate(len(list(_lines(row, result.keyed))) for row in rows)
            rows = rows[: max(_FEWEST_ROWS, sum(end <= room for end in ends))]
        pairs = any(cell.changed for row in rows for cell in row.cells)
        key = [", ".join(result.key_columns)] if result.keyed else result.key_columns
        titles = ["change", *key, *["column", "old", "new"] * pairs]
        lines = [[Text(printable(title), "bold") for title in titles]]
        lines += [line for row in rows for line in _lines(row, result.keyed)]
        self._print()
        is_cut = self._print_aligned(lines, pair=3 if pairs else None, spanning=result.keyed)
        hidden = any(sum(cell.changed for cell in row.cells) > _CELLS_OF_A_ROW for row in rows)
        if len(rows) < len(result) or is_cut or hidden:
            start = f"The first {len(rows)} of {len(result):,}. " * (len(rows) < len(result))
            self._print()
            advice = "For all, add | less, -o FILE or --report FILE.html"
            gap = "\n" if start and len(start + advice) > self._width else ""
            self._print(Text(start + gap + advice, "dim"))

    def _print(self, text: Text | str = "") -> None:
        if self._is_terminal:
            self._console.print(text)
        else:
            print(text, file=self._console.file)
        self._lines_printed += max(1, -(-cell_len(str(text)) // self._width))

    def _print_aligned(
        self,
        lines: list[list[Text]],
        flush_right: set[int] | None = None,
        pair: int | None = None,
        spanning: bool = False,
    ) -> bool:
        """Print columns, and say whether any text was cut.

        ``pair`` is the place of an old value that the new one follows. With ``spanning``, the
        third cell of a line of three runs to the edge.
        """
        aligned = [line[:2] if spanning and len(line) == 3 else line for line in lines]
        wanted = [0] * max(map(len, aligned))
        for line in aligned:
            wanted[: len(line)] = map(max, wanted, (cell.cell_len for cell in line))
        room = self._width // 2 if spanning and len(wanted) == 2 else self._width
        widths, is_cut = _fitted(wanted, room), False
        for line, cells in zip(lines, aligned, strict=True):
            if pair is not None and len(cells) > pair:
                is_cut |= self._point_out(cells[pair], cells[pair + 1], widths[pair:])
            for place, (cell, width) in enumerate(zip(cells, widths, strict=False)):
                is_cut |= self._cut(cell, width)
                cell.align("right" if place in (flush_right or ()) else "left", width)
            shown = (cell for place, cell in enumerate(line) if cell.plain or place >= len(widths))
            whole = Text(" " * _GAP).join(shown)
            whole.rstrip()
            is_cut |= self._cut(whole, self._width)
            self._print(whole)
        return is_cut

    def _point_out(self, old: Text, new: Text, widths: list[int]) -> bool:
        """Bring the difference into view, and in bold. Say whether a start was cut off."""
        whole = old.plain, new.plain
        too_narrow = [w for w, text in zip(widths, whole, strict=True) if cell_len(text) > w]
        texts = wording.around_difference(*whole, min(too_narrow or [sys.maxsize]), cell_len)
        for cell, parts in zip((old, new), wording.split_at_difference(*texts), strict=True):
            text = "".join(parts)
            cell.plain = text if texts == whole else self._dots + text[1:]
            cell.stylize("bold underline", len(parts[0]), len(text) - len(parts[2]))
        return texts != whole

    def _cut(self, text: Text, width: int) -> bool:
        if text.cell_len <= width:
            return False
        text.truncate(width - 1, overflow="crop")
        text.append(self._dots)
        return True


def _fitted(wanted: Sequence[int], room: int) -> list[int]:
    """Narrow the widest columns until all fit, or are as narrow as is readable."""
    room -= _GAP * (len(wanted) - 1)
    cap = min(max(wanted), room)
    while cap > _NARROWEST and sum(min(width, cap) for width in wanted) > room:
        cap -= 1
    return [min(width, max(cap, _NARROWEST)) for width in wanted]


def _lines(row: sample.Row, keyed: bool) -> Iterator[list[Text]]:
    colour = _COLOURS[row.change]
    change = Text(row.change + (f" x{row.count:,}" if row.count > 1 else ""), colour)
    if not keyed:
        yield [change, *map(Text, row.key)]
        return
    start = [change, Text(", ".join(row.key))]
    changed = [cell for cell in row.cells if cell.changed]
    for cell in changed[:_CELLS_OF_A_ROW]:
        yield [
            *start,
            Text(cell.column),
            Text(cell.old or "", "red"),
            Text(cell.new or "", "green"),
        ]
        start = [Text(), Text()]
    if more := len(changed[_CELLS_OF_A_ROW:]):
        yield [*start, Text(f"and {counted(more, 'more column')}", "dim")]
    if not changed:
        known = [(cell.column, cell.new or cell.old) for cell in row.cells[:_COLUMNS]]
        cells = (Text.assemble((f"{name}: ", "dim"), value) for name, value in known if value)
        yield [*start, Text("  ").join(cells)]

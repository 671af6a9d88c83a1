"""Excel and OpenDocument workbooks. A sheet is loaded whole, and its cells are given as text."""

import contextlib
import dataclasses
import datetime
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import python_calamine as calamine

from unsketch.errors import InputError
from unsketch.tables import names
from unsketch.tables.files.compression import Seekable, damaged
from unsketch.tables.files.grid import GridReader
from unsketch.tables.files.hidden_cells import UNSAVED, hidden_cells
from unsketch.tables.files.layout import SAMPLE_ROWS, GridRow, Layout, guess_layout, layout_with
from unsketch.tables.files.lines import omit_unwanted
from unsketch.tables.files.reader import EmptyFileError
from unsketch.tables.files.titles import could_be_rows
from unsketch.tables.files.workbook_size import check_size
from unsketch.tables.omissions import OTHER_SHEETS, Holds, Omission, digest_of
from unsketch.tables.options import ReadOptions
from unsketch.tables.report import Chunk, Counted, Report, shown
from unsketch.tables.stores.sources import Source
from unsketch.values import buffers
from unsketch.values.marks import unmistakable

_BATCH_CELLS = 1 << 19


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e19:
        return str(int(value))
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value)


def _weight(value: Any) -> str:
    return unmistakable(_text(value)) if isinstance(value, float) else _text(value)


def _is_filled(value: Any) -> bool:
    return not isinstance(value, str) or bool(value.strip())


class _Sheet:
    """The rectangle of a sheet's cells, with those that the parser hides put back."""

    def __init__(self, parsed: Any, hidden: dict[int, dict[int, str]]) -> None:
        self.name, self._parsed, self._hidden = parsed.name, parsed, hidden
        corners = [(row, column) for row, cells in hidden.items() for column in cells]
        corners += [] if parsed.start is None else [parsed.start, parsed.end]
        self._left = min((column for _, column in corners), default=0)
        self.width = max((column + 1 - self._left for _, column in corners), default=0)
        self.height = max((row + 1 for row, _ in corners), default=0)
        self.has_unsaved = any(text is UNSAVED for row in hidden.values() for text in row.values())

    def rows(self) -> Iterator[list[Any]]:
        """Yield every row from the first of the sheet."""
        parsed = self._parsed
        rows = iter(() if parsed.start is None else parsed.iter_rows())
        margin = [""] * (0 if parsed.start is None else parsed.start[1] - self._left)
        for index in range(self.height):
            row: list[Any] = next(rows, [])[-parsed.width :]
            if len(row) < self.width:
                row = (margin + row + [""] * self.width)[: self.width]
            if index in self._hidden:
                for column, text in self._hidden[index].items():
                    row[column - self._left] = text
            yield row


@contextlib.contextmanager
def _faults(name: str) -> Iterator[None]:
    try:
        yield
    except calamine.PasswordError:
        raise InputError(f"{name} needs a password; save a copy without one") from None
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The ZIP reader alone raises many kinds on damaged input.
        raise damaged(name, "workbook", error) from None


def _unread_sheets(content: Seekable, name: str, titles: list[str]) -> Iterator[Omission]:
    """Yield an omission for each of these sheets that holds anything."""
    with content.open() as stream, _faults(name):
        book = calamine.CalamineWorkbook.from_filelike(stream)
    for title in titles:
        with content.open() as stream, _faults(name):
            sheet = _Sheet(book.get_sheet_by_name(title), hidden_cells(stream, title))
        rows = (list(map(_text, row)) for row in sheet.rows() if any(map(_is_filled, row)))
        if first := list(itertools.islice(rows, SAMPLE_ROWS)):
            yield Omission(
                OTHER_SHEETS,
                f"{name}: skipped the sheet {shown(title)}",
                digest=digest_of(itertools.chain(first, rows)),
                holds=Holds.ROWS if any(could_be_rows(first, [])) else Holds.OTHER,
                remedy="give --sheet to compare one sheet at a time",
            )


class WorkbookReader(GridReader):
    """One sheet of a workbook."""

    unit = "row"
    localized = True

    def __init__(self, source: Source, options: ReadOptions, report: Report) -> None:
        super().__init__(source, options, report)
        self._content = Seekable(source)
        with self._content.open() as stream, _faults(self.name):
            check_size(stream, self.name)
            stream.seek(0)
            self._book = calamine.CalamineWorkbook.from_filelike(stream)
        self._titles = self._candidates()
        # Notes on a sheet of their own are usually one column wide.
        for least_width in (2, 1):
            for sheet, rows in self._samples():
                if max(row.filled for row in rows) >= least_width:
                    self._choose(sheet, guess_layout(rows, options))
                    return
        chosen = "" if options.sheet is None else f", sheet {shown(self._titles[0])},"
        raise EmptyFileError(self.name + chosen)

    def _choose(self, sheet: _Sheet, layout: Layout) -> None:
        """Read this sheet, from the first column that the table itself uses."""
        table = layout.rows[layout.start :]
        left = min(next(i for i, cell in enumerate(r.cells) if cell.strip()) for r in table)
        rows = [*layout.rows[: layout.start], *(r._replace(cells=r.cells[left:]) for r in table)]
        self._sheet, self._left = sheet, left
        self.adopt(dataclasses.replace(layout, rows=rows))

    def _candidates(self) -> list[str]:
        titles, asked = self._book.sheet_names, self.options.sheet
        if asked is None:
            return [
                sheet.name
                for sheet in self._book.sheets_metadata
                if sheet.typ == calamine.SheetTypeEnum.WorkSheet
                and sheet.visible == calamine.SheetVisibleEnum.Visible
            ]
        if title := names.by_name(str(asked), titles) or names.by_position(str(asked), titles):
            return [title]
        raise InputError(
            f"{self.name} has no sheet {shown(asked)}; choose from {names.listed(titles)}"
        )

    def _samples(self) -> Iterator[tuple[_Sheet, list[GridRow]]]:
        for title in self._titles:
            with self._content.open() as stream, _faults(self.name):
                sheet = _Sheet(self._book.get_sheet_by_name(title), hidden_cells(stream, title))
            first = itertools.islice(self._rows(sheet), SAMPLE_ROWS)
            if rows := [GridRow(line, line + 1, list(map(_text, row))) for line, row in first]:
                yield sheet, rows

    def _rows(self, sheet: _Sheet) -> Iterator[tuple[int, list[Any]]]:
        """Yield the rows that are not blank, with the numbers that a spreadsheet shows."""
        for line, row in enumerate(sheet.rows(), 1):
            if line > (self.options.skip_lines or 0) and any(map(_is_filled, row)):
                yield line, row

    def look_for(self, wanted: Sequence[str]) -> None:
        for sheet, rows in self._samples():
            if layout := layout_with(wanted, rows, self.options):
                self._choose(sheet, layout)
                return

    def explain(self, by_name: bool, by_position: bool) -> None:
        if len(self._titles) > 1:
            message = f"read the sheet {shown(self._sheet.name)} of {names.listed(self._titles)}"
            self.report.say(self.name, f"{message}; --sheet chooses another")
        others = [
            sheet.name
            for sheet in self._book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet and sheet.name != self._sheet.name
        ]
        if others and self.options.sheet is None:
            examine = functools.partial(_unread_sheets, self._content, self.name, others)
            self.report.omit_later(self.name, examine)
        elif others:
            text = f"only the sheet {shown(self._sheet.name)}"
            self.report.omit(Omission(OTHER_SHEETS, text, asked=True))
        omit_unwanted(self.options, self.report, self.unit)
        super().explain(by_name, by_position)

    def chunks(self, columns: Sequence[str], weight: str | None) -> Iterator[Chunk]:
        index_of = {name: index for index, name in enumerate(self.columns)}
        indices = [index_of[name] for name in columns]
        rows = self._data_rows()
        while batch := list(itertools.islice(rows, _BATCH_CELLS // self._sheet.width)):
            if self._sheet.has_unsaved:
                self._check_saved(batch, indices + ([] if weight is None else [index_of[weight]]))
            cells = [buffers.from_strings([_text(row[i]) for _, row in batch]) for i in indices]
            if self.keeps_empty:
                cells = [buffers.masked(one, buffers.lengths_of(one) > 0) for one in cells]
            weights = None
            if weight is not None:
                index = index_of[weight]
                weights = buffers.from_strings([_weight(row[index]) for _, row in batch])
            place = functools.partial(self._place, [line for line, _ in batch])
            position = (self.source.size or 0) * batch[-1][0] // self._sheet.height
            yield Chunk(cells, weights, len(batch), place, position)

    def _check_saved(self, rows: list[tuple[int, list[Any]]], indices: list[int]) -> None:
        for (line, row), index in itertools.product(rows, indices):
            if row[index] is UNSAVED:
                raise InputError(
                    f"{self._place([line], 0)}: the formula in column {shown(self.columns[index])} "
                    "has no saved value; open and save the workbook in a spreadsheet program, "
                    "or leave that column out"
                )

    def _blank_rows(self, lines: range) -> Iterator[tuple[int, list[Any]]]:
        if self.keeps_blank():
            yield from ((line, [""] * len(self.columns)) for line in lines)
        else:
            kind = Counted.UNWANTED_BLANK if self.options.skip_blank else Counted.SPACER
            self.report.count(len(lines), kind, lambda: self._place([lines[0]], 0))

    def _data_rows(self) -> Iterator[tuple[int, list[Any]]]:
        rows = self._rows(self._sheet)
        if footer := self.options.skip_footer:
            rows = itertools.islice(rows, max(0, sum(1 for _ in self._rows(self._sheet)) - footer))
        last, expected = None, self.layout.first_data_line
        for line, row in rows:
            if line < self.layout.first_data_line:
                continue
            if line > expected:
                yield from self._blank_rows(range(expected, line))
            expected = line + 1
            right = self._left + len(self.columns)
            if not any(map(_is_filled, row[: self._left] + row[right:])):
                yield (last := (line, row[self._left :]))
            elif self.options.skip_ragged:
                self.report.count(1, Counted.RAGGED, functools.partial(self._place, [line], 0))
                self.report.hash_ragged([list(map(_text, row))])
            else:
                raise InputError(
                    f"{self._place([line], 0)}: ragged row, with a cell outside the table's "
                    "columns; mend the row, or give --skip-ragged to skip such rows"
                )
        if last:
            self.check_last_row(last[0], list(map(_text, last[1])))

    def _place(self, lines: list[int], row: int) -> str:
        return f"{self.name}, row {lines[row]}"

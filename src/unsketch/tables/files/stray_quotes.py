"""Two stray quotes, as in ``"Heroes`` and ``12"``, make one cell of all the rows between them."""

import re

from unsketch.tables.files.cell_kinds import cell_kind
from unsketch.tables.files.layout import Layout
from unsketch.tables.files.records import Records

_EXAMINED = 100  # Records in a block. Addresses of two lines can make every record a suspect.


class StrayQuotes:
    """Tells such a cell from a text of several lines: each of its lines is a row of the table."""

    def __init__(self, layout: Layout, delimiter: str) -> None:
        self._layout, self._delimiter, self._width = layout, delimiter, layout.width()

    def first_line(self, records: Records) -> int | None:
        """Return the line where the first such record starts."""
        if self._width == 1 or not len(records.starts):
            return None
        for record in records.spanning(self._width)[:_EXAMINED].tolist():
            lines = re.split(r"[\r\n]+", records.text(record))
            if self._are_rows([line.split(self._delimiter) for line in lines]):
                return records.line(record)
        return None

    def _are_rows(self, lines: list[list[str]]) -> bool:
        if any(len(cells) != self._width for cells in lines):
            return False
        sample = [row.cells for row in self._layout.body[:20] if len(row.cells) == self._width]
        for index, cells in enumerate(zip(*lines, strict=True)):
            numeric = {cell_kind(row[index]) for row in sample} - {None} == {"number"}
            if numeric and not {cell_kind(cell.strip('"')) for cell in cells} <= {"number", None}:
                return False
        return True

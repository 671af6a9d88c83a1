"""A matrix in delimited text, as NumPy, pandas, MATLAB, R and spreadsheets write it."""

import csv
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from unsketch.errors import InputError
from unsketch.sensing.files.decimal_mark import decimal_mark
from unsketch.tables.files import delimiters
from unsketch.tables.files.dialect import guess_dialect
from unsketch.tables.files.encoding import marked_encoding
from unsketch.tables.options import ReadOptions
from unsketch.values import marks

# A spreadsheet's #N/A or #DIV/0! is a bad cell, and so is the "" that pandas writes for NaN.
_BAD_CELL = r'#N/A|#[A-Z/0]+[!?]|""\s*$'
_COMMENT = re.compile(rf'(?!\s*({_BAD_CELL}))(\s*(#|%|//|```|"?sep=)|[\s,;|"\x1a]*$)')
_CORNERS = ("", "unnamed: 0", "index", "id", "row")  # Names of a column that labels the rows.
_SAMPLE_LENGTH = 2000  # Characters of a row. A matrix may have more columns than a table may.
_SURE_COUNT = 4  # Fewer rows may count up by chance.
_DIGIT_FIRST = re.compile(r"[\s(]*[-+]?[.,]?\d")
_SPELLINGS = str.maketrans({"i": "j", "I": "j", "d": "e", "D": "e"})
_COMMA_FRACTION = re.compile(r"\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*")

Line = tuple[int, str]


@dataclass(frozen=True)
class Loaded:
    """An array from a file.

    Attributes
    ----------
    numbered
        The first row is 0, 1, 2 and so on. That may be data, or the header that pandas writes.
    notes
        What was skipped, or may have been misread.
    """

    array: Any
    numbered: bool = False
    notes: tuple[str, ...] = ()


def decoded(data: bytes) -> str:
    """The text of a file. Only labels can depend on a code page, and they are not used."""
    return data.decode(marked_encoding(data) or "utf-8", "replace").lstrip("\ufeff")


def parse_text(name: str, text: str, decimal: str | None) -> Loaded:
    """Read rows of numbers. Comments, lines of words above them, and row labels are skipped."""
    numbered = enumerate(text.rstrip("\x1a").replace("\N{MINUS SIGN}", "-").splitlines(), 1)
    lines = [(at, line) for at, line in numbered if not _COMMENT.match(line)]
    if not lines:
        raise InputError(f"{name} holds no numbers; check the file")
    declared = delimiters.DECLARATION.match(text)
    delimiter = declared[1] if declared else _delimiter(name, lines[-2:], decimal)
    start = next((i for i, (_, line) in enumerate(lines) if _is_data(line, delimiter)), None)
    if start is None:
        raise InputError(f"{name} holds no row of numbers; check the file")
    above, lines = lines[:start], lines[start:]
    if delimiter == "," and decimal != "." and all(_COMMA_FRACTION.fullmatch(t) for _, t in lines):
        delimiter, decimal = _one_column_or_two(name, lines, decimal)
    notes = [f"skipped the text down to line {at}: {_brief(line)}" for at, line in above[-1:]]
    if decimal is None:
        split = ((at, _cells(line, delimiter)) for at, line in lines)
        used = delimiter if any(delimiter in line for _, line in lines) else ","
        decimal = decimal_mark(name, split, used, notes) if _may_vary(lines, used) else "."
    header = _cells(above[-1][1], delimiter) if above else []
    first = _cells(lines[0][1], delimiter)
    starts = [_cells(line, delimiter)[0].strip() for _, line in lines]
    labelled = _has_corner(header, lines[0][1], len(first)) or all(map(_is_word, starts))
    labelled &= len(first) > 1
    rows = []
    for at, line in lines:
        cells = _cells(line, delimiter)
        if len(cells) != len(first):
            raise InputError(
                f"{name}, line {at}: {len(cells)} cells where line {lines[0][0]} has {len(first)}; "
                "give every row the same number of values, and remove any other text"
            )
        if len(cells) < len(header) <= line.count(delimiter) + 1 and delimiter != " ":
            cells.append("")  # The header names a column that this row leaves empty.
        rows.append(_numbers(f"{name}, line {at}", cells[labelled:], decimal))
    if labelled:
        notes.append("skipped the first column, which labels the rows")
    elif len(first) > 1 and len(starts) >= _SURE_COUNT and (_counts(starts) or _counts(starts, 1)):
        notes.append("the first column counts the rows, and was read as data; check that it is")
    return Loaded(np.array(rows), not above and _counts(first), tuple(notes))


def _has_corner(header: list[str], line: str, width: int) -> bool:
    """Whether the header marks the first column as row labels. R leaves its name out."""
    if len(header) == width:
        return header[0].strip().lower() in _CORNERS
    return len(header) == width - 1 and line.startswith('"1"')


def _counts(cells: list[str], start: int = 0) -> bool:
    return cells == [str(start + at) for at in range(len(cells))]


def _brief(line: str) -> str:
    return repr(line if len(line) <= 40 else f"{line[:37]}...")


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.rstrip().rstrip(delimiter)
    if '"' not in line:
        return line.split(None if delimiter == " " else delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _is_word(cell: str) -> bool:
    missing = cell.strip().lower().lstrip("+-") in {*marks.MISSING, "inf"}
    return not (missing or _DIGIT_FIRST.match(cell) or re.match(_BAD_CELL, cell))


def _is_data(line: str, delimiter: str) -> bool:
    """A header is mostly words, or has a corner before 0, 1, 2. A bad cell is neither."""
    cells = _cells(line, delimiter)
    if cells[0].lower() in _CORNERS and _counts(cells[1:]):
        return False
    values = cells[1:] or cells
    return 2 * sum(map(_is_word, values)) < len(values) + (not _is_word(cells[0]))


def _delimiter(name: str, sample: list[Line], decimal: str | None) -> str:
    """The delimiter that a table would have, unless it is spaces that part the numbers."""
    text = "\n".join(line.strip() for _, line in sample)
    text = re.sub(r"([,;|])\t", r"\1", text)  # Such a tab only lines the columns up.
    row = text.rpartition("\n")[2][:_SAMPLE_LENGTH]
    if (mark := guess_dialect(f"{row}\n", 1, ReadOptions(header=False), ",", name)[0]) != ",":
        return mark
    if "," in text and decimal != "," and not re.search(r"^[-+\d,eE]+ +[-+]?\d", text, re.M):
        return ","
    return " " if re.search(r"\S[^\S\n]+\S", text) and "+ " not in text else ";"


def _one_column_or_two(name: str, lines: list[Line], decimal: str | None) -> tuple[str, str | None]:
    """Lines such as ``1,5`` are fractions if some could not be two whole numbers."""
    if any(re.search(r"-0,|,0\d|[eE]|^[^,]*$", line) for _, line in lines):
        return ";", ","
    raise InputError(
        f"{name}, line {lines[0][0]}: {lines[0][1].strip()!r} may be one number or two; "
        "give --decimal comma or --decimal point"
    )


def _may_vary(lines: list[Line], delimiter: str) -> bool:
    """Whether a cell may hold a mark that is not a decimal point."""
    if delimiter != ",":
        return any("," in line or "." in line for _, line in lines)
    return any("," in line and ('"' in line or line.count(",") == 1) for _, line in lines)


def _spelled(cell: str) -> complex | None:
    """A number as Python, MATLAB (1+2i) or Fortran (1D3) writes it."""
    if "(" in cell and "j" not in cell:
        return None  # In a spreadsheet, (5) is -5.
    for text in (cell, re.sub(r"\s*([-+])\s*", r"\1", cell.translate(_SPELLINGS))):
        try:
            return complex(text.replace("+-", "-"))
        except ValueError:
            continue
    return None


def _numbers(place: str, cells: list[str], decimal: str) -> np.ndarray:
    if decimal == ".":
        try:
            return np.array(cells, float)
        except ValueError:
            pass
    values, other = [], marks.OTHER[decimal]
    is_number = re.compile(marks.number_pattern(decimal)).fullmatch
    for column, cell in enumerate(map(str.strip, cells), 1):
        if is_number(cell):
            value: complex | None = float(marks.plain_number(cell, decimal))
        else:
            value = None if other in cell else _spelled(cell.replace(",", "."))
        if value is None:
            what = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
            raise InputError(f"{place}, column {column}: {what}; correct it, or write 0 for none")
        values.append(value)
    array = np.array(values)
    return array if array.imag.any() else array.real

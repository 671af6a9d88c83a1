"""Text cells that look like other keys than they are: trimmed if asked, and otherwise noted."""

import unicodedata

import pyarrow as pa
import pyarrow.compute as pc

from unsketch.tables.report import Chunk, Report, shown
from unsketch.values import arrays


def prepared(cells: pa.Array, trim: bool | None, chunk: Chunk, report: Report) -> pa.Array:
    """Return a column of ``chunk`` as the caller is to have it."""
    if cells.type == pa.string():
        if trim is None and not report.has_said("spaces"):
            _note_spaces(cells, chunk, report)
        if not report.has_said("accents"):
            _note_accents(cells, chunk, report)
    return _trimmed(cells) if trim else cells


def _trimmed(cells: pa.Array) -> pa.Array:
    plain = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
    plain = plain.cast(pa.string()) if plain.type == pa.string_view() else plain
    is_text = plain.type in (pa.string(), pa.large_string())
    return pc.utf8_trim_whitespace(plain) if is_text else cells


def _note_spaces(cells: pa.Array, chunk: Chunk, report: Report) -> None:
    if (row := arrays.first_padded(cells)) is not None:
        message = f"kept the spaces around {shown(cells[row].as_py())}; --trim drops them"
        report.say(chunk.place(row), message, "spaces")


def _note_accents(cells: pa.Array, chunk: Chunk, report: Report) -> None:
    row = arrays.first_with_combining_mark(cells)
    if row is not None and not unicodedata.is_normalized("NFC", text := cells[row].as_py()):
        message = (
            f"{shown(text)} has an accent stored apart from its letter, and is another key than "
            "the usual spelling; if the inputs mix the two, convert them to Unicode NFC"
        )
        report.say(chunk.place(row), message, "accents")

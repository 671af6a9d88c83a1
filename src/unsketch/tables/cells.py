"""Text cells that look like other keys than they are: trimmed if asked, and otherwise noted."""

import unicodedata

import pyarrow as pa
import pyarrow.compute as pc

from unsketch.tables.report import Chunk, Report, shown
from unsketch.values import buffers

_COMBINING_LEAD = 0xCC  # The first UTF-8 byte of the accents that follow their letter.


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
    if (row := _first_padded(cells)) is not None:
        message = f"kept the spaces around {shown(cells[row].as_py())}; --trim drops them"
        report.say(chunk.place(row), message, "spaces")


def _note_accents(cells: pa.Array, chunk: Chunk, report: Report) -> None:
    row = _first_with_combining_mark(cells)
    if row is not None and not unicodedata.is_normalized("NFC", text := cells[row].as_py()):
        message = (
            f"{shown(text)} has an accent stored apart from its letter, and is another key than "
            "the usual form; if the inputs mix the two, convert them to Unicode NFC"
        )
        report.say(chunk.place(row), message, "accents")


def _first_padded(cells: pa.Array) -> int | None:
    """Return the index of the first string that starts or ends with a space."""
    offsets, data = buffers.text_of(cells)
    if not len(data) or data.min() > ord(" "):
        return None
    offsets = offsets - offsets[0]
    firsts, lasts = data.take(offsets[:-1], mode="clip"), data.take(offsets[1:] - 1, mode="clip")
    padded = ((firsts == ord(" ")) | (lasts == ord(" "))) & (offsets[1:] > offsets[:-1])
    return int(padded.argmax()) if padded.any() else None


def _first_with_combining_mark(cells: pa.Array) -> int | None:
    """Return the index of the first string that holds one of U+0300 to U+033F."""
    offsets, data = buffers.text_of(cells)
    if data.max(initial=0) < _COMBINING_LEAD or not (marks := data == _COMBINING_LEAD).any():
        return None
    return int(offsets.searchsorted(offsets[0] + marks.argmax(), "right")) - 1

"""Building lines of text a column at a time. Python sees only the rare cell that needs it."""

import json
from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.display.cells import FORMULA_SIGNS, PLAIN_NUMBER, TERMINAL_CONTROLS
from unsketch.display.cells import harmless as harmless_cell
from unsketch.values import buffers
from unsketch.values.buffers import text_scalar

# Finds at least the cells that `harmless` changes.
_ACTIVE = rf'^[\t\n]|\r|(^|[;\t\n])[ "]*[{FORMULA_SIGNS}]|{TERMINAL_CONTROLS}'
# Bytes without which that cannot match. Testing them is ten times as fast.
_MAY_START_FORMULA = np.isin(np.arange(256), list(f' "{FORMULA_SIGNS}'.encode()))
_MAY_ACT = b";\x7f\xc2"


def join(*parts: pa.Array | str) -> pa.Array:
    """Join the parts of each row. A null adds nothing."""
    operands = [text_scalar(part) if isinstance(part, str) else part for part in (*parts, "")]
    return pc.binary_join_element_wise(*operands, null_handling="replace")


def join_filled(parts: list[pa.Array], separator: str, rows: int) -> pa.Array:
    """Join parts that are null, or else start with ``separator``, less the first separator."""
    if not parts:
        return buffers.repeated("", rows)
    return pc.binary_replace_slice(join(*parts), 0, len(separator), "")


def where(mask: np.ndarray, cells: pa.Array) -> pa.Array:
    """Return the cells where ``mask`` is true."""
    return cells if mask.all() else cells.filter(buffers.from_numpy(mask))


def spread(mask: np.ndarray, cells: pa.Array) -> pa.Array:
    """Undo `where`, with null in the other rows."""
    return cells if mask.all() else cells.take(buffers.from_numpy(np.cumsum(mask) - 1, mask))


def patched(texts: pa.Array, mask: np.ndarray, patches: Iterable[str]) -> pa.Array:
    """Return ``texts`` with ``patches`` in the rows where ``mask`` is true."""
    return pc.replace_with_mask(
        texts, buffers.from_numpy(mask), buffers.from_strings(list(patches))
    )


def rewritten(texts: pa.Array, mask: np.ndarray, rewrite: Callable[[str], str]) -> pa.Array:
    """Apply a Python function to the rows where ``mask`` is true."""
    return (
        patched(texts, mask, map(rewrite, where(mask, texts).to_pylist())) if mask.any() else texts
    )


def finds(texts: pa.Array, pattern: str) -> np.ndarray:
    """Return a mask of the texts in which ``pattern`` is found."""
    return buffers.is_true(pc.match_substring_regex(texts, pattern))


def holding(texts: pa.Array, test: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Return a mask of the texts that have a byte for which ``test`` is true."""
    offsets, data = buffers.text_of(texts)
    found = test(data)
    mask = np.zeros(len(texts), bool)
    if found.any():
        filled = offsets[1:] > offsets[:-1]
        mask[filled] = np.logical_or.reduceat(found, offsets[:-1][filled] - offsets[0])
    return mask & buffers.present(texts)


def unusual(texts: pa.Array) -> np.ndarray:
    """Return a mask of the texts that are not all printable ASCII."""
    return holding(texts, lambda data: data - np.uint8(ord(" ")) > ord("~") - ord(" "))


def json_strings(texts: pa.Array, ascii_only: bool) -> pa.Array:
    """Return each text in double quotes, with JSON's escapes. Null stays null."""
    escaped = texts
    if holding(texts, lambda data: _any_of(data, b'"\\')).any():
        escaped = pc.replace_substring(pc.replace_substring(texts, "\\", "\\\\"), '"', '\\"')
    quote = text_scalar('"')
    enclosed = pc.binary_join_element_wise(quote, escaped, quote, text_scalar(""))
    rare = unusual(texts) if ascii_only else holding(texts, lambda data: data < ord(" "))
    if not rare.any():
        return enclosed
    encode = json.JSONEncoder(ensure_ascii=ascii_only).encode
    return patched(enclosed, rare, map(encode, where(rare, texts).to_pylist()))


def harmless(texts: pa.Array) -> pa.Array:
    """Return cells of CSV that neither a spreadsheet nor a terminal will run."""
    offsets, data = buffers.text_of(texts)
    if not len(data):
        return texts
    active = _MAY_START_FORMULA[data.take(offsets[:-1] - offsets[0], mode="clip")]
    active |= holding(texts, lambda data: _any_of(data, _MAY_ACT) | (data < ord(" ")))
    if active.any():
        active[active] = ~finds(where(active, texts), f"^{PLAIN_NUMBER}$")
        active[active] = finds(where(active, texts), _ACTIVE)
    return rewritten(texts, active, harmless_cell)


def quoted(texts: pa.Array) -> pa.Array:
    """Return cells of CSV, in quotes where needed. Empty text is "", and null is nothing."""
    special = holding(texts, lambda data: _any_of(data, b'",') | (data <= ord("\r")))
    special |= is_empty(texts)
    if not special.any():
        return texts
    enclosed = join('"', pc.replace_substring(texts, '"', '""'), '"')
    return enclosed if special.all() else pc.if_else(buffers.from_numpy(special), enclosed, texts)


def is_empty(texts: pa.Array) -> np.ndarray:
    """Return a mask of the texts that have no characters, and are not null."""
    return (buffers.lengths_of(texts) == 0) & buffers.present(texts)


def _any_of(data: np.ndarray, wanted: bytes) -> np.ndarray:
    found = data == wanted[0]
    for byte in wanted[1:]:
        found |= data == byte
    return found


def csv_lines(columns: list[pa.Array]) -> bytes:
    """Return CSV from cells that are `quoted`, or need no quotes."""
    cells = *columns[:-1], join(columns[-1], "\n")
    return as_bytes(pc.binary_join_element_wise(*cells, text_scalar(","), null_handling="replace"))


def as_bytes(lines: pa.Array) -> bytes:
    """Return all of ``lines``, which has no nulls, as one run of UTF-8."""
    return buffers.text_of(lines)[1].tobytes()

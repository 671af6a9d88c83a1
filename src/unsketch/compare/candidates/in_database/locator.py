"""What each row carries through the sketch so that it can be fetched: a few 64-bit words.

The words depend on the key alone, and are the same on both sides. Where an index can use it they
hold the key itself. Otherwise they are the key's hash, and fetching takes a scan.
"""

import datetime as dt
import re
import uuid
from collections.abc import Sequence

import pyarrow as pa

from unsketch.engines.columns import DatabaseIndex
from unsketch.engines.sketching.engine import Engine
from unsketch.engines.sketching.forms import Cell, Form

# Past this, a second scan costs the server less than carrying the key through the first.
MOST_WORDS = 12
_SAMPLED_KEYS = 500
_FIXED_WORDS = {Form.INTEGER: 1, Form.UUID: 2, Form.DATE: 2, Form.TIMESTAMP: 4}
_VARYING = (Form.TEXT, Form.BYTES, Form.DECIMAL)


def useful_index(engine: Engine, key: Sequence[Cell]) -> DatabaseIndex | None:
    """Return the index that best narrows a search by key, if any starts with a key column."""
    names = {cell.column.name for cell in key}
    useful = [index for index in engine.table.indexes if index.columns[0] in names]
    return max(useful, key=lambda index: finds_one_key(index, key), default=None)


def finds_one_key(index: DatabaseIndex, key: Sequence[Cell]) -> bool:
    """Whether a search of this index for a key passes over no row of another key."""
    names = {cell.column.name for cell in key}
    return set(index.columns[: len(names)]) == names or (index.unique and {*index.columns} <= names)


def key_widths(sides: Sequence[tuple[Engine, Sequence[Cell]]]) -> list[int] | None:
    """Return how many words each key column needs, or None if the key is not worth carrying."""
    forms = [cell.form for cell in sides[0][1]]
    if set(forms) == {Form.INTEGER}:
        return [1] * len(forms)
    indexed = [(*side, index) for side in sides if (index := useful_index(*side))]
    if not indexed or any(form not in (*_FIXED_WORDS, *_VARYING) for form in forms):
        return None
    widths = [
        _FIXED_WORDS.get(form)
        or max(_sampled_words(engine, key[place], index) for engine, key, index in indexed)
        for place, form in enumerate(forms)
    ]
    return widths if sum(widths) <= MOST_WORDS else None


def _sampled_words(engine: Engine, cell: Cell, index: DatabaseIndex) -> int:
    """Judge a column's width by both ends of an index. A key that is longer costs a scan."""
    table, length = engine.table, f"OCTET_LENGTH({engine.key_bytes(cell)})"
    first = table.native[index.columns[0]].sql
    ends = " UNION ALL ".join(
        f"(SELECT {length} AS n FROM {table.source} ORDER BY {first} {way} LIMIT {_SAMPLED_KEYS})"
        for way in ("ASC", "DESC")
    )
    ((least, most),) = table.execute(f"SELECT MIN(n), MAX(n) FROM ({ends}) s")
    room = (most or 1) if least == most else most + most // 4 + 1
    return -(-room // 8)


def key_words(engine: Engine, key: Sequence[Cell], widths: Sequence[int]) -> list[str]:
    """Return the expressions for the words that hold the key."""
    words = []
    for cell, width in zip(key, widths, strict=True):
        if cell.form is Form.INTEGER:
            words.append(f"COALESCE({engine.integer(cell)}, 0)")
        else:
            words += [engine.word(engine.key_bytes(cell), place) for place in range(width)]
    return words


def key_literals(
    engine: Engine, key: Sequence[Cell], widths: Sequence[int], words: Sequence[int]
) -> list[str] | None:
    """Return the key that these words hold as constants, or None if it cannot be looked up."""
    literals = []
    for cell, width in zip(key, widths, strict=True):
        own, words = words[:width], words[width:]
        try:
            literal = _literal(engine, cell, own)
        except ValueError:  # It was cut short, or is a value that only the other side can hold.
            return None
        if literal is None:
            return None
        literals.append(literal)
    return literals


def _literal(engine: Engine, cell: Cell, words: Sequence[int]) -> str | None:
    dialect, kind = engine.table.dialect, cell.column.type
    if cell.form is Form.INTEGER:
        return _number(cell, str(words[0]))
    data = b"".join(word.to_bytes(8, "big", signed=True) for word in words)
    if cell.form is Form.UUID:
        return dialect.literal(uuid.UUID(bytes=data))
    data = data.rstrip(b"\0")
    if not data.endswith(b"\1"):
        return None
    if cell.form is Form.BYTES:
        return dialect.literal(uuid.UUID(bytes=data[:-1]) if kind == pa.uuid() else data[:-1])
    text = data[:-1].decode()
    if cell.form is Form.DECIMAL:
        return _number(cell, text)
    if cell.form is Form.DATE:
        return dialect.literal(dt.date.fromisoformat(text))
    if cell.form is Form.TIMESTAMP:
        return dialect.literal(dt.datetime.fromisoformat(text))
    return dialect.literal(uuid.UUID(text)) if kind == pa.uuid() else engine.key_literal(cell, text)


def _number(cell: Cell, text: str) -> str | None:
    if cell.column.native == "bool":
        return {"0": "FALSE", "1": "TRUE"}.get(text)
    comparable = cell.column.native not in ("money", "oid")  # PostgreSQL lacks the operators.
    return text if comparable and re.fullmatch(r"-?\d+(\.\d+)?", text) else None

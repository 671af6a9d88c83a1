"""Asking a server's indexes: which one serves a key, how wide keys are, and for some keys' rows."""

import datetime as dt
import re
import uuid
from collections.abc import Sequence

import pyarrow as pa

from unsketch.engines.columns import DatabaseIndex
from unsketch.engines.sketching import locator
from unsketch.engines.sketching.scheme import WHOLE, Scheme
from unsketch.engines.sketching.sql import FormedColumn, SketchSQL
from unsketch.values.encoding.forms import Form
from unsketch.values.kinds import kind_of

# Past this, a second scan costs the server less than carrying the key through the first.
MOST_WORDS = 12
_SAMPLED_KEYS = 500
_FIXED_WORDS = {Form.UUID: 2, Form.INSTANT: 3}
_VARYING = (Form.TEXT, Form.BYTES, Form.NUMBER)

Key = Sequence[FormedColumn]


def useful_index(engine: SketchSQL, key: Key) -> DatabaseIndex | None:
    """Return the index that best narrows a search by key, if any starts with a key column."""
    names = {part.column.name for part in key if engine.table.dialect.has_row_indexes}
    useful = [index for index in engine.table.indexes if index.columns[0] in names]
    return max(useful, key=lambda index: finds_one_key(index, key), default=None)


def finds_one_key(index: DatabaseIndex, key: Key) -> bool:
    """Whether a search of this index for a key passes over no row of another key."""
    names = {part.column.name for part in key}
    return set(index.columns[: len(names)]) == names or (index.unique and {*index.columns} <= names)


def is_whole(formed: FormedColumn) -> bool:
    """Say whether a column holds only whole numbers."""
    type_ = formed.column.type
    whole = kind_of(type_) in ("bool", "integer") or getattr(type_, "scale", None) == 0
    return formed.form is Form.NUMBER and whole


def row_estimate(engine: SketchSQL, few: int) -> int | None:
    """Return the catalog's count of rows, or else a bound on it if that is no more than ``few``."""
    table = engine.table
    if table.row_count is not None or table.is_computed:
        return table.row_count
    whole = table._whole or table  # To count a part of it may take a whole scan.
    counting = f"SELECT COUNT(*) FROM (SELECT 1 FROM {whole.source} LIMIT {few + 1}) counted"
    count = whole.row_count or table.execute(counting)[0][0]
    return count if count <= few else None


def bounds(engine: SketchSQL, formed: FormedColumn) -> tuple[int, int] | None:
    """Return the least and largest of a column of whole numbers, if a unique index gives them."""
    table, column = engine.table, formed.column
    leads = any(index.unique and index.columns[0] == column.name for index in table.indexes)
    if not leads or kind_of(column.type) == "bool" or engine.number_literal(column, "0") is None:
        return None
    ((least, most),) = table.execute(
        f"SELECT MIN({column.sql}), MAX({column.sql}) FROM {table.source}"
    )
    if least is None:
        return 0, 0
    return (int(least), int(most)) if re.fullmatch(r"-?\d+", str(most)) else None


def key_widths(sides: Sequence[tuple[SketchSQL, Key]]) -> tuple[int, ...] | None:
    """Return how many words each key column needs, or None if the key is not worth carrying."""
    parts = list(zip(*(key for _, key in sides), strict=True))
    whole = [all(map(is_whole, part)) for part in parts]
    if parts and all(whole):
        return (WHOLE,) * len(parts)
    indexed = [(*side, index) for side in sides if (index := useful_index(*side))]
    if not indexed or any(part[0].form not in (*_FIXED_WORDS, *_VARYING) for part in parts):
        return None
    widths = tuple(
        WHOLE
        if whole[place]
        else _FIXED_WORDS.get(part[0].form)
        or max(_sampled_words(engine, key[place], index) for engine, key, index in indexed)
        for place, part in enumerate(parts)
    )
    return widths if sum(max(width, 1) for width in widths) <= MOST_WORDS else None


def _sampled_words(engine: SketchSQL, formed: FormedColumn, index: DatabaseIndex) -> int:
    """Judge a column's width by both ends of an index. A key that is longer costs a scan."""
    table, length = engine.table._whole or engine.table, f"OCTET_LENGTH({engine.key_bytes(formed)})"
    first = table.native[index.columns[0]].sql
    ends = " UNION ALL ".join(
        f"(SELECT {length} AS n FROM {table.source} ORDER BY {first} {way} LIMIT {_SAMPLED_KEYS})"
        for way in ("ASC", "DESC")
    )
    ((least, most),) = table.execute(f"SELECT MIN(n), MAX(n) FROM ({ends}) s")
    room = (most or 1) if least == most else most + most // 4 + 1
    return -(-room // 8)


def key_literals(
    engine: SketchSQL, key: Key, scheme: Scheme, words: Sequence[int]
) -> list[str] | None:
    """Return the key that these words hold as constants, or None if it cannot be looked up."""
    try:
        parts = zip(key, locator.key_of(words, scheme), strict=True)
        literals = [_literal(engine, formed, part) for formed, part in parts]
    except ValueError:  # It was cut short, or is a value that only the other side can hold.
        return None
    return None if None in literals else literals  # type: ignore[return-value]


def _literal(engine: SketchSQL, formed: FormedColumn, part: locator.KeyPart) -> str | None:
    dialect, column = engine.table.dialect, formed.column
    if part is None:
        return None
    if formed.form is Form.NUMBER:
        is_plain = isinstance(part, int) or re.fullmatch(r"-?\d+(\.\d+)?", str(part))
        return engine.number_literal(column, str(part)) if is_plain else None
    if formed.form is Form.INSTANT:
        moment = dt.datetime.fromisoformat(str(part))
        return dialect.literal(moment.date() if pa.types.is_date(column.type) else moment)
    if kind_of(column.type) == "uuid":
        return dialect.literal(
            uuid.UUID(bytes=part) if isinstance(part, bytes) else uuid.UUID(str(part))
        )
    return engine.text_literal(column, part) if isinstance(part, str) else dialect.literal(part)

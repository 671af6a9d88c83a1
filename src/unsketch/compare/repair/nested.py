"""Arrays, structs, maps and JSON, taken apart into the plain values that a `Target` writes."""

import json
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from typing import Any

import pyarrow as pa

from unsketch.compare.rules.literals import canonical_json, list_items
from unsketch.engines.repair import Entries, Json
from unsketch.values.buffers import plain, present
from unsketch.values.kinds import kind_of
from unsketch.values.nesting import fields_of, items_of, runs
from unsketch.values.printing import as_text

_MOST_DIGITS = 40  # Of any engine's integers.


def as_json(text: str) -> str:
    """Return JSON as it is, and other text as a JSON string."""
    return text if canonical_json(text) else json.dumps(text, ensure_ascii=False)


def item_type(type_: pa.DataType) -> pa.DataType:
    """Return the type of the innermost items of a list. Any other type is its own."""
    is_list = pa.types.is_list(type_) or pa.types.is_fixed_size_list(type_)
    return item_type(type_.value_type) if is_list else type_


def trees(cells: pa.Array, type_: pa.DataType) -> list[Any]:
    """Return cells for a column of ``type_`` as lists, dicts and `Entries` of text and bytes.

    A cell that is text, and is not plainly a list of simple items, stays text.
    """
    if kind_of(cells.type) == "nested":
        return _taken_apart(plain(cells), type_)
    kind = kind_of(item_type(type_))
    return [text and _parsed(text, kind) for text in as_text(cells).to_pylist()]


def leaves(tree: Any) -> Iterator[Any]:
    """Yield the innermost items of lists."""
    if type(tree) is list:
        for item in tree:
            yield from leaves(item)
    elif tree is not None:
        yield tree


def _taken_apart(cells: pa.Array, type_: pa.DataType) -> list[Any]:
    kind, given = kind_of(type_), kind_of(cells.type)
    is_list = not (pa.types.is_struct(cells.type) or pa.types.is_map(cells.type))
    if given == "bytes" and kind != "json":
        return cells.to_pylist()
    if given != "nested" or kind == "json" or not (is_list or kind in ("nested", "null")):
        return [_leaf(text, kind) for text in as_text(cells).to_pylist()]
    found: list[Any]
    if pa.types.is_struct(cells.type):
        own = {field.name: field.type for field in type_} if pa.types.is_struct(type_) else {}
        fields = {n: _taken_apart(one, own.get(n, pa.null())) for n, one in fields_of(cells)}
        found = [{name: one[row] for name, one in fields.items()} for row in range(len(cells))]
    else:
        items, counts = items_of(cells)
        if is_list:
            inner = _taken_apart(items, getattr(type_, "value_type", type_))
        else:
            parts = (_taken_apart(one, pa.null()) for _, one in fields_of(items))
            inner = list(zip(*parts, strict=True))
        found = [(list if is_list else Entries)(run) for run in runs(inner, counts.tolist())]
    return [one if kept else None for one, kept in zip(found, present(cells), strict=True)]


def _parsed(text: str, kind: str) -> Any:
    is_json = canonical_json(text) is not None
    if kind == "nested" or not text.startswith("[") or (items := list_items(text)) is None:
        return Json(text) if is_json and (kind == "nested" or text != "{}") else text
    if not is_json:
        return _leaf(items, kind)
    if kind == "json":
        pairs = zip(json.loads(text), items, strict=True)
        return [json.dumps(one) if isinstance(one, str) else own for one, own in pairs]
    return _leaf(json.loads(text, parse_int=str, parse_float=str, parse_constant=str), kind)


def _leaf(item: Any, kind: str) -> Any:
    """Return the text of an item, or those of a list's, as a server reads one of this kind."""
    if isinstance(item, list):
        return [_leaf(one, kind) for one in item]
    if item is None:
        return None
    text = item if isinstance(item, str) else json.dumps(item)
    if kind == "integer":  # 1.00 and 1e+16 are no integers to it.
        try:
            number = Decimal(text)
        except InvalidOperation:
            return text
        if number.is_finite() and number.adjusted() < _MOST_DIGITS and number == int(number):
            return str(int(number))
    return as_json(text) if kind == "json" else text

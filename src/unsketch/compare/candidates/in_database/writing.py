"""Cells that are here, in the form that their rule calls for.

Two cells get one field only if the rule calls them equal: they are read by the rule itself.
"""

from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.compare.rules import Rule, literals
from unsketch.compare.rules.text import have_same_members
from unsketch.values import buffers, calendar
from unsketch.values.buffers import from_strings, masked, present
from unsketch.values.encoding import fields, scalars
from unsketch.values.encoding.fields import Written
from unsketch.values.encoding.forms import Form, form_of, form_of_kind
from unsketch.values.kinds import kind_of, storage_type
from unsketch.values.nesting import items_of
from unsketch.values.printing import as_text
from unsketch.values.uuids import uuid_texts

# The rule leaves the values of these forms as they are, if they have their own type.
_SELF_READ = (Form.NUMBER, Form.INSTANT, Form.DURATION, Form.INTERVAL, Form.JSON, Form.ADDRESS)
_NOT_FINITE = "NaN|-?Infinity"
_NUMBER = _NOT_FINITE + r"|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:E[-+]\d+)?"


def form_of_rule(rule: Rule) -> Form | None:
    """Return the form in which the rule's equal cells are written alike, if there is one."""
    form = form_of_kind(rule.kind)
    if form is not Form.NESTED:
        return form
    if (inner := item_rule(rule)) is not None:
        return form if form_of_rule(inner) is not None else None
    before, after = (_nested_forms(type_) for type_ in rule.types)
    return form if before == after or "null" in rule.kinds else None


def item_rule(rule: Rule) -> Rule | None:
    """Return the rule for the items of a column of lists, or None if it holds other things."""
    stored = [type_ and storage_type(type_) for type_ in rule.types]
    nested = [t for t in stored if t is not None and kind_of(t) == "nested"]
    if not nested or any(pa.types.is_map(t) or pa.types.is_struct(t) for t in nested):
        return None
    before, after = (t.value_type if t is not None and t in nested else None for t in stored)
    return Rule((before, after), is_item=True)


def _nested_forms(type_: pa.DataType | None) -> object:
    """What must be alike in two types for each to be written in its own forms."""
    if type_ is None or kind_of(type_) != "nested":
        return form_of(type_), type_ == pa.float32()
    type_ = storage_type(type_)
    children = [type_.field(place) for place in range(type_.num_fields)]
    if pa.types.is_struct(type_):
        return {child.name: _nested_forms(child.type) for child in children}
    if pa.types.is_map(type_):
        return _nested_forms(type_.key_type), _nested_forms(type_.item_type)
    return [_nested_forms(type_.value_type)]


def written(rule: Rule, array: pa.Array, side: int, form: Form) -> Written:
    """Write prepared cells. ``form`` is the rule's own, or for UUIDs may be TEXT or BYTES."""
    if array.null_count == len(array) and not pa.types.is_union(array.type):
        return Written(pa.nulls(len(array)))
    if rule.kind == "mixed":
        return Written(pa.nulls(len(array)), fields.mixed(array, have_same_members(rule.types)))
    if form is Form.NESTED:
        return Written(pa.nulls(len(array)), _nested(rule, array, side))
    if form in _SELF_READ and form_of(array.type) is form:
        return Written(array)
    if form is Form.INTERVAL:
        return Written(pa.nulls(len(array)), buffers.mapped(as_text(array), _span, pa.binary()))
    values, rest = rule.canonical(array, side)
    if form is Form.JSON:
        texts = values if rest is None else pc.coalesce(values, rest)
        return Written(pa.ExtensionArray.from_storage(pa.json_(), texts))
    if form is Form.ADDRESS:
        texts = values if rest is None else pc.coalesce(values, rest)
        return Written(
            pa.nulls(len(array)), buffers.mapped(texts, fields.address_field, pa.binary())
        )
    if form is Form.TEXT:
        return Written(_texts(rule, values, rest))
    values = values if form is Form.BYTES else rule._typed(values)
    if rest is None:
        return Written(values)
    if form is Form.UUID:  # Text that is no UUID cannot pass for one.
        return Written(values, fields.encode(rest))
    if form is not Form.NUMBER:
        return Written(values, fields.misfits(rest))
    return Written(values, _numbers(rest, _NOT_FINITE if rule.kinds[side] == "text" else _NUMBER))


def _texts(rule: Rule, values: pa.Array, rest: pa.Array | None) -> pa.Array:
    texts = uuid_texts(rule._typed(values)) if rule.kind == "uuid" else as_text(values)
    return texts if rest is None else pc.coalesce(texts, rest)


def _numbers(rest: pa.Array, pattern: str) -> pa.Array:
    """The rule has written in one way each number that its type cannot hold, but typed text's."""
    by_value = masked(rest, buffers.matches(rest, pattern))
    found = buffers.mapped(by_value, lambda text: scalars.number_field(Decimal(text)), pa.binary())
    return pc.coalesce(found, fields.misfits(rest))


def _span(text: str) -> str | bytes:
    span = calendar.read_span(text)
    return b"?" + scalars.text_field(text) if span is None else fields.interval_field(span)


def _nested(rule: Rule, array: pa.Array, side: int) -> pa.Array:
    if (inner := item_rule(rule)) is None:
        return fields.encode(array)
    form = form_of_kind(inner.kind)
    if kind_of(array.type) == "nested":
        (items, counts), kept = items_of(array), present(array)
        return fields.lists(written(inner, items, side, form).fields(), counts, kept)
    texts = as_text(rule.rewritten(array, side))
    is_flat = not {"nested", "json"} & set(inner.kinds)
    shapes, cells = zip(*(_items(text, is_flat) for text in texts.to_pylist()), strict=True)
    items = from_strings([item for cell in cells for item in cell or ()])
    counts, kept = np.array([len(c or ()) for c in cells]), np.array([c is not None for c in cells])
    lists = fields.lists(written(inner, items, side, form).fields(), counts, kept)
    return pc.coalesce(fields.joined(from_strings(shapes), lists), fields.misfits(texts))


def _items(text: str | None, is_flat: bool) -> tuple[str, list[str | None] | None]:
    """Return the shape of an array of several dimensions, and the items of any."""
    if text is None:
        return "", None
    return (is_flat and literals.grid_items(text)) or ("", literals.list_items(text))

"""The other side's cells, written in the form that a baseline hashed.

No verdict on values follows a baseline's hashes, so a writer must never give a saved cell's field
to a cell that the rule calls different. Where none can promise that, there is no writer. It should
also give that field to every cell that the rule calls equal, or say that it may not.

In each rule here, side 0 is the baseline and side 1 is the other side.
"""

import dataclasses
import functools
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.compare.baselines import notations
from unsketch.compare.baselines.notations import NOTATIONS, UntypedText, canonical_texts
from unsketch.compare.candidates.in_database.writing import written
from unsketch.compare.rules import Rule, literals, text
from unsketch.values import buffers, calendar, sql_types
from unsketch.values.buffers import from_strings, lengths_of, masked, matches, present
from unsketch.values.calendar import DAY
from unsketch.values.encoding import fields, scalars
from unsketch.values.encoding.fields import Written
from unsketch.values.encoding.forms import Form, form_of, form_of_kind
from unsketch.values.kinds import NUMBERS, TIMES, kind_of, storage_type
from unsketch.values.nesting import fields_of, items_of, runs
from unsketch.values.printing import as_text

Write = Callable[[pa.Array], Written]


class UnmatchedError(Exception):
    """These two types cannot be written so that equal fields mean equal cells."""


@dataclass(frozen=True)
class Writer:
    """The ways to write one column's prepared cells.

    Attributes
    ----------
    ways
        The first is the likeliest. An equal saved cell may have been written in any of them.
    is_doubtful
        An equal saved cell may have been written in none of them.
    is_native
        The field of the other side's own type will do for the first way, so a server can write it.
    is_loose
        That field may differ for an equal cell, which matters only if the cell is gone too.
    """

    ways: Sequence[Write]
    is_doubtful: bool = False
    is_native: bool = False
    is_loose: bool = False


def own_form(rule: Rule) -> Form:
    """Return the form in which a baseline of side 0 hashes its cells."""
    return form_of_kind(_own_rule(rule).kind)


def own_writer(rule: Rule) -> Write:
    """Return how a baseline of side 0 writes its cells."""
    return writer_for(_own_rule(rule), ()).ways[0]


def _own_rule(rule: Rule, side: int = 0) -> Rule:
    return dataclasses.replace(rule, types=(rule.types[side], rule.types[side]))


def writer_for(rule: Rule, known: Collection[str]) -> Writer:
    """Return the writer for a column of which these `notations` are known, or raise."""
    saved, other = rule.types
    if "null" in rule.kinds and rule.kinds != ["null", "null"]:  # Null is alike in every form.
        if rule.kinds[0] is None and notations.NO_NAN not in known:
            raise UnmatchedError
        if rule.kinds[1] is None:  # Its own form would take NaN for null.
            return Writer([lambda array: Written(as_text(array))])
        return Writer([own_writer(_own_rule(rule, 1))], is_native=True)
    if sql_types.rewriter(saved, other) or sql_types.rewriter(other, saved):
        return _for_sql_types(rule, known)
    form = own_form(rule)
    if form in (Form.TEXT, Form.UNTYPED):
        return _for_text(rule, known, form)
    if form is Form.NESTED:
        return _for_nested(rule)
    if form is form_of_kind(rule.kind) or rule.kind == "uuid":
        return _for_own_kind(rule, known, form)
    return _for_other_kind(rule, form)


def _in_form(rule: Rule, form: Form) -> Write:
    def write(array: pa.Array) -> Written:
        if form is Form.MIXED and rule.ignore_case:
            return Written(rule.canonical(array, 1).values)
        return written(rule, array, 1, form)

    return write


def _for_own_kind(rule: Rule, known: Collection[str], form: Form) -> Writer:
    """The rule reads the other side as the baseline's kind."""
    (saved, other), ways = rule.types, [_in_form(rule, form)]
    is_native = other is not None and form_of(other) is form
    if (form, rule.kinds[1]) == (Form.UUID, "text"):
        return Writer(ways, is_native=True, is_loose=True)
    if form is Form.FLOAT and is_native and _is_single(other) != _is_single(saved):
        shortest = [lambda array: Written(as_text(array).cast(pa.float64()))] * _is_single(other)
        return Writer(shortest + ways, is_native=True, is_loose=True)
    if form is Form.BYTES and rule.kinds[1] != "bytes":
        if rule.kinds[1] is None and notations.FILLED not in known and not rule.is_item:
            ways.append(_with_empty(ways[0], pa.binary()))
        ways.append(lambda array: Written(_uuid_texts(ways[0](array).values)))
    elif form is Form.MIXED:
        is_tagged = text.have_same_members((saved, saved))
        if is_tagged != text.have_same_members(rule.types):
            raise UnmatchedError
        is_native = not rule.ignore_case and form_of(other) in (form, Form.NUMBER, Form.TEXT)
    return Writer(ways, is_native=is_native)


def _is_single(type_: pa.DataType | None) -> bool:
    return bool(storage_type(type_).bit_width < 64)


def _uuid_texts(data: pa.Array) -> pa.Array:
    """Against text or UUIDs, the bytes of a UUID's text equal its 16 bytes."""
    data = buffers.storage(data).cast(pa.binary())
    is_uuid = (lengths_of(data) == 16) & present(data)
    uuids = pa.ExtensionArray.from_storage(pa.uuid(), masked(data, is_uuid).cast(pa.binary(16)))
    return pc.coalesce(as_text(uuids).cast(pa.binary()), data) if is_uuid.any() else data


def _with_empty(write: Write, type_: pa.DataType) -> Write:
    """An untyped side cannot tell whether its empty cell was saved as null or as ''."""
    empty = from_strings([""], type_)[0]
    return lambda array: Written(pc.coalesce(write(array).values.cast(type_), empty))


def _for_other_kind(rule: Rule, form: Form) -> Writer:
    """The rule would read the baseline's cells as another kind, and they are gone."""
    kind, as_own = rule.kind, dataclasses.replace(rule, types=(rule.types[0], None))
    if kind == "mixed" and form is not Form.FLOAT:
        with_case = dataclasses.replace(rule, ignore_case=False)  # The saved cells are no text.
        return Writer([_in_form(with_case, Form.MIXED)], is_native=not rule.ignore_case)
    if kind == "mixed":
        return Writer([lambda array: _mixed_as_floats(as_own, array)])
    if (form, kind) == (Form.NUMBER, "float"):
        return Writer([_shortest_decimals, _exact_decimals])
    if form is Form.INTERVAL and kind in TIMES:
        return Writer([_in_form(rule, form), _in_days], is_doubtful=True)
    if (form, kind) == (Form.JSON, "nested"):
        as_json = dataclasses.replace(rule, types=(rule.types[0], pa.string()))
        return Writer([lambda array: written(as_json, as_text(array), 1, form)], is_doubtful=True)
    if (form, kind) == (Form.MIXED, "untyped") and not rule.ignore_case:
        return Writer([_as_numbers_or_text, lambda a: Written(as_text(a))], is_doubtful=True)
    raise UnmatchedError


def _shortest_decimals(array: pa.Array) -> Written:
    texts = buffers.mapped(as_text(array), lambda text: scalars.number_field(Decimal(text)))
    return Written(pa.nulls(len(array)), texts.cast(pa.binary()))


def _exact_decimals(array: pa.Array) -> Written:
    values = array.cast(pa.float64()).to_pylist()
    texts = [v if v is None else scalars.number_field(Decimal(v)) for v in values]
    return Written(pa.nulls(len(array)), from_strings(texts, pa.binary()))


def _mixed_as_floats(rule: Rule, array: pa.Array) -> Written:
    def text_of(value: object) -> str | None:
        is_float = isinstance(value, int | float) and float(value) == value
        return None if value is None else repr(value) if is_float else f"?{value!r}"

    return written(rule, from_strings(list(map(text_of, array.to_pylist()))), 1, Form.FLOAT)


def _in_days(array: pa.Array) -> Written:
    def field(text: str) -> str:
        months, days, time = calendar.read_span(text) or (-1, 0, 0)
        return "?" if months else fields.interval_field((0, *divmod(days * DAY + time, DAY)))

    return Written(pa.nulls(len(array)), buffers.mapped(as_text(array), field, pa.binary()))


def _as_numbers_or_text(array: pa.Array) -> Written:
    texts = canonical_texts(Rule((None, None)).canonical(array, 1))
    numbers = masked(texts, matches(texts, notations.NUMBER))
    return Written(masked(as_text(array), ~present(numbers)), numbers.cast(pa.binary()))


def _for_sql_types(rule: Rule, known: Collection[str]) -> Writer:
    """Types that two engines write in two ways, such as char(n) and bit(n)."""
    saved, other = rule.types
    widths = [width for one in rule.types if (width := sql_types.padded_width(one))]
    is_one_bit = saved == sql_types.BITS and rule.kind == "bool"
    if sql_types.rewriter(saved, other) and not (widths or is_one_bit):
        raise UnmatchedError
    bare = tuple(pa.string() if _is_sql_text(one) else one for one in rule.types)
    inner = writer_for(dataclasses.replace(rule, types=(bare[0], bare[1])), known)

    def rewritten(write: Write, array: pa.Array) -> Written:
        return write(rule.rewritten(array, 1))

    ways = [functools.partial(rewritten, write) for write in inner.ways]
    if rule.kind != "text":
        is_padded = sql_types.padded_width(saved) is not None
        return Writer(ways, inner.is_doubtful or is_padded or is_one_bit)

    def padded(width: int, array: pa.Array) -> Written:
        texts = as_text(rule.rewritten(array, 1))
        is_bare = pc.invert(pc.ends_with(texts, " "))
        return inner.ways[0](pc.if_else(is_bare, pc.utf8_rpad(texts, width), texts))

    more = [functools.partial(padded, width) for width in widths]
    return Writer(more + ways if sql_types.padded_width(saved) else ways + more, inner.is_doubtful)


def _is_sql_text(type_: pa.DataType | None) -> bool:
    return getattr(type_, "vendor_name", "") == "SQL" and kind_of(type_) == "text"


def _for_text(rule: Rule, known: Collection[str], form: Form) -> Writer:
    """The baseline hashed text, as it was or in its canonical form."""
    kind, is_untyped = rule.kind, form is Form.UNTYPED
    if kind == "untyped":
        return Writer(
            [lambda array: UntypedText(canonical_texts(rule.canonical(array, 1)))],
            is_native=rule.kinds[1] is None,
        )
    if kind == "mixed":
        if rule.ignore_case:
            raise UnmatchedError
        return Writer([_in_form(rule, Form.MIXED)], is_native=True)
    if kind == "text" and not is_untyped:
        ways = [_in_form(rule, form)]
        if rule.kinds[1] is None and notations.FILLED not in known and not rule.is_item:
            ways.append(_with_empty(ways[0], pa.string()))
        return Writer(ways, is_native=rule.kinds[1] == "text" and not rule.ignore_case)
    if kind == "text":
        return _for_untyped_against_text(rule, known)
    return _for_printed(rule, known, is_untyped)


def _for_untyped_against_text(rule: Rule, known: Collection[str]) -> Writer:
    """Text tells 1.50 from 1.5, and the baseline does not."""
    if notations.VERBATIM in known:
        return Writer(
            [lambda array: UntypedText(rule.canonical(array, 1).values)],
            is_native=notations.WORDS in known and not rule.ignore_case,
            is_loose=True,
        )
    pattern = next((p for name, p in notations.LOSSLESS.items() if name in known), None)
    if pattern is None or rule.ignore_case:
        raise UnmatchedError

    def write(array: pa.Array) -> Written:
        texts, own = rule.canonical(array, 1).values, own_writer(rule)
        fits = matches(texts, pattern)
        alike = pc.coalesce(own(masked(texts, fits)).fields(), fields.misfits(texts))
        return Written(pa.nulls(len(array)), alike)

    return Writer([write])


def _for_printed(rule: Rule, known: Collection[str], is_untyped: bool) -> Writer:
    """Print typed values in the column's notation, or if it has none, in all that might fit."""
    kind = rule.kind
    is_by_value = kind in (*NUMBERS, *TIMES, "uuid", "inet") or notations.VERBATIM in known
    if is_untyped and not (notations.NO_NAN in known and is_by_value):
        raise UnmatchedError
    if kind == "float":
        kind = "float32" if _is_single(rule.types[1]) else "float64"
    suiting = [name for name, notation in NOTATIONS.items() if kind in notation.kinds]
    sure = [name for name in suiting if name in known][:1]

    def write(printed: Callable[[pa.Array], pa.Array], array: pa.Array) -> Written:
        if array.null_count == len(array):
            return Written(pa.nulls(len(array)))
        if kind == "bytes" and is_untyped:
            array = masked(array, lengths_of(array.cast(pa.binary())) > 0)
        texts = text.case_folded(printed(array), False) if rule.ignore_case else printed(array)
        return UntypedText(texts) if is_untyped else Written(texts)

    if is_untyped and sure in (["numbers"], ["instants"], ["1/0"]):
        return Writer([own_writer(_own_rule(rule, 1))], is_native=True)
    printers = [NOTATIONS[name].printed for name in sure or suiting] + [as_text] * (not sure)
    ways = [functools.partial(write, printed) for printed in printers]
    if kind == "uuid":  # Text is hardly ever in more notations than these.
        return Writer(ways, is_native=sure in ([], ["uuids"]))
    return Writer(ways, is_doubtful=not sure)


def _shape(type_: pa.DataType | None) -> str | None:
    if type_ is None or kind_of(type_) != "nested":
        return None
    stored = storage_type(type_)
    return "map" if pa.types.is_map(stored) else "struct" if pa.types.is_struct(stored) else "list"


def _item_types(type_: pa.DataType | None, as_shape: str | None) -> dict[str, pa.DataType]:
    """Return the types of a list's items, a map's keys and values, or a struct's members."""
    if _shape(type_) is None:
        return {}
    stored = storage_type(type_)
    if as_shape == "struct":
        return {one.name: one.type for one in stored}
    entry = stored.field(0).type
    if as_shape == "list":
        return {"item": entry}
    return {"key": entry.field(0).type, "value": entry.field(1).type}


def _for_nested(rule: Rule) -> Writer:
    """Each item goes by the rule for its own types. Text is taken apart as JSON."""
    saved, other = rule.types
    shape, shapes = _shape(saved), {_shape(saved), _shape(other)} - {None}
    lists = [_item_types(one, "list")["item"] for one in rule.types if _shape(one) == "list"]
    is_polars_map = shapes == {"map", "list"} and lists[0].num_fields == 2
    if rule.kind != "nested" or (len(shapes) > 1 and not (is_polars_map and _shape(lists[0]))):
        raise UnmatchedError
    ours, theirs = _item_types(saved, shape), _item_types(other, shape)

    @functools.cache
    def item_writer(name: str) -> Writer:
        their_type = theirs.get(name, pa.null()) if _shape(other) else None
        return writer_for(Rule((ours.get(name, pa.null()), their_type), is_item=True), ())

    def item_fields(name: str, cells: pa.Array) -> pa.Array:
        return item_writer(name).ways[0](cells).fields()

    def write(array: pa.Array) -> Written:
        found = pa.nulls(len(array), pa.binary())
        if array.null_count < len(array):
            found = _nested_fields(str(shape), buffers.plain(array), item_fields)
        return Written(pa.nulls(len(array)), found)

    items = list(map(item_writer, {**ours, **theirs}))
    is_doubtful = any(one.is_doubtful for one in items) or (shape == "list" and is_polars_map)
    is_doubtful |= any(len(one.ways) > 1 and "bytes" not in str(saved) for one in items)
    is_native = _shape(other) == shape and all(one.is_native for one in items)
    return Writer([write], is_doubtful, is_native, any(one.is_loose for one in items))


def _nested_fields(
    shape: str, array: pa.Array, item_fields: Callable[[str, pa.Array], pa.Array]
) -> pa.Array:
    if kind_of(array.type) == "nested":
        kept, texts = present(array), None
        if shape == "struct":
            members = fields_of(array)
        else:
            items, counts = items_of(array)
            parts = [items] if shape == "list" else [cells for _, cells in fields_of(items)]
    else:
        texts = as_text(array)
        parse: Any = literals.list_items if shape == "list" else literals.object_members
        cells = [None if one is None else parse(one) for one in texts.to_pylist()]
        flat = [item for cell in cells for item in cell or ()]
        counts = np.array([len(cell or ()) for cell in cells])
        kept = np.array([cell is not None for cell in cells])
        if shape == "struct":
            objects = [dict(run) for run in runs(flat, counts)]
            named = dict.fromkeys(name for name, _ in flat)
            members = [(name, from_strings([one.get(name) for one in objects])) for name in named]
        else:
            columns = [flat] if shape == "list" else [[e[at] for e in flat] for at in (0, 1)]
            parts = list(map(from_strings, columns))
    if shape == "struct":
        found = fields.structs([(name, item_fields(name, cells)) for name, cells in members], kept)
    elif shape == "list":
        found = fields.lists(item_fields("item", parts[0]), counts, kept)
    else:
        found = fields.maps(*map(item_fields, ("key", "value"), parts), counts, kept)  # type: ignore[call-arg]
    return found if texts is None else pc.coalesce(found, fields.misfits(texts))

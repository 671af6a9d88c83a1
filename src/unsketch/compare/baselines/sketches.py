"""A baseline that is only a row sketch: its shape, and the keys that come back from it."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from unsketch.compare.baselines.hashing import RowHasher
from unsketch.compare.baselines.layout import MOST_WIDTH
from unsketch.compare.baselines.record import SketchShape
from unsketch.compare.baselines.serving import Served
from unsketch.compare.baselines.writers import own_form, own_writer
from unsketch.compare.candidates.in_database.search import MOST_CAPACITY
from unsketch.compare.rules import Rule
from unsketch.engines.sketching import locator
from unsketch.engines.sketching.row_sketch import DifferingItem, RowSketch, moduli_for
from unsketch.engines.sketching.scheme import WHOLE, Scheme
from unsketch.errors import CapacityError, InputError
from unsketch.runtime.checks import whole_number
from unsketch.tables.report import shown
from unsketch.tables.spill import Arrays
from unsketch.values import buffers
from unsketch.values.encoding.fields import Written
from unsketch.values.encoding.forms import Form
from unsketch.values.printing import as_text

KEY_BYTES = 36  # The text of a UUID.
_FRAME_BYTES = 4  # A text's length and colon in its field, and the byte that ends it.
# Two items that share all three cells stay behind, and a saved sketch has no second try.
_STUCK_AT_CAPACITY = 1e-3
_FIXED_WIDTHS = {Form.UUID: 2, Form.FLOAT: 3, Form.INSTANT: 4, Form.DURATION: 4}
_VARYING = (Form.NUMBER, Form.TEXT, Form.BYTES, Form.UNTYPED)


def shape_for(capacity: int, key_bytes: int | None, key: Sequence[tuple[str, Rule]]) -> SketchShape:
    """Return the shape for so many differing rows. No cell has a say, so sketches share it."""
    capacity = whole_number("--capacity", capacity)
    key_bytes = whole_number("--key-bytes", KEY_BYTES if key_bytes is None else key_bytes)
    if 2 * capacity > MOST_CAPACITY:
        raise InputError(
            f"--capacity can be {MOST_CAPACITY // 2:,} at most; without it a baseline has no limit"
        )
    if (words := -(-(key_bytes + _FRAME_BYTES) // 8)) > MOST_WIDTH:
        raise InputError(f"--key-bytes can be {8 * MOST_WIDTH - _FRAME_BYTES:,} at most")
    items = 2 * capacity  # A changed row is an old one and a new one.
    least = math.ceil((items**2 / 2 / _STUCK_AT_CAPACITY) ** (1 / 3))
    odd = max(moduli_for(items)[0], least) | 1
    widths = tuple(_width(name, rule, words) for name, rule in key)
    return SketchShape(capacity, key_bytes, (odd, odd + 1, odd + 2), widths)


def _width(name: str, rule: Rule, words: int) -> int:
    form = own_form(rule)
    if rule.kind == "integer" and rule.types[0] != pa.uint64():
        return WHOLE
    if form not in (*_FIXED_WIDTHS, *_VARYING):
        raise InputError(
            f"a sketch cannot give back a key such as {shown(name)}, which is {rule.types[0]}; "
            "leave out --capacity"
        )
    return _FIXED_WIDTHS.get(form, words)


def check_key(hasher: RowHasher, shape: SketchShape, key: Sequence[Written]) -> None:
    """Raise if a key would not come back whole from the sketch."""
    for name, rule, width, part in zip(hasher.record.key, hasher.rules, shape.widths, key):  # noqa: B905
        form, fields = own_form(rule), part.fields()
        if width == WHOLE or form is Form.UUID:
            _check_filled(name, fields.null_count + (part.others is not None))
        elif fields.null_count < len(fields):
            data = part.values if form in (Form.TEXT, Form.BYTES) else fields
            _check_length(name, width, int(buffers.lengths_of(data.cast(pa.binary())).max()))


def check_served_key(served: Served, shape: SketchShape) -> None:
    """As `check_key`, by a query. A primary key of fixed width needs none."""
    table, checks = served.engine.table, []
    for part, width in zip(served.key, shape.widths, strict=True):
        if width != WHOLE and part.form in _VARYING:
            checks.append((part, width, f"MAX(OCTET_LENGTH({served.engine.key_bytes(part)})) - 1"))
        elif part.form in (Form.NUMBER, Form.UUID) and part.column.name not in table.primary_key:
            checks.append((part, WHOLE, f"COUNT(*) - COUNT({part.column.sql})"))
    for (part, width, _), found in zip(checks, served.aggregates([c[2] for c in checks])):  # noqa: B905
        if width == WHOLE:
            _check_filled(part.column.name, found or 0)
        else:
            _check_length(part.column.name, width, found or 0)


def _check_filled(name: str, nulls: int) -> None:
    if nulls:
        raise InputError(
            f"the key {shown(name)} is null in some rows, which a sketch cannot give back; "
            "leave out --capacity, or choose another --key"
        )


def _check_length(name: str, width: int, longest: int) -> None:
    if longest >= 8 * width:
        raise InputError(
            f"a key in {shown(name)} is too long to come back from the sketch; "
            f"give --key-bytes {longest}, or leave out --capacity"
        )


def peeled(difference: RowSketch, shape: SketchShape, name: str) -> dict[int, DifferingItem]:
    """Return the rows that differ by their hashes, or raise with an estimate of how many do."""
    if (found := difference.peel()) is not None:
        return found
    net = abs(difference.total(0))
    items = max(difference.estimate_load()[0], net, 2)
    rows = (items + net) // 2  # If all that keep the count even are changed rows.
    error = CapacityError(shape.capacity, max(difference.estimate_load()[1], rows))
    more = f" (up to {items:,} if they were replaced, not changed)" * (items > 1.1 * rows)
    cause = f"as it was made for {shape.capacity:,}" if items > shape.capacity else "by bad luck"
    error.args = (
        f"about {rows:,} rows differ{more}, and {name} cannot name them, {cause}; "
        "from now on make baselines without --capacity, which name any number",
    )
    raise error


def rows_in(
    items: Iterable[tuple[int, DifferingItem]], scheme: Scheme, rules: Sequence[Rule]
) -> Arrays:
    """Return the key columns and the hashes of rows from a sketch, with their copies."""
    listed = list(items)
    keys = [locator.key_of(item.words, scheme) for _, item in listed]
    arrays = [_cells([key[at] for key in keys], rules[at]) for at in range(scheme.key_parts)]
    arrays.append(buffers.from_numpy(np.array([row_hash for row_hash, _ in listed], np.int64)))
    rows = np.repeat(np.arange(len(listed)), [abs(item.count) for _, item in listed])
    return [buffers.take(array, rows) for array in arrays]


def _cells(parts: Sequence[locator.KeyPart], rule: Rule) -> pa.Array:
    """Return the parts of keys in the saved type, or as text if that cannot hold them all."""
    type_, form = rule.types[0], own_form(rule)
    if form is Form.BYTES:
        return buffers.from_strings(parts, pa.binary())  # type: ignore[arg-type]
    texts = buffers.from_strings([None if part is None else str(part) for part in parts])
    if form is Form.UNTYPED:
        return as_text(texts)
    values = own_writer(rule)(texts).values
    if values.null_count > texts.null_count or type_ is None:
        return texts
    if rule.kind == "time":  # It was read as the time since midnight.
        values = values.view(pa.time64(values.type.unit)) if len(values.drop_null()) else values
    typed = buffers.try_cast(values, buffers.plain(pa.nulls(0, type_)).type)
    return values if typed is None or form is Form.TEXT else typed

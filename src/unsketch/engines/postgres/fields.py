"""The fields of the row encoding, as PostgreSQL writes them. Each is null for a null cell.

A value that SQL cannot write as it would be written here gets "?" and a letter, as no other does.
"""

import dataclasses

import pyarrow as pa

from unsketch.engines.columns import DatabaseColumn
from unsketch.engines.sketching.sql import FormedColumn
from unsketch.values.encoding.forms import Form, form_of
from unsketch.values.kinds import kind_of
from unsketch.values.sql_types import BITS

STRING_TYPES = ("text", "varchar")
SHAPES = ("point", "path")
MICROSECONDS_TO_2000 = 946_684_800_000_000  # PostgreSQL counts from there.
MICROSECONDS_A_DAY = 86_400_000_000
# Passes over each string, and takes the zeros from the end of each fraction.
_JSON_ZEROS = r"""E'("(?:[^"\\\\]|\\\\.)*")|(\\.\\d*[1-9])0+(?!\\d)|\\.0+(?!\\d)', E'\\1\\2', 'g'"""


def field(formed: FormedColumn, is_utf8: bool) -> str:
    """Return an expression that concat writes as the field."""
    column, value = formed.column, formed.column.selected
    match formed.form:
        case Form.NUMBER if column.compared_as == BITS:
            word = f"lpad({value}::text, 64, '0')::bit(64)::int8::numeric"
            return (
                f"CASE WHEN length({value}) BETWEEN 1 AND 64 "
                f"THEN mod({word} + {2**64}, {2**64})::text ELSE '?b' || {value}::text END"
            )
        case Form.NUMBER:
            is_whole = kind_of(column.type) in ("bool", "integer")
            return integer(column) if is_whole else f"trim_scale({value})"
        case Form.FLOAT:  # Adding zero turns -0 into 0.
            bits = f"encode(float8send({value}::float8 + 0), 'hex')"
            return f"CASE WHEN {value} = 'NaN' THEN 'f7ff8000000000000' ELSE 'f' || {bits} END"
        case Form.BYTES:
            return f"'x' || encode({data(formed)}, 'hex')"
        case Form.INSTANT:
            return _instant(column)
        case Form.DURATION | Form.INTERVAL:
            return _length(formed, is_utf8)
        case Form.NESTED:
            return _list(formed, is_utf8)
    return _counted(text(formed, is_utf8), is_utf8)


def integer(column: DatabaseColumn) -> str:
    cast = {pa.bool_(): "::int4", pa.uint32(): "::int8"}.get(column.type, "")
    return column.selected + cast


def as_integer(eight_bytes: str) -> str:
    return f"('x' || encode({eight_bytes}, 'hex'))::bit(64)::int8"


def data(formed: FormedColumn) -> str:
    """The bytes of a bytea, a UUID or a shape."""
    value = formed.column.selected
    if formed.column.native in SHAPES:
        return _geometry(formed.column)
    return _filled(formed, f"uuid_send({value})" if formed.column.type == pa.uuid() else value)


def _geometry(column: DatabaseColumn) -> str:
    """A point or an open path as MySQL stores it. Any other shape is its text."""
    value, shape = column.selected, f"{column.selected}::text"
    start = "'000000000101000000'"
    if column.native == "path":
        start = f"'000000000102000000' || {_reversed(f'int4send(npoints({value}))', 4)}"
    numbers = f"regexp_split_to_table(translate({shape}, '[]()', ''), ',') AS number"
    doubles = f"ARRAY(SELECT {_reversed('float8send(number::float8)', 8)} FROM {numbers})"
    return (
        f"CASE WHEN {shape} ~ '^[(][(]|N|I' THEN convert_to({shape}, 'UTF8') "
        f"WHEN num_nulls({value}) = 0 "
        f"THEN decode({start} || array_to_string({doubles}, ''), 'hex') END"
    )


def _reversed(data: str, size: int) -> str:
    backwards = "".join(f"\\\\{place}" for place in range(size, 0, -1))
    return f"regexp_replace(encode({data}, 'hex'), '{'(..)' * size}', E'{backwards}')"


def printed(column: DatabaseColumn) -> str:
    """Any value as it is fetched. A cast might write it otherwise, as it does a boolean."""
    if column.native in (*STRING_TYPES, "uuid"):
        return f"{column.selected}::text"
    return f"CASE WHEN num_nulls({column.sql}) = 0 THEN concat({column.selected}) END"


def text(formed: FormedColumn, is_utf8: bool) -> str:
    """What the field of a TEXT, a UUID or JSON holds after its colon."""
    if formed.column.native != "jsonb":
        return _filled(formed, _unpadded(formed, is_utf8))
    laid_out = f"{formed.column.selected}::text"
    return (
        f"(SELECT CASE WHEN t ~ E'\\\\.\\\\d*0(?!\\\\d)' THEN regexp_replace(t, {_JSON_ZEROS}) "
        f'ELSE t END FROM (SELECT {laid_out} COLLATE "C" AS t OFFSET 0) unsketch_json)'
    )


def _unpadded(formed: FormedColumn, is_utf8: bool) -> str:
    column, whole = formed.column, printed(formed.column)
    if not (widths := formed.padded_widths):
        return whole
    if column.native == "bpchar" and column.size and is_utf8:  # It is always so long.
        bare, tests = f"{column.selected}::text", []
    else:
        bare = f"rtrim({whole}, ' ')"
        tests = [f"length(textsend({whole}), 'UTF8') IN ({', '.join(map(str, widths))})"]
    tests += [f"octet_length({bare}) > 0"] * (formed.other_type is None)
    return f"CASE WHEN {' AND '.join(tests)} THEN {bare} ELSE {whole} END" if tests else bare


def _filled(formed: FormedColumn, value: str) -> str:
    if not formed.empty_is_null:
        return value
    return f"CASE WHEN octet_length({value}) > 0 THEN {value} END"


def _counted(value: str, is_utf8: bool) -> str:
    counted = value if is_utf8 else f"convert_to({value}, 'UTF8')"
    return f"(octet_length({counted}) || ':' || {value})"


def _instant(column: DatabaseColumn) -> str:
    """The count is exact in every version, which extract's is not."""
    value = column.selected
    if pa.types.is_date(column.type):
        count = f"({value} - date '1970-01-01')::numeric * {MICROSECONDS_A_DAY}"
    else:
        since_2000 = as_integer(f"timestamp_send({value}::timestamp)")
        count = f"{since_2000} + {MICROSECONDS_TO_2000}::numeric"
    return (
        f"CASE WHEN isfinite({value}) THEN 't' || ({count}) "
        f"WHEN {value} > 'epoch' THEN 'tInfinity' WHEN {value} < 'epoch' THEN 't-Infinity' END"
    )


def _length(formed: FormedColumn, is_utf8: bool) -> str:
    value = formed.column.selected
    if kind_of(formed.column.type) == "time":
        return f"'d' || {as_integer(f'time_send({value})')}"
    sent = f"interval_send({value})"
    time = as_integer(f"substr({sent}, 1, 8)")
    days, months = (f"({as_integer(f'substr({sent}, {at}, 4)')} >> 32)" for at in (9, 13))
    if formed.form is Form.INTERVAL:
        return f"'i' || {months} || ';' || {days} || ';' || {time}"
    return (  # A month has no length.
        f"CASE WHEN {months} = 0 THEN 'd' || ({days}::numeric * {MICROSECONDS_A_DAY} + {time}) "
        f"ELSE '?i' || {_counted(f'{value}::text', is_utf8)} END"
    )


def _list(formed: FormedColumn, is_utf8: bool) -> str:
    """An array of several dimensions, or one that does not start at 1, equals only its like."""
    value, type_ = formed.column.selected, formed.column.type
    assert type_ is not None
    item = dataclasses.replace(
        formed.column, sql="item", selected="item", native="", type=type_.value_type
    )
    written = field(FormedColumn(item, form_of(item.type), item.type), is_utf8)
    items = f"ARRAY(SELECT concat({written}, ',') FROM (SELECT unnest({value}) AS item) items)"
    return (
        f"CASE WHEN array_ndims({value}) > 1 OR array_lower({value}, 1) <> 1 "
        f"THEN '?a' || {_counted(f'{value}::text', is_utf8)} "
        f"WHEN num_nulls({value}) = 0 THEN '[' || array_to_string({items}, '') || ']' END"
    )

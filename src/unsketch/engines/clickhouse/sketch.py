"""The row sketch in ClickHouse's SQL. Fields are written from the values as they are selected."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import pyarrow as pa

from unsketch.engines.columns import DatabaseColumn
from unsketch.engines.sketching.scheme import PRIME, NoSketchError
from unsketch.engines.sketching.sql import FormedColumn, SketchSQL, one_of
from unsketch.values.encoding.forms import Form, form_of
from unsketch.values.encoding.hashing import HASH_MASK
from unsketch.values.encoding.scalars import text_field

if TYPE_CHECKING:
    from unsketch.engines.table import DatabaseTable

_MICROSECONDS_A_DAY = 86_400_000_000
_QUIET_NAN = 0x7FF8 << 48
_BYTES_A_WORD = 24  # In a list of constants, with its sign and the marks around it.


class ClickHouseSketch(SketchSQL):
    null_hash_cause = None

    def __init__(self, table: "DatabaseTable") -> None:
        super().__init__(table)
        # The other half of a statement is for the columns and their hash.
        self._most_listed_bytes = cast(Any, table.session).most_query_bytes // 2
        self.most_words = self._most_listed_bytes // _BYTES_A_WORD

    def portable_hash(self, columns: Sequence[FormedColumn], seed: int) -> str:
        row = ", ',',\n      ".join([f"'{seed}'", *map(_column_field, columns)])
        return self.bit_and(_first_word(f"SHA256(concat({row}))"), HASH_MASK)

    def whole(self, formed: FormedColumn) -> str:
        type_, value = formed.column.type, formed.column.selected
        if type_ == pa.uint64() or pa.types.is_decimal(type_):
            return f"ifNull(accurateCastOrNull(toInt256({value}), 'Int64'), 0)"
        return f"ifNull(toInt64({value}), 0)"

    def key_bytes(self, formed: FormedColumn) -> str:
        value = f"assumeNotNull({formed.column.selected})"
        if formed.form in (Form.UUID, Form.BYTES):
            data = value
        else:
            data = _text(formed, value) if formed.form is Form.TEXT else _column_field(formed)
        ending = "" if formed.form is Form.UUID else "\\x01"
        return f"if({_is_null(formed)}, NULL, concat({data}, '{ending}'))"

    def word(self, data: str, place: int) -> str:
        return _first_word(f"substring(ifNull({data}, ''), {8 * place + 1}, 8)")

    def text_literal(self, column: DatabaseColumn, text: str) -> None:
        return None

    def among(self, expressions: Sequence[str], rows: Sequence[Sequence[int]]) -> str:
        condition = one_of([f"({expression})" for expression in expressions], rows)
        if len(condition) - sum(map(len, expressions)) > self._most_listed_bytes:
            raise NoSketchError(
                f"too many rows of {self.table.name} differ to name them within max_query_size"
            )
        return condition

    def bit_and(self, value: str, mask: int) -> str:
        return f"bitAnd({value}, toInt64({mask}))"

    def shifted(self, value: str, bits: int) -> str:
        return f"bitShiftRight({value}, {bits})"

    def exact_sum(self, value: str) -> str:
        """A sum wraps at the width of its terms, and Arrow has no integer as wide as these."""
        return f"toString(sum(toInt128({value})))"

    def as_int64(self, value: str) -> str:
        return f"toInt64({value})"

    def group_items(self, rows: str, group: str) -> str:
        return (
            f"SELECT toInt64(sum(toInt128(r)) % {PRIME}) AS h, {group} AS w0, count() AS w1\n"
            f"  FROM ({rows}) hashed GROUP BY w0"
        )

    def cells_query(self, items: str, words: int, moduli: Sequence[int]) -> str:
        cells = ", ".join(
            f"toInt64({sum(moduli[:part])} + h % {modulus})" for part, modulus in enumerate(moduli)
        )
        return (
            f"SELECT arrayJoin([{cells}]) AS cell,\n  {', '.join(self.sums(words))}\n"
            f"FROM ({items}) items GROUP BY cell"
        )


def _first_word(data: str) -> str:
    """The first eight bytes, big-endian and signed. Fewer are padded with zeros."""
    return f"reinterpretAsInt64(byteSwap(reinterpretAsUInt64({data})))"


def _is_null(formed: FormedColumn) -> str:
    value = formed.column.selected
    may_be_empty = formed.empty_is_null and formed.column.type in (pa.string(), pa.binary())
    return f"ifNull(empty({value}), 1)" if may_be_empty else f"isNull({value})"


def _column_field(formed: FormedColumn) -> str:
    column = formed.column
    if formed.form is Form.NESTED:
        return _field(column.type, column.selected, 0)
    value = f"assumeNotNull({column.selected})"
    if formed.form is Form.TEXT:
        field = _counted(_text(formed, value))
    else:
        field = _scalar(pa.binary() if formed.form is Form.BYTES else column.type, value)
    return f"if({_is_null(formed)}, '', {field})"


def _text(formed: FormedColumn, value: str) -> str:
    text = f"UUIDNumToString({value})" if formed.column.type == pa.uuid() else value
    if not (widths := ", ".join(map(str, formed.padded_widths))):
        return text
    return f"if(lengthUTF8({text}) IN ({widths}), replaceRegexpOne({text}, ' +$', ''), {text})"


def _field(type_: pa.DataType, value: str, depth: int) -> str:
    """The field of a value in the form of its own type. A list, map or tuple is never null."""
    item, key, place = (f"{name}{depth}" for name in ("item", "key", "place"))
    if pa.types.is_list(type_):
        written = f"{item} -> concat({_field(type_.value_type, item, depth + 1)}, ',')"
        return f"concat('[', arrayStringConcat(arrayMap({written}, {value})), ']')"
    if pa.types.is_map(type_):  # In the order of their keys' fields, and then as they are stored.
        keys, name = f"mapKeys({value})", _field(type_.key_type, key, depth + 1)
        entry = f"concat({name}, '=', {_field(type_.item_type, item, depth + 1)}, ',')"
        entries = f"arrayMap(({key}, {item}) -> {entry}, {keys}, mapValues({value}))"
        order = f"({item}, {key}, {place}) -> ({name}, {place})"
        ordered = f"arraySort({order}, {entries}, {keys}, arrayEnumerate({keys}))"
        return f"concat('{{', arrayStringConcat({ordered}), '}}')"
    if pa.types.is_struct(type_):
        members = []
        for at, member in sorted(enumerate(type_, 1), key=lambda pair: pair[1].name):
            cell, label = f"tupleElement({value}, {at})", text_field(member.name).hex()
            written = f"concat(unhex('{label}'), '=', {_field(member.type, cell, depth)}, ',')"
            members.append(f"if(isNull({cell}), '', {written})")
        return f"concat('{{', {', '.join(members)}, '}}')"
    return f"if(isNull({value}), '', {_scalar(type_, f'assumeNotNull({value})')})"


def _scalar(type_: pa.DataType, value: str) -> str:
    match form_of(type_):
        case Form.NUMBER:
            return f"toString(toUInt8({value}))" if type_ == pa.bool_() else f"toString({value})"
        case Form.FLOAT:
            bits = f"reinterpretAsUInt64(toFloat64({value}))"
            bits = f"multiIf(isNaN({value}), {_QUIET_NAN}, {value} = 0, 0, {bits})"
            return f"concat('f', leftPad(lower(hex({bits})), 16, '0'))"
        case Form.BYTES:
            return f"concat('x', lower(hex({value})))"
        case Form.UUID:
            return f"concat('36:', UUIDNumToString({value}))"
        case Form.INSTANT:
            return f"concat('t', toString({_microseconds(type_, value)}))"
    return _counted(value)


def _microseconds(type_: pa.DataType, value: str) -> str:
    if type_ == pa.date32():
        return f"toInt64({value}) * {_MICROSECONDS_A_DAY}"
    if type_.unit == "ns":
        return f"toDecimal128(toUnixTimestamp64Nano({value}), 3) / 1000"
    return f"toUnixTimestamp64Micro({value})"


def _counted(text: str) -> str:
    return f"concat(toString(length({text})), ':', {text})"

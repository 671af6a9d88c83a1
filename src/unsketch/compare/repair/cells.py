"""The cells of one column as SQL constants of BEFORE's type, and as tests for their old values."""

import contextlib
import datetime as dt
import re
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from typing import Any

import pyarrow as pa

from unsketch.compare.plan import matching
from unsketch.compare.repair import nested
from unsketch.engines.repair import Target
from unsketch.errors import InputError
from unsketch.tables.report import shown
from unsketch.values.kinds import NUMBERS, kind_of
from unsketch.values.printing import as_text, python_values
from unsketch.values.sql_types import BITS, GEOMETRY, MEMBERS, shape_text

_BOOLEANS = {"true": True, "false": False}
_DAY_OR_MONTH_FIRST = re.compile(r"\s*\d\d?[-/. ]+\d\d?[-/. ]+\d")


class ColumnWriter:
    """Writes the cells of one column. ``exact`` is an expression that tells its values apart.

    ``source`` is AFTER, if that is in a database. A *value* is a cell in the form that the engine
    reads into this column without loss.
    """

    def __init__(self, target: Target, matched: matching.ColumnPair, source: Target | None) -> None:
        assert matched.before is not None
        table = target.table
        self.target, self.column, self.rule = target, table.native[matched.before], matched.rule
        self.type: Any = table.types[matched.before]
        self._bits = target.bit_width(self.column)
        self._source_bits = None
        if source is not None and matched.after is not None:
            self._source_bits = source.bit_width(source.table.native[matched.after])
        self.kind = kind_of(self.type)
        self.is_lenient = self.kind in ("text", "mixed") and target.is_lenient(self.column)
        trimmed = bool(table.options.trim) and self.kind == "text"
        self.exact, self._exact_constant = target.exact_forms(self.column, self.kind, trimmed)
        # An index serves the bare column, where that can be tested for the same constant.
        self._finds_by_index = (
            any(matched.before in index.columns for index in table.indexes)
            and self.exact not in (self.column.sql, self.column.selected)
            and not trimmed
        )

    def old_values(self, cells: pa.Array) -> list[Any]:
        with self._naming():
            return self._values(cells, 0)

    def new_values(self, cells: pa.Array) -> list[Any]:
        with self._naming():
            values = self._values(cells, 1)
        if self.kind == "text" and not self.column.nullable and self.rule.types[1] is None:
            return ["" if one is None else one for one in values]  # An empty cell is both.
        return values

    def constant(self, value: Any) -> str:
        try:
            if self.kind == "nested" and value is not None:
                return self.target.nested(self.column, value)
            return self.target.dialect.literal(value)
        except InputError:
            with self._naming():
                raise

    def test(self, value: Any, is_key: bool) -> str:
        """Return a condition that the column has exactly this value."""
        name = self.column.sql
        if value is None:
            takes_zero = self.kind == "instant" and self.rule.takes_zero_date_for_null
            return self.target.is_null(name, "zero date" if takes_zero else self.kind)
        constant = self.constant(value)
        exact_constant = self._exact_constant.replace("?", constant, 1)
        test = self.target.equals(self.exact, exact_constant, self.kind)
        return f"{name} = {constant} AND {test}" if is_key and self._finds_by_index else test

    @contextlib.contextmanager
    def _naming(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"column {self.column.name!r}: {error}") from None

    def _values(self, cells: pa.Array, side: int) -> list[Any]:
        given, written = kind_of(cells.type), self.rule.rewritten(cells, 1) if side else cells
        if self.kind == "nested":
            items = [nested.item_type(one) for one in self.rule.types if one is not None]
            if side and len(cells) and BITS in items and NUMBERS & set(map(kind_of, items)):
                raise InputError(
                    "no script can be written between an array of bits and one of numbers; leave "
                    "the column out with --ignore"
                )
            return self._trees(written, self.rule.types[side])
        if side and self._bits is not None and (given != "integer" or self.kind == "text"):
            return [text and self._bit_string(text, given) for text in as_text(cells).to_pylist()]
        if side and self.type == MEMBERS and self.rule.kinds[1] == "nested":
            return list(map(_joined_members, nested.trees(cells, pa.list_(pa.string()))))
        if side and self.kind == "text" and self.rule.types[1] == GEOMETRY:
            return [data and shape_text(data) for data in cells.to_pylist()]
        texts = as_text(written).to_pylist()
        if self.kind == "json":
            return [text and nested.as_json(text) for text in texts]
        if self.kind in ("interval", "time") and given in ("interval", "duration"):
            return texts
        values = self.rule.converted(cells) if side else python_values(cells)
        any_value = not self.target.is_typed and self.column.native != "text"
        if self.kind == "text" and not (any_value and given in ("integer", "float", "mixed")):
            return [_text(*pair, any_value) for pair in zip(values, texts, strict=True)]
        return [self._value(value, text) for value, text in zip(values, texts, strict=True)]

    def _trees(self, cells: pa.Array, declared: pa.DataType | None) -> list[Any]:
        trees = nested.trees(cells, self.type)
        holds_json = declared and kind_of(declared) == "nested" and kind_of(cells.type) == "text"
        if holds_json and kind_of(nested.item_type(declared)) == "json":
            # Text is the form of a batch with such an array, and does not say what is JSON in it.
            raise InputError(
                "no script can be written beside an array of JSON that has several dimensions or "
                "does not start at 1; leave the column out with --ignore"
            )
        return trees

    def _bit_string(self, text: str, given: str) -> Any:
        """MySQL gives its bits as a number, and the others as zeros and ones."""
        if given == "bool":
            return self.target.bits(str(int(text == "true")))
        if self._source_bits is None and self.kind != "text":
            return _BOOLEANS[text] if text in _BOOLEANS else Decimal(_checked_number(text))
        if given == "integer" and self._source_bits is not None:
            text = f"{int(text):0{self._bits or self._source_bits}b}"
        elif not re.fullmatch("[01]+" if given == "text" else "[01]", text):
            raise InputError(f"{shown(text)} is no string of bits; give text of zeros and ones")
        return self.target.bits(text)

    def _value(self, value: Any, text: str | None) -> Any:
        if isinstance(value, str) and self.kind == "bool":
            return _BOOLEANS.get(value, value)
        if isinstance(value, str) and self.kind in NUMBERS and self.target.is_typed:
            number = Decimal(_checked_number(value))
            # Quoted, it would be read by the server's locale if it is money.
            return number if number.is_finite() and self.kind == "numeric" else value
        if isinstance(value, str) and self.kind == "instant":
            if self.target.is_typed and _DAY_OR_MONTH_FIRST.match(value):
                raise InputError(
                    f"the server would guess which part of {shown(value)} is the day; give "
                    "--dates dmy or --dates mdy, or write every date as in 2024-03-01"
                )
            return self.target.instant(value.removesuffix("Z"))  # The script sets the zone to UTC.
        if isinstance(value, dt.datetime) and self.kind == "instant":
            value = value.astimezone(dt.UTC).replace(tzinfo=None) if value.tzinfo else value
            is_day = pa.types.is_date(self.type) and value.time() == dt.time()
            return value.date() if is_day else value
        if isinstance(value, int | float | Decimal) and self.kind in (*NUMBERS, "mixed"):
            return self._number(value)
        if self.kind == "bytes" and hasattr(value, "bytes"):  # A UUID.
            return value.bytes
        if self.kind == "instant" and text and not isinstance(value, int | float | bytes):
            return value if isinstance(value, dt.date) else text.removesuffix("Z")
        return value if isinstance(value, int | float | bytes | str) else text

    def _number(self, value: int | float | Decimal) -> Any:
        if self.kind == "bool":
            return bool(value) if value in (0, 1) else value
        if self.kind == "float" or (self.kind == "mixed" and isinstance(value, float)):
            return self.target.number(self.column, float(value))
        number = Decimal(repr(value) if isinstance(value, float) else value)
        if number.is_finite() and number == number.to_integral_value() and self.kind != "decimal":
            return int(number)
        return self.target.number(self.column, number)


def _text(value: Any, text: str | None, keeps_bytes: bool) -> str | bytes | None:
    if not isinstance(value, bytes):
        return text
    try:
        return value if keeps_bytes else value.decode()
    except UnicodeDecodeError:
        return text


def _joined_members(items: Any) -> str | None:
    if items is None:
        return None
    if type(items) is not list or not all(isinstance(one, str) and "," not in one for one in items):
        raise InputError(f"{shown(str(items))} is no list of a set's members; leave the column out")
    return ",".join(items)


def _checked_number(text: str) -> str:
    """Refuse what is no number. PostgreSQL would read "1,50" as 150 of money."""
    try:
        Decimal(text)
    except InvalidOperation:
        raise InputError(f"{shown(text)} is not a number; write it as in 1234.5") from None
    return text

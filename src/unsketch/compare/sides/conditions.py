"""Which cells meet a condition of ``--where``, by the cell rules."""

import datetime
import math
import operator
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.compare.rules import Rule
from unsketch.compare.rules.canonical import Canonical
from unsketch.errors import InputError
from unsketch.tables.conditions import CellTest, Condition
from unsketch.tables.report import shown
from unsketch.values import buffers, calendar
from unsketch.values.kinds import NUMBERS, NUMERIC, kind_of
from unsketch.values.printing import as_text
from unsketch.values.sql_types import rewriter

_ORDERINGS = {
    "<": ("less", operator.lt),
    "<=": ("less_equal", operator.le),
    ">": ("greater", operator.gt),
    ">=": ("greater_equal", operator.ge),
}
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,4})?|inf(?:inity)?)", re.I | re.A)
_MAY_BE_VALUE = re.compile(r"[-+.\d]|(?:true|false|nan|inf|infinity)$", re.I)
_LOCAL_FORM = re.compile(r"[-+]?[$€£]?\d+(?:[,./]\d+)+|[$€£]\d+|\d{4}-\d+-\d.*")
# What a server is given for each kind. Any other value is one that the column cannot hold.
_PYTHON_TYPES = {"bool": bool, "integer": int, "decimal": Decimal, "instant": datetime.datetime}


def _number(text: str) -> Decimal | None:
    return Decimal(text) if _NUMBER.fullmatch(text) else None


# For each kind that has an order: what reads one text, and types that hold ever finer values.
_SCALES: dict[str, tuple[Callable[[str], Any], list[pa.DataType]]] = {
    "number": (_number, [NUMERIC]),
    "instant": (calendar.read_instant, [pa.timestamp("us"), pa.timestamp("ns")]),
    "duration": (calendar.read_duration, [pa.duration("us"), pa.duration("ns")]),
}
_SCALES |= {"time": _SCALES["duration"], **dict.fromkeys(NUMBERS, _SCALES["number"])}


def cell_test(condition: Condition, rule: Rule, side: int, declared: Any = None) -> CellTest:
    """Fit a condition to one side of a column, so that cells which ``rule`` calls equal fare alike.

    ``declared`` is that side's type, where ``rule`` takes its text for untyped.
    """
    judge = _Judge(condition, rule, side)
    own = declared or rule.types[side]
    values = judge.values_for(pa.string() if own is None else own)  # It raises for a bad value.
    return CellTest(condition.column, condition.operator, judge, None if own is None else values)


class _Judge:
    def __init__(self, condition: Condition, rule: Rule, side: int) -> None:
        self._condition, self._rule, self._side = condition, rule, side
        self._texts = [text for text in condition.texts if text]
        self._readings: dict[pa.DataType, tuple[Rule, Canonical]] = {}
        own, other = rule.types[side], rule.types[1 - side]
        self._rewrite = rewriter(own, pa.string() if own and own == other else other)
        typed = {kind_of(type_): type_ for type_ in rule.types if type_ is not None}
        # The type that text is read as. Against a boolean, 1 is true.
        self._shared = typed.get("bool" if rule.kind in NUMBERS else "") or typed.get(rule.kind)
        if rule.kind in ("text", "mixed"):
            self._shared = pa.string() if rule.kind == "text" else None

    def __call__(self, cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
        cells = self._rule.prepared(cells, self._side)
        if self._rewrite and cells.type == pa.string():
            cells = self._rewrite(cells)
        rule, wanted = self._reading(cells.type)
        found = rule.canonical(cells, int(cells.type != rule.types[0]))
        filled = np.any([buffers.present(part) for part in found if part is not None], axis=0)
        if rule.kind == "float" or (rule.kind in NUMBERS and found.rest is not None):
            filled &= ~_among(found, rule.canonical(buffers.from_strings(["NaN"]), 1))
        if not self._condition.is_ordering:
            empty = {""} if rule.kind in ("text", "untyped") else {"", "nan", "NaN"}
            equal = _among(found, wanted) | (~filled & bool(empty & set(self._condition.texts)))
            return equal ^ (self._condition.operator == "!="), np.zeros(len(cells), bool)
        name, compare = _ORDERINGS[self._condition.operator]
        passed = filled & buffers.is_true(pc.call_function(name, [found.values, wanted.values[0]]))
        unread = filled & ~buffers.present(found.values)
        if rule.kind in _SCALES and len(rows := np.flatnonzero(unread)):  # Too long, or like 007.
            read, texts = _SCALES[rule.kind][0], as_text(buffers.take(cells, rows))
            encoded, bound = texts.dictionary_encode(), read(self._texts[0])
            sizes = [bound is not None and read(text) for text in encoded.dictionary.to_pylist()]
            known = [size is not None and bound is not None for size in sizes]
            met = [sure and compare(size, bound) for sure, size in zip(known, sizes, strict=True)]
            places = buffers.numbers(encoded.indices, np.int32)
            passed[rows], unread[rows] = np.array(met)[places], ~np.array(known)[places]
        return passed, unread

    def values_for(self, type_: pa.DataType) -> list[Any] | None:
        """Return the `CellTest.values` for a column of this type."""
        (rule, wanted), kind = self._reading(type_), kind_of(type_)
        if rule.kind != kind or wanted.values.null_count or (rule.ignore_case and kind == "text"):
            return None
        is_loose = self._rewrite or (kind == "instant" and self._rule.takes_zero_date_for_null)
        if is_loose or (kind != "text" and rule.types[0] != type_):
            return None
        values: list[Any] = self._texts
        if kind != "text":
            texts = self._literals(rule)
            values = (
                list(map(Decimal, texts.to_pylist()))
                if kind == "numeric"
                else rule.converted(texts)
            )
        if kind == "float" and not all(map(math.isfinite, values)):
            return None
        if not all(isinstance(value, _PYTHON_TYPES.get(kind, object)) for value in values):
            return None
        return values + [None] * ("" in self._condition.texts)

    def _reading(self, type_: pa.DataType) -> tuple[Rule, Canonical]:
        """Return the rule for cells of this type, and the condition's values in its form."""
        if type_ not in self._readings:
            for reading in self._types_to_try(type_):
                rule = Rule((reading, None), self._rule.is_key, ignore_case=self._rule.ignore_case)
                wanted = rule.canonical(self._literals(rule), 1)
                if not (self._condition.is_ordering and wanted.values.null_count):
                    self._readings[type_] = rule, wanted
                    break
            else:
                raise InputError(
                    f"--where cannot put {shown(self._texts[0])} in order with the cells of "
                    f"{shown(self._condition.column)}; write a number as 1234.5, and a time as "
                    "2026-03-01 or 2026-03-01T12:00, or use = or !="
                )
        return self._readings[type_]

    def _literals(self, rule: Rule) -> pa.Array:
        """As a bound, 03 is the number 3."""
        number = _number(self._texts[0]) if self._condition.is_ordering else None
        is_number = number is not None and rule.kind in NUMBERS
        return buffers.from_strings([str(number)] if is_number else self._texts)

    def _types_to_try(self, type_: pa.DataType) -> list[pa.DataType | None]:
        """Return the types to read cells as, the cheapest first. None is for untyped cells."""
        own, reading = kind_of(type_), self._shared
        kinds = {own, own if reading is None else kind_of(reading)}
        if own not in ("text", "null", "mixed") and (
            len(kinds) == 1 or kinds <= NUMBERS - {"bool"}
        ):
            reading = type_
        kind = "text" if reading is None else kind_of(reading)
        if not self._condition.is_ordering:
            are_words = not any(map(_MAY_BE_VALUE.match, self._texts))
            is_plain = are_words and (self._rule.is_key or "" not in self._condition.texts)
            return [pa.string() if reading is None and is_plain else reading]
        if kind != "text":
            finer = _SCALES[kind][1] if kind in _SCALES else []
            return [reading, *finer] if finer or kind in ("uuid", "bytes") else []
        for read, types in _SCALES.values():  # Text is put in order as what the bound is.
            if read(self._texts[0]) is not None:
                return list(types)
        return [] if _LOCAL_FORM.fullmatch(self._texts[0]) else [pa.string()]


def _among(cells: Canonical, wanted: Canonical) -> np.ndarray:
    found = np.zeros(len(cells.values), bool)
    for own, values in zip(cells, wanted, strict=True):
        if own is not None and values is not None and values.null_count < len(values):
            some = values.drop_null()
            found |= buffers.is_true(
                pc.is_in(own, some) if len(some) > 1 else pc.equal(own, some[0])
            )
    return found

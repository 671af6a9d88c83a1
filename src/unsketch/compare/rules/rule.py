"""The rule for one column, chosen from its type on each side."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.compare.rules import identifiers, nested, numbers, text, times
from unsketch.compare.rules.canonical import Canonical, arrays_differ, cells_differ
from unsketch.compare.rules.nested import Types
from unsketch.compare.rules.tolerance import Tolerance
from unsketch.compare.rules.untyped import untyped_cells
from unsketch.values import buffers
from unsketch.values.buffers import is_true, lengths_of, masked, plain
from unsketch.values.kinds import NUMBERS, TIMES, kind_of, storage_type
from unsketch.values.printing import as_text, python_values
from unsketch.values.sql_types import rewriter

# Two different kinds compare as the first here that is one of them and admits the other.
_ADMITS = {
    "mixed": {*NUMBERS, "text", "bytes"},
    "float": NUMBERS,
    "numeric": NUMBERS,
    "decimal": NUMBERS,
    "integer": NUMBERS,
    "duration": {"time", "interval"},
    "time": {"interval"},
    "uuid": {"bytes"},
    "nested": {"json"},
}
_ZERO_DATE = r"0000-00-00(?: 00:00:00(?:\.0+)?)?"
_CONVERTED = ("bool", "integer", "decimal", "float", "instant", "bytes", "uuid")
_COMPARABLE = (*NUMBERS - {"numeric"}, "text", "bytes", "instant", "time", "duration")


@dataclass(frozen=True)
class Rule:
    """How the cells of a column compare. Side 0 is BEFORE, and side 1 is AFTER.

    Attributes
    ----------
    types
        The type of each side, or None for untyped text, which is read as the other side's type.
    is_key
        Two untyped keys follow stricter rules than other cells: "3.10" is not "3.1".
    strict
        Untyped cells count as typed text.
    nulls
        Other texts for null in untyped cells, and in dates, a zero date.
    is_item
        The cells are items of a list or an object, where text can tell '' from null.
    ignore_case
        Text is compared by its Unicode case folding, though not inside lists or JSON.
    """

    types: Types
    is_key: bool = False
    strict: bool = False
    nulls: tuple[str, ...] = ()
    tolerance: Tolerance | None = None
    is_item: bool = False
    ignore_case: bool = False

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_reader"}

    @functools.cached_property
    def kinds(self) -> list[str | None]:
        """The kind of each side, or None if it is untyped."""
        untyped = "text" if self.strict else None
        return [untyped if type_ is None else kind_of(type_) for type_ in self.types]

    @functools.cached_property
    def kind(self) -> str:
        """The kind that both sides are read as, or "untyped"."""
        kinds = {kind for kind in self.kinds if kind not in (None, "null")}
        if kinds == {"mixed"} and None in self.kinds:
            return "untyped"
        if len(kinds) < 2:
            return min(kinds, default="text" if "null" in self.kinds else "untyped")
        for kind, others in _ADMITS.items():
            if kind in kinds and kinds - {kind} <= others:
                return kind
        kinds -= {"text", "mixed"}
        return kinds.pop() if len(kinds) == 1 else "text"

    @property
    def is_numeric(self) -> bool:
        """Whether its cells may be numbers, which are some distance apart."""
        return (
            self.kind in NUMBERS - {"bool"}
            or self.types == (None, None)
            or self.kind in ("untyped", "mixed")
        )

    @property
    def is_temporal(self) -> bool:
        return self.kind in TIMES or self.types == (None, None)

    @property
    def takes_zero_date_for_null(self) -> bool:
        """A zero date is no instant, so even in a column of them it can stand for null."""
        return any(re.fullmatch(_ZERO_DATE, text) for text in self.nulls)

    def prepared(self, array: pa.Array, side: int) -> pa.Array:
        """Return a table's cells in a plain layout, with all that means null as null."""
        array = plain(array)
        if self.types[side] is None and self.nulls:
            array = masked(array, ~self.means_null(array))
        if array.type != pa.string():
            return array
        if self.kinds[side] == "instant" and self.takes_zero_date_for_null:
            array = masked(array, ~buffers.matches(array, _ZERO_DATE))
        # SQLite's BOOLEAN may hold any text. Only a side without types cannot tell '' from null.
        has_empty = self.kinds[side] == "bool" and None not in self.types
        if has_empty or self.kinds[side] == "text":
            return array
        return masked(array, lengths_of(array) > 0)

    def means_null(self, array: pa.Array) -> np.ndarray:
        """A number counts however JSON hands it on: as -999 or -999.0, typed or as text."""
        forms = set(self.nulls)
        if array.type != pa.string() or not self.strict:
            forms.update(*map(numbers.usual_forms, self.nulls))
        texts = buffers.from_strings(sorted(forms))
        if array.type in (pa.int64(), pa.float64()):
            pattern = r"0|-?[1-9]\d{0,17}" if array.type == pa.int64() else numbers.NUMBER
            texts = masked(texts, buffers.matches(texts, pattern)).drop_null().cast(array.type)
        elif array.type != pa.string():
            return np.zeros(len(array), bool)
        return is_true(pc.is_in(array, texts))

    def canonical(self, array: pa.Array, side: int) -> Canonical:
        """Return prepared cells in the form that both sides share."""
        if array.type == pa.null():
            array = pa.nulls(len(array), pa.string())
        cells = self._reader(self.rewritten(array, side), side)
        if self.ignore_case and self.kind in ("text", "untyped", "mixed"):
            return Canonical(*(text.case_folded(part, self.kind == "mixed") for part in cells))
        return cells

    def rewritten(self, array: pa.Array, side: int) -> pa.Array:
        """Return cells of a type that only SQL has, such as char(n), as the other side has them."""
        rewrite = rewriter(self.types[side], self.types[1 - side])
        return rewrite(array) if rewrite and array.type == pa.string() else array

    def reads_alike(self, old: pa.Array, new: pa.Array) -> bool:
        """Say whether identical cells are equal. The bits "10" and the number "10" are not."""
        return old.type == new.type and not (rewriter(*self.types) or rewriter(*self.types[::-1]))

    def differs(self, old: pa.Array, new: pa.Array) -> np.ndarray:
        """Return a mask of the pairs of prepared cells that are unequal, tolerance aside."""
        if not self.reads_alike(old, new):
            return cells_differ(self.canonical(old, 0), self.canonical(new, 1))
        if old.equals(new):
            return np.zeros(len(old), bool)
        kind, mask = kind_of(old.type), np.ones(len(old), bool)
        if kind in _COMPARABLE:
            mask = arrays_differ(old, new)
            if kind not in ("text", "float") and self.kinds[0] == self.kinds[1]:
                return mask
        rows = np.flatnonzero(mask)
        old, new = (buffers.take(side, rows) for side in (old, new))
        mask[rows] = cells_differ(self.canonical(old, 0), self.canonical(new, 1))
        return mask

    def converted(self, array: pa.Array) -> list[Any]:
        """Return AFTER's cells as Python values of BEFORE's kind, where text can be read as one."""
        values, kind = python_values(self.rewritten(array, 1)), self.kinds[0]
        if kind not in _CONVERTED or kind != self.kind or kind_of(array.type) == kind:
            return values
        read = python_values(self._typed(self.canonical(array, 1).values))
        make: dict[str, Callable[[Any], Any]] = {
            "bool": lambda number: {0: False, 1: True}.get(number, number),
            "integer": int,
        }
        pairs = zip(read, values, strict=True)
        return [given if new is None else make.get(kind, lambda v: v)(new) for new, given in pairs]

    def written_alike(self, array: pa.Array, side: int) -> pa.Array:
        """Return cells that a sketch writes alike on both sides wherever they are equal."""
        kind = kind_of(array.type)
        if self.types[0] == self.types[1] and kind in _COMPARABLE and kind != "text":
            return array
        cells = self.canonical(array, side)
        texts = as_text(self._typed(cells.values))
        return texts if cells.rest is None else pc.coalesce(texts, cells.rest)

    def _typed(self, values: pa.Array) -> pa.Array:
        """From canonical values back to a type that says what they are."""
        if self.kind == "float":
            return numbers.floats_from_ordered(values)
        if self.kind == "instant":
            zoned = self.types[0] is not None and getattr(storage_type(self.types[0]), "tz", None)
            return values.view(pa.timestamp(self._unit, "UTC" if zoned else None))
        if self.kind in ("time", "duration"):
            return values.view(pa.duration(self._unit))
        return pa.ExtensionArray.from_storage(pa.uuid(), values) if self.kind == "uuid" else values

    @functools.cached_property
    def _reader(self) -> Callable[[pa.Array, int], Canonical]:
        kind, kinds = self.kind, self.kinds
        typed = [
            t for t, k in zip(self.types, kinds, strict=True) if k not in (None, "text", "null")
        ]
        against_text = None in kinds or "text" in kinds
        if kind in NUMBERS:
            return functools.partial(self._numbers, [t for t in typed if kind_of(t) in NUMBERS])
        if kind in ("instant", "time", "duration"):
            read = times.instant_cells if kind == "instant" else times.duration_cells
            return lambda array, _: read(array, self._unit)
        if kind == "nested":
            return nested.Nested(self.types, _item_cells).cells
        if kind == "text" and self.types == (None, None):
            return lambda array, _: text.verbatim_cells(array)
        readers: dict[str, Callable[[pa.Array, int], Canonical]] = {
            "text": lambda array, _: text.text_cells(array, None in kinds and not self.is_item),
            "untyped": lambda array, _: untyped_cells(_unmixed(array), self.is_key),
            "mixed": lambda array, _: text.mixed_cells(array, text.have_same_members(self.types)),
            "interval": lambda array, _: times.interval_cells(array),
            "uuid": lambda array, _: identifiers.uuid_cells(array),
            "inet": lambda array, _: identifiers.address_cells(array),
            "bytes": lambda array, _: self._bytes(array, against_text),
            "json": lambda array, side: nested.json_cells(array, kinds[side] is None),
        }
        return readers[kind]

    @functools.cached_property
    def _unit(self) -> str:
        stored = [storage_type(type_) for type_ in self.types if type_ is not None]
        return "ns" if any(getattr(type_, "unit", "") == "ns" for type_ in stored) else "us"

    def _numbers(self, types: list[pa.DataType], array: pa.Array, side: int) -> Canonical:
        declared = self.kinds[side]
        if "bool" in (self.kind, declared):
            array = numbers.booleans_as_digits(array)
        if self.kind != "float":
            return numbers.exact_cells(array, numbers.exact_type(types), declared == "text")
        widths = {max(32, storage_type(t).bit_width) for t in types if kind_of(t) == "float"}
        return numbers.float_cells(array, widths, declared)

    def _bytes(self, array: pa.Array, against_text: bool) -> Canonical:
        data = identifiers.bytes_cells(array, against_text).values
        empty_is_null = None in self.kinds and not self.is_item
        return Canonical(masked(data, lengths_of(data) > 0) if empty_is_null else data)


def _item_cells(types: Types, items: pa.Array, side: int) -> Canonical:
    return Rule(types, is_item=True).canonical(items, side)


def _unmixed(array: pa.Array) -> pa.Array:
    return as_text(array) if pa.types.is_union(array.type) else array

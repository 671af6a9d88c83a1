"""Lists, maps, structs and JSON by value. Their items follow the rules of their own types."""

import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from unsketch.compare.rules import literals
from unsketch.compare.rules.canonical import Canonical, with_rest
from unsketch.values import buffers
from unsketch.values.buffers import from_strings, present
from unsketch.values.kinds import kind_of, storage_type
from unsketch.values.nesting import fields_of, items_of, runs
from unsketch.values.printing import as_text

Types = tuple[pa.DataType | None, pa.DataType | None]
# Gives items of these two types their canonical form, as those of one side.
ItemReader = Callable[[Types, pa.Array, int], Canonical]


def json_cells(array: pa.Array, untyped: bool) -> Canonical:
    """Spaces, the order of members and the form of numbers do not count.

    A JSON Lines file gives a string without its quotes, so untyped text that is not JSON is one.
    """

    def read(text: str) -> str | None:
        return literals.canonical_json(text) or (json.dumps(text) if untyped else None)

    texts = as_text(array)
    return with_rest(buffers.mapped(texts, read), texts)


class Nested:
    """The canonical form for two types of which one at least is nested."""

    def __init__(self, types: Types, read_items: ItemReader) -> None:
        stored = [t if t is None or kind_of(t) != "nested" else storage_type(t) for t in types]
        shapes = list(map(_shape, stored))
        self._shape = next(shape for shape in ("map", "struct", "list") if shape in shapes)
        self._types = [type_ if self._fits(type_) else None for type_ in stored]
        self._read_items = read_items

    def _fits(self, type_: pa.DataType | None) -> bool:
        """Say whether a type can be taken apart as it is. Any other goes by way of its text."""
        if self._shape == "map" and _shape(type_) == "list":  # As Polars holds a map.
            return _shape(entry := type_.value_type) == "struct" and entry.num_fields == 2  # type: ignore[union-attr]
        return _shape(type_) == self._shape

    def cells(self, array: pa.Array, side: int) -> Canonical:
        typed = self._types[side] is not None and self._fits(array.type)
        array = array if typed else as_text(array)
        read = {"list": self._lists, "map": self._maps, "struct": self._structs}[self._shape]
        forms, kept = read(array, side, typed)
        values = buffers.masked(from_strings(forms), present(array) & np.asarray(kept, bool))
        return Canonical(values) if typed else with_rest(values, array)

    def _forms(self, inner: Callable[[Any], Any], items: pa.Array, side: int) -> list[str]:
        before, after = (type_ if type_ is None else inner(type_) for type_ in self._types)
        cells = self._read_items((before, after), items, side)
        values, rest = cells.values.to_pylist(), cells.rest_or_nulls().to_pylist()
        return [repr(v) if r is None else f"?{r!r}" for v, r in zip(values, rest, strict=True)]

    def _lists(self, array: pa.Array, side: int, typed: bool) -> tuple[list[str], Any]:
        kept: Any = True
        shapes: dict[str, str] = {}

        def parse(text: str) -> list[str | None] | None:
            """PostgreSQL declares only the type of the items, however many dimensions they have."""
            if is_flat and (grid := literals.grid_items(text)):
                shapes[text] = grid[0]
                return grid[1]
            return literals.list_items(text)

        is_flat = all(
            t is None or kind_of(t.value_type) not in ("nested", "json") for t in self._types
        )
        if typed:
            items, counts = items_of(array)
        else:
            flat, counts, kept = _parsed(array, parse)
            items = from_strings(flat)
        forms = self._forms(lambda type_: type_.value_type, items, side)
        lists = [",".join(run) for run in runs(forms, counts)]
        if shapes:
            lists = [
                shapes.get(t, "") + one for t, one in zip(array.to_pylist(), lists, strict=True)
            ]
        return lists, kept

    def _maps(self, array: pa.Array, side: int, typed: bool) -> tuple[list[str], Any]:
        kept: Any = True
        if typed:
            entries, counts = items_of(array)
            keys, items = (cells for _, cells in fields_of(entries))
        else:
            flat, counts, kept = _parsed(array, literals.object_members)
            keys, items = (from_strings([pair[part] for pair in flat]) for part in (0, 1))
        names = self._forms(lambda type_: type_.field(0).type.field(0).type, keys, side)
        values = self._forms(lambda type_: type_.field(0).type.field(1).type, items, side)
        pairs = list(zip(names, values, strict=True))
        return [str(sorted(run, key=lambda pair: pair[0])) for run in runs(pairs, counts)], kept

    def _structs(self, array: pa.Array, side: int, typed: bool) -> tuple[list[str], Any]:
        """A field that is null equals one that is missing."""
        kept: Any = True
        if typed:
            fields = fields_of(array)
        else:
            flat, counts, kept = _parsed(array, literals.object_members)
            objects = list(map(dict, runs(flat, counts)))
            names = dict.fromkeys(name for name, _ in flat)
            fields = [(name, from_strings([one.get(name) for one in objects])) for name in names]
        rows: list[list[tuple[str, str]]] = [[] for _ in range(len(array))]
        for name, cells in sorted(fields, key=lambda field: field[0]):
            forms = self._forms(lambda type_, name=name: _field_type(type_, name), cells, side)  # type: ignore[misc]
            for row, form in zip(rows, forms, strict=True):
                if form != "None":
                    row.append((name, form))
        return list(map(str, rows)), kept


def _shape(type_: pa.DataType | None) -> str | None:
    if type_ is None or kind_of(type_) != "nested":
        return None
    return "map" if pa.types.is_map(type_) else "struct" if pa.types.is_struct(type_) else "list"


def _field_type(struct: pa.DataType, name: str) -> pa.DataType:
    places = struct.get_all_field_indices(name)
    return struct.field(places[0]).type if places else pa.null()


def _parsed(
    texts: pa.Array, parse: Callable[[str], Sequence[Any] | None]
) -> tuple[list[Any], Any, list[bool]]:
    """Return the items of all cells, how many each has, and whether each could be read."""
    cells = [None if text is None else parse(text) for text in texts.to_pylist()]
    items = [item for cell in cells for item in cell or ()]
    return items, [len(cell or ()) for cell in cells], [cell is not None for cell in cells]

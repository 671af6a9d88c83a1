"""Every difference as a line of a table, of CSV or of JSON, a batch at a time."""

import json
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from unsketch.compare.result.changes import CHANGED, ChangeBatch, change_names
from unsketch.compare.views import fields
from unsketch.compare.views.wording import repeats_keys
from unsketch.display.text import printable
from unsketch.runtime.ahead import map_ahead
from unsketch.values import buffers, strings
from unsketch.values.buffers import from_numpy, text_scalar
from unsketch.values.python_style import as_python_text

if TYPE_CHECKING:
    from unsketch.compare.result.row_changes import Differences

WRITING_THREADS = 4  # Each holds the text of a batch.


def csv_text(result: "Differences") -> Iterator[bytes]:
    """Yield CSV with the fields change, the key columns, count and, if there is a key, cells."""

    def lines(batch: ChangeBatch) -> bytes:
        keys = [fields.as_csv(cells)[0] for cells in batch.key]
        columns = [change_names(batch.change), *keys, _numbers(batch.count)]
        if result.keyed:
            columns.append(fields.as_csv(_cells_field(result, batch))[0])
        return strings.csv_lines(columns)

    yield csv_header(["change", *result.key_columns, "count", *["cells"] * result.keyed])
    yield from map_ahead(lines, result.shown_batches(), WRITING_THREADS)


def csv_header(names: list[str]) -> bytes:
    """Return the first line of a CSV file."""
    cells, _ = fields.as_csv(buffers.from_strings(names))
    return (",".join(cells.to_pylist()) + "\n").encode()


def table_text(result: "Differences") -> Iterator[bytes]:
    """Yield aligned columns. A first pass finds their widths."""
    from rich.cells import cell_len

    def lengths(texts: pa.Array) -> np.ndarray:
        sizes, wide = buffers.lengths_of(texts), strings.unusual(texts)
        sizes[wide] = list(map(cell_len, strings.where(wide, texts).to_pylist()))
        return sizes

    def lines(columns: list[pa.Array]) -> bytes:
        parts: list[pa.Array | str] = []
        for texts, width, right in zip(columns, widths, flush_right, strict=False):
            missing = (width - lengths(texts)).astype(np.int64)
            gaps = pc.binary_repeat(text_scalar(" "), from_numpy(missing))
            parts += [gaps, texts, "  "] if right else [texts, gaps, "  "]
        line = pc.ascii_rtrim(strings.join(*parts, *columns[len(widths) :]), " ")
        return strings.as_bytes(strings.join(line, "\n"))

    names = ["change", *result.key_columns, *["count"] * result.has_counts]
    widths, flush_right = [cell_len(printable(name)) for name in names], []
    for batch in result.shown_batches():
        found = [lengths(texts).max(initial=0) for texts in _aligned_fields(result, batch)]
        widths = list(map(max, widths, found))
        flush_right = [False, *(fields.is_numeric(cells.type) for cells in batch.key), True]
    shows_cells = result.keyed and (result.has_cells or _shows_lone_rows(result))
    if len(result):
        yield lines([buffers.from_strings([printable(n)]) for n in names + ["cells"] * shows_cells])

    def rows(batch: ChangeBatch) -> bytes:
        cells = [_printable(_cells_field(result, batch))] if shows_cells else []
        return lines(_aligned_fields(result, batch) + cells)

    yield from map_ahead(rows, result.shown_batches(), WRITING_THREADS)


def _aligned_fields(result: "Differences", batch: ChangeBatch) -> list[pa.Array]:
    keys = []
    for texts in map(as_python_text, batch.key):
        keys.append(_printable(strings.rewritten(texts, strings.is_empty(texts), lambda _: '""')))
    return [
        change_names(batch.change),
        *keys,
        *([_numbers(batch.count)] if result.has_counts else []),
    ]


def _printable(texts: pa.Array) -> pa.Array:
    return strings.rewritten(strings.join(texts), strings.unusual(texts), printable)


def _shows_lone_rows(result: "Differences") -> bool:
    """A key that repeats does not tell the row, and against a baseline no changed cell is known."""
    return repeats_keys(result) or result.is_partly_known


def _cells_field(result: "Differences", batch: ChangeBatch) -> pa.Array:
    """Return "price: 1 -> 2; ..." for each row. A lone row may show all its cells."""
    parts = []
    lone_rows = _lone_rows(batch) if _shows_lone_rows(result) else []
    for index, name in enumerate(result.columns):
        if (rows := batch.changed[index]).any():
            old, new = _both(batch, index, fields.as_literal)
            parts.append(strings.spread(rows, strings.join(f"; {name}: ", old, " -> ", new)))
        for _, rows, columns in lone_rows if index >= len(result.key_columns) else ():
            value = fields.as_literal(strings.where(rows, columns[index]))
            parts.append(strings.spread(rows, strings.join(f"; {name}: ", value)))
    texts = strings.join_filled(parts, "; ", len(batch))
    return buffers.masked(texts, buffers.lengths_of(texts) > 0)


def json_text(result: "Differences") -> Iterator[bytes]:
    """Yield one JSON array, with a difference on each line."""

    def items(batch: ChangeBatch) -> bytes:
        return strings.as_bytes(strings.join(
            ',\n  {"change": "', change_names(batch.change),
            '", "key": ', _json_keys(result.key_columns, batch),
            ', "count": ', _numbers(batch.count),
            ', "value": ', _numbers(batch.count * batch.change),
            ', "error": 0', *(_json_details(result, batch) if result.keyed else ()), "}",
        ))  # fmt: skip

    return json_array(map_ahead(items, result.shown_batches(), WRITING_THREADS))


def _json_keys(names: tuple[str, ...], batch: ChangeBatch) -> pa.Array:
    """Return each key in the types of its own side, as `RowChange` has it."""
    if batch.sketched_key is not None or batch.has_old.all():
        return json_objects(names, batch.sketched_key or batch.old[: len(names)])
    sides = (batch.has_old, batch.old), (~batch.has_old, batch.new)
    keys = (
        strings.spread(
            rows, json_objects(names, [strings.where(rows, c) for c in side[: len(names)]])
        )
        for rows, side in sides
        if rows.any()
    )
    return strings.join(*keys)


def json_array(runs: Iterable[bytes]) -> Iterator[bytes]:
    """Put brackets around runs of items, each of which starts with a comma."""
    opened = False
    for run in filter(None, runs):
        yield run if opened else b"[" + run[1:]
        opened = True
    yield b"\n]\n" if opened else b"[]\n"


def json_objects(names: list[str] | tuple[str, ...], columns: list[pa.Array]) -> pa.Array:
    """Return each row as a JSON object."""
    parts: list[pa.Array | str] = []
    for name, values in zip(names, fields.each_column(fields.as_json, columns), strict=True):
        parts += [f"{', ' if parts else '{'}{json.dumps(name)}: ", values]
    return strings.join(*parts, "}")


def _json_details(result: "Differences", batch: ChangeBatch) -> Iterator[pa.Array]:
    cells = []
    for index, name in enumerate(result.columns):
        if (rows := batch.changed[index]).any():
            old, new = _both(batch, index, fields.as_json)
            member = strings.join(f', {json.dumps(name)}: {{"old": ', old, ', "new": ', new, "}")
            cells.append(strings.spread(rows, member))
    if cells:
        rows = np.logical_or.reduce(batch.changed)
        members = strings.where(rows, strings.join_filled(cells, ", ", len(batch)))
        yield strings.spread(rows, strings.join(', "cells": {', members, "}"))
    for side, rows, columns in _lone_rows(batch):
        whole = json_objects(result.columns, [strings.where(rows, one) for one in columns])
        yield strings.spread(rows, strings.join(f', "{side}": ', whole))


def _lone_rows(batch: ChangeBatch) -> list[tuple[str, np.ndarray, list[pa.Array]]]:
    """Return, for each side, the known rows that have no counterpart to be held against."""
    lone = (batch.change != CHANGED) | ~(batch.has_old & batch.has_new)
    sides = ("old", lone & batch.has_old, batch.old), ("new", lone & batch.has_new, batch.new)
    return [side for side in sides if side[1].any()]


def _both(batch: ChangeBatch, index: int, write: Callable[[pa.Array], pa.Array]) -> list[pa.Array]:
    rows = batch.changed[index]
    return [write(strings.where(rows, side[index])) for side in (batch.old, batch.new)]


def _numbers(numbers: np.ndarray) -> pa.Array:
    return from_numpy(numbers).cast(pa.string())

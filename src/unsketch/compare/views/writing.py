"""The differences as a file that can be loaded and queried."""

import os
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, BinaryIO

import pyarrow as pa

from unsketch.compare.views import fields, piped
from unsketch.errors import InputError
from unsketch.runtime.ahead import map_ahead
from unsketch.tables.stores.store import shown_path
from unsketch.tables.stores.writing import replacing
from unsketch.values import strings
from unsketch.values.python_style import as_python_text

if TYPE_CHECKING:
    from unsketch.compare.result.row_changes import Differences

Path = str | os.PathLike[str]
Note = Callable[[str], None]
_FORMS = {
    **{".parquet": "parquet", ".pq": "parquet", ".csv": "csv"},
    **{".jsonl": "jsonl", ".ndjson": "jsonl", ".json": "json"},
}


def check_output(path: Path) -> None:
    """Fail now, before long work, if `write_changes` could not tell the format of ``path``."""
    _form(path)


def write_changes(
    result: "Differences", path: Path, note: Note | None = None, piped_form: str = "csv"
) -> None:
    """Write one row for each difference, in the format that the name says.

    Standard output, which is "-", gets ``piped_form``.
    """
    write_batches(result.schema, result.arrow_batches(), path, note, piped_form)


def write_batches(
    schema: pa.Schema,
    batches: Iterable[pa.RecordBatch],
    path: Path,
    note: Note | None = None,
    piped_form: str = "csv",
) -> None:
    """Write any rows as `write_changes` does. The file appears whole or not at all."""
    form = piped_form if path == "-" else _form(path)
    filled = (batch for batch in batches if batch.num_rows)
    with replacing(path) as file:
        if form == "parquet":
            _write_parquet(schema, filled, file)
        elif form != "csv":
            _write_json(schema, filled, file, as_array=form == "json")
        elif _write_csv(schema, filled, file) and note:
            note(
                f"{shown_path(os.fspath(path))}: cells that a spreadsheet or a terminal would run "
                "were escaped; .parquet and .jsonl keep them as they are"
            )


def _form(path: Path) -> str:
    name = shown_path(os.fspath(path))
    if form := "csv" if path == "-" else _FORMS.get(os.path.splitext(name)[1].lower()):
        return form
    raise InputError(f"cannot tell the format of {name}; end its name in .parquet, .csv or .jsonl")


def _write_parquet(schema: pa.Schema, batches: Iterable[pa.RecordBatch], file: BinaryIO) -> None:
    import pyarrow.parquet as pq

    stored = pa.schema(f if _fits_parquet(f.type) else f.with_type(pa.string()) for f in schema)
    with pq.ParquetWriter(file, stored) as writer:
        for batch in batches:
            columns = [
                cells if cells.type == kind else as_python_text(cells)
                for cells, kind in zip(batch.columns, stored.types, strict=True)
            ]
            writer.write_batch(pa.RecordBatch.from_arrays(columns, schema=stored))


def _fits_parquet(kind: pa.DataType) -> bool:
    """Say whether Arrow can write a type. Those that it cannot are written as text."""
    if pa.types.is_interval(kind) or pa.types.is_union(kind) or getattr(kind, "scale", 0) < 0:
        return False
    inner = [kind.field(index).type for index in range(kind.num_fields)]
    return all(map(_fits_parquet, inner)) and (bool(inner) or not pa.types.is_struct(kind))


def _write_csv(schema: pa.Schema, batches: Iterable[pa.RecordBatch], file: BinaryIO) -> bool:
    """Say whether a cell had to be escaped."""
    file.write(piped.csv_header(schema.names))
    any_escaped = False
    for lines, escaped in map_ahead(_csv_lines, batches, piped.WRITING_THREADS):
        file.write(lines)
        any_escaped |= escaped
    return any_escaped


def _csv_lines(batch: pa.RecordBatch) -> tuple[bytes, bool]:
    columns, escaped = zip(*fields.each_column(fields.as_csv, batch.columns), strict=True)
    return strings.csv_lines(list(columns)), any(escaped)


def _write_json(
    schema: pa.Schema, batches: Iterable[pa.RecordBatch], file: BinaryIO, as_array: bool
) -> None:
    def lines(batch: pa.RecordBatch) -> bytes:
        objects = piped.json_objects(schema.names, batch.columns)
        return strings.as_bytes(strings.join(*((",\n", objects) if as_array else (objects, "\n"))))

    runs = map_ahead(lines, batches, piped.WRITING_THREADS)
    for run in piped.json_array(runs) if as_array else runs:
        file.write(run)

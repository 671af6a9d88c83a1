"""The rows of one Iceberg data file, in the table's columns of today.

The library's own reader makes a null list of structs an empty one, wraps INT96 times past 2262,
refuses a required column that is only in the manifest, and holds each file whole.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
from pyiceberg.io import FileIO
from pyiceberg.io.pyarrow import pyarrow_to_schema
from pyiceberg.manifest import FileFormat
from pyiceberg.table.deletion_vector import deletion_vectors_from_puffin_file
from pyiceberg.table.puffin import PuffinFile
from pyiceberg.transforms import IdentityTransform
from pyiceberg.types import ListType, MapType, NestedField, StructType

_READ_BYTES = 1 << 20


def rows_of(
    metadata: Any, io: FileIO, task: Any, fields: Sequence[NestedField], schema: pa.Schema
) -> Iterator[pa.RecordBatch]:
    """Yield the rows that are not deleted. ``schema`` is what ``fields`` are in Arrow."""
    file, deleted, done = task.file, deleted_positions(io, task), 0
    constants = {
        part.source_id: file.partition[at]
        for at, part in enumerate(metadata.specs()[file.spec_id].fields)
        if isinstance(part.transform, IdentityTransform)
    }
    with io.new_input(file.file_path).open() as stream:
        if file.file_format == FileFormat.PARQUET:
            parquet = pq.ParquetFile(
                stream, coerce_int96_timestamp_unit="us", buffer_size=_READ_BYTES, pre_buffer=False
            )
            physical, read = parquet.schema_arrow, parquet.iter_batches
        else:
            fragment = _fragment(stream, file.file_format)
            physical, read = fragment.physical_schema, fragment.to_batches
        version = metadata.format_version
        stored = pyarrow_to_schema(physical, metadata.name_mapping(), version < 3, version)
        wanted = {field.field_id for field in fields}
        # A name mapping may rename a column, so it is found by its place.
        places = [at for at, field in enumerate(stored.fields) if field.field_id in wanted] or [0]
        names = [physical.names[at] for at in places]
        for batch in read(columns=names):
            found = {
                stored.fields[at].field_id: (stored.fields[at].field_type, batch.column(name))
                for at, name in zip(places, names, strict=True)
            }
            rows = batch.num_rows
            columns = _columns(found, fields, schema.types, rows, constants)
            batch = pa.RecordBatch.from_arrays(columns, schema=schema)
            gone = deleted[slice(*deleted.searchsorted([done, done + rows]))] - done
            yield batch.take(np.delete(np.arange(rows), gone)) if len(gone) else batch
            done += rows
    if done != file.record_count:
        raise ValueError(
            f"{file.file_path.rpartition('/')[2]} has {done:,} rows, and its manifest says "
            f"{file.record_count:,}; restore the file"
        )


def deleted_positions(io: FileIO, task: Any) -> np.ndarray:
    """Return the places of a data file's deleted rows, in order and each once."""
    path, found = task.file.file_path, [np.zeros(0, np.int64)]
    for file in task.delete_files:
        with io.new_input(file.file_path).open() as stream:
            if file.file_format == FileFormat.PUFFIN:
                vectors = deletion_vectors_from_puffin_file(PuffinFile(stream.read()))
                found += [
                    v.to_vector().to_numpy() for v in vectors if v.referenced_data_file == path
                ]
            else:
                fragment = _fragment(stream, file.file_format)
                rows = fragment.to_table(columns=["pos"], filter=ds.field("file_path") == path)
                found.append(rows["pos"].to_numpy())
    return np.unique(np.concatenate(found).astype(np.int64))


def _fragment(stream: Any, format: FileFormat) -> Any:
    if format not in (FileFormat.PARQUET, FileFormat.ORC):
        raise ValueError(f"it has {format.name} files; rewrite them as Parquet")
    reader = ds.ParquetFileFormat() if format == FileFormat.PARQUET else ds.OrcFileFormat()
    return reader.make_fragment(stream)


def _columns(
    found: Mapping[int, tuple[Any, pa.Array]],
    fields: Sequence[NestedField],
    kinds: Sequence[pa.DataType],
    rows: int,
    constants: Mapping[int, object],
) -> list[pa.Array]:
    """A field that the file lacks has its partition's value, or else its initial default."""
    columns = []
    for field, kind in zip(fields, kinds, strict=True):
        if field.field_id in found:
            columns.append(_projected(*found[field.field_id], field.field_type, kind, constants))
            continue
        value = constants.get(field.field_id, field.initial_default)
        if value is None and field.required:
            raise ValueError(f"a data file lacks the required column {field.name!r}")
        columns.append(pa.repeat(pa.scalar(value, kind), rows))
    return columns


def _projected(
    stored: Any, cells: pa.Array, wanted: Any, kind: pa.DataType, constants: Mapping[int, object]
) -> pa.Array:
    """Return ``cells``, of Iceberg's type ``stored``, as ``wanted``, which is Arrow's ``kind``."""
    if wanted.is_primitive:  # A table of microseconds has no nanoseconds, though its file may.
        finer = pa.types.is_timestamp(cells.type) and cells.type.unit == "ns"
        return cells if cells.type == kind else cells.cast(kind, safe=not finer)
    nulls = cells.is_null() if cells.null_count else None
    if isinstance(wanted, StructType):
        parts = zip(stored.fields, cells.flatten(), strict=True)
        found = {field.field_id: (field.field_type, part) for field, part in parts}
        columns = _columns(found, wanted.fields, [f.type for f in kind], len(cells), constants)
        return pa.StructArray.from_arrays(columns, fields=list(kind), mask=nulls)
    if isinstance(wanted, MapType):
        keys = _projected(stored.key_type, cells.keys, wanted.key_type, kind.key_type, {})
        items = _projected(stored.value_type, cells.items, wanted.value_type, kind.item_type, {})
        return pa.MapArray.from_arrays(
            pa.array(cells.offsets.to_numpy()), keys, items, kind, mask=nulls
        )
    assert isinstance(wanted, ListType)
    cells = cells.cast(pa.large_list(cells.type.value_field))
    values = _projected(stored.element_type, cells.values, wanted.element_type, kind.value_type, {})
    offsets = pa.array(cells.offsets.to_numpy())
    return pa.LargeListArray.from_arrays(offsets, values, kind, mask=nulls)

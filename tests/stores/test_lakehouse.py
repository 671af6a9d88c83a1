"""Delta and Iceberg tables give the rows of one version, as their own libraries wrote them."""

import contextlib
import datetime
import json
import shutil
import struct
import time
import uuid
import zlib

import deltalake
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyiceberg.catalog.sql import SqlCatalog

import unsketch as us
from unsketch.tables import open_table

FIRST = pa.table({"id": [1, 2, 3], "Day of": ["a", "a", "b"], "amount": [10, 20, 30]})
LATER = pa.table({"id": [4], "Day of": ["b"], "amount": [5]})


def totals(data):
    return us.top(data, key="id", weight="amount").to_dict()


def rows_of(data):
    """Return every row as a dict, in the order of ``id``."""
    with contextlib.closing(open_table(data)) as table:
        batches = [pa.table(one.columns, table.columns) for one in table.batches(table.columns)]
    return sorted((row for one in batches for row in one.to_pylist()), key=lambda row: row["id"])


def moment():
    time.sleep(0.02)
    now = datetime.datetime.now(datetime.UTC).isoformat()
    time.sleep(0.02)
    return now


def delta(folder):
    """Return the folder, and the ways to name its first version."""
    deltalake.write_deltalake(folder / "orders", FIRST, partition_by="Day of")
    then = moment()
    deltalake.DeltaTable(folder / "orders").delete("id = 2")
    deltalake.write_deltalake(folder / "orders", LATER, mode="append")
    return folder / "orders", ["0", "version=0", then]


def new_iceberg(folder, schema):
    catalog = SqlCatalog("test", uri=f"sqlite:///{folder}/catalog.db", warehouse=folder.as_uri())
    catalog.create_namespace("shop")
    return catalog.create_table("shop.orders", schema, location=(folder / "orders").as_uri())


def iceberg(folder):
    table = new_iceberg(folder, FIRST.schema)
    with table.update_spec() as spec:
        spec.add_identity("Day of")
    table.append(FIRST)
    first, then = table.current_snapshot().snapshot_id, moment()
    table.manage_snapshots().create_tag(first, "audit").commit()
    table.delete("id = 2")
    table.append(LATER)
    return folder / "orders", [first, "audit", then]


@pytest.fixture(scope="module", params=[delta, iceberg])
def history(request, tmp_path_factory):
    return request.param(tmp_path_factory.mktemp("lake"))


def test_the_current_version_has_no_deleted_row(history):
    folder, _ = history
    assert totals(folder) == totals(f"{folder}/") == {1: 10, 3: 30, 4: 5}
    assert us.top(folder, key="day of", weight="amount").to_dict() == {"a": 10, "b": 35}
    assert us.subset_sum(folder).value == 3


def test_two_versions_compare(history):
    folder, firsts = history
    for first in firsts:
        changes = us.diff(f"{folder}#{first}", folder, key="id")
        assert sorted((one.key, one.change) for one in changes) == [(2, "removed"), (4, "added")]


@pytest.mark.parametrize("version", ["99", "nosuch", "2001-01-01", "2024-13-45"])
def test_a_version_that_is_not_there_is_an_error(cli, history, version):
    error = cli("top", f"{history[0]}#{version}", "--key", "id").error
    assert any(word in error for word in ("no version", "no such snapshot", "not a time"))


def test_in_a_bucket(history, bucket):
    folder, firsts = history
    url = bucket.put_folder("lake/orders", folder)
    assert totals(url) == {1: 10, 3: 30, 4: 5}
    assert totals(f"{url}#{firsts[0]}") == {1: 10, 2: 20, 3: 30}


def test_a_copy_is_read_from_its_own_files(cli, history, tmp_path):
    copy = shutil.copytree(history[0], tmp_path / "copy")
    assert totals(copy) == {1: 10, 3: 30, 4: 5}
    for file in copy.rglob("*.parquet"):
        file.unlink()
    assert "cannot read" in cli("diff", history[0], copy).error.replace(
        "does not exist", "cannot read"
    )


def test_a_commit_between_passes_is_not_seen(tmp_path):
    folder, _ = delta(tmp_path)
    table = open_table(folder)
    deltalake.write_deltalake(folder, LATER, mode="overwrite")
    assert sum(batch.rows for batch in table.batches(["id"])) == 3


def commit(folder, version, *actions):
    log = folder / "_delta_log" / f"{version:020}.json"
    log.parent.mkdir(parents=True, exist_ok=True)
    log.write_text("\n".join(map(json.dumps, actions)))


def by_hand(folder, kind, features=(), **added):
    """A table of one file with one column, as Spark would log it."""
    fields = [{"name": "v", "type": kind, "nullable": True, "metadata": {}}]
    protocol = {"minReaderVersion": 3, "minWriterVersion": 7}
    protocol |= {"readerFeatures": list(features), "writerFeatures": list(features)}
    about = {"id": str(uuid.UUID(int=1)), "format": {"provider": "parquet", "options": {}}}
    about |= {"schemaString": json.dumps({"type": "struct", "fields": fields})}
    about |= {"partitionColumns": [], "configuration": {}}
    file = {"path": "a.parquet", "size": (folder / "a.parquet").stat().st_size}
    file |= {"partitionValues": {}, "modificationTime": 0, "dataChange": True}
    file |= {"stats": json.dumps({"numRecords": pq.read_metadata(folder / "a.parquet").num_rows})}
    commit(folder, 0, {"protocol": protocol}, {"metaData": about}, {"add": file | added})
    return [
        cell for one in open_table(folder).batches(["v"]) for cell in one.columns[0].to_pylist()
    ]


def test_a_deletion_vector_is_applied(tmp_path):
    pq.write_table(pa.table({"v": [10, 11, 12, 13]}), tmp_path / "a.parquet")
    # Delta's magic, then a 64-bit Roaring bitmap with one array container that holds 1 and 3.
    bitmap = struct.pack("<IQIIIHHIHH", 1681511377, 1, 0, 12346, 1, 0, 1, 16, 1, 3)
    stored = struct.pack(">BI", 1, len(bitmap)) + bitmap + struct.pack(">I", zlib.crc32(bitmap))
    (tmp_path / "deleted.bin").write_bytes(stored)
    vector = {"storageType": "p", "pathOrInlineDv": (tmp_path / "deleted.bin").as_uri()}
    vector |= {"offset": 1, "sizeInBytes": len(bitmap), "cardinality": 2}
    assert by_hand(tmp_path, "long", ["deletionVectors"], deletionVector=vector) == [10, 12]


def test_the_far_dates_that_spark_writes_keep_their_value(tmp_path):
    dates = [datetime.datetime(year, 12, 31, tzinfo=datetime.UTC) for year in (1, 2024, 9999)]
    rows, old = pa.table({"v": dates}), {"use_deprecated_int96_timestamps": True}
    pq.write_table(rows, tmp_path / "a.parquet", store_schema=False, **old)
    assert by_hand(tmp_path, "timestamp") == dates


def test_a_feature_that_cannot_be_read_is_refused(tmp_path):
    pq.write_table(pa.table({"v": [1]}), tmp_path / "a.parquet")
    with pytest.raises(us.InputError, match=r"cannot read the Delta table .*nextYearsFeature"):
        by_hand(tmp_path, "long", ["nextYearsFeature"])


def test_iceberg_by_its_metadata_file_and_after_a_rename(tmp_path):
    table = new_iceberg(tmp_path, FIRST.schema)
    assert totals(tmp_path / "orders") == {}
    table.append(FIRST.rename_columns(["id", "Day of", "amount"]))
    before = table.metadata_location
    with table.update_schema() as schema:
        schema.rename_column("amount", "price")
    assert totals(before) == {1: 10, 2: 20, 3: 30}
    assert us.subset_sum(tmp_path / "orders", weight="price").value == 60


def test_iceberg_with_two_newest_metadata_files_is_refused(cli, tmp_path):
    new_iceberg(tmp_path, FIRST.schema).append(FIRST)
    newest = max((tmp_path / "orders" / "metadata").glob("*.metadata.json"))
    shutil.copy(newest, newest.with_name(f"{newest.name[:5]}-other.metadata.json"))
    assert "which of its metadata files" in cli("top", tmp_path / "orders", "--key", "id").error


@pytest.mark.parametrize("kind", ["position", "equality"])
def test_icebergs_delete_files_are_applied_or_refused(cli, tmp_path, monkeypatch, kind):
    from pyiceberg import manifest
    from pyiceberg.typedef import Record

    table = new_iceberg(tmp_path, FIRST.schema)
    table.append(FIRST)
    [task] = table.scan().plan_files()
    path = tmp_path / "orders" / "data" / "deletes.parquet"
    by_position = {"file_path": [task.file.file_path], "pos": [1]}
    pq.write_table(pa.table(by_position if kind == "position" else {"id": [2]}), path)
    deletes = manifest.DataFile.from_args(
        content=manifest.DataFileContent[f"{kind.upper()}_DELETES"],
        file_path=path.as_uri(),
        file_format=manifest.FileFormat.PARQUET,
        partition=Record(),
        record_count=1,
        file_size_in_bytes=path.stat().st_size,
        equality_ids=[1] if kind == "equality" else None,
    )
    deletes.spec_id = 0
    # The library writes no delete files, so its writer of manifests is made to.
    monkeypatch.setattr(manifest.ManifestWriterV2, "content", lambda _: manifest.ManifestContent(1))
    with table.transaction() as change, change.update_snapshot().fast_append() as snapshot:
        snapshot.append_data_file(deletes)
    if kind == "position":
        assert totals(tmp_path / "orders") == {1: 10, 3: 30}
    else:
        assert "equality deletes" in cli("top", tmp_path / "orders", "--key", "id").error

"""Delta tables that are copied, oddly named, or logged by other writers."""

import datetime
import json
import os
import shutil
import struct
import uuid
import zlib
from decimal import Decimal

import deltalake
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import unsketch as us
from tests.stores.test_lakehouse import by_hand, commit, rows_of

MOMENT = datetime.datetime(2024, 3, 1, 12, 30, 0, 5, tzinfo=datetime.UTC)
ROWS = pa.table(
    {
        "id": [1, 2],
        "text": ["a%20b/c", None],
        "day": [MOMENT.date(), None],
        "time": [MOMENT, None],
        "flag": [True, False],
        "price": [Decimal("0.00000010"), None],
        "real": [0.1, 1e30],
    }
)


def edit_log(folder, version, edit):
    log = folder / "_delta_log" / f"{version:020}.json"
    commit(folder, version, *filter(None, map(edit, map(json.loads, log.read_text().splitlines()))))
    return log


@pytest.mark.parametrize("name", ["a%20b", "a%2Fb", "a b#c"])
def test_a_folder_of_any_name(tmp_path, bucket, name):
    deltalake.write_deltalake(tmp_path / "a b" / "t", ROWS, partition_by=ROWS.column_names[1:])
    shutil.copytree(tmp_path / "a b", tmp_path / name)
    deltalake.DeltaTable(tmp_path / "a b" / "t").delete()
    for place in tmp_path / name / "t", bucket.put_folder(f"{name}/t", tmp_path / name / "t"):
        assert rows_of(place) == rows_of(f"{place}#0") == ROWS.to_pylist()


@pytest.mark.parametrize("bare", [{1}, {2}, {0, 1}, {1, 2, 3}, {0, 1, 2, 3}])
def test_by_time_where_commits_have_no_time(tmp_path, bare):
    for version in range(4):
        deltalake.write_deltalake(tmp_path, pa.table({"id": [version]}), mode="overwrite")
    for version in range(4):
        seconds = int(MOMENT.timestamp()) + 3600 * version
        about = None if version in bare else {"commitInfo": {"timestamp": 1000 * seconds}}
        log = edit_log(tmp_path, version, lambda a, about=about: about if "commitInfo" in a else a)
        os.utime(log, (seconds, seconds))
    for version in range(4):
        moment, oracle = (
            MOMENT + datetime.timedelta(hours=version + 0.5),
            deltalake.DeltaTable(tmp_path),
        )
        oracle.load_as_version(moment)
        assert rows_of(f"{tmp_path}#{moment.isoformat()}") == [{"id": oracle.version()}]
        assert oracle.version() == version


@pytest.mark.parametrize("spell", [lambda path: path.as_uri(), str])
def test_a_copy_whose_log_has_absolute_paths(cli, tmp_path, spell):
    first, copy = tmp_path / "first", tmp_path / "copy"
    deltalake.write_deltalake(first, ROWS, partition_by="flag")

    def absolute(action):
        if "add" in action:
            action["add"]["path"] = spell(first) + "/" + action["add"]["path"]
        return action

    edit_log(first, 0, absolute)
    assert rows_of(first) == ROWS.to_pylist()
    shutil.copytree(first / "_delta_log", copy / "_delta_log")
    assert "outside its folder" in cli("diff", first, copy).error
    commit(copy, 1, {"commitInfo": {"operation": "CLONE"}})
    assert "shallow clone" in (cloned := cli("diff", first, copy)).err
    assert cloned.code == 0
    first.rename(tmp_path / "moved")
    assert rows_of(tmp_path / "moved") == ROWS.to_pylist()


def test_a_variant_column(cli, tmp_path):
    cells = [{"value": b"\x0c\x05", "metadata": b"\x01\x00\x00"}, None]
    for name, own in ("a", cells), ("b", cells[:1]):
        (tmp_path / name).mkdir()
        pq.write_table(pa.table({"v": own}), tmp_path / name / "a.parquet")
        assert by_hand(tmp_path / name, "variant", ["variantType"]) == own
    assert cli("diff", tmp_path / "a", tmp_path / "b", "-o", tmp_path / "o.parquet").code == 1
    assert pq.read_table(tmp_path / "o.parquet").num_rows == 1


def mapped(folder):
    """Four versions: two files; a deletion vector; one file; two columns swap names."""

    def about(*names):
        fields = [
            {"name": name, "type": "long", "nullable": True, "metadata": {
                "delta.columnMapping.id": at + 1, "delta.columnMapping.physicalName": f"c{at}"}}
            for at, name in enumerate(names)
        ]  # fmt: skip
        settings = {"delta.columnMapping.mode": "name", "delta.columnMapping.maxColumnId": "4"}
        made = {"id": str(uuid.UUID(int=1)), "format": {"provider": "parquet", "options": {}}}
        made |= {"schemaString": json.dumps({"type": "struct", "fields": fields})}
        return {"metaData": made | {"partitionColumns": ["part"], "configuration": settings}}

    folder.mkdir()
    adds = []
    for part in 0, 1:
        path = folder / f"{part}.parquet"
        pq.write_table(pa.table({"c0": [2 * part, 2 * part + 1], "c1": [5, 5], "c2": [6, 6]}), path)
        add = {"path": path.name, "size": path.stat().st_size, "partitionValues": {"c3": str(part)}}
        adds.append(add | {"modificationTime": 0, "dataChange": True, "stats": '{"numRecords":2}'})
    features = dict.fromkeys(
        ["readerFeatures", "writerFeatures"], ("columnMapping", "deletionVectors")
    )
    protocol = {"protocol": {"minReaderVersion": 3, "minWriterVersion": 7, **features}}
    commit(folder, 0, protocol, about("id", "x", "y", "part"), *({"add": add} for add in adds))
    bitmap = struct.pack("<IQIIIHHIH", 1681511377, 1, 0, 12346, 1, 0, 0, 16, 1)  # It holds 1.
    (folder / "ab").mkdir()
    # The name and its Z85 are the example of Delta's protocol.
    (folder / "ab" / "deletion_vector_d2c639aa-8816-431a-aaf6-d3fe2512ff61.bin").write_bytes(
        struct.pack(">BI", 1, len(bitmap)) + bitmap + struct.pack(">I", zlib.crc32(bitmap))
    )
    vector = {"storageType": "u", "pathOrInlineDv": "ab^-aqEH.-t@S}K{vb[*k^", "offset": 1}
    vector |= {"sizeInBytes": len(bitmap), "cardinality": 1}
    commit(folder, 1, {"remove": adds[1]}, {"add": adds[1] | {"deletionVector": vector}})
    commit(folder, 2, {"remove": adds[0]})
    commit(folder, 3, about("id", "y", "x", "part"))
    return folder


@pytest.mark.parametrize("name", ["plain", "a%20b"])
def test_column_mapping_with_a_deletion_vector(tmp_path, name):
    folder = mapped(tmp_path / name)
    assert rows_of(f"{folder}#1") == [{"id": i, "x": 5, "y": 6, "part": i // 2} for i in range(3)]
    assert rows_of(folder) == [{"id": 2, "x": 6, "y": 5, "part": 1}]
    assert us.diff(f"{folder}#2", folder, key="id").summary()["changed"] == 1

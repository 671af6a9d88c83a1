"""Iceberg tables that are copied, made again, or written by other writers."""

import datetime
import shutil
import uuid
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import orc
from pyiceberg import manifest, types
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.typedef import Record

from tests.stores.test_lakehouse import FIRST, LATER, new_iceberg, rows_of


def catalog_in(folder):
    catalog = SqlCatalog("test", uri=f"sqlite:///{folder}/catalog.db", warehouse=folder.as_uri())
    catalog.create_namespace("shop")
    return catalog


@pytest.mark.parametrize(
    ("location", "settings"),
    [
        ("./w/t", {}),
        ("w/t", {}),
        ("{}/w/t", {"write.metadata.path": "{}/w/t/metadata"}),
        ("file://{}/w/t", {"write.metadata.path": "file://{}/w/t/inner/meta"}),
        ("{}/w/t", {"write.metadata.path": "{}/w/meta/t/metadata"}),
        ("{}/w/t", {"write.data.path": "{}/w/data"}),
    ],
)
def test_a_copy_reads_its_own_files_or_none(cli, tmp_path, monkeypatch, location, settings):
    monkeypatch.chdir(tmp_path)
    settings = {name: path.format(tmp_path) for name, path in settings.items()}
    table = catalog_in(tmp_path).create_table(
        "shop.t", FIRST.schema, location=location.format(tmp_path), properties=settings
    )
    table.append(FIRST)
    first = max((tmp_path / "w").rglob("*.metadata.json"))
    first = first.parent.parent if first.parent.name == "metadata" else first
    inner = first.relative_to(tmp_path)
    for name, ignored in ("whole", ()), ("part", ["*.parquet"]):
        shutil.copytree("w", f"{name}/w", ignore=shutil.ignore_patterns(*ignored))
    assert rows_of(first) == FIRST.to_pylist()
    assert "does not exist" in cli("diff", first, tmp_path / "part" / inner).error
    shutil.rmtree("w")
    monkeypatch.chdir(tmp_path / "part")
    assert rows_of(tmp_path / "whole" / inner) == FIRST.to_pylist()


def test_a_copy_that_left_its_data_behind(cli, tmp_path):
    table = new_iceberg(tmp_path, FIRST.schema)
    table.transaction().set_properties({"write.data.path": f"{tmp_path}/data"}).commit_transaction()
    table.append(FIRST)
    shutil.copytree(tmp_path / "orders", tmp_path / "copy")
    assert "the original's file" in cli("diff", tmp_path / "orders", tmp_path / "copy").error
    alone = shutil.copy(max(tmp_path.glob("orders/metadata/*.json")), tmp_path)
    assert "its rows are read from" in cli("diff", tmp_path / "orders", alone).err


@pytest.mark.parametrize("hint", [False, True])
@pytest.mark.parametrize("expired", [0, 2, 3])
def test_a_table_made_again_is_never_the_old_one(cli, tmp_path, expired, hint):
    catalog, folder = catalog_in(tmp_path), tmp_path / "t"
    old = catalog.create_table("shop.t", FIRST.schema, location=str(folder))
    for _ in range(3):
        old.append(FIRST)
    for file in sorted(folder.glob("metadata/*.json"))[:expired]:
        file.unlink()
    catalog.drop_table("shop.t")
    new = catalog.create_table("shop.t", FIRST.schema, location=str(folder))
    new.append(LATER)
    if hint:
        (folder / "metadata/version-hint.text").write_text(new.metadata_location.split("/")[-1])
    assert "of two tables" in cli("top", folder, "--key", "id").error
    assert rows_of(new.metadata_location) == LATER.to_pylist()


@pytest.mark.parametrize(
    "name", ["metadata/current", f"metadata/{uuid.UUID(int=7)}", "moved/00002-a"]
)
def test_a_newer_file_out_of_the_order(cli, tmp_path, name):
    table = new_iceberg(tmp_path, FIRST.schema)
    table.append(FIRST)
    table.append(LATER)
    (tmp_path / "orders" / "moved").mkdir()
    newest = max(tmp_path.glob("orders/metadata/*.json"))
    newest.rename(tmp_path / "orders" / f"{name}.metadata.json")
    assert "is newer than" in cli("top", tmp_path / "orders", "--key", "id").error


def rewrite(table, change, **options):
    """Put in place of each data file what another writer could have written."""
    for task in table.scan().plan_files():
        path = task.file.file_path.removeprefix("file://")
        pq.write_table(change(pq.ParquetFile(path).read()), path, store_schema=False, **options)


MOMENT = datetime.datetime(2024, 3, 1, 12, tzinfo=datetime.UTC)


@pytest.mark.parametrize("value", ["a", 0, False, Decimal("1.50"), MOMENT, MOMENT.date(), b"x"])
def test_a_required_partition_column_that_is_only_in_the_manifest(tmp_path, value):
    rows = pa.table({"id": [1], "part": [value]})
    rows = rows.cast(pa.schema(field.with_nullable(False) for field in rows.schema))
    table = new_iceberg(tmp_path, rows.schema)
    with table.update_spec() as spec:
        spec.add_identity("part")
    table.append(rows)
    rewrite(table, lambda stored: stored.select(["id"]))
    assert rows_of(tmp_path / "orders") == rows.to_pylist()


def test_null_lists_and_far_dates_of_other_writers(tmp_path):
    inner = pa.struct([("a", pa.int64())])
    rows = pa.table(
        {
            "id": [1, 2, 3],
            "list": [None, [], [{"a": 1}, None]],
            "map": pa.array([None, [], [("k", {"a": 1})]], pa.map_(pa.string(), inner)),
            "time": [MOMENT.replace(year=year) for year in (1, 2024, 9999)],
        }
    )
    table = new_iceberg(tmp_path, rows.schema)
    table.append(rows)
    rewrite(table, lambda stored: rows.cast(stored.schema), use_deprecated_int96_timestamps=True)
    assert rows_of(tmp_path / "orders") == rows.to_pylist()


def test_a_schema_that_has_changed_reads_as_in_the_library(tmp_path):
    rows = pa.table(
        {
            "id": pa.array([1, 2], pa.int32()),
            "real": pa.array([0.1, None], pa.float32()),
            "price": [Decimal("1.50"), None],
            "nested": [{"a": 1, "b": "x"}, None],
            "list": [[{"a": 1}], []],
            "gone": [1, 2],
            "x.y": [b"0" * 16, None],
        }
    )
    pq.write_table(rows, tmp_path / "added.parquet")  # It has no field ids.
    table = new_iceberg(tmp_path, rows.schema)
    table.append(rows)
    table.add_files([str(tmp_path / "added.parquet")])
    with table.update_schema() as schema:
        schema.update_column("id", types.LongType()).update_column("real", types.DoubleType())
        schema.rename_column(("nested", "a"), "c").delete_column(("nested", "b"))
        schema.add_column(("nested", "a2"), types.StringType()).delete_column("gone")
        schema.add_column(("list", "element", "b"), types.LongType()).move_first("price")
        schema.add_column("token", types.UUIDType())
    with table.update_schema() as schema:
        schema.add_column("gone", types.LongType()).rename_column("real", "double")
        schema.add_column("since", types.DateType(), default_value=MOMENT.date())
    expected = table.scan().to_arrow().sort_by("id").to_pylist()
    assert rows_of(tmp_path / "orders") == expected
    assert (None, MOMENT.date()) in [(row["gone"], row["since"]) for row in expected]


def test_a_data_file_that_is_not_the_manifests(cli, tmp_path):
    table = new_iceberg(tmp_path, FIRST.schema)
    table.append(FIRST)
    rewrite(table, lambda stored: stored.slice(1))
    assert "its manifest says 3" in cli("top", tmp_path / "orders", "--key", "id").error


def test_an_orc_data_file(tmp_path):
    table, path = new_iceberg(tmp_path, FIRST.schema), tmp_path / "a.orc"
    orc.write_table(FIRST, path)
    file = manifest.DataFile.from_args(
        content=manifest.DataFileContent.DATA,
        file_path=str(path),
        file_format=manifest.FileFormat.ORC,
        partition=Record(),
        record_count=3,
        file_size_in_bytes=path.stat().st_size,
    )
    file.spec_id = 0
    names = {"schema.name-mapping.default": table.schema().name_mapping.model_dump_json()}
    table.transaction().set_properties(names).commit_transaction()
    with table.transaction() as change, change.update_snapshot().fast_append() as snapshot:
        snapshot.append_data_file(file)
    assert rows_of(tmp_path / "orders") == FIRST.to_pylist()

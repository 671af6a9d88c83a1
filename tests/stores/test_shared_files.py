"""Two versions of a table give the same differences without the files that they share."""

import shutil

import deltalake
import numpy as np
import pyarrow as pa
import pytest

import unsketch as us
from tests.stores.test_delta import mapped
from tests.stores.test_lakehouse import new_iceberg


def some_rows(random):
    """Keys and whole rows repeat, within a file and between files."""
    return pa.table(
        {name: random.integers(0, n, 8) for name, n in [("id", 12), ("a", 2), ("b", 2)]}
    )


def delta(folder, random):
    versions = []
    for step in range(6):
        if step == 4:
            deltalake.DeltaTable(folder).delete("id = 3")
        else:
            deltalake.write_deltalake(folder, some_rows(random), mode="append", partition_by="b")
        versions.append(f"{folder}#{deltalake.DeltaTable(folder).version()}")
    return versions


def iceberg(folder, random):
    table, versions = new_iceberg(folder, some_rows(random).schema), []
    with table.update_spec() as spec:
        spec.add_identity("b")
    for step in range(6):
        table.delete("id = 3") if step == 4 else table.append(some_rows(random))
        versions.append(f"{folder}/orders#{table.current_snapshot().snapshot_id}")
    return versions


def shared_rows(before, after, **options):
    """Check the answer against that of reading all, and return how many rows were not read."""
    quick, whole = (us.diff(before, after, method=how, **options) for how in ("auto", "join"))
    assert list(quick) == list(whole)
    ours, theirs = quick.summary(), whole.summary()
    seen, repeated = ours.pop("repeated_keys"), theirs.pop("repeated_keys")
    shared = ours.pop("shared_rows", 0)
    assert ours == theirs
    assert seen == repeated or (shared and all((seen[s] or 0) <= repeated[s] for s in seen))
    return shared


@pytest.mark.parametrize("write", [delta, iceberg])
def test_the_answer_is_that_of_reading_all(tmp_path, write):
    versions = write(tmp_path, np.random.default_rng(0))
    for old, new in (0, 1), (2, 3), (3, 4), (5, 2), (5, 5):
        for options in {}, {"key": "id"}, {"key": "id", "tolerance": "a=1"}:
            assert shared_rows(versions[old], versions[new], **options) > 0
    assert shared_rows(versions[4], versions[5], key="id", rename={"a": "b", "b": "a"}) == 0


@pytest.mark.parametrize("write", [delta, iceberg])
def test_shared_files_are_not_opened_and_the_user_is_told(cli, tmp_path, write):
    first, second, *_ = write(tmp_path, np.random.default_rng(1))
    min(tmp_path.rglob("*.parquet"), key=lambda file: file.stat().st_mtime_ns).unlink()
    found = cli("diff", first, second, "--key", "id")
    assert (found.code, "a key may repeat there unseen" in found.err) == (1, True)
    assert cli("diff", first, second, "--key", "id", "--method", "join").code == 2


@pytest.mark.parametrize("write", [delta, iceberg])
def test_a_copy_shares_nothing_but_versions_in_a_bucket_do(tmp_path, bucket, write):
    (first := tmp_path / "first").mkdir()
    old, new = write(first, np.random.default_rng(2))[:2]
    copy, url = shutil.copytree(first, tmp_path / "copy"), bucket.put_folder("lake", first)
    assert shared_rows(old, new.replace(str(first), str(copy)), key="id") == 0
    assert shared_rows(*(one.replace(str(first), url) for one in (old, new)), key="id") == 8


def test_other_deletes_or_another_schema_are_not_shared(tmp_path):
    folder = mapped(tmp_path / "t")
    counts = [shared_rows(f"{folder}#{v}", f"{folder}#{v + 1}", key="id") for v in range(3)]
    assert counts == [2, 1, 0]

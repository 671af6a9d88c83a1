"""Each file of a folder, a glob or a prefix is read once, or the table says that it was not."""

import sys

import pytest

import unsketch as us
from unsketch.tables import open_table


def rows(key):
    return f"id,v\n{key},1\n".encode()


def counts(data):
    return us.top(data, key="id").to_dict()


def test_doubled_slashes_in_keys(bucket):
    keys = ["d/a.csv", "d//b.csv", "d///c.csv", "d//x/e.csv", "d/x/e.csv", "d/y//f.csv"]
    for key in [*keys, "d//_SUCCESS", "e/a.csv", "e//_SUCCESS"]:
        bucket.put(key, rows(key))
    for whole in "d", "d/", "d/*", "d/**/*.csv", "[d]/":
        assert counts(f"{bucket.url}/{whole}") == dict.fromkeys(keys, 1), whole
    assert counts(f"{bucket.url}/d/*.csv") == dict.fromkeys(keys[:3], 1)
    assert counts(f"{bucket.url}/d//b.csv") == {"d//b.csv": 1}
    assert counts(f"{bucket.url}/e/") == {"e/a.csv": 1}


def test_without_botocore_such_a_key_is_refused(cli, bucket, monkeypatch):
    for key in "d/a.csv", "d//b.csv":
        bucket.put(key, rows(key))
    monkeypatch.setitem(sys.modules, "botocore.session", None)
    assert "d//b.csv has two slashes" in cli("top", f"{bucket.url}/d/").error


def test_an_object_and_a_prefix_of_one_name(cli, bucket):
    for key in "t", "t/a.csv", "marked/a.csv", "alone.csv":
        bucket.put(key, rows(key))
    bucket.put("marked", b"")
    assert counts(f"{bucket.url}/t/") == {"t/a.csv": 1}
    assert counts(f"{bucket.url}/t") == {"t": 1}
    assert counts(f"{bucket.url}/marked") == {"marked/a.csv": 1}
    assert counts(f"{bucket.url}/") == dict.fromkeys(
        ["t", "t/a.csv", "marked/a.csv", "alone.csv"], 1
    )
    assert "does not exist" in cli("top", f"{bucket.url}/alone.csv/").error


def folder_of(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(rows(name))
    return folder


@pytest.mark.parametrize("pattern", ["", "/*", "/**", "/**/*"])
@pytest.mark.parametrize("hidden", [".late.csv", "_late", "_late/a.csv", "x/.late/a.csv"])
def test_hidden_files_are_recorded(tmp_path, hidden, pattern):
    given = f"{folder_of(tmp_path, 'a.csv', hidden)}{pattern}"
    [omission] = open_table(given).omissions
    assert (omission.kind, omission.asked) == ("skipped_files", False)
    assert "late" in omission.text
    assert counts(given) == {"a.csv": 1}


def test_in_a_bucket_too(bucket):
    for key in "d/a.csv", "d/_late/b.csv", "d/_SUCCESS":
        bucket.put(key, rows(key))
    [omission] = open_table(f"{bucket.url}/d").omissions
    assert "'_late/'" in omission.text


def test_what_cannot_hold_a_missed_row_is_not_recorded(tmp_path):
    folder_of(tmp_path, "a.csv", "_SUCCESS", ".a.csv.crc", ".git/HEAD", "README.md", ".b.csv")
    (tmp_path / ".lock").touch()
    (tmp_path / "_temporary").mkdir()
    for given in [tmp_path, tmp_path / ".b.csv"], tmp_path / "a*", tmp_path / ".*.csv":
        assert open_table(given).omissions == []
    assert counts(tmp_path / ".*.csv") == {".b.csv": 1}


def test_only_equal_hidden_files_have_one_digest(tmp_path):
    folders = [folder_of(tmp_path / name, "a.csv", ".b.csv") for name in "xyz"]
    (folders[2] / ".b.csv").write_bytes(rows("other"))
    x, y, z = (open_table(folder).omissions[0].digest for folder in folders)
    assert x == y != z


def test_links(cli, tmp_path):
    folder_of(tmp_path, "monday/a.csv")
    (tmp_path / "latest").symlink_to("monday")
    assert "latest/a.csv: it is a link" in cli("top", tmp_path, "--key", "id").err
    (tmp_path / "tuesday").symlink_to("unmounted")
    assert "tuesday does not exist" in cli("top", tmp_path, "--key", "id").error
    assert "tuesday" in open_table(tmp_path / "*" / "a.csv").omissions[0].text

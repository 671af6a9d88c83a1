"""Files in a bucket or on a web server give the answers that they give on a disk."""

import base64
import gzip
import io
import socket
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import unsketch as us
from tests.stores.servers import s3_environment
from unsketch.display.secrets import redacted, redacted_url
from unsketch.tables.stores import clouds, writing
from unsketch.tables.stores.remote import RemoteFile

SALES = b"shop,amount\na,5\nb,7\na,1\n"
FLAGS = ("--key", "shop", "--weight", "amount")


def totals(data):
    return us.top(data, key="shop", weight="amount").to_dict()


@pytest.fixture
def lake(tmp_path):
    folder = tmp_path / "site" / "lake"
    for day, shop in ("1", "a"), ("2", "b c"):
        (folder / f"day={day}").mkdir(parents=True)
        rows = pa.table({"shop": [shop, "z"], "amount": [10 * int(day), 1]})
        pq.write_table(rows, folder / f"day={day}" / "part 0.parquet")
    (folder / "_SUCCESS").write_text("done")
    return folder


@pytest.fixture(params=["s3", "web with ranges", "web without ranges"])
def publish(request, site):
    """Return the URL of the site's folder, once all that it holds is in the store."""
    if request.param == "s3":
        return lambda: request.getfixturevalue("bucket").put_folder("in", site.folder)
    site.ranges = request.param == "web with ranges"
    return lambda: site.url


def test_files_folders_and_globs(site, lake, publish):
    (site.folder / "sales.csv.gz").write_bytes(gzip.compress(SALES))
    root = publish()
    assert totals(f"{root}/sales.csv.gz") == {"a": 6, "b": 7}
    for whole in "lake", "lake/", "lake/*", "lake/**/*.parquet", "l*/day=[12]/*":
        assert totals(f"{root}/{whole}") == {"a": 10, "b c": 20, "z": 2}, whole
    assert totals(f"{root}/lake/*2/*.parquet") == {"b c": 20, "z": 1}
    assert us.top(f"{root}/lake", key="day", weight="amount").to_dict() == {"1": 11, "2": 21}
    assert us.diff(lake, f"{root}/lake") == []


def test_what_is_missing_or_empty_is_named(cli, site, publish):
    (site.folder / "empty.csv").touch()
    root = publish()
    assert f"{root}/no.csv does not exist" in cli("top", f"{root}/no.csv").error
    assert "no file matches" in cli("top", f"{root}/*.parquet").error
    assert "is empty" in cli("top", f"{root}/empty.csv").error


def test_sketch_files_are_written_and_read(cli, site, publish):
    (site.folder / "sales.csv").write_bytes(SALES)
    root = publish()
    for day in "12":
        assert cli("build", f"{root}/sales.csv", "-o", f"{root}/{day}.usk", *FLAGS).code == 0
    assert cli("merge", f"{root}/*.usk", "-o", f"{root}/both").code == 0
    assert us.load(f"{root}/both", us.TopK).top().to_dict() == {"a": 12, "b": 14}
    assert us.changes(f"{root}/1.usk", f"{root}/both").to_dict() == {"a": 6, "b": 7}
    assert us.info(f"{root}/1.usk")[0]["key"] == ["shop"]


def test_a_failed_write_leaves_the_old_object(bucket):
    url = bucket.put("out.csv.gz", b"old")

    def write(data, fail):
        with writing.replacing(url) as file:
            file.write(data)
            if fail:
                raise KeyboardInterrupt
        return bucket.client.get_object(Bucket=bucket.name, Key="out.csv.gz")["Body"].read()

    with pytest.raises(KeyboardInterrupt):
        write(b"half", fail=True)
    assert bucket.client.get_object(Bucket=bucket.name, Key="out.csv.gz")["Body"].read() == b"old"
    large = np.random.default_rng(0).bytes(11 << 20)
    assert write(large, fail=False) == large


def test_parquet_fetches_only_the_columns_needed(site):
    random = np.random.default_rng(0)
    columns = {f"c{i}": random.integers(0, 2**60, 100_000) for i in range(12)}
    rows = pa.table({"shop": random.integers(0, 3, 100_000), **columns})
    pq.write_table(rows, site.folder / "wide.parquet")
    found = us.top(f"{site.url}/wide.parquet", key="shop").to_dict()
    assert found == dict(enumerate(np.bincount(rows["shop"])))
    assert site.sent < (site.folder / "wide.parquet").stat().st_size / 8


def test_a_missing_bucket_is_named_before_any_work(cli, bucket, tmp_path):
    (tmp_path / "a.csv").write_bytes(SALES)
    for command in (
        ("top", "s3://no-such-bucket/a.csv"),
        ("top", "s3://no-such-bucket/*.csv"),
        ("build", tmp_path / "a.csv", "-o", "s3://no-such-bucket/a.usk", *FLAGS),
    ):
        assert "bucket" in (error := cli(*command).error)
        assert "does not exist" in error


def test_a_refused_connection_is_one_line(cli, monkeypatch):
    with socket.socket() as unanswered:  # Bound and not listening, so that the port stays ours.
        unanswered.bind(("127.0.0.1", 0))
        endpoint = f"http://127.0.0.1:{unanswered.getsockname()[1]}"
        for name, value in s3_environment(endpoint).items():
            monkeypatch.setenv(name, value)
        monkeypatch.setattr(clouds, "_ATTEMPTS", 1)
        assert "the connection failed" in cli("top", "s3://shop/a.csv").error
        assert "refused" in cli("top", f"{endpoint}/a.csv").error


def test_a_silent_server_times_out(cli, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("unsketch.tables.stores.web_requests._SILENT_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/a.csv"
        assert "did not answer in time" in cli("top", url).error


def test_a_lack_of_permission_is_one_line(cli, site, monkeypatch):
    site.status = 403
    for name, value in s3_environment(site.url).items():
        monkeypatch.setenv(name, value)
    for url in f"{site.url}/a.csv", "s3://shop/a.csv":
        assert "permission denied" in cli("top", url).error


@pytest.mark.parametrize("ranges", [True, False])
def test_a_connection_lost_midway_is_no_smaller_answer(cli, site, ranges):
    (site.folder / "long.csv").write_bytes(b"shop,amount\n" + b"a,1\n" * 100_000)
    site.ranges, site.cut_after = ranges, 100_000
    assert "lost midway" in cli("sum", f"{site.url}/long.csv", "--weight", "amount").error


def test_secrets_are_never_shown_or_saved(cli, site, tmp_path):
    (site.folder / "sales.csv").write_bytes(SALES.replace(b"7", b""))  # It earns a note.
    site.authorization = "Basic " + base64.b64encode(b"ann:hunter@2").decode()
    root, query = (
        site.url.replace("//", "//ann:hunter%402@"),
        "?X-Amz-Signature=hunter3&sig=hunter4",
    )
    url, shown = f"{root}/sales.csv{query}", []
    reading = us.Reading(note=shown.append, progress=lambda label, *_: shown.append(label))
    [sketch] = us.build(url, key="shop", weight="amount", reading=reading)
    assert sketch.top().to_dict() == {"a": 6}
    assert len(shown) > 1
    shown.append(sketch.to_bytes().decode("latin-1"))
    for command in (
        ("top", url, "--key", "nosuch"),
        ("top", f"{root}/no.csv{query}"),
        ("top", url.replace("ann:", "bob:")),
        ("top", url.replace("http", "gopher")),
        ("top", "s3://ann:hunter2@shop/a.csv"),
        ("top", url, url),
        ("info", url),
        ("merge", url, "-o", tmp_path / "out.usk"),
    ):
        shown.append(cli(*command).error)
    assert [text for text in shown if "hunter" in text] == []


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("postgresql://ann:p@s/s w#d@db:5432/shop#t", "postgresql://ann:***@db:5432/shop#t"),
        ("postgresql://ann@db:5432/shop#orders", "postgresql://ann@db:5432/shop#orders"),
        ("mysql://db/shop?password=x&ssl=1#t", "mysql://db/shop?password=***&ssl=1#t"),
        ("https://token@host/a.csv?se=1&sig=x", "https://***@host/a.csv?***"),
        ("s3://shop/day=1/a@b.csv", "s3://shop/day=1/a@b.csv"),
    ],
)
def test_what_is_hidden_of_a_url(url, shown):
    assert redacted_url(url) == shown
    assert redacted(f"cannot read {shown}; check it") == f"cannot read {shown}; check it"


def test_any_order_of_seeks_and_reads_gives_the_bytes_of_the_file():
    random = np.random.default_rng(1)
    data = random.bytes(3 << 20)
    file = io.BufferedReader(RemoteFile("a", len(data), lambda at, count: data[at : at + count]))
    for _ in range(300):
        start = file.tell() if random.random() < 0.6 else file.seek(random.integers(len(data) + 9))
        count = int(10 ** random.uniform(0, 6))
        assert file.read(count) == data[start : start + count]


def test_azure_and_google_take_their_usual_settings(monkeypatch):
    text = "AccountName=acme;AccountKey=ZHVtbXk=;BlobEndpoint=http://127.0.0.1:1/acme"
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", text)
    place = clouds.Place.of("az://sales/2024/a.csv")
    settings = clouds.azure_settings(place)
    assert (settings["account_name"], settings["account_key"]) == ("acme", "ZHVtbXk=")
    assert settings["blob_storage_authority"] == "127.0.0.1:1"
    url = "abfss://sales@other.dfs.core.windows.net/2024/a.csv"
    place = clouds.Place.of(url)
    assert (place.account, place.key(url)) == ("other", "sales/2024/a.csv")
    assert place.url(place.key(url)) == url
    assert clouds.Place.of("gs://sales/a.csv").cloud == "gs"


def test_a_sketch_goes_through_a_pipe(tmp_path):
    (tmp_path / "a.csv").write_text("id,v\n1,a\n2,b\n")
    (tmp_path / "b.csv").write_text("id,v\n1,a\n")
    unsketch = f"{sys.executable} -m unsketch"
    line = f"{unsketch} build a.csv --for diff --key id -o - | {unsketch} diff - b.csv --format csv"
    done = subprocess.run(line, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1, done.stderr
    assert done.stdout.splitlines()[1].startswith(("2,removed", "removed,2"))
    assert not (tmp_path / "-").exists()

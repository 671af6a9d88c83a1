from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    """Work in a folder with a small data file, and an old output that must stay whole."""
    monkeypatch.chdir(tmp_path)
    Path("other.csv").write_text("k,w\na,1\nb,2\n")
    Path("out.usk").write_bytes(b"old")


@pytest.fixture
def good(cli):
    """The bytes of good.usk, which holds a sketch for each purpose."""
    flags = "--key k --weight w --for top,diff,distinct,sample,sum -k 2 --capacity 5 --eps 0.5"
    assert cli("build", "other.csv", "-o", "good.usk", *flags.split()).code == 0
    return Path("good.usk").read_bytes()

import gzip
import io
import sys
from pathlib import Path

import pytest

import unsketch as us
from unsketch.tables import open_table

COMMON = '10.0.0.1 - ann [17/Mar/2025:09:00:05 +0100] "GET /a?x=1 HTTP/1.1" 200 10'
COMBINED = '::1 - - [17/Mar/2025:09:00:06 +0100] "POST /b HTTP/2.0" 304 - "-" "say \\"hi\\" 1"'
EXTRA = 'shop.test:443 10.0.0.2 - - [17/Mar/2025:09:00:07 +0100] "GET /a HTTP/1.1" 200 5 "r" "x" "1.1.1.1 2.2.2.2" 0.250'  # noqa: E501
JUNK_REQUEST = '10.0.0.3 - - [17/Mar/2025:09:00:08 +0100] "\\x16\\x03" 400 0 "-" "-"'
LOG = f"{COMMON}\n{COMBINED}\n\n{EXTRA}\n{JUNK_REQUEST}\n"
BYTES = {"/a": 15}


@pytest.fixture(autouse=True)
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("access.log").write_text(LOG)


def cells(column, path="access.log", **options):
    batches = open_table(path, us.ReadOptions(**options)).batches([column])
    return [cell for batch in batches for cell in batch.columns[0].to_pylist()]


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ("host", ["10.0.0.1", "::1", "10.0.0.2", "10.0.0.3"]),
        ("vhost", ["", "", "shop.test:443", ""]),
        ("path", ["/a", "/b", "/a", ""]),
        ("query", ["x=1", "", "", ""]),
        ("request", ["GET /a?x=1 HTTP/1.1", "POST /b HTTP/2.0", "GET /a HTTP/1.1", "\\x16\\x03"]),
        ("bytes", ["10", "0", "5", "0"]),
        ("Agent", ["", 'say \\"hi\\" 1', "x", "-"]),
        ("extra", ["", "", '"1.1.1.1 2.2.2.2" 0.250', ""]),
        ("extra_1", ["", "", "1.1.1.1 2.2.2.2", ""]),
        ("EXTRA_2", ["", "", "0.250", ""]),
        ("extra_3", ["", "", "", ""]),
    ],
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_columns(column, expected, end):
    Path("access.log").write_text(LOG, newline=end)
    assert cells(column) == expected


def test_every_job_reads_a_log():
    by = {"key": "path", "weight": "bytes"}
    assert us.top("access.log", **by).to_dict() == BYTES
    assert round(us.distinct("access.log", key="host").value) == 4
    [window] = us.watch("access.log", every="1h", time="time", **by)
    assert window.changes.to_dict() == BYTES
    [window] = us.watch("access.log", key="path", weight="extra_2", every="1h", time="time")
    assert window.changes.to_dict() == {"/a": 0.25}


def test_rotated_logs_and_standard_input(monkeypatch):
    Path("logs").mkdir()
    Path("logs/access.log").write_text(COMMON)
    Path("logs/access.log.2.gz").write_bytes(gzip.compress(LOG.encode()))
    assert us.top("logs", key="path", weight="bytes").to_dict() == {"/a": 25}
    assert cells("extra_2", "logs") == ["", "", "", "0.250", ""]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(LOG.encode()))))
    assert us.top("-", key="path", weight="bytes").to_dict() == BYTES


@pytest.mark.parametrize(("old", "new"), [("0.250", "0.26"), ("shop", "blog"), ("/b ", "/b? ")])
def test_a_diff_sees_every_part_of_a_line(old, new):
    Path("other.log").write_text(LOG.replace(old, new))
    assert not us.diff("access.log", "access.log")
    assert us.diff("access.log", "other.log")
    assert us.diff("access.log", "other.log", strict=True)


def test_a_bad_line_is_an_error_unless_it_may_be_skipped():
    Path("access.log").write_text(LOG + "10.0.0.9 - - [17/M\n" + COMMON)
    with pytest.raises(us.InputError, match=r"line 6: .* is not a line of an access log"):
        cells("path")
    table = open_table("access.log", us.ReadOptions(skip_ragged=True))
    assert sum(batch.rows for batch in table.batches(["path"])) == 5
    assert [omission.kind for omission in table.omissions] == ["ragged_rows"]


def test_a_bad_weight_and_a_missing_column_are_named():
    with pytest.raises(us.InputError, match="line 4"):
        us.top("access.log", key="path", weight="extra_1")
    with pytest.raises(us.InputError, match=r"no column 'pth'.*'path'.*access log"):
        us.top("access.log", key="pth")


def test_flags_and_positions_still_read_delimited_text():
    Path("access.log").write_text(f"{COMMON}\n" * 3)
    assert cells("1", header=False) == [COMMON] * 3
    assert cells("6", delimiter="space", header=False) == ["GET /a?x=1 HTTP/1.1"] * 3
    assert cells("1") == cells("1", input_format="csv")
    assert cells("1", input_format="log") == ["10.0.0.1"] * 3
    assert cells("6") == ["/a"] * 3


def test_a_sketch_of_whole_lines_still_cancels_its_log():
    as_text = us.Reading(us.ReadOptions(input_format="csv"))
    us.build("access.log", "old.usk", purposes="diff", reading=as_text)
    assert not us.diff("old.usk", "access.log")


def test_spaces_split_cells_when_a_later_one_is_asked_for():
    Path("hits.txt").write_text("1 home 5\n2 cart 7\n3 home 1\n")
    assert us.top("hits.txt", key="2", weight="3").to_dict() == {"cart": 7, "home": 6}
    assert cells("1", "hits.txt", header=False)[0] == "1 home 5"

"""A stored baseline opens, cancels its data, sees a change, and equals one that is made today."""

import hashlib
import json
import struct
import zlib

import numpy as np
import pytest
import zstandard

import unsketch as us
from tests.stored.baselines import CSV, FOLDER, RECIPES, data_of

ONE_TABLE = [name for name in RECIPES if name != "many"]


@pytest.mark.parametrize("name", ONE_TABLE)
def test_it_cancels_its_data_and_a_new_baseline(name, tmp_path):
    stored, data, fresh = FOLDER / f"{name}.usk", data_of(name, tmp_path), tmp_path / "fresh.usk"
    us.baseline(data, fresh, **RECIPES[name][1])
    assert us.info(stored)[0]["format"] == 3
    assert us.diff(stored, data) == us.diff(stored, fresh) == []
    if name.startswith("typed"):
        fewer = data[1:]
    else:
        (fewer := tmp_path / "fewer.csv").write_text(CSV.replace(CSV.split("\n")[1] + "\n", ""))
    [expected], [found] = us.diff(data, fewer, **RECIPES[name][1]), us.diff(stored, fewer)
    assert (found.key, found.change) == (expected.key, "removed")


def test_many_tables_equal_their_data(tmp_path):
    assert us.verify(FOLDER / "many.usk", data_of("many", tmp_path)).verdict == "equal"


def test_a_file_is_as_the_manual_says():
    data = (FOLDER / "untyped.usk").read_bytes()
    _, version, length, size = struct.unpack_from("<8sIIQ", data)
    assert (version, size) == (3, len(data))
    assert zlib.crc32(data[: 24 + length]).to_bytes(4, "little") == data[24 + length :][:4]
    [table], block = json.loads(data[24 : 24 + length])["tables"], data[28 + length :]
    assert table["blocks"] == [{"rows": 4, "size": len(block), "checksum": zlib.crc32(block)}]
    code, part = struct.unpack_from("<BQ", block)
    planes = np.frombuffer(zstandard.decompress(block[9 : 9 + part]), np.uint8).reshape(8, 4)
    steps = planes.T.copy().view("<i8").ravel()
    assert (code, np.cumsum(steps >> 1 ^ -(steps & 1)).tolist()) == (1, [-9, 1, 2, 3])
    seed = int.from_bytes(hashlib.blake2b(b"0", digest_size=8).digest()) >> 1
    rows = [  # id, flag, note, price, seen
        "-9,1:f,4:true,12000,",
        "1,1:t,5:café,1.5,t1709280000500000",
        "2,1:f,,-0.05,t1709337600000000",
        "3,1:t,3:007,6:1e+300,t1709424000000000",
    ]
    digests = (hashlib.sha256(f"{seed},{row}".encode()).digest() for row in rows)
    hashes = [int.from_bytes(digest[:8]) % 2**63 for digest in digests]
    assert np.frombuffer(block[9 + part :], "<i8").tolist() == hashes

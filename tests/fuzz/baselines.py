"""Fuzz the reader of baselines: ``python -m tests.fuzz.baselines [libFuzzer flags]``.

An input picks a stored file and edits its header or its block. The checksums are then repaired.
"""

import json
import random
import struct
import sys
import tempfile
import zlib
from pathlib import Path

import zstandard

import unsketch as us
from tests.stored.baselines import FOLDER, RECIPES, data_of

NAMES = [name for name in RECIPES if name != "many"]
ODD_VALUES = [None, True, 0, 1, -1, 3, 2**31, 2**70, 0.5, "", "id", "AAAA", "\ud800", [], [0], {}]


def edited(recipe):
    """Return the name of a stored file, and its bytes as ``recipe`` edits them."""
    rng = random.Random(recipe)
    data = (FOLDER / f"{(name := rng.choice(NAMES))}.usk").read_bytes()
    length = struct.unpack_from("<I", data, 12)[0]
    header, block = json.loads(data[24 : 24 + length]), data[28 + length :]
    edit = rng.choice([_edit_bytes, _edit_frame, None, None])
    block = edit(block, rng) if edit else block
    header["tables"][0]["blocks"][0].update(size=len(block), checksum=zlib.crc32(block))
    for _ in range(0 if edit else rng.choice([1, 1, 2])):
        _edit_json(header, rng)
    text = json.dumps(header).encode()
    start = data[:12] + struct.pack("<IQ", len(text), 28 + len(text) + len(block)) + text
    return name, start + struct.pack("<I", zlib.crc32(start)) + block


def _edit_bytes(data, rng):
    at = rng.randrange(len(data))
    return data[:at] + rng.randbytes(rng.choice([1, 1, 4])) + data[at + rng.choice([1, 1, 4]) :]


def _edit_frame(block, rng):
    """Edit what a sketch or a first column expands to."""
    if block.startswith(zstandard.FRAME_HEADER):
        return zstandard.compress(_edit_bytes(zstandard.decompress(block), rng))
    code, size = struct.unpack_from("<BQ", block)
    frame = zstandard.compress(_edit_bytes(zstandard.decompress(block[9 : 9 + size]), rng))
    return struct.pack("<BQ", code, len(frame)) + frame + block[9 + size :]


def _edit_json(node, rng):
    place = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
    if place in ("about", "omissions", "skipped") and node.get("tables") and rng.random() < 0.9:
        place = "tables"
    value = node[place]
    if isinstance(value, dict | list) and value and rng.random() < 0.93:
        _edit_json(value, rng)
    elif isinstance(value, str) and value and rng.random() < 0.6:
        at = rng.randrange(len(value))
        node[place] = value[:at] + rng.choice("ABCEIQgw/") + value[at + 1 :]
    elif rng.random() < 0.15:
        del node[place]
    else:
        node[place] = json.loads(json.dumps(rng.choice(ODD_VALUES)))


def check(recipe, folder):
    """Say whether the file could be used. Any failure but one of unsketch's own is raised."""
    name, data = edited(recipe)
    (path := Path(folder) / "edited.usk").write_bytes(data)
    try:
        json.dumps(us.info(path))
        for other in data_of(name, folder), FOLDER / f"{name}.usk":
            changes = us.diff(path, other)
            assert changes.to_arrow().num_rows == len(list(changes))
    except us.UnsketchError:
        return False
    return True


if __name__ == "__main__":
    import atheris

    with tempfile.TemporaryDirectory() as scratch:
        atheris.Setup(sys.argv, atheris.instrument_func(lambda data: check(data, scratch)))
        atheris.Fuzz()

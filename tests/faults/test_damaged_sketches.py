"""A sketch file that is not exactly as it was written is refused."""

import struct
from pathlib import Path

import pytest

import unsketch as us
from tests.faults.processes import files
from tests.faults.samples import EMPTY, SKETCH_COMMANDS, filled, sealed, words
from unsketch.streaming import container

every_kind = pytest.mark.parametrize("kind", EMPTY)


def loads(data):
    try:
        us.from_bytes(data)
    except us.SketchFileError:
        return False
    return True


def changed(data, at, mask):
    return data[:at] + bytes([data[at] ^ mask]) + data[at + 1 :]


def newer(data):
    return sealed(data[:8] + struct.pack("<I", container.BASELINE + 1) + data[12:-4])


@every_kind
def test_every_truncation_and_any_addition_is_refused(kind):
    data = filled(kind).to_bytes()
    assert [size for size in range(len(data) + 2) if loads((data + b"\0")[:size])] == [len(data)]


@every_kind
def test_a_change_of_any_byte_is_refused(kind):
    data = filled(kind).to_bytes()
    masks = [0xFF, *(1 << bit for bit in range(8))]
    assert loads(data)
    assert not [(at, m) for at in range(len(data)) for m in masks if loads(changed(data, at, m))]


def test_every_value_of_every_byte_is_refused():
    data = EMPTY["DistinctCount"]().to_bytes()  # The shortest file.
    masks = range(1, 256)
    assert not [(at, m) for at in range(len(data)) for m in masks if loads(changed(data, at, m))]


@every_kind
def test_a_newer_version_says_to_upgrade(kind):
    with pytest.raises(us.SketchFileError, match=r"format version \d+.*upgrade unsketch"):
        us.from_bytes(newer(filled(kind).to_bytes()))


def test_an_unknown_kind_says_to_upgrade():
    data = sealed(filled("TopK").to_bytes()[:-4].replace(b"TopK", b"TopZ"))
    with pytest.raises(us.SketchFileError, match="unknown kind 'TopZ'; upgrade unsketch"):
        us.from_bytes(data)


@pytest.mark.parametrize("command", SKETCH_COMMANDS)
def test_every_command_refuses_and_keeps_the_old_output(cli, good, command):
    faults = [
        (b"", "is not a sketch file"),
        (good[:5], "cut short"),
        (good[:-1], "cut short"),
        (good + b"\n", "too long"),
        (changed(good, 0, 1), "its start is damaged"),
        (good.replace(b"\r\n", b"\n"), "its start is damaged"),  # A transfer in text mode.
        (changed(good, len(good) // 2, 1), "checksum is wrong"),
        (newer(good), "upgrade unsketch"),
    ]
    for data, reason in faults:
        Path("bad.usk").write_bytes(data)
        before = files()
        error = cli(*words(command, "bad.usk")).error
        assert error.startswith("error: bad.usk ")
        assert reason in error
        assert files() == before
    assert cli(*words(command, "good.usk")).code == 0

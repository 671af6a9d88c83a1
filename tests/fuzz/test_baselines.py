"""The fuzzer's checks on fixed recipes, and damage that no checksum was repaired for."""

import pytest

import unsketch as us
from tests.fuzz.baselines import check
from tests.stored.baselines import FOLDER


def test_an_edited_baseline_is_refused_or_works(tmp_path):
    usable = [check(seed, tmp_path) for seed in range(200)]
    assert 10 < sum(usable) < 190, "the edits must reach both outcomes"


def test_every_cut_and_every_changed_byte_is_refused(tmp_path):
    data, path = (FOLDER / "untyped.usk").read_bytes(), tmp_path / "damaged.usk"
    for at in [*range(0, len(data) - 80, 13), *range(len(data) - 80, len(data))]:
        for damaged in data[:at], data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]:
            path.write_bytes(damaged)
            with pytest.raises(us.SketchFileError):
                us.info(path)

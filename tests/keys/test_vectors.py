"""Ids and hashes are part of the file format. A change here breaks every saved sketch."""

import datetime as dt

import numpy as np
import pytest

from tests.keys.reading import batches, ids, texts
from unsketch.keys.hashing import mix, salts

# Key, canonical text, word and kind, at seed 0.
VECTORS = [
    (0, "0", 0x0000000000000000, 0),
    (-1, "-1", 0xFFFFFFFFFFFFFFFF, 0),
    (2**64 - 1, "18446744073709551615", 0xFFFFFFFFFFFFFFFF, 1),
    (2**64, "18446744073709551616", 0xBBE7405027588A94, 2),
    (None, "", 0x3DD3D664C4E34525, 2),
    ("a", "a", 0xD6565711FC00E536, 2),
    ("042", "042", 0xBB4AC09F16B7961E, 2),
    ("é", "é", 0x63AE18E7FCE9C144, 2),
    ("0123456789abcdef", "0123456789abcdef", 0x26744FBF7A8CB522, 2),
    ("0123456789abcdefg", "0123456789abcdefg", 0xFABFD3038607A5F9, 2),
    (1.5, "1.5", 0x1D5B2E25BE7032FB, 2),
    (1e-5, "0.00001", 0xC0E6AEFFCAD7F5A6, 2),
    (-1.5e300, "-1.5e+300", 0xBB8CB5C3EEDCD24D, 2),
    (True, "true", 0x45B88761D6497EE4, 2),
    (dt.date(2024, 3, 1), "2024-03-01", 0x423F9DB62FB1AF1A, 2),
    (dt.datetime(2024, 3, 1, 12, 0, 0, 500_000), "2024-03-01T12:00:00.5", 0xF08277956A1DAF82, 2),
    (dt.time(9, 30), "09:30:00", 0x51CDB70486C87DC7, 2),
    (dt.timedelta(minutes=1.5), "PT90S", 0x50033B885E7966FC, 2),
]


@pytest.mark.parametrize(("key", "text", "word", "kind"), VECTORS, ids=[v[1] for v in VECTORS])
def test_keys_of_one_part(key, text, word, kind):
    assert texts(batches([key])[0].columns[0]) == [text.encode()]
    assert ids([key]) == [(word, kind)]


def test_composite_keys():
    assert ids(("Logan", "M")) == [(0x0B22FA1BE8BFCECD, 2)]
    assert ids((1, None, -1)) == [(0x4FB8B5E802F6FA0C, 2)]


def test_seeds():
    assert ids("a", seed=1) == [(0xB01AB06FC8926C96, 2)]
    assert ids((1, 2), seed=2**64 - 1) == [(0xD0A24D70867B689E, 2)]
    assert salts(0, "text", 2).tolist() == [0x16F2883E5A1A7AF0, 0xCC42DCE1131C09EC]


def test_mix_gives_the_first_output_of_splitmix64():
    assert mix(np.uint64(0x9E3779B97F4A7C15)) == 0xE220A8397B1DCDAF

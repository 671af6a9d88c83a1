"""The kernels against the plain reference."""

import itertools
import random

import numpy as np
import pytest
from scipy import stats

from tests.keys import reference
from tests.keys.reading import batches, ids, texts
from unsketch.keys import hashing


def check(values, cells, seed=0):
    values = [value if isinstance(value, bytes) else value.encode() for value in values]
    [batch] = batches(values, seed, cells)
    expected = [reference.canonical(value, cells) for value in values]
    found = texts(batch.columns[0])
    assert [t for t in zip(values, found, expected, strict=True) if t[1] != t[2]] == []
    assert ids(values, seed, cells) == [reference.text_id(value, seed, cells) for value in values]
    assert ids(expected, seed) == ids(values, seed, cells), "canonical text must be a fixed point"


def assembled(choices, count):
    """Texts of one pick from each of ``choices``, a fifth of them with one character changed."""
    rng = random.Random(0)
    for _ in range(count):
        text = "".join(map(rng.choice, choices))
        at = rng.randrange(len(text) + 1)
        edit = rng.choice(["", *"0159-+.:eTZ /"])
        yield text if rng.random() < 0.8 else text[:at] + edit + text[at + rng.randrange(2) :]


@pytest.mark.parametrize("cells", [False, True])
def test_every_short_text_of_number_characters(cells):
    letters = (itertools.product("015.-+e", repeat=length) for length in range(6))
    check(map("".join, itertools.chain.from_iterable(letters)), cells)


@pytest.mark.parametrize("cells", [False, True])
def test_long_numbers(cells):
    edges = [str(2**bits + step) for bits in (53, 63, 64) for step in (-1, 0, 1)]
    whole = ["", "0", "1", "9", "10", "042", *edges, "1" + "0" * 19, "7" * 96, "7" * 100]
    fraction = [
        "",
        "",
        ".",
        ".0",
        ".000",
        ".5",
        ".50",
        ".8446744073709551615",
        ".223372036854775807",
    ]
    fraction += ["." + "0" * zeros + "1" for zeros in (28, 29, 30, 90)]
    power = ["", "", "", "e0", "E5", "e+15", "e+18", "e19", "E+19", "e-05", "e-30", "e-31", "e+99"]
    power += ["e+100", "e+999", "e-999", "e+1000"]
    check(assembled([["", "-"], whole, fraction, power], 6000), cells)


@pytest.mark.parametrize("cells", [False, True])
def test_instants_and_times_of_day(cells):
    years = ["0000", "0001", "1900", "2000", "2023", "2024", "9999"]
    days = ["-01-01", "-02-28", "-02-29", "-03-01", "-04-30", "-04-31", "-08-31", "-12-31"]
    times = ["00:00", "00:30", "12:05", "23:59", "24:00", "10:60"]
    seconds = ["", ":00", ":59", ":60", ":00.000", ":10.50", ":00.000000001", ":01." + "9" * 18]
    zones = ["", "", "Z", " UTC", "+00", "-0800", " +05:30", "+23:59", "-23:59", "+24:00", " "]
    check(assembled([years, days, "T ", times, seconds, zones], 6000), cells)
    check(assembled([times, seconds], 500), cells)


@pytest.mark.parametrize("cells", [False, True])
def test_words(cells):
    words = ["true", "True", "TRUE", "tRUE", "False", "FALSE", "nan", "NaN", "NAN", "NA", "inf"]
    words += ["Inf", "Infinity", "Infinitx", "null"]
    check(assembled([["", "", "-"], words, ["", "", "", "\0", "y"]], 1000), cells)


@pytest.mark.parametrize("seed", [0, 1, 2**64 - 1])
def test_bytes_of_every_length(seed):
    rng = random.Random(seed)
    values = [rng.randbytes(length) for length in range(70)] + [b"\0" * n for n in range(40)]
    check(values, False, seed)
    # The last bytes of a buffer are loaded one at a time.
    assert [ids([value], seed)[0] for value in values] == ids(values, seed)
    assert len(set(ids(values, seed))) == len(set(values))


@pytest.mark.parametrize("width", [2, 3])
def test_composite_keys(width):
    parts = [b"", b"a", b"0", b"-1", b"18446744073709551615", b"1.5", b"2024-01-01 00:00"]
    keys = list(itertools.product(parts, repeat=width))
    assert ids(keys, 7) == [reference.composite_id(key, 7) for key in keys]
    assert len(set(ids(keys, 7))) == len(keys)


def test_mix_unmix_and_pick():
    rng = random.Random(0)
    for word in [0, 1, 2**63, 2**64 - 1, *(rng.getrandbits(64) for _ in range(200))]:
        assert hashing.mix(np.uint64(word)) == reference.mix(word)
        assert hashing.unmix(np.uint64(reference.mix(word))) == word
        assert hashing.pick(np.uint64(word), 1000) == (word >> 32) * 1000 >> 32


@pytest.mark.parametrize("pattern", ["u{}", "{:016}x", "https://example.org/item/{}/view"])
def test_similar_texts_hash_apart_and_evenly(pattern):
    [batch] = batches([pattern.format(number) for number in range(100_000)])
    assert len(np.unique(batch.words)) == len(batch)
    for byte in batch.words.view(np.uint8).reshape(-1, 8).T:
        assert stats.chisquare(np.bincount(byte, minlength=256)).pvalue > 1e-4

"""The stand-in for peeling finds the keys that the kernel does, and leaves the same cells."""

import numpy as np
import pytest

from unsketch.streaming.peeling import cells, field, peel, small_peel


@pytest.mark.parametrize("keys", [0, 1, 40, 280, 330, 900])
@pytest.mark.parametrize("payload_words", [0, 3])
def test_it_peels_as_the_kernel_does(keys, payload_words, monkeypatch):
    rng, table = np.random.default_rng(keys), cells.PeelingCells(100, 1, 7)
    if keys:
        words = rng.integers(0, 2**64, keys, np.uint64)
        kinds = rng.integers(0, 3, keys, np.uint8)
        past_the_prime = np.array([field.PRIME + np.uint64(3)])
        words[0] = (
            small_peel.uncompiled(small_peel.unmix)(past_the_prime)[0] ^ table.salts[kinds[0]]
        )
        offsets = payload_words * np.arange(keys + 1)
        carried = rng.integers(0, 2**64, offsets[-1], np.uint64)
        payload = cells.Payload(*map(cells.frozen, (offsets, carried)), payload_words)
        weights = rng.choice([1, -1, 2, -7, 2**50], keys)
        table.add(*map(cells.frozen, (words, kinds, weights)), payload)
    results = []
    for way in peel.peel, small_peel.peel_few:
        monkeypatch.setattr(cells, "_peel", way)
        found, whole = table.peeled()
        results.append((sorted(zip(*(part.tolist() for part in found), strict=True)), whole))
    assert results[0] == results[1]
    assert results[0][1] == (keys <= 280)

"""The fuzzer's checks on fixed random recipes, which need no fuzzer installed."""

import random

import pytest

from tests.fuzz.checking import check
from tests.fuzz.edits import edited, originals


def test_the_unedited_files_pass(tmp_path):
    assert all(check(data, tmp_path) for data in originals())


@pytest.mark.parametrize("seed", range(3))
def test_an_edited_file_is_refused_or_works(seed):
    rng = random.Random(seed)
    loaded = [check(edited(rng.randbytes(40))) for _ in range(200)]
    assert 10 < sum(loaded) < 190, "the edits must reach both outcomes"

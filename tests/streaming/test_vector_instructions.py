"""The machine code of TopK's update adds whole vectors."""

import platform
import re

import numba
import numpy as np
import pytest

from unsketch.streaming.topk.buckets import BITS, SALTS
from unsketch.streaming.topk.scatter import scatter_directly


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it reads x86 assembly")
@pytest.mark.parametrize(("dtype", "addition"), [(np.int16, "paddw"), (np.float64, "addpd")])
def test_a_bucket_is_updated_by_packed_additions(dtype, addition):
    compiled = numba.njit(scatter_directly.py_func)  # A cached kernel has no assembly to show.
    ids = np.zeros(1, np.uint64), np.zeros(1, np.uint8)
    compiled(np.zeros((2, BITS), dtype), *ids, np.ones(1, dtype), np.ones(SALTS, np.uint64))
    [assembly] = compiled.inspect_asm().values()
    assert len(re.findall(rf"\bv?{addition}\b", assembly)) >= 4

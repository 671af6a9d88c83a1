import contextlib
import gzip
import io
import resource
import signal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import unsketch as us
from unsketch.runtime.scratch import ScratchFile
from unsketch.tables import open_table
from unsketch.tables.spool import rereadable

NOISE = pa.table({"a": np.random.default_rng(0).integers(2**62, size=20_000)})


@contextlib.contextmanager
def full_disk():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(us.InputError, match=r"cannot write a temporary file.*set TMPDIR"):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize("memory", [0, 4, 100])
def test_what_is_appended_is_read_back(memory):
    with ScratchFile(memory) as file:
        assert file.append(b"abc") == 0
        assert file.read_at(1, 1) == b"b"
        assert file.append(b"de", np.zeros((1, 2), np.uint8).data) == 3
        assert file.read_at(0, 99) == b"abcde\0\0"


def test_a_full_disk_shows_even_in_a_buffered_write():
    with ScratchFile() as file:
        file.write(bytes(200))
        with full_disk():
            file.seek(0)


def test_a_stream_that_does_not_fit_on_disk_is_never_read_in_part():
    table = rereadable(open_table(NOISE.to_reader()))
    for _ in range(2):
        with full_disk():
            list(table.batches(["a"]))


def test_a_compressed_file_that_does_not_fit_on_disk(tmp_path):
    pq.write_table(NOISE, data := io.BytesIO())
    (path := tmp_path / "a.parquet.gz").write_bytes(gzip.compress(data.getvalue()))
    with full_disk():
        open_table(path)

import io
import sys

import pytest

from unsketch.display.wording import naming_flags
from unsketch.tables.files import lines


@pytest.fixture
def file(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content, name="data.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def stdin(monkeypatch):
    """Put text or bytes on standard input, and return its name."""

    def feed(content):
        data = content if isinstance(content, bytes) else content.encode()
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        return "-"

    return feed


@pytest.fixture
def small_blocks(monkeypatch):
    """Make a few hundred rows span many blocks and threads, as millions do in real use."""
    monkeypatch.setattr(lines, "BLOCK_BYTES", 256)
    monkeypatch.setenv("UNSKETCH_THREADS", "2")


@pytest.fixture(autouse=True)
def _messages_name_flags():
    with naming_flags():
        yield

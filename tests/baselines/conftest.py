import pytest

from tests.databases.conftest import duck, place, sqlite  # noqa: F401


@pytest.fixture
def night(tmp_path):
    return tmp_path / "night.usk"


@pytest.fixture
def text(tmp_path):
    """Write a text file from lines, and give its path."""

    def write(name, *lines):
        (tmp_path / name).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
        return tmp_path / name

    return write

"""One pass of `build` feeds every sketch."""

import pytest

import unsketch as us
from unsketch.jobs.sketches import feeding

ROWS = 500
PURPOSES = ["top", "diff", "distinct", "sample", "sum"]


@pytest.fixture
def data(tmp_path):
    path = tmp_path / "data.csv"
    path.write_text("k,w\n" + "".join(f"key {i % 40},{i - 100}\n" for i in range(ROWS)))
    return path


def test_sketches_built_together_equal_those_built_alone(data):
    alone = [us.build(data, key="k", weight="w", purposes=purpose)[0] for purpose in PURPOSES]
    assert us.build(data, key="k", weight="w", purposes=PURPOSES) == alone


def test_each_key_is_hashed_once(data, monkeypatch):
    hashed = []

    class Counted(feeding.Keys):
        def __init__(self, columns, *arguments, **options):
            hashed.append(len(columns[0]))
            super().__init__(columns, *arguments, **options)

    monkeypatch.setattr(feeding, "Keys", Counted)
    assert len(us.build(data, key="k", weight="w", purposes="top,diff,distinct,sample")) == 4
    assert sum(hashed) == ROWS


def test_a_file_without_the_sketch_says_how_to_build_it(data, cli, tmp_path):
    us.build(data, tmp_path / "top.usk", key="k", weight="w")
    assert "--for distinct" in cli("distinct", tmp_path / "top.usk").error.replace("top,", "")


def test_a_flag_that_no_purpose_uses_gets_a_note(cli, tmp_path, caplog):
    (data := tmp_path / "a.csv").write_text("id,n\na,1\n")
    build = ("build", data, "-o", tmp_path / "a.usk", "--key", "id")
    notes = cli(*build, "--ignore", "nosuch", "--capacity", 9, "-n", 3, "-k", 5).err.splitlines()
    assert [note.split()[1] for note in notes] == ["--ignore", "--capacity", "-n"]
    assert cli(*build, "--for", "top,diff", "--capacity", 9, "-k", 5).err == ""
    us.build(data, key="id", ignore="nosuch")
    assert "ignore" in caplog.text

"""The example scripts run as a user would run them, and print right answers.

``camera.py`` is tested with ``reconstruct``.
"""

import re
import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def printed(capsys):
    def run(name):
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    return run


def numbers(pattern, text):
    return [float(number.replace(",", "")) for number in re.findall(pattern, text)]


def test_embedding(printed):
    changes = numbers(r"change by up to (\S+)", printed("embedding"))
    assert len(changes) == 2
    assert max(changes) <= 0.2


def test_regression(printed):
    ours, plain, positive = numbers(r"(?m) (\d+\.\d+)$", printed("regression"))
    assert max(ours, positive) <= 1.05 < plain


def test_drift(printed):
    [queries] = numbers(r"found 10 of 10 .* in (\d+) queries", printed("drift"))
    assert queries < 300


def test_tones(printed):
    text = printed("tones")
    assert numbers(r"(\S+) Hz", text) == [261.63, 329.63, 392]
    assert numbers(r"amplitude (\S+)", text) == pytest.approx([0.5, 0.3, 0.2], abs=0.02)
    assert "sparse method" in text


def test_migration(printed, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["migration.py", str(tmp_path)])
    done = cli("verify", *printed("migration").split())
    assert done.code == 1
    for page in "README.md", "docs/verify.md":
        assert done.out in (EXAMPLES.parent / page).read_text()


def test_every_script_is_listed():
    listing = (EXAMPLES / "README.md").read_text()
    assert [script.name for script in EXAMPLES.glob("*.py") if script.name not in listing] == []

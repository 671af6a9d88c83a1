"""What a user's type checker sees."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.stored.interface import MODULES

ROOT = Path(__file__).parents[1]


def test_mypy_sees_real_types_and_rejects_a_misspelled_name(tmp_path):
    modules = {module.__name__.replace("unsketch", "us"): module for module in MODULES}
    exports = [f"{path}.{name}" for path, module in modules.items() for name in module.__all__]
    shown = ['us.load("a.usk", us.TopK)', *exports]
    wrong = [f"{path}.TopKK" for path in modules]
    lines = [
        "import unsketch as us, unsketch.sklearn",
        *(f"reveal_type({one})" for one in shown),
        *wrong,
    ]
    (tmp_path / "program.py").write_text("\n".join(lines))
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "program.py"],
        cwd=ROOT,
        env=os.environ | {"MYPYPATH": str(ROOT / "src")},
        capture_output=True,
        text=True,
    )
    types = dict(zip(shown, re.findall(r'Revealed type is "(.*)"', done.stdout), strict=True))
    assert types[shown[0]].endswith(".TopK")
    assert [name for name, found in types.items() if found == "Any"] == []
    errors = re.findall(r": error: (.*)", done.stdout)
    assert len(errors) == len(wrong)
    assert all("TopKK" in error for error in errors)

"""The package as a whole: what it exports, and what importing it costs."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import unsketch as us
from tests.stored.interface import MODULES


def loaded_by(code):
    """The top-level modules that a new process has imported after running ``code``."""
    report = "import sys; print(*{name.partition('.')[0] for name in sys.modules}, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", f"{code}\n{report}"], capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


@pytest.mark.parametrize(
    "code", ["import unsketch", "from unsketch.cli.app import run; assert run(['--help']) == 0"]
)
def test_starting_loads_nothing_heavy(code):
    modules = loaded_by(code)
    assert "unsketch" in modules
    assert not modules & {"numba", "scipy", "pandas", "matplotlib", "pyspark"}


@pytest.mark.parametrize("module", MODULES)
def test_every_export_exists_and_is_documented(module):
    for name in module.__all__:
        assert getattr(module, name).__doc__, name


def test_each_public_module_has_its_page_of_the_manual():
    root = Path(__file__).parents[1]
    listed = re.findall(r"- ([\w.]+): api/", (root / "mkdocs.yml").read_text())
    assert listed == [module.__name__ for module in MODULES]


def test_every_exported_error_is_an_unsketch_error():
    errors = [getattr(us, name) for name in us.__all__ if name.endswith("Error")]
    assert len(errors) > 1
    assert all(issubclass(error, us.UnsketchError) for error in errors)


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(us, "HyperLogLog")


def test_a_small_command_does_not_load_the_compiler(tmp_path):
    sketch = us.TopK(5)
    sketch.update(["a", "b"], [5, 9])
    sketch.save(tmp_path / "a.usk")
    code = (
        "import sys; from unsketch.cli.app import run; assert run(['top', 'a.usk']) == 0; "
        "print({'scipy.linalg', 'pyarrow.compute', 'pandas'} & set(sys.modules))"
    )
    for _ in range(2):  # The first may have to compile.
        done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert done.stdout.splitlines()[-1] == b"set()"

"""Kernels compile once, for processes that start together and in an install that is read-only."""

import shutil
from pathlib import Path

import pytest

import unsketch
from tests.faults.processes import PATIENCE, start

# It waits for its input to close, so that several reach the same kernels at the same moment.
SKETCHING = """
import sys, unsketch
sketch = unsketch.CountSketch(64, 3)
print(flush=True), sys.stdin.read()
for weight in map(float, sys.argv[1:]):
    sketch.update([1, 1], weight)
print(float(sketch.norm()))
"""
COMPILING = "unsketch: compiling kernels for this machine; "


def ended(process):
    out, err = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, err.decode()
    return out.decode().strip(), err.decode().strip()


def test_several_processes_may_start_on_a_cold_cache(tmp_path):
    cold = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    weights = [3, 0.25, 3]  # Whole and fractional weights compile each kernel in two forms.
    processes = [start("-c", SKETCHING, weight, environment=cold) for weight in weights]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        process.stdin.close()
        process.stdin = None
    outs, errs = zip(*map(ended, processes), strict=True)
    assert outs == ("6.0", "0.5", "6.0")
    assert {*errs} - {""} == {COMPILING + "later runs reuse them"}
    assert ended(start("-c", SKETCHING, 3, 0.25, environment=cold)) == ("6.5", "")


@pytest.mark.parametrize("home", ["writable", "read-only"])
def test_a_read_only_install_works(tmp_path, home):
    """Root ignores permissions, so a file stands wherever a cache folder would have to be."""
    package = Path(unsketch.__file__).parent
    shutil.copytree(package, "unsketch", ignore=shutil.ignore_patterns("__pycache__"))
    for module in Path("unsketch").rglob("__init__.py"):
        module.with_name("__pycache__").touch()
    Path("read-only").touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / home))
    code = "from unsketch.keys.hashing import mix, u64; print(mix(u64(0)))"
    out, err = ended(start("-c", code, environment={**homes, "NUMBA_CACHE_DIR": ""}))
    assert out == "0"
    if home == "writable":
        assert err == COMPILING + "later runs reuse them"
        assert list(Path(home).rglob("hashing.mix*"))
    else:
        assert err == COMPILING + "to keep them, set NUMBA_CACHE_DIR to a folder"


def test_a_change_to_a_callee_or_a_constant_is_compiled_in():
    """One process stands for several, by importing the modules afresh after each change."""
    kernel = "from unsketch.kernels.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
    imports = "from callee import inner\nfrom constants import STEP"
    Path("caller.py").write_text(kernel.format(imports, "outer", "inner() + STEP"))
    script = f"""
import importlib, pathlib, sys
from unsketch.kernels import sources as s
for inner, step in [(1, 10), (1, 10), (2, 10), (2, 20)]:
    pathlib.Path("callee.py").write_text({kernel!r}.format("", "inner", inner))
    pathlib.Path("constants.py").write_text(f"STEP = {{step}}")
    importlib.invalidate_caches()
    s.source_digest.cache_clear(), s._source.cache_clear()
    from caller import outer
    print(outer(), "cached" if outer.stats.cache_hits else "compiled", end=" ")
    del sys.modules["caller"], sys.modules["callee"], sys.modules["constants"]
"""
    out, _ = ended(start("-B", "-c", script))
    assert out == "11 compiled 11 cached 12 compiled 22 compiled"


def test_a_change_to_a_plain_helper_of_an_intrinsic_is_compiled_in():
    Path("adding.py").write_text("""
from numba import types
from numba.extending import intrinsic
from helpers import step
from unsketch.kernels.jit import kernel

@intrinsic
def stepped(context):
    return types.int64(), lambda context, *_: context.get_constant(types.int64, step())

@kernel
def outer():
    return stepped()
""")
    Path("helpers.py").write_text("from deeper import STEPS\ndef step():\n    return STEPS[0]\n")
    for step in "12":
        Path("deeper.py").write_text(f"STEPS = ({step},)")
        assert ended(start("-B", "-c", "import adding; print(adding.outer())"))[0] == step


MIXING = "from unsketch.keys.hashing import mix, u64; print(mix(u64(0)))"


def test_a_cache_that_cannot_be_written_is_used_and_a_damaged_one_is_not(tmp_path):
    """Root may write anywhere, so the process is told that it may not."""
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    read_only = f"import os; os.access = lambda *_: False\n{MIXING}"
    assert ended(start("-c", MIXING, environment=cache))[1].startswith(COMPILING)
    assert ended(start("-c", read_only, environment=cache)) == ("0", "")
    for path in (tmp_path / "cache").rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:-9])
    out, err = ended(start("-c", read_only, environment=cache))
    assert (out, err) == ("0", COMPILING + "to keep them, set NUMBA_CACHE_DIR to a folder")


@pytest.mark.parametrize(
    "moved",
    [
        "sys.modules['unsketch.kernels.cache'] = None",  # As when one of its imports fails.
        "from unsketch.kernels import cache; cache.serialize = None",
        "from unsketch.kernels import cache; cache.rtsys = None",
    ],
)
def test_numbas_public_cache_stands_in_when_a_private_interface_moves(tmp_path, moved):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    runs = 2 if "rtsys" in moved else 1  # A fault in loading shows only once something is kept.
    for _ in range(runs):
        assert ended(start("-c", f"import sys; {moved}\n{MIXING}", environment=cache))[0] == "0"
    assert list((tmp_path / "cache").rglob("hashing.mix*.nbi"))

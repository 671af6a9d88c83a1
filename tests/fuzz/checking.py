"""What must hold of any bytes: they are refused in one line, or they are a sketch that works."""

import contextlib
import io
import warnings
from pathlib import Path

import unsketch as us
from tests.faults.samples import READ_BY, add, words
from unsketch.cli.app import run

READS = ("top", "norm", "decode", "count", "sample", "sum")


def check(data, folder=None):
    """Say whether ``data`` loads. Given a ``folder``, put it through the commands too."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            sketch = us.from_bytes(data)
        except us.SketchFileError:
            sketch = None
        else:
            _use(sketch)
        if folder:
            with contextlib.chdir(folder):
                _run_commands(data, sketch)
    return sketch is not None


def _use(sketch):
    assert us.from_bytes(sketch.to_bytes()) == sketch
    uses = [getattr(sketch, name) for name in READS if hasattr(sketch, name)]
    uses += [lambda: sketch.recover(3)] if isinstance(sketch, us.CountSketch) else []
    uses += [lambda: sketch + sketch, lambda: add(sketch, ["new", 5], [2, -1])]
    for use in uses:
        with contextlib.suppress(us.UnsketchError):
            repr(use())
    assert us.from_bytes(sketch.to_bytes()) == sketch


def _run_commands(data, sketch):
    Path("a.usk").write_bytes(data)
    commands = ["info FILE"]
    if command := READ_BY.get(type(sketch).__name__):
        Path("empty.usk").write_bytes(sketch._empty().to_bytes())
        commands += [command, f"{command} --format json"]
    for command in commands:
        out, err = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            code = run(words(command, "a.usk"))
        assert code in (0, 1) or err.getvalue().count("error: ") == 1
        assert (out.getvalue() + err.getvalue()).replace("\n", "").isprintable()

"""Each public name documents the parameters of its signature, and has an example that runs."""

import dataclasses
import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import unsketch as us
from tests.stored.interface import MODULES

ROOT = Path(__file__).parents[1]
EXPORTS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
}


def methods():
    for kind in filter(inspect.isclass, EXPORTS.values()):
        for name, member in inspect.getmembers(kind, inspect.isroutine):
            home = getattr(inspect.unwrap(member), "__module__", None) or ""
            if not name.startswith("_") and home.startswith("unsketch"):
                yield member.__qualname__, member


DOCUMENTED = EXPORTS | dict(methods())


def listed(text, heading):
    """The names under a numpydoc heading."""
    section = re.search(rf"(?ms)^{heading}\n-+\n(.*?)(?=^\S[^\n]*\n-{{3,}}\n|\Z)", text)
    entries = re.findall(r"(?m)^([*\w][*\w, ]*?)(?: ?:.*)?\n +\S", section[1]) if section else []
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


def parameters(value):
    try:
        names = inspect.signature(value).parameters
    except ValueError:  # An error that takes what its built-in base does.
        return set()
    return {name for name in names if name != "self" and not name.startswith("_")}


@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_docstring_names_each_parameter_and_no_other(name):
    value = DOCUMENTED[name]
    text = inspect.getdoc(value)
    assert text
    documented = listed(text, "Parameters")
    if dataclasses.is_dataclass(value) or not documented:  # A result's fields are its attributes.
        documented |= listed(text, "Attributes") & parameters(value)
    assert documented == parameters(value)


def run_examples(name, value, **more):
    """Return how many examples ran."""
    names = {"us": us, "np": np, **more}
    test = doctest.DocTestParser().get_doctest(value.__doc__ or "", names, name, None, 0)
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, tried = runner.run(test, out=report.append)
    assert not failed, "".join(report)
    return tried


# Spark's examples need a session, so test_spark runs them.
@pytest.mark.parametrize("name", [name for name in DOCUMENTED if ".spark." not in name])
def test_the_examples_run(name, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    assert run_examples(name, DOCUMENTED[name]) or name not in EXPORTS

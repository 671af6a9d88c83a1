"""Fuzz the sketch file reader: ``python -m tests.fuzz.usk [libFuzzer flags]``.

Kernels are compiled afresh with bounds checks, unless NUMBA_CACHE_DIR names a folder that an
earlier run of this filled. An input that fails is saved as ``crash-*``; pass it to run it again.
"""

import importlib
import inspect
import os
import sys
import tempfile

import atheris


def instrument():
    """Follow coverage in our plain Python. Kernels are left alone, since Numba reads their code."""
    for name, module in list(sys.modules.items()):
        if name.startswith(("unsketch.streaming", "unsketch.keys", "unsketch.jobs")):
            own = [v for v in vars(module).values() if getattr(v, "__module__", None) == name]
            members = [member for v in own if inspect.isclass(v) for member in vars(v).values()]
            for value in own + members:
                function = getattr(value, "__func__", value)
                if (
                    inspect.isfunction(function)
                    and function.__code__.co_filename == module.__file__
                ):
                    atheris.instrument_func(function)


def main():
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_BOUNDSCHECK"] = "1"
        os.environ.setdefault("NUMBA_CACHE_DIR", folder)
        edits = importlib.import_module("tests.fuzz.edits")
        check = importlib.import_module("tests.fuzz.checking").check
        for original in edits.originals():
            check(original, folder)
        instrument()
        # The commands are slow beside the library, so only some inputs go through them.
        atheris.Setup(
            sys.argv, lambda data: check(edits.edited(data), None if len(data) % 4 else folder)
        )
        atheris.Fuzz()


if __name__ == "__main__":
    main()

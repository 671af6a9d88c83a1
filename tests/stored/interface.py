"""The public names, arguments and flags. ``python -m tests.stored.interface`` prints them as JSON.

A release stores its list beside this file, and never changes it.
"""

import importlib
import inspect
import json

import typer

from unsketch.cli import app

PARTS = ("sensing", "geometry", "sklearn", "spark", "testing")
MODULES = [
    importlib.import_module(name) for name in ("unsketch", *(f"unsketch.{part}" for part in PARTS))
]
OPERATORS = ("__add__", "__sub__", "__neg__", "__matmul__", "__len__", "__iter__", "__getitem__")


def arguments(function):
    """Each argument as "name", "name=default", or with "*" before a name that has no position."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
    return " ".join(
        marks.get(one.kind.name, "")
        + one.name
        + ("" if one.default is one.empty else f"={one.default!r}".replace(" ", ""))
        for one in parameters
    )


def members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("unsketch")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names if not name.startswith("_") or name in OPERATORS)


def library():
    found = {}
    for module in MODULES:
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = arguments(value)
            for member in members(value) if inspect.isclass(value) else ():
                method = getattr(value, member, None)
                takes = inspect.isroutine(method) and member not in OPERATORS
                found[f"{path}.{member}"] = arguments(method) if takes else None
    return found


def command_line():
    found = {}
    for name in app.COMMANDS:
        single = typer.Typer(add_completion=False)
        single.command(name)(importlib.import_module(f"unsketch.cli.{name}").command)
        parameters = typer.main.get_command(single).params
        options = [one for one in parameters if one.param_type_name == "option"]
        found[name] = {
            "arguments": len(parameters) - len(options),
            "switches": _flags(one for one in options if one.is_flag),
            "options": _flags(one for one in options if not one.is_flag),
            "required": _flags(one for one in options if one.required),
        }
    return found


def _flags(options):
    return " ".join(sorted(flag for one in options for flag in (*one.opts, *one.secondary_opts)))


if __name__ == "__main__":
    print(json.dumps({"library": library(), "command line": command_line()}, indent=1))

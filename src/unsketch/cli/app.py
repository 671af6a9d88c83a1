"""The entry point: finds the command, and turns every failure into one line and exit code 2."""

import gc
import importlib
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from unsketch import __version__
from unsketch.cli.terminal import note
from unsketch.errors import UnsketchError

# Each is a module of this package with a function named `command`.
COMMANDS = (
    *("changes", "top", "diff", "distinct", "sample", "sum"),
    *("build", "merge", "info", "solve", "plan"),
)
FAILED, INTERRUPTED, PIPE_CLOSED = 2, 130, 141
_NEW_OBJECTS = (
    50_000  # Between collections. At the default of 700 they slow the imports by a fifth.
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"unsketch {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Shrink huge data to small sketches that add and subtract, and read back what matters."""


def _application(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False, context_settings={"help_option_names": ["-h", "--help"]}
    )
    app.callback()(_root)
    for name in arguments[:1] if arguments[0] in COMMANDS else COMMANDS:
        app.command(name)(importlib.import_module(f"unsketch.cli.{name}").command)
    return app


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit code."""
    arguments = list(arguments) or ["--help"]
    command = typer.main.get_command(_application(arguments))
    try:
        with command.make_context("unsketch", arguments) as context:
            command.invoke(context)
    except typer.Exit as stop:
        return stop.exit_code
    except BrokenPipeError:
        raise
    except MemoryError:
        note("error: out of memory; use a smaller sketch or problem")
    except (UnsketchError, OSError) as error:
        note(f"error: {error}")
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer does not export its usage errors' base.
            raise
        note(f"error: {error.format_message().rstrip('.')}; see --help")
    else:
        return 0
    return FAILED


def main() -> None:
    """Run the process's own command line and exit."""
    gc.set_threshold(_NEW_OBJECTS)
    try:
        code = run(sys.argv[1:])
        sys.stdout.flush()
    except KeyboardInterrupt:
        code = INTERRUPTED
    except OSError as error:
        code = PIPE_CLOSED if isinstance(error, BrokenPipeError) else FAILED
        if code == FAILED:
            note(f"error: cannot write the result: {error.strerror}")
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Quiets the flush at exit.
    gc.freeze()  # Spares the collections at exit.
    sys.exit(code)

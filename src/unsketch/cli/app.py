"""The entry point: finds the command, and turns every failure into one line and exit code 2."""

import gc
import importlib
import os
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from unsketch import __version__
from unsketch.cli.help import show_plain_types
from unsketch.cli.optional_values import with_values
from unsketch.cli.signals import ending_on_signals, interrupted
from unsketch.cli.streams import OutputClosedError, discard_output, steady_streams
from unsketch.cli.terminal import note
from unsketch.display.secrets import redacted, redacted_url
from unsketch.display.wording import naming_flags
from unsketch.errors import UnsketchError

# Each is a module of this package with a function named `command`.
COMMANDS = (
    *("verify", "diff", "changes", "top", "distinct", "sample", "sum", "watch"),
    *("baseline", "build", "merge", "info", "solve", "plan", "compile"),
)
FAILED, INTERRUPTED, PIPE_CLOSED = 2, 130, 141
_COMPLETING, _DEBUGGING = "_UNSKETCH_COMPLETE", "UNSKETCH_DEBUG"
# Between collections. At the default of 700 they slow the imports by a fifth.
_NEW_OBJECTS = 50_000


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


def _application(arguments: Sequence[str]) -> Any:
    """Return the root command. Only the command that is asked for is imported."""
    one = arguments[0] in COMMANDS and _COMPLETING not in os.environ
    app = typer.Typer(
        add_completion=not one, context_settings={"help_option_names": ["-h", "--help"]}
    )
    app.callback()(_root)
    for name in arguments[:1] if one else COMMANDS:
        app.command(name)(importlib.import_module(f"unsketch.cli.{name}").command)
    root = typer.main.get_command(app)
    show_plain_types(root)
    return root


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit code. Any failure is 2, since 1 is an answer."""
    arguments = list(arguments) or ["--help"]
    try:
        with naming_flags():
            return _invoke(arguments)
    except (BrokenPipeError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in a library written in Rust is no Exception.
        if isinstance(error, SystemExit) and not error.code:
            return 0
        if interrupted():
            raise KeyboardInterrupt from None
        with naming_flags():
            message = _explained(error)
        for argument in arguments:
            shown = redacted_url(argument)
            message = message.replace(repr(argument), repr(shown)).replace(argument, shown)
        note(f"error: {redacted(message)}")
        return FAILED


def _invoke(arguments: list[str]) -> int:
    command = _application(arguments)
    if _COMPLETING in os.environ:
        command.main([], "unsketch", _COMPLETING)
    if arguments[0] in COMMANDS:
        arguments = [arguments[0], *with_values(arguments[1:], command.commands[arguments[0]])]
    try:
        with command.make_context("unsketch", arguments) as context:
            command.invoke(context)
    except typer.Exit as stop:
        return int(stop.exit_code)
    return 0


def _explained(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller sketch or problem"
    if isinstance(error, OutputClosedError):
        return f"cannot write the result: {error.strerror}"
    if isinstance(error, UnsketchError | OSError):
        return str(error)
    if hasattr(error, "format_message"):  # Typer does not export its usage errors' base.
        return f"{error.format_message().rstrip('.')}; see --help"
    if os.environ.get(_DEBUGGING):
        import traceback

        print(redacted("".join(traceback.format_exception(error))), end="", file=sys.stderr)
    cause = " ".join(f"{type(error).__name__}: {error}".split())[:300]
    return (
        f"unsketch failed ({cause}); this is a fault of its own, so please report it, "
        f"with the trace that {_DEBUGGING}=1 prints"
    )


def main() -> None:
    """Run the process's own command line and exit."""
    gc.set_threshold(_NEW_OBJECTS)
    notes = steady_streams()
    with ending_on_signals():
        code = _run_and_flush(sys.argv[1:])
    if notes.failure is not None and code < FAILED:  # A lost note may have qualified the answer.
        code = PIPE_CLOSED if isinstance(notes.failure, BrokenPipeError) else FAILED
    gc.freeze()  # Spares the collections at exit.
    sys.exit(code)


def _run_and_flush(arguments: Sequence[str]) -> int:
    code = 0
    try:
        code = run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except OSError as error:
        discard_output()
        if isinstance(error, BrokenPipeError):
            return PIPE_CLOSED
        if code != FAILED:
            note(f"error: cannot write the result: {error.strerror}")
        return FAILED
    return code

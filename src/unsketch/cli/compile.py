"""``unsketch compile``"""

import contextlib
import io
import logging
import os
import tempfile
from collections.abc import Iterator

from unsketch.cli.terminal import note, progress_bar
from unsketch.errors import InputError, UnsketchError
from unsketch.runtime import rescue


def command() -> None:
    """Compile every kernel that the commands use, so that no later run has to.

    Example: unsketch compile
    """
    from unsketch.cli import workload
    from unsketch.compare.candidates.in_database.local import compile_kernels
    from unsketch.kernels.jit import cache_folder
    from unsketch.kernels.stand_ins import use_kernels

    if (folder := cache_folder()) is None:
        raise InputError(
            "there is no folder to keep compiled kernels in; set NUMBA_CACHE_DIR to one that "
            "can be written"
        )
    use_kernels()
    with _scratch_folder(), progress_bar() as progress:
        workload.write_samples()
        lines = list(workload.command_lines())
        for done, line in enumerate(lines):
            progress("compiling", done, len(lines))
            _run_quietly(line)
        compile_kernels()
    note(f"the kernels are ready in {folder}")


@contextlib.contextmanager
def _scratch_folder() -> Iterator[None]:
    """Work in an empty temporary folder, without the notice that kernels are being compiled."""
    logging.disable(logging.WARNING)
    try:
        with rescue.temporary(folder := tempfile.mkdtemp()), contextlib.chdir(folder):
            yield
    finally:
        logging.disable(logging.NOTSET)


def _run_quietly(line: str) -> None:
    from unsketch.cli.app import FAILED, run

    notes = io.StringIO()
    with (
        open(os.devnull, "w") as nowhere,
        contextlib.redirect_stdout(nowhere),
        contextlib.redirect_stderr(notes),
    ):
        failed = run(line.split()) == FAILED
    if failed:
        cause = notes.getvalue().splitlines()[-1].removeprefix("error: ")
        raise UnsketchError(f"the sample command 'unsketch {line}' failed: {cause}")

"""Real processes, for the faults that cannot be staged inside this one."""

import os
import signal
import subprocess
import sys
from pathlib import Path

PATIENCE = 600  # Seconds. Only a hang takes this long, even on a cold kernel cache.


def start(*arguments, environment=(), **streams):
    """Start Python with pipes for its streams, and the signals and buffers of a user's shell."""
    variables = {**os.environ, "UNSKETCH_THREADS": "2", "PYTHONUNBUFFERED": "", **dict(environment)}
    return subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        env=variables,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams,
    )


def finish(process):
    """Return the exit code, the output, and the lines of standard error less the compile note."""
    out, err = process.communicate(timeout=PATIENCE)
    lines = [line for line in err.decode().splitlines() if "compiling kernels" not in line]
    return process.returncode, (out or b"").decode(), lines


def files():
    """Everything in the working folder, hidden files too."""
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}

"""What holds for every command: exit codes, help and completion."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from unsketch.cli.app import COMMANDS


class Panic(BaseException):
    """What a library written in Rust raises."""


@pytest.mark.parametrize(
    "fault", [ZeroDivisionError("at mysql://a:hunter2@b"), Panic(), SystemExit(1)]
)
@pytest.mark.parametrize("debug", ["", "1"])
def test_a_crash_is_never_taken_for_a_difference(cli, monkeypatch, fault, debug):
    def crash(*arguments, **keywords):
        raise fault

    monkeypatch.setenv("UNSKETCH_DEBUG", debug)
    monkeypatch.setattr("unsketch.jobs.arguments.inputs.open_whole", crash)
    outcome = cli("diff", "a.csv", "b.csv")
    assert type(fault).__name__ in outcome.error
    assert ("Traceback" in outcome.err) == bool(debug)
    assert "hunter2" not in outcome.error


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_and_no_python_types(cli, command):
    text = cli(command, "--help").out
    assert re.search(rf"Example:.*unsketch {command}", text, re.DOTALL)
    assert not re.findall("<(?:bool|int|float|str)>", text)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("ch", ["changes"]), ("top --wei", ["--weight"]), ("top a --format js", ["json"])],
)
def test_bash_completes_commands_flags_and_choices(typed, offered):
    words = f"unsketch {typed}"
    environment = {
        "_UNSKETCH_COMPLETE": "source_bash",
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
    }
    script = f"""
        eval "$(unsketch)"; unset _UNSKETCH_COMPLETE
        COMP_WORDS=({words}); COMP_CWORD={len(words.split()) - 1}
        _unsketch_completion unsketch; echo "${{COMPREPLY[@]}}"
    """
    done = subprocess.run(
        ["bash", "-c", script], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.stdout.split() == offered, done.stderr

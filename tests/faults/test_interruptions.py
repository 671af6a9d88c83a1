"""A kill, Ctrl-C or a full disk leaves the old output whole, and a closed pipe ends quietly."""

import contextlib
import os
import signal
from pathlib import Path

import pytest

import unsketch as us
from tests.faults.processes import files, finish, start
from tests.faults.samples import DATA_COMMANDS, EMPTY, filled, words
from unsketch.tables import expand

resource = pytest.importorskip("resource")

WRITERS = {
    "build": "build other.csv -o out.usk --key k --weight w",
    "merge": "merge good.usk good.usk -o out.usk",
}
# The new file is written in full, and the signal comes just before it replaces the old one.
SIGNALLED_AT_RENAME = """
import signal, sys
from unsketch.cli.app import main
number = int(sys.argv.pop(1))
sys.addaudithook(
    lambda event, paths: event == "os.rename" and str(paths[1]).endswith("out.usk")
    and signal.raise_signal(number)
)
main()
"""
CODES = {signal.SIGKILL: -signal.SIGKILL, signal.SIGINT: 130, signal.SIGTERM: 143}
each_signal = pytest.mark.parametrize("number", CODES, ids=["kill", "ctrl-c", "term"])


@contextlib.contextmanager
def room_for(size):
    """Let no file grow past ``size`` bytes, as on a disk that fills up."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@each_signal
def test_a_signal_while_build_reads(number):
    before = files()
    process = start("-m", "unsketch", *words(WRITERS["build"].replace("other.csv", "FILE"), "-"))
    process.stdin.write(b"k,w\n" + b"key,1\n" * 3_000_000)  # It returns once most has been read.
    process.send_signal(number)
    assert finish(process) == (CODES[number], "", [])
    assert files() == before


@each_signal
@pytest.mark.parametrize("command", WRITERS)
def test_a_signal_while_writing(cli, good, command, number):
    before, listed = files(), expand(".")
    process = start("-c", SIGNALLED_AT_RENAME, int(number), *WRITERS[command].split())
    assert finish(process) == (CODES[number], "", [])
    if number == signal.SIGKILL:  # It leaves a hidden file, which no later command reads.
        assert before.items() < files().items()
        assert expand(".") == listed
    else:
        assert files() == before
    assert cli(*WRITERS[command].split()).code == 0
    assert us.load("out.usk", us.TopK).top().keys == ["b", "a"]


@pytest.mark.parametrize("size", [0, 100])
@pytest.mark.parametrize(
    "command",
    [*WRITERS.values(), "merge good.usk good.usk -o good.usk", "top good.usk --plot old.png"],
)
def test_a_full_disk(cli, good, command, size):
    Path("old.png").write_bytes(b"old")
    assert cli(*command.split()).code == 0  # So that nothing else has a cache to write.
    before = files()
    with room_for(size):
        outcome = cli(*command.split())
    assert "free space" in outcome.error
    assert files() == before


@pytest.mark.parametrize("kind", EMPTY)
def test_a_failed_save_keeps_the_old_file_and_the_sketch(kind):
    sketch, before = filled(kind), files()
    with room_for(100), pytest.raises(us.InputError, match=r"cannot write out\.usk"):
        sketch.save("out.usk")
    assert files() == before
    sketch.save("out.usk")
    assert us.load("out.usk") == filled(kind)


def test_saving_keeps_permissions_and_links():
    os.chmod("out.usk", 0o600)
    os.symlink("out.usk", "latest.usk")
    filled("TopK").save("latest.usk")
    assert Path("latest.usk").is_symlink()
    assert os.stat("out.usk").st_mode & 0o777 == 0o600
    assert us.load("out.usk") == filled("TopK")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_result_that_cannot_be_written_is_an_error(good):
    with open("/dev/full", "wb") as full:
        code, _, [line] = finish(start("-m", "unsketch", "info", "good.usk", stdout=full))
    assert code == 2
    assert "No space left" in line


@pytest.mark.parametrize("command", ["info good.usk", "diff other.csv FILE --format csv"])
def test_a_closed_pipe_ends_quietly(good, command):
    Path("many.csv").write_text("k,w\n" + "".join(f"key{row},1\n" for row in range(900)))
    reading, writing = os.pipe()
    os.close(reading)
    process = start("-m", "unsketch", *words(command, "many.csv"), stdout=writing)
    os.close(writing)
    assert finish(process) == (141, "", [])


@pytest.mark.parametrize("form", ["table", "csv", "json"])
@pytest.mark.parametrize("command", [name for name in DATA_COMMANDS if name != "build"])
def test_no_command_reports_a_closed_pipe_as_an_error(cli, command, form):
    Path("data.csv").write_text("k,w\nc,3\n")
    reading, writing = os.pipe()
    os.close(reading)
    with (
        pytest.raises(BrokenPipeError),  # The entry point turns it into exit code 141.
        open(writing, "w", buffering=1) as closed,
        contextlib.redirect_stdout(closed),
    ):
        cli(*words(DATA_COMMANDS[command], "data.csv"), "--format", form)

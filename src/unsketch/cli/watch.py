"""``unsketch watch``"""

import contextlib
import io
import os
import sys
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from unsketch.cli.keys import TextKeysOption
from unsketch.cli.options import SeedOption, WeightOption
from unsketch.cli.output import Format, FormatOption
from unsketch.cli.reading import with_read_options
from unsketch.cli.signals import stopping_gently
from unsketch.tables.options import Reading, ReadOptions

if TYPE_CHECKING:
    from unsketch.cli.windows import Display

_INPUT = "- for standard input, or a file or table. Lines are CSV, JSON or a web server's log."
_GRACE = "With --time, how long a window takes late rows. Default: half a window, at most 1m."


def _option(flag: str, metavar: str, text: str) -> object:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


@with_read_options
def command(
    data: Annotated[str, typer.Argument(metavar="INPUT", help=_INPUT)],
    key: Annotated[str, _option("--key", "COLS", "Key columns by name or position.")],
    every: Annotated[str, _option("--every", "LENGTH", "A window's length: 10s, 5m, 1h or 1d.")],
    weight: WeightOption = None,
    time: Annotated[
        str | None, _option("--time", "COL", "Each row's time. Otherwise windows go by the clock.")
    ] = None,
    grace: Annotated[str | None, _option("--grace", "LENGTH", _GRACE)] = None,
    k: Annotated[int, typer.Option("-k", help="How many keys to list.")] = 20,
    save: Annotated[
        str | None, _option("--save", "FOLDER", "Keep a sketch file for each window here.")
    ] = None,
    nbytes: Annotated[int | None, _option("--nbytes", "N", "Memory for a window's sketch.")] = None,
    key_bytes: TextKeysOption = None,
    seed: SeedOption = None,
    form: FormatOption = Format.TABLE,
    *,
    reading: ReadOptions,
) -> None:
    """Show the largest changes from each window of a stream to the next, while it runs.

    Example: tail -F access.log | unsketch watch - --key path --every 10s
    """
    from unsketch.jobs.watch import watch

    stop = threading.Event()
    with stopping_gently(stop), _display(form, data) as shown:
        windows = watch(
            data, key=key, every=every, weight=weight, time=time, grace=grace, k=k, save=save,
            nbytes=nbytes, key_bytes=key_bytes, seed=seed, stop=stop,
            reading=Reading(reading, shown.note, shown.progress),
        )  # fmt: skip
        with contextlib.closing(windows):
            for window in windows:
                shown.show(window)


@contextlib.contextmanager
def _display(form: Format, data: str) -> Iterator["Display"]:
    """Yield a table with bars on a terminal, and a plain `Display` elsewhere."""
    from unsketch.cli.windows import Display

    if isinstance(sys.stdout, io.TextIOWrapper):  # Its encoding may lack a character of a key.
        sys.stdout.reconfigure(errors="backslashreplace")
    if form is not Format.TABLE or not sys.stdout.isatty() or os.environ.get("TERM") == "dumb":
        yield Display(form)
        return
    from unsketch.cli.live_table import LiveTable

    piped = data == "-" or (
        os.path.exists(data) and not os.path.isfile(data) and not os.path.isdir(data)
    )
    with LiveTable(in_place=piped) as table:
        yield table

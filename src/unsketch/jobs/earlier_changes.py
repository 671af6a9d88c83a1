"""A file of changes that a baseline has moved past is never just written over."""

import contextlib
import hashlib
import os
import re
import shutil
from collections.abc import Callable

from unsketch.compare.baselines.layout import read_baseline
from unsketch.compare.baselines.table import find_baseline
from unsketch.errors import InputError
from unsketch.jobs.arguments.settings import Data, Path
from unsketch.tables.stores.sources import Source
from unsketch.tables.stores.store import shown_path
from unsketch.tables.stores.writing import replacing


def digest_of(path: Path | None) -> str | None:
    """Return the SHA-256 of a file, or None for a pipe or what cannot be read."""
    with contextlib.suppress(InputError):
        if path is not None and (source := Source(path)).rereadable:
            with source.open() as file:
                return hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
    return None


def keep_earlier_changes(before: Data, output: Path, say: Callable[[str], None]) -> None:
    """Copy ``output`` aside if it holds changes that the baseline has moved past.

    They cannot be found again, and nothing tells whether they were used: their run may have been
    killed in its last moment.
    """
    if output == "-" or (found := find_baseline(before)) is None:
        return
    with contextlib.closing(read_baseline(found[0])) as whole:
        times = {one.record.changes: one.record.made for one in whole.tables if one.record.changes}
    if times and (made := times.get(digest_of(output) or "")):
        path, mark, settings = os.fspath(output).partition("?" if Source(output).remote else "\0")
        kept = f"{path}.{re.sub(r'[^0-9T]', '', made.partition('+')[0])}{mark}{settings}"
        with Source(output).open() as earlier, replacing(kept) as file:
            shutil.copyfileobj(earlier, file)
        say(
            f"note: kept the last run's changes as {shown_path(kept)}, in case they were not used; "
            f"delete or move {shown_path(path)} once you have used it"
        )

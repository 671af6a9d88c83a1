"""The one check, before any long work, that no output would destroy data."""

import contextlib
import logging
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from unsketch.errors import InputError
from unsketch.tables.databases import engine_of_file, has_database_suffix, side_file_endings
from unsketch.tables.outputs.footprint import Footprint, identity_of
from unsketch.tables.stores.sources import Source
from unsketch.tables.stores.store import StoreEntry, is_url, local_path, shown_path
from unsketch.tables.stores.table_folders import Enclosures
from unsketch.tables.stores.writing import check_writable

SKETCH, PAGE = ".usk", ".html"
_STARTS = {SKETCH: b"\x89usk", PAGE: b"<!doctype html"}  # In lower case.
_DATA_NAME = re.compile(
    r".*\.(csv|tsv|jsonl?|ndjson|parquet|pq|arrow|feather|orc|avro|xls[xmb]?|ods|sql|log"
    r"|np[yz]|mtx|mat|usk|gz|bz2|xz|zst|lz4|zip)",
    re.DOTALL,
)


@dataclass(frozen=True)
class Output:
    """A file that a job is about to write.

    Attributes
    ----------
    path
        A path, a URL, "-" for standard output, or None if it was not asked for.
    kind
        `SKETCH` or `PAGE`, which may have any name, and so could replace data of another kind.
        None if the name decides the format.
    binary
        Whether it must be kept from a terminal.
    updates
        Whether it may replace an input, because it is the next version of that input.
    folder
        Whether ``path`` is a folder, made if need be, that gets new files of this ``kind``.
    """

    path: str | os.PathLike[str] | None
    kind: str | None = None
    binary: bool = True
    updates: bool = False
    folder: bool = False


def check_outputs(outputs: Iterable[Output], inputs: Iterable[Any] = ()) -> None:
    """Raise if an output cannot be written, or would replace what must be kept.

    Warn if a folder or glob among the inputs finds it, or will in a later run.

    ``inputs`` is all that the job reads, as the user gave it: any source of rows, a list of them,
    a file named by a flag, or None.
    """
    wanted = [(local_path(os.fspath(one.path)), one) for one in outputs if one.path is not None]
    if not wanted:
        return
    footprint, taken = Footprint(inputs), set()
    for path, output in wanted:
        name = "to standard output" if output.path == "-" else shown_path(path)
        if output.folder:
            name, path = f"in {name}", os.path.join(path, f"new{output.kind or ''}")
        else:
            check_writable(output.path or "", binary=output.binary)
        if (identity := identity_of(path)) is None:
            continue
        if identity in taken:
            raise InputError(f"cannot write {name}: it is another output too; give each a file")
        taken.add(identity)
        if objection := _objection(path, output, footprint):
            raise InputError(f"cannot write {name}: {objection}")
        if finder := footprint.finder_of(path):
            when = "is being" if output.updates and _existing(path) else "will be"
            note = f"{name} {when} read as part of {finder}; move it to avoid that"
            logging.getLogger("unsketch").warning("unsketch: %s", note)


def _objection(path: str, output: Output, footprint: Footprint) -> str | None:
    if footprint.holds(path):
        if not output.updates:
            return "it is an input, which would be lost; name a file that is not an input"
    elif (finder := footprint.finder_of(path)) and (output.folder or footprint.in_table(path)):
        return f"it would be read as part of the input {finder}; name a place outside that"
    if path != "-" and not output.folder and (what := _foreign(path, output.kind)):
        return f"it is {what}, which would be lost; name another file, or delete that one first"
    return None


def _foreign(path: str, kind: str | None) -> str | None:
    """Say what is at ``path``, if it plainly is no earlier output of this kind."""
    filename = StoreEntry(path, False).name.lower()
    other_data = kind and not filename.endswith(kind) and _DATA_NAME.fullmatch(filename)
    if is_url(path) and not (other_data or has_database_suffix(filename)):
        return None  # Not worth a request.
    with contextlib.suppress(InputError):  # Leave to write need not come with leave to read.
        for ending in side_file_endings():
            owner = _existing(path.removesuffix(ending)) if path.endswith(ending) else None
            if owner and engine_of_file(owner.peek(16)):
                return f"part of the database {owner.name}"
        if (source := _existing(path)) is None or not source.size:
            return None
        start = source.peek(64)
        if engine_of_file(start):
            return "a database"
        if kind and other_data and not start.lstrip().lower().startswith(_STARTS[kind]):
            return "data of another kind"
        if table := Enclosures().table_around(source):
            return f"a file of {table}"
    return None


def _existing(path: str) -> Source | None:
    with contextlib.suppress(InputError):
        if (source := Source(path)).rereadable:
            return source
    return None

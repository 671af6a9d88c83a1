"""The files that a folder or a glob leaves out, and which of them could hold rows."""

import hashlib
import os
import re
from collections.abc import Mapping

from unsketch.tables import names
from unsketch.tables.omissions import Omission
from unsketch.tables.stores.store import StoreEntry, is_url, shown_path

SKIPPED_FILES = "skipped_files"
# What systems, editors, Hadoop and Spark leave beside data, and our own unfinished outputs.
_MARKER = re.compile(
    r"thumbs\.db|desktop\.ini|readme(\.(md|rst|txt))?|license(\.md)?|.*\.crc|.*_\$folder\$"
    r"|~\$.*|\.~lock\..*|\._.*|\..*\.sw[op]|\.ds_store|__macosx|__pycache__|\.ipynb_checkpoints"
    r"|\.git(keep|ignore|attributes)?|\.keep|\..*\.[0-9a-f]{12}\.tmp"
    r"|_success|_(common_)?metadata|_(started|committed)_\w+"
)
_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".json", ".ndjson", ".parquet", ".xls", ".usk")
_MOST_HASHED_BYTES = 16 << 20


def is_marker(name: str) -> bool:
    return _MARKER.fullmatch(name.lower()) is not None


def is_hidden(name: str) -> bool:
    if name.startswith("_"):  # Spark and Hadoop mark their bookkeeping so.
        return "=" not in name and not any(suffix in name.lower() for suffix in _DATA_SUFFIXES)
    return name.startswith(".")


def omission_of(input_name: str, passed: Mapping[str, StoreEntry]) -> Omission | None:
    """``passed`` is what was left out and is no marker, by its path below the input."""
    passed = {below: entry for below, entry in sorted(passed.items()) if not _is_empty(entry)}
    if not passed:
        return None
    listed = names.listed([below + "/" * entry.is_folder for below, entry in passed.items()])
    broken = any(os.path.islink(entry.path) for entry in passed.values())
    text = f"{shown_path(input_name)}: passed over the hidden {'or lost ' * broken}{listed}"
    return Omission(SKIPPED_FILES, text, digest=_digest(passed))


def _is_empty(entry: StoreEntry) -> bool:
    if is_url(entry.path):
        return entry.size == 0
    try:
        return not (os.listdir(entry.path) if entry.is_folder else os.path.getsize(entry.path))
    except OSError:
        return False


def _digest(passed: Mapping[str, StoreEntry]) -> bytes | None:
    """Only small local files are worth reading to learn that both sides have the same."""
    paths, digest = [entry.path for entry in passed.values()], hashlib.sha256()
    try:
        if not all(map(os.path.isfile, paths)):
            return None
        if sum(map(os.path.getsize, paths)) > _MOST_HASHED_BYTES:
            return None
        for below, entry in passed.items():
            with open(entry.path, "rb") as file:
                digest.update(os.fsencode(below) + hashlib.file_digest(file, "sha256").digest())
    except OSError:
        return None
    return digest.digest()

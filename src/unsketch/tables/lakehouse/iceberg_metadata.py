"""Finding and reading an Iceberg table's current metadata file, with no catalog to ask."""

import collections
import gzip
import json
import re
from typing import Any

from pyiceberg.table.metadata import TableMetadataUtil

from unsketch.errors import InputError
from unsketch.tables.lakehouse.table import canonical, plain_location
from unsketch.tables.stores.sources import Source
from unsketch.tables.stores.store import Store, StoreEntry, shown_path, store_of
from unsketch.tables.stores.table_folders import ICEBERG_METADATA

METADATA_PATH = "write.metadata.path"
# v3.metadata.json, or 00003-<uuid>.metadata.json. A bare UUID may start with eight digits.
_NUMBERED = re.compile(r"v?(\d{1,7}(?=[-.])|\d+(?=\.)).*")


def read_metadata(path: str) -> Any:
    return TableMetadataUtil.parse_raw(_text(Source(path)))


def _text(source: Source) -> str:
    with source.open() as stream:
        data = stream.read()
    return (gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data).decode()


def current_metadata(folder: str) -> str:
    """Return the file of the highest number, or of the hint, unless another may be current."""
    store = store_of(folder)
    children = store.children(f"{folder}/metadata")
    files = [child for child in children if ICEBERG_METADATA.fullmatch(child.name)]
    numbers = {one: int(found[1]) for one in files if (found := _NUMBERED.fullmatch(one.name))}
    top, hinted = max(numbers.values(), default=None), _hinted(store, children)
    newest = [one for one in files if numbers.get(one) == top]
    newest = newest if len(newest) == 1 else hinted
    if len(newest) != 1:
        raise _unclear(folder, "several could be")
    chosen = newest[0]
    ours = json.loads(_text(Source(chosen, store)))
    others = {*hinted, *_run_ends(numbers), *(one for one in files if one not in numbers)}
    for other in sorted({*others, *_beside(store, folder)} - {chosen}, key=lambda one: one.path):
        theirs = json.loads(_text(Source(other, store)))
        later = theirs["last-updated-ms"] > ours["last-updated-ms"]
        if theirs.get("table-uuid") != ours.get("table-uuid"):
            if later or chosen not in hinted:
                raise _unclear(folder, f"{other.name} and {chosen.name} are of two tables")
        elif later and (other not in numbers or (other in hinted and chosen not in hinted)):
            raise _unclear(folder, f"{other.name} is newer than {chosen.name}")
    elsewhere = plain_location(ours.get("properties", {}).get(METADATA_PATH, ""))
    in_place = canonical(plain_location(ours["location"])) == canonical(folder)
    if in_place and elsewhere and canonical(elsewhere) != canonical(f"{folder}/metadata"):
        raise _unclear(folder, f"newer ones go to {shown_path(elsewhere)}")
    return chosen.path


def _hinted(store: Store, children: list[StoreEntry]) -> list[StoreEntry]:
    for child in children:
        if child.name == "version-hint.text":
            hint = re.escape(_text(Source(child, store)).strip())
            named = re.compile(rf"v?{hint}((\.gz)?\.metadata\.json(\.gz)?)?")
            return [one for one in children if named.fullmatch(one.name)]
    return []


def _run_ends(numbers: dict[StoreEntry, int]) -> list[StoreEntry]:
    """Return the files where a second table would show: a table numbers its own in one run."""
    counts = collections.Counter(numbers.values())
    return [
        one
        for one, number in numbers.items()
        if (counts[number - 1], counts[number], counts[number + 1]) != (1, 1, 1)
    ]


def _beside(store: Store, folder: str) -> list[StoreEntry]:
    """Return the last metadata files of the table's other folders, where it may have moved them."""
    found = []
    for child in store.children(folder):
        if child.is_folder and child.name not in ("data", "metadata") and "=" not in child.name:
            inner = [f for f in store.children(child.path) if ICEBERG_METADATA.fullmatch(f.name)]
            found += sorted(inner, key=lambda one: one.name)[-1:]
    return found


def _unclear(folder: str, reason: str) -> InputError:
    return InputError(
        f"{shown_path(folder)} does not show which of its metadata files is current: {reason}; "
        "give the one that its catalog names"
    )

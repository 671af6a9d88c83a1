"""What a Delta log says of its commits, and of where its files are."""

import base64
import json
import os
import re
import string
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from unsketch.errors import InputError
from unsketch.tables.lakehouse.table import canonical, plain_location
from unsketch.tables.stores.store import Store, is_url, shown_path

_COMMIT = re.compile(r"(\d{20})\.json")
_Z85 = string.digits + string.ascii_letters + ".-:+=^!/*?&<>()[]{}@%$#"
_B85 = string.digits + string.ascii_uppercase + string.ascii_lowercase + "!#$%&()*+-;<=>?@^_`{|}~"


@dataclass
class DataFile:
    """``vector`` is the log's description of the deletion vector, whose file is ``vector_path``."""

    path: str
    size: int
    rows: int | None
    partition: dict[str, Any]
    vector: dict[str, Any] | None
    vector_path: str | None


def commits(store: Store, folder: str, newest: int) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield each version with its ``commitInfo``, if any, from ``newest`` down.

    The library's history misnumbers all the commits before one that has none.
    """
    paths = {
        int(found[1]): child.path
        for child in store.children(f"{folder}/_delta_log")
        if (found := _COMMIT.fullmatch(child.name)) and int(found[1]) <= newest
    }
    for version in sorted(paths, reverse=True):
        with store.open(paths[version]) as lines:
            actions = (json.loads(line) for line in lines if b'"commitInfo"' in line)
            about: dict[str, Any] = next(filter(None, (a.get("commitInfo") for a in actions)), {})
        yield version, about


def data_files(table: Any, folder: str) -> list[DataFile]:
    """Return the files of the version that ``table`` has loaded, where the log says they are."""
    actions = pa.table(table.get_add_actions())
    wanted = ("path", "size_bytes", "num_records", "partition", "deletion_vector")
    files = []
    for add in actions.select(
        [name for name in wanted if name in actions.column_names]
    ).to_pylist():
        vector, vector_path = add.get("deletion_vector"), None
        if vector and vector["storageType"] == "p":
            vector_path = _resolved(vector["pathOrInlineDv"], folder)
        elif vector and vector["storageType"] == "u":  # A folder's name, then a UUID in Z85.
            inner, coded = vector["pathOrInlineDv"][:-20], vector["pathOrInlineDv"][-20:]
            name = uuid.UUID(bytes=base64.b85decode(coded.translate(str.maketrans(_Z85, _B85))))
            vector_path = os.path.join(folder, inner, f"deletion_vector_{name}.bin")
        path, partition = _resolved(add["path"], folder), add.get("partition") or {}
        rows = add.get("num_records")
        files.append(DataFile(path, add["size_bytes"], rows, partition, vector, vector_path))
    return files


def _resolved(logged: str, folder: str) -> str:
    path = plain_location(unquote(logged))
    if is_url(path):
        return path
    if not is_url(folder):
        return os.path.normpath(os.path.join(folder, path))
    root = "/".join(folder.split("/")[:3])
    return root + os.path.normpath(os.path.join(folder[len(root) :] or "/", path))


def is_outside(path: str, folder: str) -> bool:
    if path.startswith(folder + "/"):
        return False
    return not (canonical(os.path.dirname(path)) + "/").startswith(canonical(folder) + "/")


def own_copy(store: Store, folder: str, path: str) -> str:
    """Return the file in ``folder`` that was copied from ``path``: the one that ends most alike."""
    names = path.split("/")
    for start in range(1, len(names)):
        if names[start] and store.entry(own := "/".join([folder, *names[start:]])):
            return own
    raise InputError(
        f"the Delta table {shown_path(folder)} names {shown_path(path)}, which is outside its "
        "folder and may be another table's; copy that file into the folder, or give the original"
    )
